//! Text and numbers as they appear in HTML and XML.

use crate::Value;

/// `text` as the content of an element or of a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            // XML has no way to write these.
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            other => escaped.push(other),
        }
    }
    escaped
}

/// The size of the prefixed unit that suits `magnitude`, and its symbol.
pub(crate) fn prefixed(magnitude: f64, unit: &str) -> (f64, String) {
    const SCALABLE: [&str; 21] = [
        "A", "V", "W", "VA", "var", "Wb", "T", "H", "Ω", "N", "N m", "N·m", "Nm", "J", "s", "Hz",
        "m", "A/m", "A/m²", "W/m³", "S/m",
    ];
    const PREFIXES: [&str; 8] = ["p", "n", "µ", "m", "", "k", "M", "G"];
    // 999.96 is shown as 1.000 k, not as 1000.0.
    let thousands = ((magnitude.abs() * 1.000_05).log10() / 3.0).floor();
    if SCALABLE.contains(&unit) && (-4.0..=3.0).contains(&thousands) {
        (
            1000_f64.powf(thousands),
            format!("{}{unit}", PREFIXES[(thousands + 4.0) as usize]),
        )
    } else {
        (1.0, unit.to_owned())
    }
}

/// `value` to four digits, with its unit.
pub(crate) fn quantity(value: f64, unit: &str) -> String {
    if !value.is_finite() {
        return "–".to_owned();
    }
    let (size, unit) = prefixed(value, unit);
    let magnitude = (value / size).abs();
    let exponent = (magnitude * 1.000_05).log10().floor();
    let digits = if value == 0.0 {
        "0".to_owned()
    } else if (-3.0..6.0).contains(&exponent) {
        format!("{magnitude:.*}", (3.0 - exponent).max(0.0) as usize)
    } else {
        format!("{magnitude:.3e}")
    };
    let sign = if value < 0.0 { "−" } else { "" };
    format!("{sign}{digits} {unit}").trim_end().to_owned()
}

impl Value {
    pub(crate) fn to_html(&self) -> String {
        match self {
            Self::Text(text) => escape(text),
            Self::Quantity(value, unit) => escape(&quantity(*value, unit)),
            Self::Count(count) => count.to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::quantity;

    #[test]
    fn quantities_have_four_digits_and_a_prefix() {
        assert_eq!(quantity(0.012_345_6, "W"), "12.35 mW");
        assert_eq!(quantity(-999.97, "V"), "−1.000 kV");
        assert_eq!(quantity(1.0, "T"), "1.000 T");
        assert_eq!(quantity(0.0, "A"), "0 A");
        assert_eq!(quantity(0.25, "%"), "0.2500 %");
        assert_eq!(quantity(3e-17, "A"), "3.000e-17 A");
        assert_eq!(quantity(2.5e-5, ""), "2.500e-5");
        assert_eq!(quantity(f64::NAN, "H"), "–");
    }
}
