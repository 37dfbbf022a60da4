//! Tests of the table reader.

mod bh;
mod femm;
mod losses;
mod properties;
mod waveform;
mod workbook;

use std::fmt::Debug;

use steadycycle_tables::{Error, ErrorKind};

fn names(names: &[&str]) -> Option<Vec<String>> {
    Some(names.iter().map(|&name| name.to_owned()).collect())
}

fn are_close(found: &[(f64, f64)], expected: &[(f64, f64)]) -> bool {
    let close = |a: f64, b: f64| approx::relative_eq!(a, b, max_relative = 1e-6);
    found.len() == expected.len()
        && found
            .iter()
            .zip(expected)
            .all(|(p, q)| close(p.0, q.0) && close(p.1, q.1))
}

/// Checks every case, so that one run shows all that fail.
#[track_caller]
fn assert_all_read(
    files: &[&str],
    expected: &[(f64, f64)],
    read: impl Fn(&[u8]) -> Result<Vec<(f64, f64)>, Error>,
) {
    let results = files.iter().map(|file| (file, read(file.as_bytes())));
    let wrong = results.filter(|(_, result)| {
        !result
            .as_ref()
            .is_ok_and(|points| are_close(points, expected))
    });
    let wrong: Vec<_> = wrong
        .map(|(file, result)| format!("{file:?}\n  {result:?}"))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each case is a file, the row to blame (0 for any) and a part of the message.
#[track_caller]
fn assert_all_refused<T: Debug>(
    kind: ErrorKind,
    cases: &[(&str, usize, &str)],
    read: impl Fn(&[u8]) -> Result<T, Error>,
) {
    let wrong = cases
        .iter()
        .filter_map(|&(file, row, part)| match read(file.as_bytes()) {
            Err(error)
                if error.kind() == kind
                    && (row == 0 || error.row() == Some(row))
                    && error.to_string().contains(part) =>
            {
                None
            }
            other => Some(format!("{file:?}\n  {other:?}")),
        });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
