//! The data of a chart, and how to mark it.

use plotters::style::RGBColor;

use crate::canvas::{Canvas, Point};
use crate::legend::{Stroke, Symbol};
use crate::palette::{self, GREY, WHITE};

/// The symbol at each point of a series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Marker {
    /// A filled circle.
    Circle,
    /// A filled square.
    Square,
    /// A filled triangle.
    Triangle,
    /// A filled diamond.
    Diamond,
    /// An open circle, large enough to go round a filled marker.
    Ring,
    /// A diagonal cross.
    Cross,
}

impl Marker {
    pub(crate) fn draw(self, canvas: &mut Canvas, (x, y): Point, colour: RGBColor) {
        let at = |&(dx, dy): &Point| (x + dx, y + dy);
        match self {
            Self::Circle => canvas.disc((x, y), 3.3, colour),
            Self::Square => canvas.fill(
                [(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)]
                    .iter()
                    .map(at),
                colour,
            ),
            Self::Triangle => canvas.fill(
                [(0.0, -4.6), (4.2, 2.9), (-4.2, 2.9)].iter().map(at),
                colour,
            ),
            Self::Diamond => canvas.fill(
                [(0.0, -4.4), (4.4, 0.0), (0.0, 4.4), (-4.4, 0.0)]
                    .iter()
                    .map(at),
                colour,
            ),
            Self::Ring => {
                let angles = (0..=20).map(|k| f64::from(k) * std::f64::consts::TAU / 20.0);
                canvas.line(
                    angles.map(|angle| (x + 5.5 * angle.cos(), y + 5.5 * angle.sin())),
                    colour,
                    1.3,
                );
            }
            Self::Cross => {
                // The white edge keeps it visible on a dark bar.
                for (colour, width, arm) in [(WHITE, 3.0, 4.2), (colour, 1.5, 3.7)] {
                    canvas.line([(-arm, -arm), (arm, arm)].iter().map(at), colour, width);
                    canvas.line([(-arm, arm), (arm, -arm)].iter().map(at), colour, width);
                }
            }
        }
    }
}

/// One entry of a [`Chart`](crate::Chart). With an empty name it stays out of the legend.
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) points: Vec<Point>,
    /// A name, and a value to mark at the x of each point.
    pub(crate) comparison: Option<(String, Vec<f64>)>,
    pub(crate) colour: Option<usize>,
    marker: Option<Marker>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Line(Stroke),
    Bars,
    Level(f64),
    Band(f64, f64),
}

impl Series {
    fn new(name: impl Into<String>, kind: Kind, points: impl IntoIterator<Item = Point>) -> Self {
        Self {
            name: name.into(),
            kind,
            points: points.into_iter().collect(),
            comparison: None,
            colour: None,
            marker: None,
        }
    }

    /// A solid line through the points (x, y).
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name, Kind::Line(Stroke::Solid), points)
    }

    /// A dashed line through the points (x, y).
    pub fn dashed(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name, Kind::Line(Stroke::Dashed), points)
    }

    /// The points (x, y) alone, as circles unless [`Series::marked`] says otherwise.
    pub fn markers(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name, Kind::Line(Stroke::None), points).marked(Marker::Circle)
    }

    /// Bars at x = 0, 1, 2 and so on, next to those of the chart's other series. NaN leaves one out.
    pub fn bars(name: impl Into<String>, heights: impl IntoIterator<Item = f64>) -> Self {
        Self::new(
            name,
            Kind::Bars,
            heights
                .into_iter()
                .enumerate()
                .map(|(k, height)| (k as f64, height)),
        )
    }

    /// A grey dashed line across the chart at `y`, such as a tolerance.
    pub fn level(name: impl Into<String>, y: f64) -> Self {
        Self::new(name, Kind::Level(y), [])
    }

    /// A pale band across the chart, behind the data, from y = `low` to `high`.
    pub fn band(name: impl Into<String>, low: f64, high: f64) -> Self {
        Self::new(name, Kind::Band(low, high), [])
    }

    /// Marks each point of a line.
    #[must_use]
    pub fn marked(mut self, marker: Marker) -> Self {
        self.marker = Some(marker);
        self
    }

    /// Takes this colour of the palette (blue, vermilion, green, orange, purple, sky blue, black,
    /// grey) instead of the next one, for series that belong together.
    #[must_use]
    pub fn colour(mut self, index: usize) -> Self {
        self.colour = Some(index);
        self
    }

    /// Puts a black cross at each of `values`, such as published ones, on the bar or at the x of the
    /// point with the same index. NaN leaves one out. Equal names share an entry of the legend.
    #[must_use]
    pub fn beside(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.comparison = Some((name.into(), values.into_iter().collect()));
        self
    }

    pub(crate) fn has_markers(&self) -> bool {
        self.marker.is_some() || self.comparison.is_some()
    }

    /// How the series looks, if the colour `next` is its turn.
    pub(crate) fn symbol(&self, next: usize) -> Symbol {
        let colour = palette::series(self.colour.unwrap_or(next));
        let line = |colour, stroke| Symbol {
            colour,
            stroke,
            marker: self.marker,
            filled: false,
        };
        match self.kind {
            // Once the palette is used up, dashes tell the lines apart.
            Kind::Line(Stroke::Solid)
                if self.colour.is_none() && next / palette::SERIES.len() % 2 == 1 =>
            {
                line(colour, Stroke::Dashed)
            }
            Kind::Line(stroke) => line(colour, stroke),
            Kind::Level(_) => line(self.colour.map_or(GREY, palette::series), Stroke::Dashed),
            Kind::Bars => Symbol::area(colour),
            Kind::Band(..) => Symbol::area(palette::blend(colour, WHITE, 0.86)),
        }
    }
}

/// Keeps the first, lowest, highest and last of each run of points in one column of half a pixel.
pub(crate) fn thinned(pixels: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for run in pixels.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()) {
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let extremes = [
            (0..run.len()).min_by(by_height),
            (0..run.len()).max_by(by_height),
        ];
        let mut chosen = [
            0,
            extremes[0].unwrap_or(0),
            extremes[1].unwrap_or(0),
            run.len() - 1,
        ];
        chosen.sort_unstable();
        kept.extend(chosen.map(|k| run[k]));
    }
    kept.dedup();
    kept
}
