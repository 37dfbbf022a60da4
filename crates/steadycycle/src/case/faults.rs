//! Collects the faults of a case, and shows each at its line.

use std::cell::RefCell;
use std::fmt::Write;
use std::ops::Range;

use super::tree::Place;
use crate::Error;

/// More faults than these are only counted.
const SHOWN: usize = 50;

#[derive(Debug, Default)]
pub(crate) struct Faults(RefCell<Vec<(Place, String)>>);

impl Faults {
    pub fn add(&self, place: &Place, message: impl Into<String>) {
        self.0.borrow_mut().push((place.clone(), message.into()));
    }

    /// Adds that `name` is not one of `known`, with the nearest names.
    pub fn unknown<S: AsRef<str>>(&self, place: &Place, lead: &str, name: &str, known: &[S]) {
        let advice = if self.count() < 10 * SHOWN {
            crate::text::suggestion(name, known)
        } else {
            "check its spelling".into()
        };
        self.add(place, format!("{lead}; {advice}"));
    }

    pub fn count(&self) -> usize {
        self.0.borrow().len()
    }

    /// All faults as one error, in the order of the file `name` with the content `text`.
    pub fn into_error(self, name: &str, text: &str) -> Error {
        let mut faults = self.0.into_inner();
        faults.sort_by_key(|(place, _)| match place {
            Place::Flag(_) => 0,
            Place::Span(span) => span.start + 1,
            Place::File => usize::MAX,
        });
        faults.dedup();
        let mut parts: Vec<String> = Vec::new();
        if faults.len() > 1 {
            parts.push(format!("{name} has {} errors", faults.len()));
        }
        parts.extend(
            faults
                .iter()
                .take(SHOWN)
                .map(|(place, message)| match place {
                    Place::Span(span) => excerpt(name, text, span, message),
                    Place::Flag(flag) => format!("{flag}: {message}"),
                    Place::File => format!("{name}: {message}"),
                }),
        );
        if faults.len() > SHOWN {
            parts.push(format!("... and {} more", faults.len() - SHOWN));
        }
        Error::Input(parts.join("\n\n"))
    }
}

/// `name:line:column: message`, then the line with the span underlined.
fn excerpt(name: &str, text: &str, span: &Range<usize>, message: &str) -> String {
    const WIDTH: usize = 100;
    let before = &text[..text.floor_char_boundary(span.start)];
    let start = before.rfind('\n').map_or(0, |end| end + 1);
    let number = before.matches('\n').count() + 1;
    let column = before[start..].chars().count();
    let skipped = column.saturating_sub(WIDTH - 20);
    let line = text[start..].lines().next().unwrap_or("");
    let shown: String = line.chars().skip(skipped).take(WIDTH).collect();
    let indent = column - skipped;
    let marked = text
        .get(span.clone())
        .map_or(1, |part| part.chars().count());
    let marked = marked
        .min(shown.chars().count().saturating_sub(indent))
        .max(1);

    let mut out = format!("{name}:{number}:{}: {message}\n", column + 1);
    let _ = writeln!(out, "{number:>5} | {}", shown.replace('\t', " "));
    let _ = write!(
        out,
        "{:>5} | {}{}",
        "",
        " ".repeat(indent),
        "^".repeat(marked)
    );
    out
}
