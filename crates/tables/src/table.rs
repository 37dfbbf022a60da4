//! Cuts a sheet into tables: runs of rows of numbers, with the text above them.

use crate::error::quote;
use crate::header;
use crate::label::{Label, Quantity, frequency_in};
use crate::number::starts_like_number;
use crate::sheet::{Row, Sheet};
use crate::{Error, ErrorKind};

/// The most tables that a sheet may hold.
const MAX_TABLES: usize = 1000;

/// Words of a row that states a fact about the table.
const SETTINGS: &[&str] = &[
    "density",
    "thickness",
    "points",
    "samples",
    "period",
    "grade",
    "freq",
    "temp",
];
/// Words that start a row of statistics.
const SUMMARIES: &[&str] = &[
    "total", "sum", "summe", "mean", "average", "min", "max", "minimum", "maximum", "rms",
];

#[derive(Clone)]
pub(crate) struct Table<'a> {
    pub sheet: &'a Sheet<'a>,
    /// The titles, comments and header since the table before.
    pub above: &'a [Row<'a>],
    /// Its rows, damaged ones included; never empty.
    pub rows: Vec<&'a Row<'a>>,
    /// By column; may be shorter than the rows.
    pub labels: Vec<Label>,
}

#[derive(Clone, Copy, PartialEq)]
enum RowKind {
    Data,
    /// A row of a table with a bad cell.
    Damaged,
    /// A word and a number: damaged between rows of data, but perhaps a fact such as "Density, 7650".
    Doubtful,
    Text,
    /// A comment that is no heading.
    Remark,
}

fn row_kind(sheet: &Sheet, index: usize) -> RowKind {
    let row = &sheet.rows[index];
    let Some((_, first)) = row.filled().next() else {
        return RowKind::Remark;
    };
    if row.is_comment {
        let width = sheet
            .rows
            .get(index + 1)
            .filter(|next| !next.is_comment)
            .map_or(0, |next| next.filled().count());
        let heads = width > 1
            && (frequency_in(&row.text()).is_some()
                || header::row_labels(sheet, row, &Vec::from_iter(0..width)).is_some());
        return if heads {
            RowKind::Text
        } else {
            RowKind::Remark
        };
    }
    let numbers = row.numeric().count();
    // Dashes under a header underline it, or say that there are no units.
    let is_under_text = index > 0 && sheet.rows[index - 1].numeric().next().is_none();
    if is_under_text
        && row
            .filled()
            .all(|(_, cell)| cell.text == "-" || cell.text == "--")
    {
        return RowKind::Remark;
    }
    if numbers > 1 && first.number.is_some() {
        return RowKind::Data;
    }
    let is_value = |text: &str| {
        starts_like_number(text)
            && frequency_in(text).is_none()
            && text.split_whitespace().count() < 3
    };
    let words = row
        .filled()
        .filter(|(_, cell)| !cell.is_placeholder() && !is_value(&cell.text))
        .count();
    if first.number.is_some() || words == 0 {
        return if sheet.separator == Some(' ') && words > 1 {
            RowKind::Doubtful
        } else {
            RowKind::Damaged
        };
    }
    if numbers == 0 || SUMMARIES.contains(&first.text.trim_end_matches(':').to_lowercase().as_str())
    {
        return RowKind::Text;
    }
    let heads_frequencies = || {
        matches!(
            Label::parse(&first.text).name,
            Some(Quantity::FluxDensity | Quantity::Polarisation | Quantity::FieldStrength)
        )
    };
    let neighbours = [index.checked_sub(1), Some(index + 1)]
        .into_iter()
        .flatten()
        .filter_map(|index| sheet.rows.get(index));
    let mut alike = neighbours.filter(|other| {
        row.numeric()
            .filter(|&column| other.number_at(column).is_some())
            .nth(1)
            .is_some()
    });
    match alike.next() {
        Some(_)
            if heads_frequencies()
                && alike.all(|other| {
                    other
                        .filled()
                        .next()
                        .is_some_and(|(_, cell)| cell.number.is_some())
                }) =>
        {
            RowKind::Text
        }
        Some(_) if sheet.separator != Some(' ') || words < 2 => RowKind::Data,
        _ => RowKind::Doubtful,
    }
}

/// Whether a doubtful row at the edge of a table is a fact about it, not one of its rows.
fn is_fact(sheet: &Sheet, index: usize, inner: &Row) -> bool {
    let row = &sheet.rows[index];
    let Some((_, first)) = row.filled().next() else {
        return true;
    };
    let is_set_off = row.number.abs_diff(inner.number) > 1;
    if first.number.is_some() {
        // A title such as "1018 mild steel".
        return row.number < inner.number && (index == 0 || is_set_off);
    }
    let words = |row: &Row| row.filled().count() - row.numeric().count();
    let text = row.text().to_lowercase();
    first.text.contains([':', '=', '(', '['])
        || SETTINGS.iter().any(|word| text.contains(word))
        || words(row) > words(inner) + 1
        || row.filled().count() < inner.filled().count()
            && row.numeric().count() + 1 < inner.numeric().count()
        || (!first.text.contains(|c: char| c.is_ascii_digit()) && is_set_off)
        || heading_frequency(row).is_some()
}

/// All the tables of a sheet, from the top.
pub(crate) fn tables<'a>(sheet: &'a Sheet<'a>) -> Result<Vec<Table<'a>>, Error> {
    let kinds = (0..sheet.rows.len()).map(|index| (index, row_kind(sheet, index)));
    let kinds: Vec<_> = kinds.filter(|&(_, kind)| kind != RowKind::Remark).collect();
    let (mut tables, mut end) = (Vec::new(), 0);
    for run in kinds.split(|&(_, kind)| kind == RowKind::Text) {
        let is_data = |&(_, kind): &(usize, RowKind)| kind == RowKind::Data;
        let (Some(mut first), Some(mut last)) =
            (run.iter().position(is_data), run.iter().rposition(is_data))
        else {
            continue;
        };
        let belongs = |outer: usize, inner: usize| {
            run[outer].1 == RowKind::Damaged
                || !is_fact(sheet, run[outer].0, &sheet.rows[run[inner].0])
        };
        while first > 0 && belongs(first - 1, first) {
            first -= 1;
        }
        while last + 1 < run.len() && belongs(last + 1, last) {
            last += 1;
        }
        // Between rows of data, a line such as "f = 100 Hz" starts a new table.
        let heads = |&(index, kind): &(usize, RowKind)| {
            kind == RowKind::Doubtful && heading_frequency(&sheet.rows[index]).is_some()
        };
        for part in run[first..=last]
            .split(heads)
            .filter(|part| !part.is_empty())
        {
            let rows: Vec<_> = part.iter().map(|&(index, _)| &sheet.rows[index]).collect();
            let above = &sheet.rows[end..part[0].0];
            let widest = rows
                .iter()
                .take(20)
                .max_by_key(|row| row.numeric().count())
                .unwrap_or(&rows[0]);
            let columns: Vec<_> = widest.filled().map(|(column, _)| column).collect();
            tables.push(Table {
                sheet,
                above,
                rows,
                labels: header::labels(sheet, above, &columns),
            });
            end = part[part.len() - 1].0 + 1;
            if tables.len() > MAX_TABLES {
                return Err(Error::too_large(MAX_TABLES, "tables"));
            }
        }
    }
    Ok(tables)
}

/// The frequency in a row such as "f=50 Hz" or "Frequency (Hz), 50".
pub(crate) fn heading_frequency(row: &Row) -> Option<f64> {
    let words: Vec<_> = row.filled().take(12).map(|(_, cell)| &*cell.text).collect();
    frequency_in(&words.join(" ")).or_else(|| {
        let (value, name) = words.split_last()?;
        let label = Label::parse(name.join(" ").trim_end_matches([' ', '=']));
        frequency_in(&format!(
            "{value} {}",
            label
                .units
                .first()
                .filter(|_| label.name == Some(Quantity::Frequency))?
                .symbol
        ))
    })
}

impl Table<'_> {
    pub fn place(&self) -> String {
        self.sheet.place(self.rows[0].number)
    }

    /// An error about the table as a whole.
    pub fn error(&self, kind: ErrorKind, message: &str) -> Error {
        self.sheet.error(kind, self.rows[0].number, message)
    }

    /// Whether an empty row follows the table `before` this one.
    pub fn is_set_off(&self, before: &Self) -> bool {
        let last = before.rows[before.rows.len() - 1];
        self.above
            .first()
            .is_some_and(|row| row.number > last.number + 1)
    }

    /// Whether a header of its own parts it from the table `before` it.
    pub fn is_headed(&self, before: &Self) -> bool {
        let has_names = self.sheet.separator != Some(' ')
            && self
                .above
                .last()
                .is_some_and(|row| row.filled().count() > 1);
        self.labels
            .iter()
            .filter(|label| label.says_something())
            .count()
            > 1
            || (has_names && self.is_set_off(before))
    }

    /// The error for text above these rows that is no header.
    pub fn interruption(&self) -> Error {
        let row = self
            .above
            .iter()
            .find(|row| !row.is_comment)
            .or(self.above.last())
            .unwrap_or(self.rows[0]);
        let message = format!(
            "{} interrupts the table; mend or delete the row. If another table starts here, give it an empty row and a header",
            quote(&row.text())
        );
        self.sheet.error(ErrorKind::BadCell, row.number, &message)
    }

    /// The columns whose label passes `test`.
    pub fn labelled(&self, test: impl Fn(&Label) -> bool) -> Vec<usize> {
        (0..self.labels.len())
            .filter(|&column| test(&self.labels[column]))
            .collect()
    }

    /// The columns that hold numbers in at least half of the rows.
    pub fn numeric_columns(&self) -> Vec<usize> {
        let mut counts = vec![
            0;
            self.rows
                .iter()
                .map(|row| row.cells.len())
                .max()
                .unwrap_or(0)
        ];
        self.rows
            .iter()
            .flat_map(|row| row.numeric())
            .for_each(|column| counts[column] += 1);
        (0..counts.len())
            .filter(|&column| 2 * counts[column] >= self.rows.len())
            .collect()
    }

    /// A column for a message: its number and its heading.
    pub fn describe(&self, column: usize) -> String {
        match self
            .labels
            .get(column)
            .filter(|label| !label.text.is_empty())
        {
            Some(label) => format!("column {} ({})", column + 1, quote(&label.text)),
            None => format!("column {}", column + 1),
        }
    }

    /// Commas and spaces also occur inside numbers, and spaces cannot mark an empty cell. With these
    /// separators, a row with more or fewer numbers than the rest has its columns shifted.
    pub fn check_widths(&self, columns_are_stated: bool) -> Result<(), Error> {
        let width = |row: &Row| row.numeric().last().map_or(0, |last| last + 1);
        let full = || {
            self.rows
                .iter()
                .filter(|row| row.numeric().nth(1).is_some())
        };
        let mut by_width: Vec<_> = full().collect();
        by_width.sort_by_key(|row| width(row));
        let Some(usual) = by_width.get(by_width.len().saturating_sub(1) / 2) else {
            return Ok(());
        };
        let differs =
            |row: &&&Row| row.cells.len() != usual.cells.len() && width(row) != width(usual);
        let header = self
            .above
            .iter()
            .rev()
            .take(3)
            .filter(|row| !row.is_comment)
            .map(|row| row.cells.len())
            .max();
        let header = header
            .filter(|_| !self.labels.is_empty())
            .max(Some(self.labels.len()))
            .filter(|&width| width > 1);
        let (odd, remedy) = match (self.sheet.separator, header) {
            (Some(','), Some(header)) if !columns_are_stated => (
                full().find(|row| width(row) > header),
                "it has more numbers than the header has names; if numbers hold commas, quote them or separate by semicolons, or else set `columns`",
            ),
            (Some(','), _) => (
                full().find(differs),
                "it has more or fewer numbers than the other rows; if numbers hold commas, quote them or separate by semicolons",
            ),
            (Some(' '), _) => (
                full().find(differs),
                "it has more or fewer numbers than the other rows; write numbers without spaces, and separate by tabs where cells are empty",
            ),
            _ => (None, ""),
        };
        odd.map_or(Ok(()), |row| {
            let message = format!("the columns of {} are unclear: {remedy}", quote(row.line));
            Err(self.sheet.error(ErrorKind::BadCell, row.number, &message))
        })
    }
}
