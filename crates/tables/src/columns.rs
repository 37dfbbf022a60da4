//! The numbers and the unit of a table's columns.

use crate::decimal::Marks;
use crate::error::quote;
use crate::header::mentioned_units;
use crate::sheet::Row;
use crate::table::Table;
use crate::unit::{Dimension, Unit};
use crate::{Error, ErrorKind};

/// An option that states a unit: its key in a case file, and its value.
#[derive(Clone, Copy)]
pub(crate) struct UnitOption<'a> {
    pub key: &'static str,
    pub value: Option<&'a str>,
    pub dimensions: &'a [Dimension],
}

impl UnitOption<'_> {
    /// The remedy of stating the unit.
    pub fn remedy(&self) -> String {
        let symbols: Vec<_> = self
            .dimensions
            .iter()
            .flat_map(|&dimension| Unit::of(dimension))
            .map(|unit| quote(unit.symbol))
            .collect();
        format!("set `{}` to one of {}", self.key, symbols.join(", "))
    }

    fn stated(&self) -> Result<Option<&'static Unit>, Error> {
        let parse = |text| {
            let unit = Unit::parse(text).filter(|unit| self.dimensions.contains(&unit.dimension));
            unit.ok_or_else(|| {
                Error::new(
                    ErrorKind::BadOption,
                    format!("the unit {} is not known; {}", quote(text), self.remedy()),
                )
            })
        };
        self.value.map(parse).transpose()
    }
}

impl<'a> Table<'a> {
    /// The column that the option `columns` gives to each of `roles`. The list starts at the
    /// table's first column, or at the sheet's if it is too long for that.
    pub fn stated_columns<const N: usize>(
        &self,
        stated: &[String],
        roles: [&str; N],
    ) -> Result<[Option<usize>; N], Error> {
        let used = || {
            self.rows
                .iter()
                .flat_map(|row| row.filled().map(|(column, _)| column))
        };
        let (first, end) = (
            used().min().unwrap_or(0),
            used().max().map_or(0, |last| last + 1),
        );
        let first = first.min(end.saturating_sub(stated.len()));
        let mut columns = [None; N];
        for (column, name) in (first..).zip(stated).filter(|(_, name)| !name.is_empty()) {
            let fault = match roles
                .iter()
                .position(|role| role.eq_ignore_ascii_case(name.trim()))
            {
                None => format!(
                    "holds {}; use {}, or \"\" to skip a column",
                    quote(name),
                    roles.map(quote).join(", ")
                ),
                Some(role) if columns[role].is_some() => {
                    format!("holds {} twice; use \"\" to skip a column", quote(name))
                }
                Some(_) if column >= end => format!(
                    "puts {} into column {}, but the table has {end}; shorten the list",
                    quote(name),
                    column + 1
                ),
                Some(role) => {
                    columns[role] = Some(column);
                    continue;
                }
            };
            return Err(Error::new(
                ErrorKind::BadOption,
                format!("`columns` {fault}"),
            ));
        }
        Ok(columns)
    }

    /// The unit of a column: from the option, the header, the cells or a title, in this order.
    pub fn unit(
        &self,
        column: usize,
        option: UnitOption,
        notes: &mut Vec<String>,
    ) -> Result<Option<&'static Unit>, Error> {
        let label = self.labels.get(column);
        let headed = label.and_then(|label| {
            option
                .dimensions
                .iter()
                .find_map(|&dimension| label.unit(dimension))
        });
        if let Some(stated) = option.stated()? {
            if headed.is_some_and(|headed| headed != stated) {
                notes.push(format!(
                    "{} is read in {}, as `{}` says",
                    self.describe(column),
                    stated.symbol,
                    option.key
                ));
            }
            return Ok(Some(stated));
        }
        let refuse = |kind, fault: String| {
            Err(self.error(
                kind,
                &format!("{} {fault}; {}", self.describe(column), option.remedy()),
            ))
        };
        if label.is_some_and(|label| label.has_factor) {
            return refuse(
                ErrorKind::Implausible,
                "has a factor in its heading".to_owned(),
            );
        }
        let typed = || {
            self.rows
                .iter()
                .filter_map(|row| row.number_at(column)?.unit)
                .find(|unit| option.dimensions.contains(&unit.dimension))
        };
        if let Some(unit) = headed.or_else(typed) {
            return Ok(Some(unit));
        }
        // Brackets after a current or voltage mostly name a part of a circuit, as in "V(out)".
        let is_source = matches!(
            option.dimensions[0],
            Dimension::Current | Dimension::Voltage
        );
        let is_scaled = |text: &&String| {
            ["%", "pu", "p.u."].contains(&text.as_str())
                || text
                    .split_whitespace()
                    .nth(1)
                    .is_some_and(|word| Unit::parse(word).is_some())
        };
        if let Some(text) = label
            .and_then(|label| label.unit_text.as_ref())
            .filter(|text| !is_source || is_scaled(text))
        {
            return refuse(
                ErrorKind::Implausible,
                format!("has the unit {}, which is not known for it", quote(text)),
            );
        }
        let mut mentioned: Vec<_> = option
            .dimensions
            .iter()
            .flat_map(|&dimension| mentioned_units(self.above, dimension))
            .collect();
        // The unit of another column says nothing of this one.
        mentioned.retain(|unit| !self.labels.iter().any(|label| label.units.contains(unit)));
        match mentioned[..] {
            [] => Ok(None),
            [unit] => {
                notes.push(format!(
                    "{} is read in {}, the unit in the text above the table",
                    self.describe(column),
                    unit.symbol
                ));
                Ok(Some(unit))
            }
            [a, b, ..] => refuse(
                ErrorKind::Ambiguous,
                format!(
                    "has no unit, and the text above mentions both {} and {}",
                    a.symbol, b.symbol
                ),
            ),
        }
    }

    /// The rows, less those at either end that are empty in all of `columns`: there, another table
    /// beside this one is longer.
    pub fn rows_of(&self, columns: &[usize]) -> &[&'a Row<'a>] {
        let is_used = |row: &&Row| {
            columns
                .iter()
                .any(|&column| row.cells.get(column).is_some_and(|cell| !cell.is_empty()))
        };
        let first = self.rows.iter().position(is_used).unwrap_or(0);
        &self.rows[first
            ..self
                .rows
                .iter()
                .rposition(is_used)
                .map_or(self.rows.len(), |last| last + 1)]
    }

    /// The number in a cell, in SI.
    pub fn value(
        &self,
        row: &Row,
        column: usize,
        unit: &Unit,
        marks: &Marks,
    ) -> Result<f64, Error> {
        let fault = match row.cells.get(column).filter(|cell| !cell.is_empty()) {
            None => format!("is empty in {}; fill it in", quote(&row.text())),
            Some(cell) => match cell.number {
                Some(number) if number.unit.is_none_or(|typed| typed == unit) => {
                    return Ok(unit.to_si(number.value(marks.of(column))));
                }
                Some(_) => format!(
                    "holds {}, but is in {}; use one unit throughout",
                    quote(&cell.text),
                    unit.symbol
                ),
                None => format!(
                    "holds {}, which is not a finite number; correct it",
                    quote(&cell.text)
                ),
            },
        };
        let message = format!(
            "{} {fault}, or delete the row, or make it a comment with #",
            self.describe(column)
        );
        Err(self.sheet.error(ErrorKind::BadCell, row.number, &message))
    }

    /// The numbers that a column holds, as written, for guessing at its meaning.
    pub fn sample(&self, column: usize, marks: &Marks) -> Vec<f64> {
        self.rows
            .iter()
            .filter_map(|row| Some(row.number_at(column)?.value(marks.of(column))))
            .collect()
    }

    /// The numeric columns, less a first one under no name that only counts the rows.
    pub fn varying_columns(&self, marks: &Marks) -> Vec<usize> {
        let mut columns = self.numeric_columns();
        let counts = |column: usize| {
            let values = self.sample(column, marks);
            let is_unlabelled = self
                .labels
                .get(column)
                .is_none_or(|label| !label.says_something());
            is_unlabelled
                && values.len() > 2
                && (values[0] == 0.0 || values[0] == 1.0)
                && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
        };
        if columns.len() > 2 && !self.labels.is_empty() && counts(columns[0]) {
            columns.remove(0);
        }
        columns
    }
}

/// Whether most steps of `values` rise, and how many go against that.
pub(crate) fn trend(values: &[f64]) -> (bool, usize) {
    let rises = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    (rises >= falls, rises.min(falls))
}
