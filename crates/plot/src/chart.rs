//! Lines, markers and bars on two axes.

use std::collections::HashSet;

use crate::canvas::{Canvas, Point, Rectangle};
use crate::frame::{ABOVE, BELOW, Frame, PITCH, room_beside};
use crate::legend::{self, Stroke, Symbol};
use crate::palette::INK;
use crate::series::{Kind, thinned};
use crate::{Axis, Marker, Series};

/// Series on two axes.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    stacked: bool,
    size: Point,
}

/// A series as it stands in the chart.
struct Placed<'a> {
    series: &'a Series,
    symbol: Symbol,
    /// For bars, the middle of each top.
    points: Vec<Point>,
    /// Where each bar starts.
    bases: Vec<f64>,
    comparison: Vec<Point>,
}

/// The share of the distance between two groups that their bars fill.
const GROUP_WIDTH: f64 = 0.8;
const COMPARISON: Symbol = Symbol {
    colour: INK,
    stroke: Stroke::None,
    marker: Some(Marker::Cross),
    filled: false,
};

impl Chart {
    /// An empty chart of 460 by 320 pixels.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            title: String::new(),
            x,
            y,
            series: Vec::new(),
            stacked: false,
            size: (460.0, 320.0),
        }
    }

    /// Sets the heading.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Sets the size in pixels, at least 200 by 150. The legend adds to the height.
    #[must_use]
    pub fn size(mut self, width: u32, height: u32) -> Self {
        self.size = (width.max(200).into(), height.max(150).into());
        self
    }

    /// Adds a series, in the next colour.
    #[must_use]
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Puts the bars of each group on top of one another, negative ones downwards.
    #[must_use]
    pub fn stacked(mut self) -> Self {
        self.stacked = true;
        self
    }

    /// The chart as an SVG document.
    pub fn to_svg(&self) -> String {
        let mut canvas = Canvas::default();
        let size = self.draw(&mut canvas);
        canvas.into_svg(size)
    }

    /// Draws the chart, and returns its size.
    pub(crate) fn draw(&self, canvas: &mut Canvas) -> Point {
        let placed = self.place();
        let frame = self.frame(&placed);
        let Rectangle { left, right, .. } = frame.area;
        canvas.clipped(frame.area, |canvas| {
            for placed in &placed {
                if let Kind::Band(low, high) = placed.series.kind
                    && !(low + high).is_nan()
                {
                    canvas.fill(
                        Rectangle {
                            left,
                            top: frame.down(high),
                            right,
                            bottom: frame.down(low),
                        }
                        .corners(),
                        placed.symbol.colour,
                    );
                }
            }
            frame.draw_grid(canvas, self.x.has_grid());
            placed
                .iter()
                .for_each(|placed| self.draw_bars(canvas, &frame, placed));
            placed
                .iter()
                .for_each(|placed| self.draw_lines(canvas, &frame, placed));
        });
        frame.draw(canvas, &self.title, &self.x.title, &self.y.title);
        placed
            .iter()
            .for_each(|placed| self.draw_markers(canvas, &frame, &placed.points, placed.symbol));
        placed
            .iter()
            .for_each(|placed| self.draw_markers(canvas, &frame, &placed.comparison, COMPARISON));

        let names = placed
            .iter()
            .map(|placed| (placed.series.name.as_str(), placed.symbol));
        let comparisons = self
            .series
            .iter()
            .flat_map(|series| &series.comparison)
            .map(|(name, _)| (name.as_str(), COMPARISON));
        let entries: Vec<_> = names.chain(comparisons).collect();
        (
            self.size.0,
            legend::draw(
                canvas,
                &entries,
                self.size.1,
                0.5 * (left + right),
                self.size.0,
            ),
        )
    }

    fn shows(&self, &(x, y): &Point) -> bool {
        self.x.shows(x) && self.y.shows(y)
    }

    fn bar_width(&self) -> f64 {
        let count = self
            .series
            .iter()
            .filter(|series| series.kind == Kind::Bars)
            .count();
        GROUP_WIDTH
            / if self.stacked {
                1.0
            } else {
                count.max(1) as f64
            }
    }

    fn place(&self) -> Vec<Placed<'_>> {
        let (mut next_colour, mut next_bar) = (0, 0.0);
        // How far each stack reaches downwards and upwards.
        let mut stacks: Vec<[f64; 2]> = Vec::new();
        let mut placed = Vec::new();
        for series in &self.series {
            let (mut points, mut bases) = (series.points.clone(), Vec::new());
            if series.kind == Kind::Bars && self.stacked {
                stacks.resize(stacks.len().max(points.len()), [0.0; 2]);
                for ((_, y), stack) in points.iter_mut().zip(&mut stacks) {
                    let end = &mut stack[usize::from(*y > 0.0)];
                    bases.push(*end);
                    if y.is_finite() {
                        *end += *y;
                        *y = *end;
                    }
                }
            } else if series.kind == Kind::Bars {
                let offset = (next_bar + 0.5) * self.bar_width() - 0.5 * GROUP_WIDTH;
                points.iter_mut().for_each(|point| point.0 += offset);
                bases = vec![0.0; points.len()];
                next_bar += 1.0;
            }
            let compared = series.comparison.iter().flat_map(|(_, values)| values);
            let comparison = points
                .iter()
                .zip(compared)
                .map(|(point, &y)| (point.0, y))
                .collect();
            placed.push(Placed {
                series,
                symbol: series.symbol(next_colour),
                points,
                bases,
                comparison,
            });
            next_colour +=
                usize::from(series.colour.is_none() && !matches!(series.kind, Kind::Level(_)));
        }
        placed
    }

    fn frame(&self, placed: &[Placed<'_>]) -> Frame {
        let (mut xs, mut ys) = (Vec::new(), Vec::new());
        for placed in placed {
            for &(x, y) in placed
                .points
                .iter()
                .chain(&placed.comparison)
                .filter(|point| self.shows(point))
            {
                if placed.series.kind == Kind::Bars {
                    xs.extend([x.round() - 1.0, x.round() + 1.0]);
                    // On a logarithmic axis the smallest bar needs some height too.
                    ys.extend([0.0, 0.5 * y]);
                } else {
                    xs.push(x);
                }
                ys.push(y);
            }
            match placed.series.kind {
                Kind::Level(y) => ys.push(y),
                Kind::Band(low, high) => ys.extend([low, high]),
                _ => {}
            }
        }
        let (top, bottom) = (ABOVE, self.size.1 - BELOW);
        let y = self.y.scale(ys.into_iter(), 0.05, bottom - top, PITCH.1);
        let (left, right) = (room_beside(&y).min(0.5 * self.size.0), self.size.0 - 18.0);
        let margin = if self.series.iter().any(Series::has_markers) {
            0.04
        } else {
            0.0
        };
        let x = self.x.scale(xs.into_iter(), margin, right - left, PITCH.0);
        Frame {
            area: Rectangle {
                left,
                top,
                right,
                bottom,
            },
            x,
            y,
        }
    }

    fn draw_bars(&self, canvas: &mut Canvas, frame: &Frame, placed: &Placed<'_>) {
        let half = 0.5 * self.bar_width() * if self.stacked { 0.8 } else { 0.92 };
        let mut drawn = HashSet::new();
        for (&(x, y), &base) in placed
            .points
            .iter()
            .zip(&placed.bases)
            .filter(|bar| self.shows(bar.0))
        {
            let (left, top, bottom) = (frame.across(x - half), frame.down(y), frame.down(base));
            let right = frame.across(x + half).max(left + 0.6);
            if drawn.insert([left, top, bottom].map(|pixel| pixel as i32)) {
                canvas.fill(
                    Rectangle {
                        left,
                        top,
                        right,
                        bottom,
                    }
                    .corners(),
                    placed.symbol.colour,
                );
            }
        }
    }

    fn draw_lines(&self, canvas: &mut Canvas, frame: &Frame, placed: &Placed<'_>) {
        match placed.series.kind {
            Kind::Level(y) if self.y.shows(y) => placed.symbol.draw_line(
                canvas,
                [frame.area.left, frame.area.right].map(|x| (x, frame.down(y))),
            ),
            Kind::Line(Stroke::Solid | Stroke::Dashed) => {
                let mut dots = HashSet::new();
                for run in placed.points.split(|point| !self.shows(point)) {
                    let pixels: Vec<Point> = run.iter().map(|&point| frame.pixel(point)).collect();
                    match thinned(&pixels)[..] {
                        [] => {}
                        [(x, y)] => {
                            if dots.insert((x as i32, y as i32)) {
                                canvas.disc((x, y), 1.6, placed.symbol.colour);
                            }
                        }
                        ref points => placed.symbol.draw_line(canvas, points.iter().copied()),
                    }
                }
            }
            _ => {}
        }
    }

    /// Markers are not clipped, and of several within two pixels only one is drawn.
    fn draw_markers(&self, canvas: &mut Canvas, frame: &Frame, points: &[Point], symbol: Symbol) {
        let Some(marker) = symbol.marker else { return };
        let mut drawn = HashSet::new();
        for &point in points
            .iter()
            .filter(|point| self.shows(point) && frame.contains(**point))
        {
            let (x, y) = frame.pixel(point);
            if drawn.insert((x as i32 / 2, y as i32 / 2)) {
                marker.draw(canvas, (x, y), symbol.colour);
            }
        }
    }
}
