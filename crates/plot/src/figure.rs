//! Several panels in one SVG.

use crate::canvas::Canvas;
use crate::{Chart, Picture};

/// One part of a [`Figure`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Panel {
    /// A chart.
    Chart(Chart),
    /// A picture.
    Picture(Picture),
}

impl From<Chart> for Panel {
    fn from(chart: Chart) -> Self {
        Self::Chart(chart)
    }
}

impl From<Picture> for Panel {
    fn from(picture: Picture) -> Self {
        Self::Picture(picture)
    }
}

/// Panels in rows, each at its own size.
#[derive(Clone, Debug)]
pub struct Figure {
    columns: usize,
    panels: Vec<Panel>,
}

impl Figure {
    /// An empty figure with `columns` panels a row.
    pub fn new(columns: usize) -> Self {
        Self {
            columns: columns.max(1),
            panels: Vec::new(),
        }
    }

    /// Adds a [`Chart`] or a [`Picture`].
    #[must_use]
    pub fn with(mut self, panel: impl Into<Panel>) -> Self {
        self.panels.push(panel.into());
        self
    }

    /// The figure as an SVG document.
    pub fn to_svg(&self) -> String {
        let mut canvas = Canvas::default();
        let (mut right, mut bottom) = (0.0_f64, 0.0_f64);
        for row in self.panels.chunks(self.columns) {
            let (mut left, top) = (0.0, bottom);
            for panel in row {
                canvas.shifted((left, top), |canvas| {
                    let (width, height) = match panel {
                        Panel::Chart(chart) => chart.draw(canvas),
                        Panel::Picture(picture) => picture.draw(canvas),
                    };
                    left += width;
                    (right, bottom) = (right.max(left), bottom.max(top + height));
                });
            }
        }
        canvas.into_svg((right, bottom))
    }
}
