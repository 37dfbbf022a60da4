//! Chooses one of a file's tables, and makes sure that it is whole.

use crate::error::quote;
use crate::label::{Label, Quantity};
use crate::number::Decimal;
use crate::sheet::{Row, Sheet};
use crate::table::{Table, tables};
use crate::unit::Dimension;
use crate::{Error, ErrorKind};

/// How well a table's header fits what is sought.
#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
pub(crate) enum Fit {
    /// The header says that it is something else.
    Foreign,
    Possible,
    /// The units fit.
    Likely,
    Named,
}

/// The first table that fits best. `what` names it in messages.
pub(crate) fn table<'a>(
    sheets: &'a [Sheet<'a>],
    what: &str,
    fit: impl Fn(&Table) -> Fit,
    notes: &mut Vec<String>,
) -> Result<Table<'a>, Error> {
    let mut candidates = Vec::new();
    for sheet in sheets {
        let tables = join_pages(tables(sheet)?);
        let rank = |table: &Table| {
            (
                table.rows.len() > 1,
                fit(table),
                starts_with_number(table) || table.rows.len() > 4,
            )
        };
        let best = tables
            .iter()
            .map(rank)
            .enumerate()
            .rev()
            .max_by_key(|&(_, rank)| rank);
        candidates.extend(best.map(|(index, rank)| (rank, index, tables)));
    }
    let best = candidates.iter().map(|&(rank, ..)| rank).max();
    candidates.retain(|&(rank, ..)| Some(rank) == best);
    if candidates.len() > 1 {
        let names: Vec<_> = candidates
            .iter()
            .filter_map(|(.., tables)| tables[0].sheet.name.as_deref().map(quote))
            .collect();
        let message = format!(
            "the sheets {} could each hold the {what}; choose one with `sheet = {}`",
            names.join(", "),
            names[0]
        );
        return Err(Error::new(ErrorKind::Ambiguous, message));
    }
    let Some(((true, ..), index, mut tables)) = candidates.pop() else {
        let message = format!(
            "there is no {what}: it needs at least two rows, one a point, with the numbers in columns \
             that are separated by commas, semicolons, tabs or spaces"
        );
        return Err(Error::new(ErrorKind::NotFound, message));
    };
    for pair in tables[index.saturating_sub(1)..tables.len().min(index + 2)].windows(2) {
        check_interruption(&pair[0], &pair[1])?;
    }
    let others = tables.len() > 1 || sheets.len() > 1;
    let table = tables.swap_remove(index);
    let last = table.rows[table.rows.len() - 1].number;
    let has_footer = table
        .sheet
        .rows
        .iter()
        .rev()
        .take_while(|row| row.number > last)
        .any(|row| !row.is_comment);
    let has_numbers_above = table
        .above
        .last()
        .is_some_and(|row| !row.is_comment && row.numeric().next().is_some());
    if others || has_footer || has_numbers_above {
        notes.push(format!(
            "the {what} is taken from {} to {last}; the rest of the file is not used",
            table.place()
        ));
    }
    Ok(table)
}

/// Whether `lower` carries on where `upper` stops, in one of `columns` that runs one way.
fn continues(upper: &Table, lower: &Table, columns: &[usize]) -> bool {
    let tail = &upper.rows[upper.rows.len().saturating_sub(50)..];
    let carries_on = |column: usize, decimal: Decimal| {
        let value = |row: &&Row| Some(row.number_at(column)?.value(decimal));
        let values: Vec<_> = tail.iter().filter_map(value).collect();
        let (first, last, next) = (values.first()?, values.last()?, value(&lower.rows[0])?);
        let direction = if last < first { -1.0 } else { 1.0 };
        let runs_one_way = values.is_sorted_by_key(|value| direction * value);
        Some(runs_one_way && direction * (next - last) >= 0.0 && next != *first)
    };
    let readings = columns.iter().flat_map(|&column| {
        [Decimal::Point, Decimal::Comma].map(|decimal| carries_on(column, decimal))
    });
    readings.flatten().any(|carries_on| carries_on)
}

fn same_header(upper: &Table, lower: &Table) -> bool {
    let meaning = |label: &Label| (label.name, label.units.clone(), label.frequency);
    !lower.labels.is_empty()
        && upper
            .labels
            .iter()
            .map(meaning)
            .eq(lower.labels.iter().map(meaning))
}

/// Joins the parts of a table that repeats its header on each page.
fn join_pages(tables: Vec<Table>) -> Vec<Table> {
    let mut joined: Vec<Table> = Vec::new();
    for table in tables {
        let rising = table.labelled(|label| {
            label.holds(Quantity::Time, Dimension::Time)
                || label.holds(Quantity::FieldStrength, Dimension::FieldStrength)
        });
        match joined.last_mut() {
            Some(upper) if same_header(upper, &table) && continues(upper, &table, &rising) => {
                upper.rows.extend(table.rows)
            }
            _ => joined.push(table),
        }
    }
    joined
}

/// Text between two runs of numbers must head a new table, or it would cut one short.
fn check_interruption(upper: &Table, lower: &Table) -> Result<(), Error> {
    let columns = upper.numeric_columns();
    let is_alike = columns == lower.numeric_columns();
    let is_squeezed = !lower.is_set_off(upper) && upper.rows.len() > 1 && starts_with_number(upper);
    if is_alike && !lower.is_headed(upper) && (is_squeezed || continues(upper, lower, &columns)) {
        return Err(lower.interruption());
    }
    Ok(())
}

fn starts_with_number(table: &Table) -> bool {
    table.rows[0]
        .filled()
        .next()
        .is_some_and(|(_, cell)| cell.number.is_some())
}
