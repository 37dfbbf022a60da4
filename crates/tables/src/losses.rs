//! A datasheet's tables of iron loss under sinusoidal flux.

use crate::bh::holds_b_or_j;
use crate::columns::UnitOption;
use crate::decimal::{self, Marks, Reading};
use crate::error::{quote, show};
use crate::header::mentioned_units;
use crate::label::{Label, Quantity, frequency_in, value_in};
use crate::sheet::{Row, Sheet, Source};
use crate::table::{Table, heading_frequency, tables};
use crate::unit::{Dimension, Unit};
use crate::{Error, ErrorKind};

const SET_COLUMNS: &str =
    "say what each column holds, as in `columns = [\"f\", \"B\", \"P\"]` (\"\" skips one)";
const LOSS: &[Dimension] = &[Dimension::LossPerMass, Dimension::LossPerVolume];
/// No material is measured at a larger flux density, in T.
const LARGEST_B: f64 = 3.0;
/// The most columns of losses that a table may have.
const MAX_SERIES: usize = 100;

/// What a user states about a loss table. Each option overrides the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LossOptions {
    /// What each column holds: `"f"`, `"B"`, `"P"` for the loss, or `""` to skip it.
    pub columns: Option<Vec<String>>,
    /// The unit of B: `T`, `mT`, `G` or `kG`.
    pub b_unit: Option<String>,
    /// The unit of the loss, such as `W/kg`, `W/lb`, `W/m3` or `kW/m3`.
    pub loss_unit: Option<String>,
    /// The decimal mark, `"."` or `","`, for numbers such as 1,234.
    pub decimal: Option<String>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
}

/// What a loss refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LossUnit {
    /// W/kg.
    PerKilogram,
    /// W/m³.
    PerCubicMetre,
}

/// Measured iron losses.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LossTable {
    /// (frequency in Hz, peak B in T, loss in `unit`), all positive, by rising frequency and B.
    pub points: Vec<(f64, f64, f64)>,
    /// The unit of the losses.
    pub unit: LossUnit,
    /// The mass density in kg/m³, if the file states it.
    pub density: Option<f64>,
    /// What the reader inferred or left out, for the user to see.
    pub notes: Vec<String>,
}

impl LossTable {
    /// The points with losses in W/m³. A `density` in kg/m³ overrides the file's; the result is
    /// `None` if one is needed and there is neither.
    pub fn per_cubic_metre(&self, density: Option<f64>) -> Option<Vec<(f64, f64, f64)>> {
        let factor = match self.unit {
            LossUnit::PerKilogram => density.or(self.density)?,
            LossUnit::PerCubicMetre => 1.0,
        };
        Some(
            self.points
                .iter()
                .map(|&(frequency, b, loss)| (frequency, b, factor * loss))
                .collect(),
        )
    }
}

/// Reads iron losses from a text table or an xlsx workbook, in any of three forms: with a column
/// of frequencies, with one column a frequency, or in blocks under headings such as `f=50 Hz`.
///
/// # Errors
///
/// The file holds no such table, has a bad cell, or leaves a unit or frequency open: see
/// [`ErrorKind`].
pub fn read_losses(bytes: &[u8], options: &LossOptions) -> Result<LossTable, Error> {
    let source = Source::open(bytes)?;
    let sheets = source.sheets(options.sheet.as_deref())?;
    let mut found = Vec::new();
    for sheet in &sheets {
        found.extend(Some(loss_tables(sheet, options)?).filter(|tables| !tables.is_empty()));
    }
    let tables = match &found[..] {
        [tables] => tables,
        [] => {
            let message = format!(
                "there is no loss table: it needs a header such as \"f (Hz), B (T), P (W/kg)\"; or {SET_COLUMNS}"
            );
            return Err(Error::new(ErrorKind::NotFound, message));
        }
        _ => {
            let names: Vec<_> = found
                .iter()
                .filter_map(|tables| tables[0].sheet.name.as_deref().map(quote))
                .collect();
            let message = format!(
                "the sheets {} could each hold the losses; choose one with `sheet = {}`",
                names.join(", "),
                names[0]
            );
            return Err(Error::new(ErrorKind::Ambiguous, message));
        }
    };
    let (mut points, mut notes) = (Vec::<Point>::new(), Vec::new());
    for table in tables {
        table.check_widths(options.columns.is_some())?;
        let (more, remarks) = decimal::resolve(table, options.decimal.as_deref(), |marks| {
            read_table(table, options, marks)
        })?;
        points.extend(more);
        notes.extend(remarks);
    }
    notes.dedup();
    let sheet = tables[0].sheet;
    let Some(&first) = points.first() else {
        return Err(tables[0].error(
            ErrorKind::NotFound,
            "the table has no loss above zero; fill it in",
        ));
    };
    if let Some(point) = points.iter().find(|point| point.unit != first.unit) {
        return Err(sheet.error(
            ErrorKind::Ambiguous,
            point.row,
            "the losses are partly by mass and partly by volume; keep one kind",
        ));
    }
    points.sort_by(|p, q| {
        p.frequency
            .total_cmp(&q.frequency)
            .then(p.b.total_cmp(&q.b))
    });
    let clashes = |pair: &&[Point]| {
        (pair[0].frequency, pair[0].b) == (pair[1].frequency, pair[1].b)
            && pair[1].loss != pair[0].loss
    };
    if let Some(pair) = points.windows(2).find(clashes) {
        let message = format!(
            "there are two losses for {} Hz and {} T, here and in {}; keep one material's table, or {SET_COLUMNS}",
            show(pair[0].frequency),
            show(pair[0].b),
            sheet.place(pair[0].row)
        );
        return Err(sheet.error(ErrorKind::Ambiguous, pair[1].row, &message));
    }
    let points = points
        .iter()
        .map(|point| (point.frequency, point.b, point.loss))
        .collect();
    Ok(LossTable {
        points,
        unit: first.unit,
        density: sheet.rows.iter().find_map(density),
        notes,
    })
}

#[derive(Clone, Copy, PartialEq)]
struct Point {
    frequency: f64,
    b: f64,
    loss: f64,
    unit: LossUnit,
    row: usize,
}

/// The density in a row such as "Mass density: 7650 kg/m³" or "Density (g/cm³), 7.65".
fn density(row: &Row) -> Option<f64> {
    let words: Vec<_> = row.filled().take(12).map(|(_, cell)| &*cell.text).collect();
    if row.numeric().count() > 1 && !row.is_comment {
        return None;
    }
    let value = value_in(&words.join(" "), Dimension::Density).or_else(|| {
        let (value, name) = words.split_last()?;
        let unit = Label::parse(&name.join(" ")).unit(Dimension::Density)?;
        value_in(&format!("{value} {}", unit.symbol), Dimension::Density)
    });
    value.filter(|density| (1e3..2e4).contains(density))
}

fn has_loss_unit(label: &Label) -> bool {
    LOSS.iter()
        .any(|&dimension| label.unit(dimension).is_some())
}

fn holds_loss(label: &Label) -> bool {
    let is_bare_frequency = label.frequency.is_some()
        && label.units.is_empty()
        && label.unit_text.is_none()
        && !label.text.contains("VA");
    has_loss_unit(label)
        || label.name == Some(Quantity::Loss)
        || (is_bare_frequency && label.name.is_none_or(|name| name == Quantity::Frequency))
}

/// The sheet's tables that hold losses. A block under a new frequency may share the header above it.
fn loss_tables<'a>(sheet: &'a Sheet<'a>, options: &LossOptions) -> Result<Vec<Table<'a>>, Error> {
    let mut found: Vec<Table> = Vec::new();
    let mut follows_losses = false;
    let mut all = tables(sheet)?;
    all.iter_mut().for_each(label_bare_frequencies);
    let is_headed = |table: &Table| {
        table.labels.iter().any(holds_loss) && table.labels.iter().any(holds_b_or_j)
    };
    let any_headed = all.iter().any(is_headed);
    for mut table in all {
        let is_bare = table.labels.iter().all(|label| {
            label.name.is_none_or(|name| name == Quantity::Frequency) && !holds_b_or_j(label)
        });
        if let Some(previous) = found.last().filter(|_| follows_losses && is_bare) {
            let is_alike = previous.rows[0].numeric().next() == table.rows[0].numeric().next();
            if table
                .above
                .iter()
                .any(|row| heading_frequency(row).is_some())
            {
                table.labels = previous.labels.clone();
            } else if is_alike && !table.is_headed(previous) {
                return Err(table.interruption());
            }
        }
        follows_losses = is_headed(&table) || (options.columns.is_some() && !any_headed);
        if follows_losses {
            found.push(table);
        }
    }
    Ok(found)
}

/// In a header such as "B (T), 50, 100, 200" the numbers are frequencies.
fn label_bare_frequencies(table: &mut Table) {
    let Some(row) = table
        .above
        .last()
        .filter(|row| row.numeric().nth(1).is_some() && !row.is_comment)
    else {
        return;
    };
    let Some((corner, cell)) = row
        .filled()
        .next()
        .filter(|(_, cell)| holds_b_or_j(&Label::parse(&cell.text)))
    else {
        return;
    };
    let unit = mentioned_units(table.above, Dimension::Frequency)
        .first()
        .map_or("Hz", |unit| unit.symbol);
    // With spaces as separators, the corner may take several cells.
    let numbers = row.filled().filter(|(_, cell)| cell.number.is_some());
    let is_spaced = table.sheet.separator == Some(' ');
    let words: Vec<_> = row
        .filled()
        .take_while(|(_, cell)| cell.number.is_none())
        .map(|(_, cell)| &*cell.text)
        .collect();
    table.labels = vec![Label::default(); row.cells.len()];
    table.labels[corner] = Label::parse(&if is_spaced {
        words.join(" ")
    } else {
        cell.text.to_string()
    });
    for (index, (column, cell)) in numbers.enumerate() {
        let frequency = frequency_in(&format!("{} {unit}", cell.text));
        table.labels[if is_spaced { index + 1 } else { column }] = Label {
            text: cell.text.to_string(),
            frequency,
            ..Label::default()
        };
    }
}

/// A column of losses, and where its B and its frequency come from.
struct Series {
    loss: usize,
    b: usize,
    frequency: Option<usize>,
}

fn find_series(table: &Table, options: &LossOptions) -> Result<Vec<Series>, Error> {
    if let Some(stated) = &options.columns {
        return match table.stated_columns(stated, ["f", "B", "P"])? {
            [frequency, Some(b), Some(loss)] => Ok(vec![Series { loss, b, frequency }]),
            _ => Err(Error::new(
                ErrorKind::BadOption,
                format!("`columns` needs \"B\" and \"P\"; {SET_COLUMNS}"),
            )),
        };
    }
    let mut losses = table.labelled(|label| holds_loss(label) && !holds_b_or_j(label));
    if losses.len() > MAX_SERIES {
        return Err(Error::too_large(MAX_SERIES, "columns of losses"));
    }
    // Datasheets give W/lb beside W/kg.
    let is_in = |column: usize, symbol| {
        table.labels[column]
            .units
            .iter()
            .any(|unit| unit.symbol == symbol)
    };
    if losses.iter().any(|&column| is_in(column, "W/kg")) {
        losses.retain(|&column| !is_in(column, "W/lb"));
    }
    let mut flux = table.labelled(holds_b_or_j);
    if flux
        .iter()
        .any(|&column| table.labels[column].name.is_some())
    {
        flux.retain(|&column| table.labels[column].name.is_some());
    }
    let frequencies = table.labelled(|label| {
        label.holds(Quantity::Frequency, Dimension::Frequency) && label.frequency.is_none()
    });
    let nearest = |columns: &[usize], to: usize| {
        columns
            .iter()
            .copied()
            .rfind(|&column| column < to)
            .or(columns.first().copied())
    };
    Ok(losses
        .into_iter()
        .filter_map(|loss| {
            Some(Series {
                loss,
                b: nearest(&flux, loss)?,
                frequency: nearest(&frequencies, loss),
            })
        })
        .collect())
}

fn read_table(table: &Table, options: &LossOptions, marks: &Marks) -> Reading<Vec<Point>> {
    let (mut points, mut notes) = (Vec::new(), Vec::new());
    let b_option = UnitOption {
        key: "b_unit",
        value: options.b_unit.as_deref(),
        dimensions: &[Dimension::FluxDensity],
    };
    let loss_option = UnitOption {
        key: "loss_unit",
        value: options.loss_unit.as_deref(),
        dimensions: LOSS,
    };
    let series = find_series(table, options)?;
    let label = |column: usize| table.labels.get(column);
    let titled = || {
        table
            .above
            .iter()
            .rev()
            .find_map(heading_frequency)
            .filter(|_| series.len() == 1)
    };
    // A title above the first block may give the unit for all.
    let top = &table.sheet.rows[..table
        .sheet
        .rows
        .partition_point(|row| row.number < table.rows[0].number)
        .min(20)];
    let shared: Vec<_> = LOSS
        .iter()
        .flat_map(|&dimension| mentioned_units(top, dimension))
        .collect();
    for &Series { loss, b, frequency } in &series {
        let b_unit = table
            .unit(b, b_option, &mut notes)?
            .unwrap_or(Unit::si(Dimension::FluxDensity));
        let Some(loss_unit) = table
            .unit(loss, loss_option, &mut Vec::new())?
            .or((shared.len() == 1).then(|| shared[0]))
        else {
            return Err(table.error(
                ErrorKind::Ambiguous,
                &format!(
                    "{} has no unit; {}",
                    table.describe(loss),
                    loss_option.remedy()
                ),
            ));
        };
        let unit = if loss_unit.dimension == Dimension::LossPerMass {
            LossUnit::PerKilogram
        } else {
            LossUnit::PerCubicMetre
        };
        let headed = label(loss).and_then(|label| label.frequency);
        let fixed = headed.or_else(|| label(b)?.frequency).or_else(titled);
        for row in table.rows_of(&[b, loss]) {
            // Where each frequency has a column, not every one is measured at every B.
            if series.len() > 1
                && row
                    .cells
                    .get(loss)
                    .is_none_or(|cell| cell.text.chars().all(|c| "-–—".contains(c)))
            {
                continue;
            }
            let frequency = match (frequency.filter(|_| headed.is_none()), fixed) {
                (Some(column), _) => match row
                    .cells
                    .get(column)
                    .filter(|cell| cell.number.is_none())
                    .and_then(|cell| frequency_in(&cell.text))
                {
                    Some(typed) => typed,
                    None => {
                        let unit = label(column).and_then(|label| label.unit(Dimension::Frequency));
                        table.value(
                            row,
                            column,
                            unit.unwrap_or(Unit::si(Dimension::Frequency)),
                            marks,
                        )?
                    }
                },
                (None, Some(fixed)) => fixed,
                (None, None) => {
                    let message = format!(
                        "{} has no frequency; add a column \"f (Hz)\", or a line such as \"f=50 Hz\" above",
                        table.describe(loss)
                    );
                    return Err(table.error(ErrorKind::Ambiguous, &message));
                }
            };
            let point = Point {
                frequency,
                b: table.value(row, b, b_unit, marks)?,
                loss: table.value(row, loss, loss_unit, marks)?,
                unit,
                row: row.number,
            };
            if point.loss == 0.0 && point.b >= 0.0 {
                continue;
            } else if point.frequency <= 0.0
                || point.loss < 0.0
                || point.b <= 0.0
                || point.b > LARGEST_B
            {
                let message = format!(
                    "a loss of {} at {} Hz and {} T makes no sense; correct the row, or {}",
                    show(point.loss),
                    show(point.frequency),
                    show(point.b),
                    b_option.remedy()
                );
                return Err(table
                    .sheet
                    .error(ErrorKind::Implausible, row.number, &message));
            }
            points.push(point);
        }
    }
    if series.iter().any(|series| {
        label(series.b).is_some_and(|label| label.name == Some(Quantity::Polarisation))
    }) {
        notes.push("the losses are given over the polarisation J, which is taken as B".to_owned());
    }
    Ok((points, notes))
}
