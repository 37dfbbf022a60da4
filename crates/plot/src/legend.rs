//! The legend: rows of symbols and names under the axes.

use plotters::style::RGBColor;

use crate::Marker;
use crate::canvas::{Align, Canvas, Point, Rectangle, shortened, text_width};
use crate::palette::GREY;

/// How a series looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Symbol {
    pub colour: RGBColor,
    pub stroke: Stroke,
    pub marker: Option<Marker>,
    /// Whether it is an area.
    pub filled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stroke {
    None,
    Solid,
    Dashed,
}

impl Symbol {
    pub fn area(colour: RGBColor) -> Self {
        Self {
            colour,
            stroke: Stroke::None,
            marker: None,
            filled: true,
        }
    }

    pub fn draw_line(self, canvas: &mut Canvas, points: impl IntoIterator<Item = Point>) {
        match self.stroke {
            Stroke::None => {}
            Stroke::Solid => canvas.line(points, self.colour, 1.6),
            Stroke::Dashed => canvas.dashed(|canvas| canvas.line(points, self.colour, 1.6)),
        }
    }

    fn width(self) -> f64 {
        if self.stroke == Stroke::None {
            12.0
        } else {
            25.0
        }
    }

    fn draw(self, canvas: &mut Canvas, (left, y): Point) {
        let right = left + self.width();
        if self.filled {
            let corners = Rectangle {
                left,
                top: y - 6.0,
                right,
                bottom: y + 6.0,
            }
            .corners();
            canvas.fill(corners, self.colour);
            canvas.outline(&corners, GREY, 0.4);
        }
        self.draw_line(canvas, [(left, y), (right, y)]);
        if let Some(marker) = self.marker {
            marker.draw(canvas, (0.5 * (left + right), y), self.colour);
        }
    }
}

/// Draws the distinct entries that have a name, in rows below `top` in a panel of the given `width`,
/// centred on `centre` where they fit. Returns where the legend ends.
pub(crate) fn draw(
    canvas: &mut Canvas,
    entries: &[(&str, Symbol)],
    top: f64,
    centre: f64,
    width: f64,
) -> f64 {
    const GAP: f64 = 16.0;
    const ROW: f64 = 18.0;
    // The width of each row, and its entries with their offsets.
    let mut rows: Vec<(f64, Vec<_>)> = Vec::new();
    for (k, &(name, symbol)) in entries.iter().enumerate() {
        if name.is_empty() || entries[..k].contains(&(name, symbol)) {
            continue;
        }
        let name = shortened(name, width - 60.0);
        let length = symbol.width() + 5.0 + text_width(&name);
        match rows.last_mut() {
            Some((used, row)) if *used + GAP + length <= width - GAP => {
                row.push((*used + GAP, name, symbol));
                *used += GAP + length;
            }
            _ => rows.push((length, vec![(0.0, name, symbol)])),
        }
    }
    for (k, (used, row)) in rows.iter().enumerate() {
        let (left, y) = (
            (centre - 0.5 * used)
                .min(width - 0.5 * GAP - used)
                .max(0.5 * GAP),
            top + (k as f64 + 0.5) * ROW,
        );
        for (offset, name, symbol) in row {
            symbol.draw(canvas, (left + offset, y));
            canvas.text(
                name,
                (left + offset + symbol.width() + 5.0, y + 1.0),
                Align::Left,
            );
        }
    }
    top + rows.len() as f64 * ROW + 4.0
}
