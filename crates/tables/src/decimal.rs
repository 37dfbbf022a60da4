//! Decides whether 1,234 and 1.234 hold decimals or thousands.
//!
//! The other numbers of the column decide first, then those of the table. Failing that, the table
//! is read both ways, and must make sense in only one.

use crate::error::{quote, show};
use crate::number::Decimal;
use crate::table::Table;
use crate::{Error, ErrorKind};

/// The decimal mark of each column.
pub(crate) struct Marks {
    proven: Vec<Option<Decimal>>,
    otherwise: Decimal,
}

impl Marks {
    pub fn of(&self, column: usize) -> Decimal {
        self.proven
            .get(column)
            .copied()
            .flatten()
            .unwrap_or(self.otherwise)
    }
}

/// What a table was read as, and the notes on that reading.
pub(crate) type Reading<T> = Result<(T, Vec<String>), Error>;

fn proven_marks(table: &Table) -> Vec<Option<Decimal>> {
    let mut seen = vec![
        [false; 2];
        table
            .rows
            .iter()
            .map(|row| row.cells.len())
            .max()
            .unwrap_or(0)
    ];
    for (column, cell) in table.rows.iter().flat_map(|row| row.filled()) {
        if let Some(decimal) = cell.number.and_then(|number| number.decimal()) {
            seen[column][decimal as usize] = true;
        }
    }
    let anywhere = [0, 1].map(|mark| seen.iter().any(|column| column[mark]));
    let verdict = |column: [bool; 2]| match if column == [false; 2] {
        anywhere
    } else {
        column
    } {
        [true, false] => Some(Decimal::Point),
        [false, true] => Some(Decimal::Comma),
        _ => None,
    };
    seen.into_iter().map(verdict).collect()
}

/// Calls `read` with the table's decimal marks, or with the one `stated` in the options.
pub(crate) fn resolve<T: PartialEq>(
    table: &Table,
    stated: Option<&str>,
    read: impl Fn(&Marks) -> Reading<T>,
) -> Reading<T> {
    let fixed = |otherwise| {
        read(&Marks {
            proven: Vec::new(),
            otherwise,
        })
    };
    match stated {
        Some(".") => return fixed(Decimal::Point),
        Some(",") => return fixed(Decimal::Comma),
        Some(other) => {
            return Err(Error::new(
                ErrorKind::BadOption,
                format!("`decimal` is {}; use \".\" or \",\"", quote(other)),
            ));
        }
        None => {}
    }
    let proven = proven_marks(table);
    let cells = table.rows.iter().flat_map(|row| {
        row.filled()
            .map(move |(column, cell)| (row.number, column, cell))
    });
    let open: Vec<_> = cells
        .filter(|&(_, column, cell)| {
            proven[column].is_none() && cell.number.is_some_and(|n| n.is_ambiguous())
        })
        .collect();
    let with = |otherwise| {
        read(&Marks {
            proven: proven.clone(),
            otherwise,
        })
    };
    let Some(&(row, _, cell)) = open.first() else {
        return with(Decimal::Point);
    };
    let value = |decimal| {
        cell.number
            .map(|number| show(number.value(decimal)))
            .unwrap_or_default()
    };
    // Only files from a language with decimal commas group by points, and those use semicolons.
    let is_everyday = table.sheet.separator != Some(';')
        && open.iter().all(|(.., cell)| !cell.text.contains(','));
    let ((result, mut notes), decimal) = match (with(Decimal::Point), with(Decimal::Comma)) {
        (Ok(point), Ok(comma)) if point.0 == comma.0 => return Ok(point),
        (Ok(_), Ok(_)) if !is_everyday => {
            let message = format!(
                "{} may be {} or {}, and no other number decides; state the decimal mark with `decimal = \".\"` or `decimal = \",\"`",
                quote(&cell.text),
                value(Decimal::Point),
                value(Decimal::Comma)
            );
            return Err(table.sheet.error(ErrorKind::Ambiguous, row, &message));
        }
        (Ok(point), _) => (point, Decimal::Point),
        (Err(_), Ok(comma)) => (comma, Decimal::Comma),
        (Err(error), Err(_)) => return Err(error),
    };
    notes.push(format!(
        "{}: {} is read as {}, and so are numbers like it; `decimal` can state the decimal mark",
        table.sheet.place(row),
        quote(&cell.text),
        value(decimal)
    ));
    Ok((result, notes))
}
