//! The sheets of an xlsx workbook.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, Xlsx};

use crate::error::quote;
use crate::number::Number;
use crate::sheet::{Cell, Row, Sheet};
use crate::{Error, ErrorKind, MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS};

/// The most sheets that are searched for a table.
const MAX_SHEETS: usize = 256;
/// Many cells can share one long text, so only its start is kept.
const MAX_TEXT: usize = 120;

fn damaged(cause: impl Display) -> Error {
    let message = format!(
        "the file is no xlsx workbook, or is damaged ({cause}); save it again as xlsx or as CSV"
    );
    Error::new(ErrorKind::Unreadable, message)
}

/// Unpacks everything once, since the sizes that an archive declares may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), Error> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut left = MAX_FILE_BYTES as u64;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = match part.size() {
            declared if declared > left => declared,
            _ => io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?,
        };
        left = left
            .checked_sub(size)
            .ok_or_else(|| Error::too_large(MAX_FILE_BYTES, "bytes when unpacked"))?;
    }
    Ok(())
}

fn cell(value: &DataRef) -> Cell<'static> {
    let text = |text: &str| Cell::new(text.trim().chars().take(MAX_TEXT).collect::<String>());
    let number = |value: f64| Cell {
        text: format!("{value:?}").into(),
        number: Number::exact(value),
    };
    match value {
        DataRef::Empty => Cell::default(),
        DataRef::Int(value) => number(*value as f64),
        DataRef::Float(value) => number(*value),
        DataRef::String(value) => text(value),
        DataRef::SharedString(value) => text(value),
        DataRef::Bool(value) => text(&value.to_string()),
        DataRef::Error(error) => text(&error.to_string()),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => text("a date"),
    }
}

pub(crate) fn read(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Sheet<'static>>, Error> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let worksheets = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let mut names: Vec<_> = worksheets.map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = wanted {
        let Some(name) = names
            .iter()
            .find(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase())
        else {
            let known: Vec<_> = names
                .iter()
                .take(MAX_SHEETS)
                .map(|name| quote(name))
                .collect();
            let message = format!(
                "there is no sheet {}; set `sheet` to one of {}",
                quote(wanted),
                known.join(", ")
            );
            return Err(Error::new(ErrorKind::NotFound, message));
        };
        names = vec![name.clone()];
    }
    if names.len() > MAX_SHEETS {
        return Err(Error::too_large(MAX_SHEETS, "sheets"));
    }
    let (mut sheets, mut cell_count, mut row_count) = (Vec::new(), 0, 0);
    for name in names {
        // Cell by cell: a dense range would let one far cell claim gigabytes.
        let mut reader = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let mut rows = BTreeMap::<usize, Vec<Cell>>::new();
        while let Some(found) = reader.next_cell().map_err(damaged)? {
            let (row, column) = found.get_position();
            let (cell, column) = (cell(found.get_value()), column as usize);
            if cell.is_empty() {
                continue;
            }
            let cells = rows.entry(row as usize + 1).or_default();
            row_count += usize::from(cells.is_empty());
            cell_count += (column + 1).saturating_sub(cells.len()).max(1);
            for (count, limit, items) in [
                (column + 1, MAX_COLUMNS, "columns"),
                (row_count, MAX_ROWS, "rows"),
                (cell_count, MAX_CELLS, "cells"),
            ] {
                if count > limit {
                    return Err(Error::too_large(limit, items));
                }
            }
            cells.resize(cells.len().max(column + 1), Cell::default());
            cells[column] = cell;
        }
        let rows = rows.into_iter().map(|(number, cells)| {
            let first = cells.iter().find(|cell| !cell.is_empty());
            let is_comment =
                first.is_some_and(|cell| cell.text.starts_with('#') && !cell.is_placeholder());
            Row {
                number,
                cells,
                line: "",
                is_comment,
            }
        });
        sheets.push(Sheet {
            name: Some(name),
            separator: None,
            rows: rows.collect(),
        });
    }
    Ok(sheets)
}
