//! The rows and cells of a text file.

use crate::number::{Number, starts_like_number};
use crate::sheet::{Cell, Row, Sheet, is_formula_error};
use crate::unit::Unit;
use crate::{Error, MAX_CELLS, MAX_COLUMNS, MAX_ROWS};

/// How many lines decide the separator.
const SAMPLE: usize = 2000;

/// The lines with their numbers, for any kind of line end.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = text;
    let lines = std::iter::from_fn(move || {
        (!rest.is_empty()).then(|| {
            let (line, after) = rest.split_at(rest.find(['\r', '\n']).unwrap_or(rest.len()));
            let ending = ["\r\r\n", "\r\n", "\r", "\n"]
                .iter()
                .find_map(|ending| after.strip_prefix(ending));
            rest = ending.unwrap_or(after);
            line
        })
    });
    (1..).zip(lines)
}

/// The lines that are not empty, with those joined that a quoted text runs across.
fn records(text: &str) -> Result<Vec<(usize, &str)>, Error> {
    if lines(text).nth(MAX_ROWS).is_some() {
        return Err(Error::too_large(MAX_ROWS, "lines"));
    }
    let lines: Vec<_> = lines(text)
        .filter(|(_, line)| !line.trim().is_empty())
        .collect();
    let offset = |line: &str| line.as_ptr().addr() - text.as_ptr().addr();
    let is_odd = |line: &str| line.bytes().filter(|&byte| byte == b'"').count() % 2 == 1;
    let mut records = Vec::with_capacity(lines.len());
    let mut index = 0;
    while let Some(&(number, line)) = lines.get(index) {
        // An inch sign or a ditto mark opens no text, and a row of numbers continues none.
        let opens = is_odd(line)
            && line
                .rsplit('"')
                .next()
                .is_some_and(|text| text.starts_with(char::is_alphabetic));
        let mut following = lines[index + 1..]
            .iter()
            .take(if opens { 4 } else { 0 })
            .take_while(|(_, line)| !starts_like_number(line));
        index += following
            .position(|(_, line)| is_odd(line))
            .map_or(0, |more| more + 1);
        let last = lines[index].1;
        records.push((number, &text[offset(line)..offset(last) + last.len()]));
        index += 1;
    }
    Ok(records)
}

/// The trimmed and unquoted fields of a line. A space stands for any run of white space.
pub(crate) fn split(line: &str, separator: char) -> Vec<&str> {
    let parts = |c: char| c == separator || (separator == ' ' && c == '\t');
    let mut fields: Vec<&str> = Vec::new();
    let mut rest = Some(line);
    while let Some(text) = rest.filter(|_| fields.len() <= MAX_COLUMNS) {
        let text = text.trim_start_matches(|c: char| {
            c.is_whitespace() && (separator == ' ' || c != separator)
        });
        let closing = text.strip_prefix('"').and_then(|inner| {
            let mut open = true;
            inner.char_indices().find_map(|(at, c)| {
                open ^= c == '"';
                (!open && !inner[at + c.len_utf8()..].starts_with('"')).then_some(at + 1)
            })
        });
        let from = closing.unwrap_or(0);
        let end = text[from..].find(parts).map(|at| from + at);
        let field = text[..end.unwrap_or(text.len())].trim_end();
        let unquoted = field
            .strip_prefix('"')
            .and_then(|field| field.strip_suffix('"'));
        if separator != ' ' || !field.is_empty() {
            fields.push(unquoted.unwrap_or(field).trim());
        }
        rest = end.map(|end| &text[end + 1..]);
    }
    fields
}

fn cells(line: &str, separator: char) -> Vec<Cell<'_>> {
    let fields = split(line, separator);
    let mut cells: Vec<Cell> = Vec::with_capacity(fields.len());
    for field in fields {
        let cell = Cell::new(field);
        match cells.last_mut() {
            Some(last)
                if separator == ' '
                    && last.number.is_some()
                    && cell.number.is_none()
                    && Unit::parse(field).is_some() =>
            {
                *last = Cell::new(format!("{} {field}", last.text));
            }
            _ => cells.push(cell),
        }
    }
    cells
}

/// The text of a line that is a comment.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A spreadsheet shows ##### for a number that is too wide.
    let is_overflow = line.starts_with("####")
        && starts_like_number(line.trim_start_matches(['#', ';', '\t', ' ']));
    let is_marked = ["#", "%", "//", "!"]
        .iter()
        .any(|mark| line.starts_with(mark));
    (is_marked && !is_overflow && !is_formula_error(line))
        .then(|| line.trim_start_matches(['#', '%', '/', '!']).trim())
}

/// The text of a comment whose mark could also start a row, as in "; measured".
fn worded_comment(line: &str, separator: char) -> Option<&str> {
    let text = line
        .trim_start()
        .strip_prefix(|c| c != separator && ";*'".contains(c))?
        .strip_prefix(' ')?;
    text.starts_with(char::is_alphabetic).then_some(text)
}

fn without_trailing_comment(line: &str) -> &str {
    let mark = line
        .match_indices(['#', '%', '!', '/'])
        .find(|&(at, mark)| {
            let is_mark = match mark {
                "/" => line[at..].starts_with("//"),
                "%" => line[at + 1..].trim_start().starts_with(char::is_alphabetic),
                _ => true,
            };
            is_mark && line[..at].ends_with(' ')
        });
    match mark {
        Some((at, _))
            if starts_like_number(line.trim_start()) && !is_formula_error(&line[at..]) =>
        {
            &line[..at]
        }
        _ => line,
    }
}

/// The separator that leaves the most lines with two numbers. Spaces and commas also occur inside
/// cells, so the others go first unless they do much worse.
fn find_separator(records: &[(usize, &str)]) -> char {
    let stride = records.len().div_ceil(SAMPLE).max(1);
    let score = |separator: char| {
        let lines = records
            .iter()
            .step_by(stride)
            .filter(|(_, line)| comment(line).is_none());
        let has_numbers = |fields: &Vec<&str>| {
            fields
                .iter()
                .filter_map(|field| Number::parse(field))
                .nth(1)
                .is_some()
                && !fields
                    .iter()
                    .any(|field| separator == ' ' && field.starts_with([',', ';', '|']))
                && !fields
                    .iter()
                    .any(|field| separator == ' ' && field.ends_with([',', ';', '|']))
        };
        lines
            .map(|(_, line)| split(without_trailing_comment(line), separator))
            .filter(has_numbers)
            .count()
    };
    let scores = ['\t', ';', '|', ' ', ','].map(|separator| (separator, score(separator)));
    let best = scores.iter().map(|&(_, score)| score).max().unwrap_or(0);
    let wins = |&(separator, score): &(char, usize)| {
        score == best || (2 * score > best && !" ,".contains(separator))
    };
    scores
        .into_iter()
        .find(wins)
        .map_or(',', |(separator, _)| separator)
}

/// Where tabs only line up the columns, rows hold equally many cells at differing places.
fn collapse_aligning_tabs(rows: &mut [Row]) {
    let data = || {
        rows.iter()
            .filter(|row| !row.is_comment && row.numeric().nth(1).is_some())
    };
    let Some(first) = data().next() else { return };
    let places: Vec<_> = first.filled().map(|(column, _)| column).collect();
    let is_full = |row: &Row| row.filled().count() == places.len();
    if data().all(is_full)
        && data().any(|row| {
            row.filled()
                .map(|(column, _)| column)
                .ne(places.iter().copied())
        })
    {
        rows.iter_mut()
            .filter(|row| is_full(row))
            .for_each(|row| row.cells.retain(|cell| !cell.is_empty()));
    }
}

pub(crate) fn read(text: &str) -> Result<Sheet<'_>, Error> {
    let records = records(text)?;
    let separator = find_separator(&records);
    let (mut rows, mut count) = (Vec::new(), 0);
    for (number, line) in records {
        let (line, is_comment) = comment(line)
            .or_else(|| worded_comment(line, separator))
            .map_or((without_trailing_comment(line), false), |text| (text, true));
        let mut row = Row {
            number,
            cells: cells(line, separator),
            line,
            is_comment,
        };
        // A line typed with spaces into a file of tabs. "1 000" could be either, and is left to fail.
        if separator == '\t'
            && !line.contains('\t')
            && starts_like_number(line.trim_start())
            && row.numeric().next().is_none()
        {
            row.cells = cells(line, ' ');
        }
        count += row.cells.len();
        if row.cells.len() > MAX_COLUMNS {
            return Err(Error::too_large(MAX_COLUMNS, "columns"));
        } else if count > MAX_CELLS {
            return Err(Error::too_large(MAX_CELLS, "cells"));
        }
        let is_rule = line.contains(['=', '_', '+', '|']) || line.contains("---");
        if row.filled().next().is_some()
            && !(is_rule && line.chars().all(|c| "-=_+|:;, \t".contains(c)))
        {
            rows.push(row);
        }
    }
    if separator == '\t' {
        collapse_aligning_tabs(&mut rows);
    }
    Ok(Sheet {
        name: None,
        separator: Some(separator),
        rows,
    })
}
