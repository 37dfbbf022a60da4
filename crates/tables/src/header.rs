//! Finds the labels of a table's columns in the rows above it.

use crate::decode::plain;
use crate::delimited::split;
use crate::label::Label;
use crate::number::starts_like_number;
use crate::sheet::{Row, Sheet};
use crate::unit::{Dimension, Unit};

/// How many rows above a table may hold its header.
const DEPTH: usize = 6;

/// Splits at white space, but keeps a unit with its name.
fn words_with_units(line: &str) -> Vec<String> {
    let mut pieces: Vec<String> = Vec::new();
    for word in split(line, ' ') {
        let joins = |last: &String| {
            let is_unit = Unit::parse(word).is_some() && Label::parse(last).units.is_empty();
            let is_open = last.matches(['(', '[']).count() > last.matches([')', ']']).count();
            is_unit
                || is_open
                || last.ends_with(" in")
                || last.ends_with('/')
                || word == "in"
                || word.starts_with(['(', '[', '/'])
        };
        match pieces.last_mut() {
            Some(last) if last.len() < 80 && joins(last) => *last = format!("{last} {word}"),
            _ => pieces.push(word.to_owned()),
        }
    }
    pieces
}

/// The labels of a line that is not separated as the numbers are, if it has `count` of them.
fn free_labels(line: &str, count: usize) -> Option<Vec<Label>> {
    let line = line
        .split_once(':')
        .filter(|(lead, _)| lead.to_lowercase().ends_with("columns"))
        .map_or(line, |(_, rest)| rest);
    let owned = |pieces: Vec<&str>| -> Vec<String> {
        pieces
            .into_iter()
            .map(str::trim)
            .filter(|piece| !piece.is_empty())
            .map(str::to_owned)
            .collect()
    };
    let ways: [&dyn Fn() -> Vec<String>; 7] = [
        &|| owned(split(line, '\t')),
        &|| owned(split(line, ';')),
        &|| owned(split(line, ',')),
        &|| owned(line.split("  ").collect()),
        &|| words_with_units(line),
        &|| owned(line.split_inclusive([')', ']']).collect()),
        &|| owned(split(line, ' ')),
    ];
    ways.iter()
        .map(|way| way())
        .filter(|pieces| pieces.len() == count)
        .find_map(|pieces| {
            let labels: Vec<_> = pieces.iter().map(|piece| Label::parse(piece)).collect();
            // One telling word, as in "Current waveform", makes no header.
            let is_header = labels.iter().filter(|label| label.says_something()).count() > 1
                || labels.iter().any(|label| {
                    label.name.is_some()
                        && label.is_plain
                        && label.unit_text.is_some()
                        && !label.units.is_empty()
                });
            let is_sentence = labels
                .iter()
                .any(|label| label.name.is_none() && label.text.contains(" in "));
            (is_header && !is_sentence).then_some(labels)
        })
}

/// The labels that `row` gives to the columns, if it is a header. The numbers stand in `columns`.
pub(crate) fn row_labels(sheet: &Sheet, row: &Row, columns: &[usize]) -> Option<Vec<Label>> {
    let mut places: Vec<_> = row.filled().map(|(column, _)| column).collect();
    let labels: Vec<_> = if sheet.separator.is_some()
        && (row.is_comment || sheet.separator == Some(' ') || row.cells.len() < 2)
    {
        places = columns.to_vec();
        free_labels(row.line, columns.len())?
    } else {
        let (_, first) = row.filled().next()?;
        let is_lone_unit = Unit::parse(first.text.trim_matches(['(', ')', '[', ']'])).is_some();
        if first.text.ends_with(':') || (places.len() < 2 && !is_lone_unit) {
            return None;
        }
        if sheet.separator == Some('\t') && places.len() == columns.len() {
            places = columns.to_vec();
        }
        row.filled()
            .map(|(_, cell)| Label::parse(&cell.text))
            .collect()
    };
    let mut placed = vec![Label::default(); places.last()? + 1];
    places
        .into_iter()
        .zip(labels)
        .for_each(|(column, label)| placed[column] = label);
    placed.iter().any(Label::says_something).then_some(placed)
}

/// The label of each column, from the row of names and the rows of units below it.
pub(crate) fn labels(sheet: &Sheet, above: &[Row], columns: &[usize]) -> Vec<Label> {
    let mut labels: Vec<Label> = Vec::new();
    let is_named = |labels: &[Label]| {
        labels
            .iter()
            .any(|label| label.name.is_some() && !label.is_unit)
    };
    for comments in [false, true] {
        for row in above
            .iter()
            .rev()
            .filter(|row| row.is_comment == comments)
            .take(DEPTH)
        {
            let mut found = row_labels(sheet, row, columns).unwrap_or_default();
            // Above the names, only a row of frequencies still belongs to the header.
            if is_named(&labels)
                && found
                    .iter()
                    .filter(|label| label.frequency.is_some())
                    .count()
                    < 2
            {
                return labels;
            }
            // "Frequency, 50" is a fact about the table, not its header.
            if found.len() < 3 && row.numeric().next().is_some() {
                found.clear();
            }
            labels.resize(labels.len().max(found.len()), Label::default());
            labels
                .iter_mut()
                .zip(found)
                .for_each(|(label, above)| label.merge(above));
        }
    }
    labels
}

/// The units of `dimension` that titles and comments mention apart from any value, as in
/// "H in kA/m" but not "at 1.5 T".
pub(crate) fn mentioned_units(above: &[Row], dimension: Dimension) -> Vec<&'static Unit> {
    let mut units = Vec::new();
    for row in above.iter().rev().take(100) {
        let text: String = row.text().chars().take(400).map(plain).collect();
        let text = text.replace(['(', '['], " in ");
        let words: Vec<_> = text
            .split(|c: char| c.is_whitespace() || ",;:=)]\"_".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        for (index, word) in words.iter().enumerate() {
            let before = index.checked_sub(1).map_or("", |index| words[index]);
            let has_value = starts_like_number(before)
                || words
                    .get(index + 1)
                    .is_some_and(|after| starts_like_number(after));
            let word = word.trim_end_matches('.');
            let Some(unit) = Unit::parse(word).filter(|unit| unit.dimension == dimension) else {
                continue;
            };
            // Short words such as "am", "us" and "kg" are units only in their own spelling.
            let is_clear =
                word == unit.symbol || word.contains('/') || word.len() > 4 || before == "in";
            if is_clear
                && (word.len() > 1 || before == "in")
                && !has_value
                && !units.contains(&unit)
            {
                units.push(unit);
            }
        }
    }
    units
}
