//! Numbers as people write them.

use std::borrow::Cow;

use crate::decode::plain;
use crate::unit::Unit;

/// Larger values would overflow in products.
const LARGEST: f64 = 1e100;

/// The mark before the decimals. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// The values that a cell may stand for: "1,234" has two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    /// The value with a decimal point; NaN if the spelling rules that out.
    point: f64,
    /// Likewise with a decimal comma.
    comma: f64,
    /// A unit typed behind it.
    pub unit: Option<&'static Unit>,
}

impl Number {
    pub fn exact(value: f64) -> Option<Self> {
        (value.abs() <= LARGEST).then_some(Self {
            point: value,
            comma: value,
            unit: None,
        })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let text: Cow<str> = if text.is_ascii() {
            text.into()
        } else {
            text.chars().map(plain).collect()
        };
        let text = text.trim();
        if !starts_like_number(text) {
            return None;
        }
        let is_exponent = |at: usize| {
            let mut rest = text[at..].chars();
            matches!(rest.next(), Some('e' | 'E' | 'd' | 'D'))
                && rest
                    .next()
                    .is_some_and(|c| c.is_ascii_digit() || "+-".contains(c))
        };
        let end = text
            .char_indices()
            .find(|&(at, c)| c.is_alphabetic() && !is_exponent(at))
            .map_or(text.len(), |(at, _)| at);
        let unit = if end < text.len() {
            Some(Unit::parse(&text[end..])?)
        } else {
            None
        };
        let digits = text[..end].trim_end();
        let (point, comma) = (read(digits, '.', ','), read(digits, ',', '.'));
        point.or(comma)?;
        Some(Self {
            point: point.unwrap_or(f64::NAN),
            comma: comma.unwrap_or(f64::NAN),
            unit,
        })
    }

    /// The value, with `decimal` deciding if there are two.
    pub fn value(&self, decimal: Decimal) -> f64 {
        match self.decimal().unwrap_or(decimal) {
            Decimal::Point => self.point,
            Decimal::Comma => self.comma,
        }
    }

    /// The decimal mark that the spelling proves.
    pub fn decimal(&self) -> Option<Decimal> {
        if self.comma.is_nan() {
            Some(Decimal::Point)
        } else {
            self.point.is_nan().then_some(Decimal::Comma)
        }
    }

    pub fn is_ambiguous(&self) -> bool {
        self.decimal().is_none() && self.point != self.comma
    }
}

pub(crate) fn starts_like_number(text: &str) -> bool {
    text.chars()
        .map(plain)
        .find(|c| !"+-.,".contains(*c))
        .is_some_and(|c| c.is_ascii_digit())
}

/// The value of `text` with the given marks. Spaces and apostrophes group thousands too.
fn read(text: &str, decimal: char, thousands: char) -> Option<f64> {
    let groups = |c: char| c == thousands || c == ' ' || c == '\'';
    let value: f64 = if text.contains(|c| groups(c) || matches!(c, ',' | 'd' | 'D')) {
        let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
        if let Some(mark) = whole.chars().find(|&c| groups(c)) {
            let mut parts = whole.trim_start_matches(['+', '-']).split(mark);
            let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
            let first = parts.next()?;
            let leads =
                (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
            if !leads || !parts.all(|part| part.len() == 3 && is_digits(part)) {
                return None;
            }
        }
        if fraction.contains(groups) || text.ends_with(',') {
            return None;
        }
        let standard = |c| match c {
            ',' => '.',
            'd' | 'D' => 'e',
            _ => c,
        };
        text.chars()
            .filter(|&c| !groups(c))
            .map(standard)
            .collect::<String>()
            .parse()
            .ok()?
    } else {
        text.parse().ok()?
    };
    // Adding zero turns -0 into 0.
    (value.abs() <= LARGEST).then_some(value + 0.0)
}
