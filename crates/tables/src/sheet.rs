//! A file as rows of cells, whether it is text or a workbook.

use std::borrow::Cow;

use crate::error::quote;
use crate::number::Number;
use crate::unit::Dimension;
use crate::{Error, ErrorKind, MAX_FILE_BYTES, decode, delimited, xlsx};

#[derive(Clone, Default)]
pub(crate) struct Cell<'a> {
    pub text: Cow<'a, str>,
    pub number: Option<Number>,
}

impl<'a> Cell<'a> {
    pub fn new(text: impl Into<Cow<'a, str>>) -> Self {
        let text = text.into();
        // "50 Hz" heads a column.
        let number = Number::parse(&text).filter(|number| {
            number
                .unit
                .is_none_or(|unit| unit.dimension != Dimension::Frequency)
        });
        Self { text, number }
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    /// Whether it stands for a value that is not there.
    pub fn is_placeholder(&self) -> bool {
        let words = [
            "n/a",
            "na",
            "n.a.",
            "nan",
            "-nan",
            "inf",
            "+inf",
            "-inf",
            "infinity",
            "-infinity",
            "null",
            "none",
        ];
        words
            .iter()
            .any(|word| self.text.eq_ignore_ascii_case(word))
            || self.text.chars().all(|c| "-–—?*#".contains(c))
            || is_formula_error(&self.text)
    }
}

/// Whether `text` starts as a spreadsheet's error value does.
pub(crate) fn is_formula_error(text: &str) -> bool {
    let word = text
        .strip_prefix('#')
        .and_then(|rest| rest.split([',', ';', '\t', ' ', '|']).next())
        .unwrap_or("");
    ["N/A", "NV"].contains(&word)
        || (word.len() > 3 && word.ends_with(['!', '?']) && !word.contains(char::is_lowercase))
}

/// A row that is not empty.
pub(crate) struct Row<'a> {
    /// Its line or row in the file, from 1.
    pub number: usize,
    pub cells: Vec<Cell<'a>>,
    /// A text file's line, without the mark of a comment.
    pub line: &'a str,
    pub is_comment: bool,
}

impl<'a> Row<'a> {
    pub fn number_at(&self, column: usize) -> Option<Number> {
        self.cells.get(column)?.number
    }

    /// The cells that are not empty, with their columns.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &Cell<'a>)> {
        self.cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.is_empty())
    }

    /// The columns that hold numbers.
    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        self.filled()
            .filter(|(_, cell)| cell.number.is_some())
            .map(|(column, _)| column)
    }

    pub fn text(&self) -> Cow<'a, str> {
        if !self.line.is_empty() {
            return self.line.into();
        }
        self.filled()
            .map(|(_, cell)| &*cell.text)
            .collect::<Vec<_>>()
            .join("  ")
            .into()
    }
}

pub(crate) struct Sheet<'a> {
    /// Its name in a workbook.
    pub name: Option<String>,
    /// What parts a text file's cells; a space stands for any white space.
    pub separator: Option<char>,
    pub rows: Vec<Row<'a>>,
}

impl Sheet<'_> {
    pub fn place(&self, row: usize) -> String {
        match &self.name {
            Some(name) => format!("sheet {}, row {row}", quote(name)),
            None => format!("line {row}"),
        }
    }

    pub fn error(&self, kind: ErrorKind, row: usize, message: &str) -> Error {
        Error::at(kind, row, &self.place(row), message)
    }
}

/// A file whose format is known.
pub(crate) enum Source<'a> {
    Text(String),
    Workbook(&'a [u8]),
}

impl<'a> Source<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Error::too_large(MAX_FILE_BYTES, "bytes"));
        }
        match bytes {
            [b'P', b'K', 3, 4, ..] => Ok(Self::Workbook(bytes)),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Err(Error::new(
                ErrorKind::Unreadable,
                "this is an xls workbook, or one with a password; save it as plain xlsx or as CSV",
            )),
            _ => decode(bytes).map(Self::Text),
        }
    }

    /// All sheets, or the `wanted` one.
    pub fn sheets(&self, wanted: Option<&str>) -> Result<Vec<Sheet<'_>>, Error> {
        match (self, wanted) {
            (Self::Workbook(bytes), _) => xlsx::read(bytes, wanted),
            (Self::Text(text), None) => Ok(vec![delimited::read(text)?]),
            (Self::Text(_), Some(_)) => Err(Error::new(
                ErrorKind::BadOption,
                "the file is text and has no sheets; remove `sheet`",
            )),
        }
    }
}
