//! Numbers, names and Markdown tables.

use steadycycle::Method;

/// Three significant digits, but all digits of a whole number and of the part before the point.
pub fn number(value: f64) -> String {
    let size = value.abs();
    if !value.is_finite() {
        "–".into()
    } else if value.fract() == 0.0 || size >= 100.0 {
        grouped(value)
    } else if size < 1e-2 {
        format!("{value:.1e}")
    } else {
        let decimals = (2.0 - size.log10().floor()) as usize;
        let digits = format!("{value:.decimals$}");
        digits.trim_end_matches('0').trim_end_matches('.').into()
    }
}

fn grouped(value: f64) -> String {
    let mut digits = format!("{:.0}", value.abs());
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    if value < 0.0 {
        format!("-{digits}")
    } else {
        digits
    }
}

/// A method as the paper writes it.
pub fn label(method: Method) -> &'static str {
    match method {
        Method::Sequential => "sequential",
        Method::PpIc => "PP-IC",
        Method::PpPc => "PP-PC",
        Method::PpPcMh => "PP-PC MH",
        Method::TpMh => "TP MH",
        other => other.name(),
    }
}

/// A Markdown table. A heading that ends in a colon aligns its column to the right.
pub fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let titles = headings.iter().map(|at| at.trim_end_matches(':').into());
    let rules = (headings.iter()).map(|at| if at.ends_with(':') { "--:" } else { "---" }.into());
    let escaped = |row: Vec<String>| row.iter().map(|cell| cell.replace('|', "\\|")).collect();
    [titles.collect(), rules.collect()]
        .into_iter()
        .chain(rows.into_iter().map(escaped))
        .map(line)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits() {
        let values = [0.0, 42.0, 124_000.0, -1234.56, 99.96, 2.504, 0.0251, 4.2e-4];
        let expected = [
            "0", "42", "124,000", "-1,235", "100", "2.5", "0.0251", "4.2e-4",
        ];
        assert_eq!(values.map(number), expected);
    }
}
