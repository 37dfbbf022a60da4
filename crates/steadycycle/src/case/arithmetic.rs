//! The value of a text such as `width / 2 + gap`.

use std::f64::consts::PI;

/// Brackets and signs that are nested more deeply would overflow the stack.
const DEEPEST: usize = 100;

type Function = (&'static str, fn(f64) -> f64);

const FUNCTIONS: [Function; 14] = [
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log10", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("round", f64::round),
];

/// Why a text has no value.
#[derive(Debug, PartialEq)]
pub(super) enum Flaw<'a> {
    /// This name has none.
    Name(&'a str),
    /// It cannot be read, for this reason.
    Syntax(String),
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(is_of_a_name)
}

fn is_of_a_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The value of `text`, in which `lookup` gives that of each name.
pub(super) fn evaluate<'a>(
    text: &'a str,
    lookup: &dyn Fn(&str) -> Option<f64>,
) -> Result<f64, Flaw<'a>> {
    let mut parser = Parser { rest: text, lookup };
    let value = parser.sum(0)?;
    match parser.rest.trim() {
        "" => Ok(value),
        _ => Err(parser.lacks("an operator")),
    }
}

struct Parser<'a, 'b> {
    rest: &'a str,
    lookup: &'b dyn Fn(&str) -> Option<f64>,
}

impl<'a> Parser<'a, '_> {
    fn eat(&mut self, token: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(token);
        rest.inspect(|rest| self.rest = rest).is_some()
    }

    fn lacks(&self, what: &str) -> Flaw<'a> {
        Flaw::Syntax(match self.rest.trim() {
            "" => format!("{what} is missing at its end"),
            rest => format!("{what} is missing before `{rest:.20}`"),
        })
    }

    fn sum(&mut self, depth: usize) -> Result<f64, Flaw<'a>> {
        let mut value = self.product(depth)?;
        loop {
            value += match () {
                () if self.eat("+") => self.product(depth)?,
                () if self.eat("-") => -self.product(depth)?,
                () => return Ok(value),
            };
        }
    }

    fn product(&mut self, depth: usize) -> Result<f64, Flaw<'a>> {
        let mut value = self.power(depth)?;
        loop {
            value = match () {
                () if self.eat("*") => value * self.power(depth)?,
                () if self.eat("/") => value / self.power(depth)?,
                () => return Ok(value),
            };
        }
    }

    /// A power binds more tightly than its sign, and to the right.
    fn power(&mut self, depth: usize) -> Result<f64, Flaw<'a>> {
        if depth > DEEPEST {
            return Err(Flaw::Syntax("it is nested too deeply".into()));
        } else if self.eat("-") {
            return Ok(-self.power(depth + 1)?);
        } else if self.eat("+") {
            return self.power(depth + 1);
        }
        let base = self.operand(depth + 1)?;
        match self.eat("^") || self.eat("**") {
            true => Ok(base.powf(self.power(depth + 1)?)),
            false => Ok(base),
        }
    }

    fn close(&mut self, value: f64) -> Result<f64, Flaw<'a>> {
        self.eat(")")
            .then_some(value)
            .ok_or_else(|| self.lacks("`)`"))
    }

    fn operand(&mut self, depth: usize) -> Result<f64, Flaw<'a>> {
        if self.eat("(") {
            return self.sum(depth).and_then(|value| self.close(value));
        }
        let text = self.rest.trim_start();
        let (name, rest) = text.split_at(text.find(|c| !is_of_a_name(c)).unwrap_or(text.len()));
        if !is_name(name) {
            return self.number(text);
        }
        self.rest = rest;
        if !self.eat("(") {
            let known = (self.lookup)(name).or((name == "pi").then_some(PI));
            return known.ok_or(Flaw::Name(name));
        }
        let mut value = self.sum(depth)?;
        match FUNCTIONS.iter().find(|function| function.0 == name) {
            Some((_, function)) => value = function(value),
            None if name == "min" || name == "max" => {
                while self.eat(",") {
                    let other = self.sum(depth)?;
                    if other.is_nan() || (other < value) == (name == "min") && !value.is_nan() {
                        value = other;
                    }
                }
            }
            None => {
                let known = [&FUNCTIONS.map(|function| function.0)[..], &["min", "max"]].concat();
                let advice = crate::text::suggestion(name, &known);
                return Err(Flaw::Syntax(format!(
                    "there is no function `{name}`; {advice}"
                )));
            }
        }
        self.close(value)
    }

    fn number(&mut self, text: &'a str) -> Result<f64, Flaw<'a>> {
        let digits = |from: usize| {
            let rest = text[from..].trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
            text.len() - rest.len()
        };
        let mantissa = digits(0);
        let exponent = (text[mantissa..].strip_prefix(['e', 'E']))
            .map(|rest| digits(text.len() - rest.strip_prefix(['+', '-']).unwrap_or(rest).len()));
        for end in exponent.into_iter().chain([mantissa]) {
            if let Ok(value) = text[..end].parse() {
                self.rest = &text[end..];
                return Ok(value);
            }
        }
        Err(self.lacks("a number or a name"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<f64, Flaw<'_>> {
        evaluate(text, &|name| (name == "gap_2").then_some(4.0))
    }

    #[test]
    fn operators_bind_as_in_mathematics() {
        for (text, expected) in [
            ("1 - 2 - 3", -4.0),
            ("1 / 2 / gap_2", 0.125),
            ("-2^2 + 2**3**2", 508.0),
            ("2 * -(1.5e1 + .5)", -31.0),
            ("2^-1 * 2e+1", 10.0),
            ("max(1, sqrt(gap_2), -3) + min(cos(pi), 0)", 1.0),
        ] {
            assert_eq!(value(text), Ok(expected), "{text}");
        }
        assert!(value("min(1, sqrt(-1), 0)").unwrap().is_nan());
    }

    #[test]
    fn what_is_no_arithmetic_is_refused() {
        assert_eq!(value("2 * gap"), Err(Flaw::Name("gap")));
        let deep = "(".repeat(100_000);
        for text in [
            "",
            "5 mm",
            "2e",
            "1,5",
            "1.2.3",
            "(1",
            "1 +",
            "log(2)",
            "sin(1, 2)",
            "½",
            &deep,
        ] {
            assert!(matches!(value(text), Err(Flaw::Syntax(_))), "{text:.20}");
        }
    }
}
