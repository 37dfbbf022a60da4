//! An axis, and the scale that it takes for given data.

use crate::canvas::shortened;
use crate::ticks::{self, Ticks};

/// An axis of a [`Chart`](crate::Chart). Its title should give the unit, as in "Time (ms)".
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) title: String,
    kind: Kind,
    range: Option<(f64, f64)>,
    ticks: Option<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Linear,
    Log,
    Categories(Vec<String>),
}

/// Larger values are left out, so that no difference or margin overflows.
const LARGEST: f64 = 1e250;

impl Axis {
    fn new(title: impl Into<String>, kind: Kind) -> Self {
        Self {
            title: title.into(),
            kind,
            range: None,
            ticks: None,
        }
    }

    /// A linear axis. If all its values are whole numbers, so are its ticks.
    pub fn linear(title: impl Into<String>) -> Self {
        Self::new(title, Kind::Linear)
    }

    /// A logarithmic axis. Values that are not positive are left out.
    pub fn log(title: impl Into<String>) -> Self {
        Self::new(title, Kind::Log)
    }

    /// An axis with the `labels` at 0, 1, 2 and so on.
    pub fn categories(
        title: impl Into<String>,
        labels: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        Self::new(
            title,
            Kind::Categories(labels.into_iter().map(|label| label.to_string()).collect()),
        )
    }

    /// Shows exactly this range, rather than that of the data. One that it cannot show is ignored.
    #[must_use]
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.range = (self.shows(low) && self.shows(high) && low < high).then_some((low, high));
        self
    }

    /// Labels exactly these values.
    #[must_use]
    pub fn ticks(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.ticks = Some(values.into_iter().collect());
        self
    }

    pub(crate) fn shows(&self, value: f64) -> bool {
        value.abs() <= LARGEST && (self.kind != Kind::Log || value >= 1.0 / LARGEST)
    }

    pub(crate) fn has_grid(&self) -> bool {
        !matches!(self.kind, Kind::Categories(_))
    }

    /// The scale for `values`, with a share `margin` of their range free on either side, on a line
    /// of `length` pixels that has room for a label every `pitch`.
    pub(crate) fn scale(
        &self,
        values: impl Iterator<Item = f64>,
        margin: f64,
        length: f64,
        pitch: f64,
    ) -> Scale {
        let log = self.kind == Kind::Log;
        let (mut low, mut high, mut whole) =
            (f64::INFINITY, f64::NEG_INFINITY, self.range.is_none());
        for value in values.filter(|value| self.shows(*value)) {
            (low, high, whole) = (
                low.min(value),
                high.max(value),
                whole && value.fract() == 0.0,
            );
        }
        let (low, high) = match (&self.kind, self.range) {
            (_, Some((low, high))) => widened(low, high, 0.0, log),
            (Kind::Categories(labels), _) => (-0.5, labels.len().max(1) as f64 - 0.5),
            _ if low > high => {
                if log {
                    (1.0, 10.0)
                } else {
                    (0.0, 1.0)
                }
            }
            _ => widened(low, high, margin, log),
        };
        let most = length / pitch;
        let inside = |value: &f64| (low..=high).contains(value);
        let given = |labelled| Ticks {
            labelled,
            ..Ticks::default()
        };
        let ticks = match (&self.kind, &self.ticks) {
            (_, Some(values)) => given(
                values
                    .iter()
                    .copied()
                    .filter(inside)
                    .map(|value| (value, ticks::number(value)))
                    .collect(),
            ),
            (Kind::Categories(labels), _) => {
                let room = length / (high - low);
                let stride = (24.0 / room).ceil().max(1.0);
                let labels = labels.iter().enumerate().step_by(stride as usize);
                given(
                    labels
                        .map(|(k, label)| (k as f64, shortened(label, stride * room)))
                        .filter(|tick| inside(&tick.0))
                        .collect(),
                )
            }
            (Kind::Log, _) => ticks::logarithmic(low, high, most),
            (Kind::Linear, _) => ticks::linear(
                low,
                high,
                most,
                if whole && high - low >= 1.0 { 1.0 } else { 0.0 },
            ),
        };
        Scale {
            low,
            high,
            log,
            ticks,
        }
    }
}

/// The range with its margins, and wide enough to tell its ends apart. It does not grow past zero.
fn widened(low: f64, high: f64, margin: f64, log: bool) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    let constant = high - low <= 1e-9 * size;
    if log {
        let factor = if constant {
            3.0
        } else {
            10_f64.powf(margin * (high.log10() - low.log10()))
        };
        (low / factor, high * factor)
    } else if size < 1.0 / LARGEST {
        (-1.0, 1.0)
    } else {
        let margin = if constant {
            0.1 * size
        } else {
            margin * (high - low)
        };
        (
            if low == 0.0 { low } else { low - margin },
            if high == 0.0 { high } else { high + margin },
        )
    }
}

#[derive(Debug)]
pub(crate) struct Scale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
    pub ticks: Ticks,
}

impl Scale {
    /// 0 at the low end and 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        let along = |value: f64| {
            if self.log {
                value.max(f64::MIN_POSITIVE).ln()
            } else {
                value
            }
        };
        ((along(value) - along(self.low)) / (along(self.high) - along(self.low))).clamp(-1e6, 1e6)
    }
}
