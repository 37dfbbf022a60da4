//! The box around the data, with its ticks and titles.

use crate::axis::Scale;
use crate::canvas::{Align, Canvas, Point, Rectangle, shortened, text_width};
use crate::palette::{GRID, INK};

/// The room in pixels for a label along the horizontal and the vertical axis.
pub(crate) const PITCH: Point = (48.0, 30.0);
/// The room above the box for the title, and below it for the horizontal axis.
pub(crate) const ABOVE: f64 = 28.0;
pub(crate) const BELOW: f64 = 46.0;

pub(crate) struct Frame {
    pub area: Rectangle,
    pub x: Scale,
    pub y: Scale,
}

/// The room that the labels and the title of a vertical axis need.
pub(crate) fn room_beside(scale: &Scale) -> f64 {
    32.0 + scale
        .ticks
        .labelled
        .iter()
        .map(|(_, label)| text_width(label))
        .fold(24.0, f64::max)
}

/// The title of an axis, with the factor that its labels leave out.
pub(crate) fn axis_title(title: &str, scale: &Scale, length: f64) -> String {
    let factor = &scale.ticks.factor;
    let title = shortened(title, length + ABOVE - text_width(factor));
    match title.rsplit_once(" (") {
        _ if factor.is_empty() => title,
        Some((name, unit)) => format!("{name} ({factor} {unit}"),
        None => format!("{title} ({factor})"),
    }
}

impl Frame {
    pub fn across(&self, x: f64) -> f64 {
        self.area.left + self.x.share(x) * (self.area.right - self.area.left)
    }

    pub fn down(&self, y: f64) -> f64 {
        self.area.bottom - self.y.share(y) * (self.area.bottom - self.area.top)
    }

    pub fn pixel(&self, (x, y): Point) -> Point {
        (self.across(x), self.down(y))
    }

    pub fn contains(&self, (x, y): Point) -> bool {
        let inside = |share: f64| (-1e-9..=1.0 + 1e-9).contains(&share);
        inside(self.x.share(x)) && inside(self.y.share(y))
    }

    pub fn draw_grid(&self, canvas: &mut Canvas, vertical: bool) {
        let Rectangle {
            left,
            top,
            right,
            bottom,
        } = self.area;
        for x in self
            .x
            .ticks
            .labelled
            .iter()
            .filter(|_| vertical)
            .map(|tick| self.across(tick.0))
        {
            canvas.line([(x, top), (x, bottom)], GRID, 0.8);
        }
        for y in self.y.ticks.labelled.iter().map(|tick| self.down(tick.0)) {
            canvas.line([(left, y), (right, y)], GRID, 0.8);
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, title: &str, x_title: &str, y_title: &str) {
        let Rectangle {
            left,
            top,
            right,
            bottom,
        } = self.area;
        canvas.outline(&self.area.corners(), INK, 0.9);
        let mut free_from = f64::NEG_INFINITY;
        for (value, label) in &self.x.ticks.labelled {
            let (x, half_width) = (self.across(*value), 0.5 * text_width(label));
            canvas.line([(x, bottom), (x, bottom + 4.5)], INK, 0.9);
            if x - half_width >= free_from {
                canvas.text(label, (x, bottom + 15.0), Align::Centre);
                free_from = x + half_width;
            }
        }
        for (value, label) in &self.y.ticks.labelled {
            let y = self.down(*value);
            canvas.line([(left - 4.5, y), (left, y)], INK, 0.9);
            canvas.text(label, (left - 7.5, y + 1.0), Align::Right);
        }
        for x in self.x.ticks.minor.iter().map(|&value| self.across(value)) {
            canvas.line([(x, bottom), (x, bottom + 2.5)], INK, 0.6);
        }
        for y in self.y.ticks.minor.iter().map(|&value| self.down(value)) {
            canvas.line([(left - 2.5, y), (left, y)], INK, 0.6);
        }
        let (centre, middle) = (0.5 * (left + right), 0.5 * (top + bottom));
        canvas.text(
            &shortened(title, (right - left).max(200.0)),
            (centre, top - 13.0),
            Align::Heading,
        );
        canvas.text(
            &axis_title(x_title, &self.x, (right - left).max(100.0)),
            (centre, bottom + 34.0),
            Align::Centre,
        );
        let y_title = axis_title(y_title, &self.y, (bottom - top).max(40.0));
        canvas.text(
            &y_title,
            (left - room_beside(&self.y) + 14.0, middle),
            Align::Upright,
        );
    }
}
