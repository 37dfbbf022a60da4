//! Why a table is refused, and where.

/// A refused table. It displays the place, the fault and the remedy, but not the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    row: Option<usize>,
    message: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            row: None,
            message: message.into(),
        }
    }

    /// An error at `row`, which the user knows as `place`.
    pub(crate) fn at(kind: ErrorKind, row: usize, place: &str, message: &str) -> Self {
        Self {
            kind,
            row: Some(row),
            message: format!("{place}: {message}"),
        }
    }

    pub(crate) fn too_large(limit: usize, items: &str) -> Self {
        let message = format!(
            "the file passes the limit of {limit} {items}; keep only the table, or thin it out"
        );
        Self::new(ErrorKind::TooLarge, message)
    }

    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line of a text file or the row of a sheet, counted from 1, if the fault has one.
    pub fn row(&self) -> Option<usize> {
        self.row
    }
}

/// The kinds of fault for which a table is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file is damaged, or of a format that is not read.
    Unreadable,
    /// The file passes a limit.
    TooLarge,
    /// The file holds no such table, sheet or material.
    NotFound,
    /// An option has a value that is unknown or does not fit the file.
    BadOption,
    /// A cell of the table is missing or no number.
    BadCell,
    /// The file can be read in more than one way.
    Ambiguous,
    /// A unit is unknown, or the values make no physical sense in it.
    Implausible,
    /// A column that must rise does not.
    NotMonotone,
    /// The curve is a permanent magnet's.
    PermanentMagnet,
    /// The curve is a hysteresis loop, or a branch of one.
    HysteresisLoop,
}

/// The start of a file's text, in quotes and fit for a message.
pub(crate) fn quote(text: &str) -> String {
    let shown: String = text
        .chars()
        .take(60)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    let more = if text.chars().nth(60).is_some() {
        "..."
    } else {
        ""
    };
    format!("\"{shown}{more}\"")
}

/// A number for a message, to six digits.
pub(crate) fn show(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-6..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
