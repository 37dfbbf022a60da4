//! Tables of a current or voltage over time.

use crate::columns::{UnitOption, trend};
use crate::decimal::{self, Marks, Reading};
use crate::error::show;
use crate::label::{Label, Quantity};
use crate::select::{self, Fit};
use crate::sheet::Source;
use crate::table::Table;
use crate::unit::{Dimension, Unit};
use crate::{Error, ErrorKind};

const SET_COLUMNS: &str =
    "say what each column holds, as in `columns = [\"time\", \"value\"]` (\"\" skips one)";

/// What a waveform drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceKind {
    /// A current, in A.
    Current,
    /// A voltage, in V.
    Voltage,
}

/// What is known of a waveform table. The options for columns and units override the file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WaveformOptions {
    /// What each column holds: `"time"`, `"value"`, or `""` to skip it.
    pub columns: Option<Vec<String>>,
    /// The unit of time: `s`, `ms`, `µs` or `ns`.
    pub time_unit: Option<String>,
    /// The unit of the values, such as `A`, `mA` or `kV`.
    pub value_unit: Option<String>,
    /// The decimal mark, `"."` or `","`, for numbers such as 1,234.
    pub decimal: Option<String>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The period in s. It settles the unit of times that have none; the table need not span it.
    pub period: Option<f64>,
    /// What the table drives. It chooses between columns of current and of voltage.
    pub kind: Option<SourceKind>,
}

/// A tabulated waveform.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Waveform {
    /// (time in s, value in A or V), at least two. Time never falls; it repeats at a jump.
    pub points: Vec<(f64, f64)>,
    /// What the reader inferred or left out, for the user to see.
    pub notes: Vec<String>,
}

/// Reads a waveform from a text table or an xlsx workbook.
///
/// # Errors
///
/// The file holds no such table, has a bad cell, is ambiguous, or its time turns back: see
/// [`ErrorKind`].
pub fn read_waveform(bytes: &[u8], options: &WaveformOptions) -> Result<Waveform, Error> {
    let source = Source::open(bytes)?;
    let sheets = source.sheets(options.sheet.as_deref())?;
    let mut notes = Vec::new();
    let table = select::table(&sheets, "waveform table", fit, &mut notes)?;
    table.check_widths(options.columns.is_some())?;
    let (points, more) = decimal::resolve(&table, options.decimal.as_deref(), |marks| {
        Reader {
            table: &table,
            options,
            marks,
        }
        .read()
    })?;
    notes.extend(more);
    Ok(Waveform { points, notes })
}

fn holds_time(label: &Label) -> bool {
    label.holds(Quantity::Time, Dimension::Time)
}

fn source_kind(label: &Label) -> Option<SourceKind> {
    if label.holds(Quantity::Current, Dimension::Current) {
        Some(SourceKind::Current)
    } else {
        label
            .holds(Quantity::Voltage, Dimension::Voltage)
            .then_some(SourceKind::Voltage)
    }
}

/// Whether a label allows its column to hold the time or the value.
fn is_usable(label: &Label) -> bool {
    holds_time(label)
        || source_kind(label).is_some()
        || label.name.is_none_or(|name| name == Quantity::Value)
}

fn fit(table: &Table) -> Fit {
    if table.labels.iter().any(holds_time) {
        Fit::Named
    } else if table
        .numeric_columns()
        .iter()
        .filter(|&&column| table.labels.get(column).is_none_or(is_usable))
        .count()
        > 1
    {
        Fit::Possible
    } else {
        Fit::Foreign
    }
}

struct Reader<'a> {
    table: &'a Table<'a>,
    options: &'a WaveformOptions,
    marks: &'a Marks,
}

impl Reader<'_> {
    fn read(&self) -> Reading<Vec<(f64, f64)>> {
        let (table, options, mut notes) = (self.table, self.options, Vec::new());
        let [time, value] = match &options.columns {
            None => self.find_columns(&mut notes)?,
            Some(stated) => match table.stated_columns(stated, ["time", "value"])? {
                [Some(time), Some(value)] => [time, value],
                _ => {
                    return Err(Error::new(
                        ErrorKind::BadOption,
                        format!("`columns` needs \"time\" and \"value\"; {SET_COLUMNS}"),
                    ));
                }
            },
        };
        let (time_unit, value_unit) = (
            self.time_unit(time, &mut notes)?,
            self.value_unit(value, &mut notes)?,
        );
        let mut rows = Vec::new();
        for row in table.rows_of(&[time, value]) {
            rows.push((
                table.value(row, time, time_unit, self.marks)?,
                table.value(row, value, value_unit, self.marks)?,
                row.number,
            ));
        }
        if !trend(&rows.iter().map(|row| row.0).collect::<Vec<_>>()).0 {
            rows.reverse();
        }
        if let Some(pair) = rows.windows(2).find(|pair| pair[1].0 < pair[0].0) {
            let message = format!(
                "time turns back: this row has {} s, and {} has {} s; correct or sort the rows",
                show(pair[1].0),
                table.sheet.place(pair[0].2),
                show(pair[0].0)
            );
            return Err(table
                .sheet
                .error(ErrorKind::NotMonotone, pair[1].2, &message));
        }
        if rows[0].0 == rows[rows.len() - 1].0 {
            return Err(table.error(
                ErrorKind::NotMonotone,
                &format!(
                    "time does not advance in {}; {SET_COLUMNS}",
                    table.describe(time)
                ),
            ));
        }
        Ok((
            rows.into_iter()
                .map(|(time, value, _)| (time, value))
                .collect(),
            notes,
        ))
    }

    /// Whether a column, read in `unit`, spans the period, perhaps less its last step.
    fn spans_period(&self, column: usize, unit: &Unit) -> bool {
        let times = self.table.sample(column, self.marks);
        let span = times
            .first()
            .zip(times.last())
            .map_or(0.0, |(first, last)| unit.to_si((last - first).abs()));
        self.options
            .period
            .is_some_and(|period| (0.5..=1.01).contains(&(span / period)))
    }

    fn find_columns(&self, notes: &mut Vec<String>) -> Result<[usize; 2], Error> {
        let table = self.table;
        let mut others = table.varying_columns(self.marks);
        // Beside the time, a lone column is the value whatever its name, as in "t, f(t)".
        if others.len() > 2 || !table.labels.iter().any(holds_time) {
            others.retain(|&column| table.labels.get(column).is_none_or(is_usable));
        }
        let mut named = table.labelled(holds_time);
        // Beside "time", a column "T" is a temperature or a torque.
        if named
            .iter()
            .any(|&column| table.labels[column].unit(Dimension::FluxDensity).is_none())
        {
            named.retain(|&column| table.labels[column].unit(Dimension::FluxDensity).is_none());
        }
        others.retain(|&column| !table.labels.get(column).is_some_and(holds_time));
        let sources = |test: &dyn Fn(&Label) -> bool| {
            Some(table.labelled(test)).filter(|columns| !columns.is_empty())
        };
        let values = sources(&|label| {
            self.options.kind.is_some() && source_kind(label) == self.options.kind
        })
        .or_else(|| {
            sources(&|label| {
                label.name == Some(Quantity::Value)
                    && !holds_time(label)
                    && source_kind(label).is_none()
            })
        })
        .or_else(|| sources(&|label| source_kind(label).is_some()))
        .unwrap_or_default();
        others.retain(|column| !values.contains(column));
        let (time, value) = match (&named[..], &values[..], &others[..]) {
            (&[time], &[value], _) | (&[time], [], &[value]) => return Ok([time, value]),
            ([], &[value], &[time]) => (time, value),
            ([], [], &[first, second]) => {
                let turns = |column| trend(&table.sample(column, self.marks)).1;
                let fits =
                    |column| Unit::of(Dimension::Time).any(|unit| self.spans_period(column, unit));
                let is_swapped = turns(second) == 0
                    && if fits(first) == fits(second) {
                        turns(first) > 0
                    } else {
                        fits(second)
                    };
                if is_swapped {
                    (second, first)
                } else {
                    (first, second)
                }
            }
            _ if named.len() + values.len() + others.len() < 2 => {
                return Err(table.error(
                    ErrorKind::NotFound,
                    &format!("the table has no columns of time and value; {SET_COLUMNS}"),
                ));
            }
            _ => {
                return Err(table.error(
                    ErrorKind::Ambiguous,
                    &format!(
                        "more than one column could hold the time or the value; {SET_COLUMNS}"
                    ),
                ));
            }
        };
        notes.push(format!(
            "no header names the time: {} is taken as time, and {} as the value",
            table.describe(time),
            table.describe(value)
        ));
        Ok([time, value])
    }

    fn time_unit(&self, column: usize, notes: &mut Vec<String>) -> Result<&'static Unit, Error> {
        let option = UnitOption {
            key: "time_unit",
            value: self.options.time_unit.as_deref(),
            dimensions: &[Dimension::Time],
        };
        if let Some(unit) = self.table.unit(column, option, notes)? {
            return Ok(unit);
        }
        let second = Unit::si(Dimension::Time);
        let fitting = Unit::of(Dimension::Time).find(|unit| self.spans_period(column, unit));
        notes.extend(match fitting {
            Some(unit) if unit == second => None,
            Some(unit) => Some(format!(
                "time has no unit: it is read in {}, since only so does the table span the period",
                unit.symbol
            )),
            None => {
                Some("time has no unit: s is assumed; `time_unit` can state another".to_owned())
            }
        });
        Ok(fitting.unwrap_or(second))
    }

    fn value_unit(&self, column: usize, notes: &mut Vec<String>) -> Result<&'static Unit, Error> {
        let (table, options) = (self.table, self.options);
        let (dimensions, wanted): (&[_], _) = match options.kind {
            Some(SourceKind::Current) => (&[Dimension::Current], "current"),
            Some(SourceKind::Voltage) => (&[Dimension::Voltage], "voltage"),
            None => (&[Dimension::Current, Dimension::Voltage], ""),
        };
        let option = UnitOption {
            key: "value_unit",
            value: options.value_unit.as_deref(),
            dimensions,
        };
        let headed = table.labels.get(column).and_then(source_kind);
        if option.value.is_none()
            && headed
                .zip(options.kind)
                .is_some_and(|(headed, kind)| headed != kind)
        {
            let message = format!(
                "{} does not hold a {wanted}; choose another with `columns` or, to use it anyway, {}",
                table.describe(column),
                option.remedy()
            );
            return Err(table.error(ErrorKind::Implausible, &message));
        }
        Ok(table
            .unit(column, option, notes)?
            .unwrap_or(Unit::si(dimensions[0])))
    }
}
