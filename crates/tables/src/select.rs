//! Chooses one of a file's tables, and makes sure that it is whole.

use crate::error::quote;
use crate::label::Label;
use crate::number::Decimal;
use crate::sheet::{Row, Sheet};
use crate::table::{Table, tables};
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
            let starts_with_number = table.rows[0]
                .filled()
                .next()
                .is_some_and(|(_, cell)| cell.number.is_some());
            (
                table.rows.len() > 1,
                fit(table),
                starts_with_number || table.rows.len() > 4,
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
    if others {
        let last = table.rows[table.rows.len() - 1].number;
        notes.push(format!(
            "the {what} is taken from {} to {last}; the rest of the file is not used",
            table.place()
        ));
    }
    Ok(table)
}

/// Whether `lower` carries on where `upper` stops, in every column that runs one way.
fn continues(upper: &Table, lower: &Table) -> bool {
    let tail = &upper.rows[upper.rows.len().saturating_sub(50)..];
    let (last, next) = (tail[tail.len() - 1], lower.rows[0]);
    let value = |row: &Row, column| {
        let number = row.number_at(column)?;
        Some([Decimal::Point, Decimal::Comma].map(|decimal| number.value(decimal)))
    };
    let carries_on = |reading: usize| {
        let mut verdicts = last.numeric().filter_map(|column| {
            let values: Vec<_> = tail
                .iter()
                .filter_map(|row| Some(value(row, column)?[reading]))
                .collect();
            let (span, step) = (
                values.last()? - values.first()?,
                value(next, column)?[reading] - values.last()?,
            );
            let runs_one_way = span != 0.0
                && values
                    .windows(2)
                    .all(|pair| (pair[1] - pair[0]) * span >= 0.0);
            (runs_one_way || values.len() == 1).then(|| {
                if span == 0.0 {
                    step > 0.0
                } else {
                    (0.0..=30.0).contains(&(step / span))
                }
            })
        });
        // Time carries on although the value beside it may turn.
        verdicts.next().unwrap_or(false)
    };
    last.numeric().eq(next.numeric()) && (carries_on(0) || carries_on(1))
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
        match joined.last_mut() {
            Some(upper) if same_header(upper, &table) && continues(upper, &table) => {
                upper.rows.extend(table.rows)
            }
            _ => joined.push(table),
        }
    }
    joined
}

/// Text between two runs of numbers must head a new table, or it would cut one short.
fn check_interruption(upper: &Table, lower: &Table) -> Result<(), Error> {
    let Some(row) = lower
        .above
        .iter()
        .find(|row| !row.is_comment)
        .or(lower.above.first())
    else {
        return Ok(());
    };
    let is_set_off = row.number > upper.rows[upper.rows.len() - 1].number + 1;
    let has_header = lower
        .above
        .last()
        .is_some_and(|row| row.filled().count() > 1 && lower.sheet.separator != Some(' '));
    let is_headed = lower
        .labels
        .iter()
        .filter(|label| label.says_something())
        .count()
        > 1
        || (is_set_off && has_header);
    let is_squeezed = !is_set_off
        && lower.above.len() == 1
        && lower.labels.is_empty()
        && upper.rows.len() > 1
        && !has_header;
    let is_alike = upper.rows[upper.rows.len() - 1]
        .numeric()
        .eq(lower.rows[0].numeric());
    if is_headed || !(continues(upper, lower) || (is_squeezed && is_alike && !row.is_comment)) {
        return Ok(());
    }
    let message = format!(
        "{} interrupts the table; mend or delete the row, or make it a comment with #. \
         If another table starts here, give it an empty row and a header",
        quote(&row.text())
    );
    Err(upper.sheet.error(ErrorKind::BadCell, row.number, &message))
}
