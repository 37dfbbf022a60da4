//! Charts that write their data as CSV while they are drawn, so that the two cannot differ.

use steadycycle::Method;
use steadycycle_plot::{Axis, Chart, Figure, Marker, Picture, Series};

/// The legend's name of the published values.
pub const PAPER: &str = "paper";

/// A figure with its data.
pub struct Drawing {
    pub svg: String,
    pub csv: String,
}

/// The colour of a method in all figures.
pub fn colour(method: Method) -> usize {
    match method {
        Method::PpPcMh => 0,
        Method::TpMh => 1,
        Method::PpIc => 2,
        Method::PpPc => 3,
        Method::Sequential => 7,
        _ => 4,
    }
}

#[derive(Clone, Copy)]
pub enum Style {
    Solid,
    Dashed,
    Markers(Marker),
    Marked(Marker),
    DashedMarked(Marker),
}

/// A chart with the rows of its data.
pub struct Panel {
    chart: Chart,
    /// The letter of the panel, and the quantities on its axes.
    names: [String; 3],
    groups: Vec<String>,
    rows: String,
}

/// An axis and its title.
pub struct Quantity(String, Axis);

impl Quantity {
    pub fn linear(title: &str) -> Self {
        Self(title.into(), Axis::linear(title))
    }

    pub fn log(title: &str) -> Self {
        Self(title.into(), Axis::log(title))
    }

    pub fn with(self, change: impl FnOnce(Axis) -> Axis) -> Self {
        Self(self.0, change(self.1))
    }
}

impl Panel {
    pub fn new(letter: char, title: &str, x: Quantity, y: Quantity) -> Self {
        Self {
            chart: Chart::new(x.1, y.1).title(format!("({letter}) {title}")),
            names: [letter.into(), x.0, y.0],
            groups: Vec::new(),
            rows: String::new(),
        }
    }

    /// A panel for [`bars`](Self::bars).
    pub fn grouped(
        letter: char,
        title: &str,
        x: &str,
        groups: &[impl ToString],
        y: Quantity,
    ) -> Self {
        let groups: Vec<_> = groups.iter().map(ToString::to_string).collect();
        let x = Quantity(x.into(), Axis::categories(x, &groups));
        Self {
            groups,
            ..Self::new(letter, title, x, y)
        }
    }

    /// Changes the chart without adding data.
    pub fn styled(mut self, change: impl FnOnce(Chart) -> Chart) -> Self {
        self.chart = change(self.chart);
        self
    }

    pub fn curve(
        mut self,
        name: &str,
        style: Style,
        colour: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points: Vec<_> = points.into_iter().collect();
        for &(x, y) in &points {
            self.note(name, &cell(x), y);
        }
        let series = match style {
            Style::Solid => Series::line(name, points),
            Style::Dashed => Series::dashed(name, points),
            Style::Markers(marker) => Series::markers(name, points).marked(marker),
            Style::Marked(marker) => Series::line(name, points).marked(marker),
            Style::DashedMarked(marker) => Series::dashed(name, points).marked(marker),
        };
        self.styled(|chart| chart.with(series.colour(colour)))
    }

    /// Published points, as black crosses.
    pub fn published(self, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.curve(PAPER, Style::Markers(Marker::Cross), 6, points)
    }

    pub fn level(mut self, name: &str, y: f64) -> Self {
        self.note(name, "", y);
        self.styled(|chart| chart.with(Series::level(name, y)))
    }

    /// A bar for each group, with a cross for each of the `published` values.
    pub fn bars(mut self, name: &str, colour: usize, heights: &[f64], published: &[f64]) -> Self {
        for (name, values) in [(name, heights), (&format!("{name}, {PAPER}"), published)] {
            for (group, &value) in self.groups.clone().iter().zip(values) {
                self.note(name, group, value);
            }
        }
        let mut series = Series::bars(name, heights.iter().copied()).colour(colour);
        if !published.is_empty() {
            series = series.beside(PAPER, published.iter().copied());
        }
        self.styled(|chart| chart.with(series))
    }

    fn note(&mut self, series: &str, x: &str, y: f64) {
        if y.is_finite() {
            let [panel, across, up] = &self.names;
            let cells = [panel, series, across, x, up, &cell(y)].map(quoted);
            self.rows += &(cells.join(",") + "\n");
        }
    }
}

/// Seven significant digits.
pub fn cell(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded != 0.0 && rounded.abs() < 1e-4 {
        format!("{rounded:e}")
    } else {
        rounded.to_string()
    }
}

fn quoted(text: &str) -> String {
    if text.contains([',', '"']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into()
    }
}

impl Drawing {
    /// The pictures, then the panels, in rows of `columns`.
    pub fn new(
        columns: usize,
        pictures: impl IntoIterator<Item = Picture>,
        panels: impl IntoIterator<Item = Panel>,
    ) -> Self {
        let mut figure = pictures
            .into_iter()
            .fold(Figure::new(columns), Figure::with);
        let mut csv = "panel,series,x_quantity,x,y_quantity,y\n".to_owned();
        for panel in panels {
            csv += &panel.rows;
            figure = figure.with(panel.chart);
        }
        Self {
            svg: figure.to_svg(),
            csv,
        }
    }

    pub fn of(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self::new(2, [], panels)
    }
}
