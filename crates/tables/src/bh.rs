//! B-H tables.

use crate::columns::{UnitOption, trend};
use crate::curve::{self, MU0, Point, Shape};
use crate::decimal::{self, Marks, Reading};
use crate::error::{quote, show};
use crate::label::{Label, Quantity};
use crate::number::Decimal;
use crate::select::{self, Fit};
use crate::sheet::Source;
use crate::table::Table;
use crate::unit::{Dimension, Unit};
use crate::{Error, ErrorKind, femm};

const SET_COLUMNS: &str = "say what each column holds, as in `columns = [\"H\", \"B\"]` (\"J\" for the polarisation, \"\" to skip one)";
/// Among more columns than this, none is inferred.
const MAX_INFERRED: usize = 6;

/// What a user states about a B-H table. Each option overrides the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BhOptions {
    /// What each column holds: `"B"`, `"H"`, `"J"` for the polarisation, or `""` to skip it.
    pub columns: Option<Vec<String>>,
    /// The unit of B or J: `T`, `mT`, `G` or `kG`.
    pub b_unit: Option<String>,
    /// The unit of H, such as `A/m`, `kA/m`, `A/cm` or `Oe`.
    pub h_unit: Option<String>,
    /// The decimal mark, `"."` or `","`, for numbers such as 1,234.
    pub decimal: Option<String>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The material in a FEMM library.
    pub name: Option<String>,
}

/// A magnetisation curve, and what else its file says of the material.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BhCurve {
    /// (B in T, H in A/m), strictly rising from (0, 0). Empty only if `relative_permeability` is set.
    pub points: Vec<(f64, f64)>,
    /// The permeability of a FEMM material without points.
    pub relative_permeability: Option<f64>,
    /// The conductivity of a FEMM material, in S/m.
    pub conductivity: Option<f64>,
    /// The fill factor of a FEMM material that is laminated in the plane.
    pub stacking_factor: Option<f64>,
    /// What the reader inferred or left out, for the user to see.
    pub notes: Vec<String>,
}

/// Reads a B-H curve from a text table, an xlsx workbook or a FEMM material library.
///
/// # Errors
///
/// The file holds no such curve, has a bad cell, is ambiguous, or gives a curve that does not rise
/// from the origin: see [`ErrorKind`].
pub fn read_bh(bytes: &[u8], options: &BhOptions) -> Result<BhCurve, Error> {
    let source = Source::open(bytes)?;
    if let Source::Text(text) = &source
        && femm::is_library(text)
    {
        return femm::read(text, options);
    } else if options.name.is_some() {
        let message = "`name` chooses a material in a FEMM library, but this file has no <BeginBlock>; remove `name`";
        return Err(Error::new(ErrorKind::BadOption, message));
    }
    let sheets = source.sheets(options.sheet.as_deref())?;
    let mut notes = Vec::new();
    let mut table = select::table(&sheets, "B-H table", fit, &mut notes)?;
    drop_numeric_heading(&mut table, &mut notes);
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
    Ok(BhCurve {
        points,
        notes,
        ..BhCurve::default()
    })
}

fn holds_h(label: &Label) -> bool {
    label.holds(Quantity::FieldStrength, Dimension::FieldStrength)
}

pub(crate) fn holds_b_or_j(label: &Label) -> bool {
    label.holds(Quantity::FluxDensity, Dimension::FluxDensity)
        || label.name == Some(Quantity::Polarisation)
}

/// Whether a label leaves open what its column holds. Any lone letter may mean something else.
fn is_open(label: &Label) -> bool {
    label.units.is_empty() && label.name.is_none_or(|name| name == Quantity::Value)
        || (label.text.len() == 1 && label.name.is_none())
}

/// Whether a title such as "J-H curve" suggests that a column without a name holds J.
fn mentions_polarisation(title: &str) -> bool {
    let words: Vec<_> = title.split(|c: char| !c.is_alphanumeric()).collect();
    title.to_lowercase().contains("polari")
        || words.contains(&"JH")
        || (words.contains(&"J") && words.contains(&"H"))
}

fn fit(table: &Table) -> Fit {
    let has = |test: &dyn Fn(&Label) -> bool| table.labels.iter().any(test);
    let named = |quantity| has(&|label| label.name == Some(quantity));
    let usable = |&column: &usize| {
        table
            .labels
            .get(column)
            .is_none_or(|label| is_open(label) || holds_h(label) || holds_b_or_j(label))
    };
    if named(Quantity::FieldStrength)
        && (named(Quantity::FluxDensity) || named(Quantity::Polarisation))
    {
        Fit::Named
    } else if has(&holds_h) && has(&holds_b_or_j) {
        Fit::Likely
    } else if table.numeric_columns().into_iter().filter(usable).count() > 1 {
        Fit::Possible
    } else {
        Fit::Foreign
    }
}

/// Some programs put a line of numbers above the points: their count, or a code as in JMAG's files.
fn drop_numeric_heading(table: &mut Table, notes: &mut Vec<String>) {
    let values = |index: usize| -> Vec<f64> {
        table
            .rows
            .get(index)
            .iter()
            .flat_map(|row| &row.cells)
            .filter_map(|cell| Some(cell.number?.value(Decimal::Point)))
            .collect()
    };
    let is_heading = table.labels.is_empty()
        && match values(0)[..] {
            [count] => {
                count == (table.rows.len() - 1) as f64 && table.rows[0].filled().count() == 1
            }
            [code, 0.0] => {
                code >= 1.0
                    && code.fract() == 0.0
                    && !table.above.is_empty()
                    && values(1) == [0.0, 0.0]
            }
            _ => false,
        };
    if is_heading && table.rows.len() > 2 {
        let row = table.rows.remove(0);
        notes.push(format!(
            "{}: {} is taken as a heading, not as a point",
            table.sheet.place(row.number),
            quote(row.text().trim())
        ));
    }
}

/// The columns of a curve.
#[derive(Clone, Copy)]
struct Pair {
    b: usize,
    h: usize,
    is_polarisation: bool,
}

struct Reader<'a> {
    table: &'a Table<'a>,
    options: &'a BhOptions,
    marks: &'a Marks,
}

impl Reader<'_> {
    fn b_option(&self) -> UnitOption<'_> {
        UnitOption {
            key: "b_unit",
            value: self.options.b_unit.as_deref(),
            dimensions: &[Dimension::FluxDensity],
        }
    }

    fn h_option(&self) -> UnitOption<'_> {
        UnitOption {
            key: "h_unit",
            value: self.options.h_unit.as_deref(),
            dimensions: &[Dimension::FieldStrength],
        }
    }

    fn read(&self) -> Reading<Vec<(f64, f64)>> {
        let table = self.table;
        if let Some(stated) = &self.options.columns {
            return match table.stated_columns(stated, ["B", "J", "H"])? {
                [Some(b), _, Some(h)] => self.curve(Pair {
                    b,
                    h,
                    is_polarisation: false,
                }),
                [None, Some(b), Some(h)] => self.curve(Pair {
                    b,
                    h,
                    is_polarisation: true,
                }),
                _ => Err(Error::new(
                    ErrorKind::BadOption,
                    format!("`columns` needs \"H\", and \"B\" or \"J\"; {SET_COLUMNS}"),
                )),
            };
        }
        let named = |quantity| {
            Some(table.labelled(|label| label.name == Some(quantity)))
                .filter(|columns| !columns.is_empty())
        };
        let h = named(Quantity::FieldStrength).unwrap_or_else(|| table.labelled(holds_h));
        let b = named(Quantity::FluxDensity)
            .or_else(|| named(Quantity::Polarisation))
            .unwrap_or_else(|| table.labelled(holds_b_or_j));
        match (
            self.only(b, self.b_option())?,
            self.only(h, self.h_option())?,
        ) {
            (Some(b), Some(h)) => self.curve(self.pair(b, h)),
            (b, h) => self.infer(b, h),
        }
    }

    fn pair(&self, b: usize, h: usize) -> Pair {
        Pair {
            b,
            h,
            is_polarisation: self
                .table
                .labels
                .get(b)
                .is_some_and(|label| label.name == Some(Quantity::Polarisation)),
        }
    }

    /// The one among `columns` to use: they must repeat each other in other units, or one alone
    /// must be plainly named.
    fn only(&self, mut columns: Vec<usize>, option: UnitOption) -> Result<Option<usize>, Error> {
        let table = self.table;
        if columns
            .iter()
            .filter(|&&column| table.labels[column].is_plain)
            .count()
            == 1
        {
            columns.retain(|&column| table.labels[column].is_plain);
        }
        let in_si = |column: usize| {
            let unit = table.labels[column].unit(option.dimensions[0])?;
            Some(
                table
                    .sample(column, self.marks)
                    .into_iter()
                    .map(|value| unit.to_si(value))
                    .collect::<Vec<_>>(),
            )
        };
        let repeats = |first: usize, other: usize| {
            let agree = |(a, b): (Vec<f64>, Vec<f64>)| {
                a.len() == b.len()
                    && a.iter()
                        .zip(b)
                        .all(|(a, b)| (a - b).abs() <= 0.05 * a.abs())
            };
            table.labels[first].units != table.labels[other].units
                && in_si(first).zip(in_si(other)).is_some_and(agree)
        };
        match columns[..] {
            [first, second, ..]
                if columns.len() > MAX_INFERRED
                    || !columns[1..].iter().all(|&other| repeats(first, other)) =>
            {
                let message = format!(
                    "{} and {} hold the same quantity, as for two curves or the branches of a hysteresis loop; {SET_COLUMNS}",
                    table.describe(first),
                    table.describe(second)
                );
                Err(table.error(ErrorKind::Ambiguous, &message))
            }
            _ => Ok(columns.first().copied()),
        }
    }

    /// Finds the columns that the header leaves open, if only one choice gives a material's curve.
    fn infer(&self, b: Option<usize>, h: Option<usize>) -> Reading<Vec<(f64, f64)>> {
        let table = self.table;
        let mut open = table.varying_columns(self.marks);
        open.retain(|&column| table.labels.get(column).is_none_or(is_open));
        if open.len() > MAX_INFERRED {
            return Err(table.error(
                ErrorKind::Ambiguous,
                &format!("the table has many columns, and names no B and H; {SET_COLUMNS}"),
            ));
        }
        let [bs, hs] = [b, h].map(|known| known.map_or(open.clone(), |column| vec![column]));
        let pairs: Vec<_> = bs
            .iter()
            .flat_map(|&b| {
                hs.iter()
                    .filter(move |&&h| h != b)
                    .map(move |&h| self.pair(b, h))
            })
            .collect();
        let plausible: Vec<_> = pairs
            .iter()
            .copied()
            .filter(|&pair| self.is_plausible(pair))
            .collect();
        let largest = |column| {
            table
                .sample(column, self.marks)
                .into_iter()
                .map(f64::abs)
                .fold(0.0, f64::max)
        };
        let pair = match (&plausible[..], &pairs[..]) {
            (&[pair], _) | (_, &[pair]) => pair,
            (_, []) => return Err(table.error(ErrorKind::NotFound, &format!("the table has no columns of B and H; {SET_COLUMNS}"))),
            ([], _) => {
                // The likelier order may show a better cause, such as a bad cell or a magnet.
                let likely = pairs.iter().min_by(|p, q| (largest(p.b) * largest(q.h)).total_cmp(&(largest(q.b) * largest(p.h))));
                let cause = likely.and_then(|&pair| self.curve(pair).err()).filter(|error| error.kind() != ErrorKind::Implausible);
                let message = format!(
                    "the table names no B and H, and no order of its columns gives a material's curve; \
                     {SET_COLUMNS}, and give their units with `b_unit` and `h_unit`"
                );
                return Err(cause.unwrap_or_else(|| table.error(ErrorKind::Ambiguous, &message)));
            }
            _ => return Err(table.error(ErrorKind::Ambiguous, &format!("the table names no B and H, and more than one choice of columns makes sense; {SET_COLUMNS}"))),
        };
        if b.is_none()
            && table
                .above
                .iter()
                .any(|row| mentions_polarisation(&row.text()))
        {
            let message = format!(
                "the text above the table mentions the polarisation, but no header names a column; {SET_COLUMNS}"
            );
            return Err(table.error(ErrorKind::Ambiguous, &message));
        }
        let (points, mut notes) = self.curve(pair)?;
        let (b, h) = (table.describe(pair.b), table.describe(pair.h));
        notes.insert(0, format!("{h} is taken as H and {b} as B: no header says so, but no other order gives a material's curve"));
        Ok((points, notes))
    }

    /// Whether two columns run together like B and H, a few bad rows aside.
    fn is_plausible(&self, pair: Pair) -> bool {
        let table = self.table;
        let units = [(pair.b, self.b_option()), (pair.h, self.h_option())]
            .map(|(column, option)| table.unit(column, option, &mut Vec::new()));
        let [Ok(b_unit), Ok(h_unit)] = units else {
            return false;
        };
        let points = table.rows.iter().filter_map(|row| {
            let value = |column, unit: Option<&Unit>| {
                let value = row.number_at(column)?.value(self.marks.of(column));
                Some(unit.map_or(value, |unit| unit.to_si(value)))
            };
            value(pair.b, b_unit).zip(value(pair.h, h_unit))
        });
        let shape = Shape::of(points);
        let [(b_rises, b_turns), (h_rises, h_turns)] =
            [pair.b, pair.h].map(|column| trend(&table.sample(column, self.marks)));
        b_rises == h_rises
            && b_turns.max(h_turns) <= 1 + table.rows.len() / 20
            && shape.saturates()
            && !shape.is_below_vacuum()
            && !shape.is_b_too_large(false)
            && (h_unit.is_some() || !shape.is_h_too_small())
    }

    fn curve(&self, pair: Pair) -> Reading<Vec<(f64, f64)>> {
        let (table, mut notes) = (self.table, Vec::new());
        let b_unit = table.unit(pair.b, self.b_option(), &mut notes)?;
        let h_unit = table.unit(pair.h, self.h_option(), &mut notes)?;
        let mut points = Vec::new();
        for row in table.rows_of(&[pair.b, pair.h]) {
            let b = table.value(
                row,
                pair.b,
                b_unit.unwrap_or(Unit::si(Dimension::FluxDensity)),
                self.marks,
            )?;
            let h = table.value(
                row,
                pair.h,
                h_unit.unwrap_or(Unit::si(Dimension::FieldStrength)),
                self.marks,
            )?;
            points.push(Point {
                b: if pair.is_polarisation { b + MU0 * h } else { b },
                h,
                row: row.number,
            });
        }
        let points = curve::rising(table.sheet, points, &mut notes)?;

        let shape = Shape::of(points.iter().copied());
        let (b, h) = points[points.len() - 1];
        let fault = if shape.is_b_too_large(b_unit.is_some()) {
            Some(("B is too large for any material", self.b_option()))
        } else if h_unit.is_none() && shape.is_h_too_small() {
            Some(("H has no unit, and is too small for A/m", self.h_option()))
        } else {
            shape
                .is_below_vacuum()
                .then(|| ("the permeability is below that of vacuum", self.b_option()))
        };
        if let Some((fault, option)) = fault {
            let message = format!(
                "{fault}: as read, the curve ends with B = {} T at H = {} A/m; {}, or if B and H are swapped, {SET_COLUMNS}",
                show(b),
                show(h),
                option.remedy()
            );
            return Err(table.error(ErrorKind::Implausible, &message));
        }
        notes.extend(match (b_unit, h_unit) {
            (None, None) => Some("the table gives no units: T and A/m are assumed; `b_unit` and `h_unit` can state others".to_owned()),
            (None, _) => Some("B has no unit: T is assumed; `b_unit` can state another".to_owned()),
            (_, None) => Some("H has no unit: A/m is assumed; `h_unit` can state another".to_owned()),
            _ => None,
        });
        if pair.is_polarisation {
            notes.push(format!(
                "{} holds the polarisation J, so B = J + µ0 H",
                table.describe(pair.b)
            ));
        }
        Ok((points, notes))
    }
}
