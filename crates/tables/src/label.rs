//! What the heading of a column says.

use crate::decode::plain;
use crate::number::{Decimal, Number};
use crate::unit::{Dimension, Unit};

/// Only this many characters of a heading are looked at.
const MAX_LENGTH: usize = 160;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    FluxDensity,
    Polarisation,
    FieldStrength,
    Time,
    Current,
    Voltage,
    Value,
    Frequency,
    Loss,
    /// Known to be none of the above.
    Other,
}

use Quantity::*;

/// Parts of words that name a quantity, the more specific first.
#[rustfmt::skip]
const STEMS: &[(Quantity, &[&str])] = &[
    (Other, &["permeab", "reluctiv", "suscept", "temperat", "error", "uncertain", "deviation", "toleran", "apparent",
              "coerciv", "koerzitiv", "remanen", "index", "remark", "comment", "slope"]),
    (Loss, &["loss", "verlust", "pertes"]),
    (Polarisation, &["polari", "intrinsic"]),
    (FluxDensity, &["flux", "induction", "induktion", "flussdichte", "flußdichte", "induzione", "inducci"]),
    (FieldStrength, &["strength", "intensity", "feldst", "force"]),
    (Time, &["time", "zeit", "temps", "tiempo", "tempo"]),
    (Current, &["current", "strom", "courant", "corrente", "corriente"]),
    (Voltage, &["voltage", "spannung", "tension"]),
    (Frequency, &["freq"]),
    (Value, &["value", "amplitude", "signal", "wert"]),
];

#[rustfmt::skip]
const SYMBOLS: &[(Quantity, &[&str])] = &[
    (Polarisation, &["j", "bi", "u0m", "mu0m", "bu0h", "bmu0h"]),
    (FluxDensity, &["b"]),
    (FieldStrength, &["h"]),
    (Time, &["t"]),
    (Current, &["i"]),
    (Voltage, &["u", "v"]),
    (Frequency, &["f"]),
    (Loss, &["p", "ps", "pv", "pc", "pfe"]),
    (Other, &["m", "mu", "ur", "mur", "nu", "u0h", "mu0h", "hc", "br", "db", "dh", "no", "nr", "std", "err"]),
];

/// Words that may follow a symbol, or stand in brackets, without being a unit.
const QUALIFIERS: &[&str] = &[
    "m", "pk", "peak", "max", "dc", "measured", "typical", "typ", "mean", "normal", "fit", "si",
];

#[derive(Clone, Debug, Default)]
pub(crate) struct Label {
    pub text: String,
    /// The quantity that its words name.
    pub name: Option<Quantity>,
    /// Whether the name stands alone, as in "B (T)" but not in "B fitted (T)".
    pub is_plain: bool,
    /// Whether all of it spells a unit, as "mT" and "t" do.
    pub is_unit: bool,
    pub units: Vec<&'static Unit>,
    /// Text that stands where a unit does, whether or not it is one.
    pub unit_text: Option<String>,
    /// Whether it holds a factor such as "x 1000".
    pub has_factor: bool,
    /// A frequency that it gives, in Hz.
    pub frequency: Option<f64>,
}

impl Label {
    pub fn parse(text: &str) -> Self {
        let clean: String = text.chars().take(MAX_LENGTH).map(plain).collect();
        let mut label = Self {
            text: text.to_owned(),
            frequency: frequency_in(&clean),
            ..Self::default()
        };
        let mut outside = String::new();
        for part in clean.split_inclusive([')', ']', '}']) {
            let (before, inside) = part.split_once(['(', '[', '{']).unwrap_or((part, ""));
            outside.extend([before, " "]);
            let inside = inside.trim_end_matches([')', ']', '}']);
            for piece in inside.split([',', ';']) {
                label.add_bracket(piece.trim());
            }
        }
        let outside = outside.trim_matches(|c: char| c.is_whitespace() || "/:,#".contains(c));
        label.is_unit = is_lone_unit(clean.trim());
        let name = label.strip_unit(outside);
        let lower = clean.to_lowercase().replace(' ', "");
        label.has_factor = ["x10", "×10", "*10", "·10", "10^", "/10", "1e3", "1e-3"]
            .iter()
            .any(|factor| lower.contains(factor))
            && label.frequency.is_none();
        (label.name, label.is_plain) = name_in(name);
        label
    }

    fn add_bracket(&mut self, inside: &str) {
        let is_qualifier =
            |word: &str| word.len() > 1 && QUALIFIERS.contains(&word.to_lowercase().as_str());
        let words: Vec<_> = inside
            .split_whitespace()
            .filter(|word| !is_qualifier(word) && *word != "in")
            .collect();
        let text = words.join(" ");
        self.units.extend(Unit::parse(&text));
        if !["", "-"].contains(&text.as_str())
            && frequency_in(&text).is_none()
            && !text.contains('°')
        {
            self.unit_text = Some(text);
        }
    }

    /// Takes the unit off the end of "B/T", "H in kA/m" or "timeMs"; returns the rest.
    fn strip_unit<'a>(&mut self, text: &'a str) -> &'a str {
        let text = text
            .split(" at ")
            .next()
            .and_then(|text| text.split('@').next())
            .unwrap_or(text)
            .trim();
        let pairs = text.char_indices().skip(1).zip(text.chars());
        let starts = pairs.filter(|&((_, c), before)| {
            " _/,-:".contains(before) || (before.is_lowercase() && c.is_uppercase())
        });
        let whole = is_lone_unit(text).then_some(0);
        let mut starts = whole.into_iter().chain(starts.map(|((at, _), _)| at));
        // The kg of "VA/kg" is no kilogauss.
        let is_divisor = |at: usize| {
            text[..at].ends_with('/')
                && text[at..].eq_ignore_ascii_case("kg")
                && name_in(&text[..at]).0 != Some(FluxDensity)
        };
        if let Some((at, unit)) =
            starts.find_map(|at| Some((at, Unit::parse(&text[at..]).filter(|_| !is_divisor(at))?)))
        {
            // "50 Hz" is a value, and a lone "t" or "V" is a name as well as a unit.
            if self.frequency.is_none() || unit.dimension != Dimension::Frequency {
                self.units.push(unit);
            }
            return if text.len() == 1 { text } else { &text[..at] };
        }
        let (name, unknown) = text
            .split_once(" in ")
            .or_else(|| text.split_once('/'))
            .unwrap_or((text, ""));
        if !unknown.is_empty() {
            let shown = if name_in(name).0.is_some() {
                unknown
            } else {
                text
            };
            self.unit_text.get_or_insert_with(|| shown.to_owned());
            // B/H is a ratio, not B.
            if name_in(unknown).0.is_some() && self.frequency.is_none() {
                return "slope";
            }
        }
        name
    }

    /// Adds what a row further up says of the same column.
    pub fn merge(&mut self, above: Self) {
        let is_unit_only = self.name.is_none() || self.is_unit;
        if above.name.is_some() && is_unit_only {
            (self.name, self.is_plain, self.is_unit) = (above.name, above.is_plain, above.is_unit);
            // In a row of units, what is no known unit is an unknown one.
            if self.units.is_empty()
                && self.frequency.is_none()
                && self.text.contains(char::is_alphabetic)
            {
                self.unit_text.get_or_insert_with(|| self.text.clone());
            }
        }
        self.is_unit |= self.text.is_empty() && above.is_unit;
        self.text = format!("{} {}", above.text, self.text).trim().to_owned();
        self.units.extend(above.units);
        self.unit_text = self.unit_text.take().or(above.unit_text);
        self.has_factor |= above.has_factor;
        self.frequency = self.frequency.or(above.frequency);
    }

    pub fn unit(&self, dimension: Dimension) -> Option<&'static Unit> {
        self.units
            .iter()
            .copied()
            .find(|unit| unit.dimension == dimension)
    }

    /// Whether it names `quantity`, or else has a unit of `dimension` and no name that rules it out.
    pub fn holds(&self, quantity: Quantity, dimension: Dimension) -> bool {
        let is_open = self.name.is_none_or(|name| name == Value) || self.is_unit;
        self.name == Some(quantity) || (is_open && self.unit(dimension).is_some())
    }

    pub fn says_something(&self) -> bool {
        self.name.is_some() || !self.units.is_empty() || self.frequency.is_some()
    }
}

/// Whether `text` is a unit and nothing else. "U_V" and "Us" name voltages, not µV and µs.
fn is_lone_unit(text: &str) -> bool {
    let is_voltage = text.starts_with(['u', 'U']) && !["us", "usec", "uA", "uV"].contains(&text);
    !is_voltage && Unit::parse(text).is_some()
}

/// The quantity that `text` names, and whether it says nothing else.
fn name_in(text: &str) -> (Option<Quantity>, bool) {
    let lower = text.to_lowercase();
    let words: Vec<_> = lower
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty() && *word != "in")
        .collect();
    let symbol = |word: &str| {
        let stems = QUALIFIERS
            .iter()
            .filter_map(|qualifier| word.strip_suffix(qualifier))
            .filter(|stem| stem.len() == 1);
        let find = |word: &str| {
            SYMBOLS
                .iter()
                .find(|(_, symbols)| symbols.contains(&word))
                .map(|&(quantity, _)| quantity)
        };
        let unnumbered = Some(word.trim_end_matches(|c: char| c.is_ascii_digit()))
            .filter(|stem| stem.len() == 1);
        std::iter::once(word)
            .chain(stems)
            .chain(unnumbered)
            .find_map(find)
    };
    let joined = words.concat();
    if ["u0h", "mu0h", "u0m", "mu0m", "bu0h", "bmu0h", "ur", "mur"].contains(&joined.as_str()) {
        return (symbol(&joined), true);
    }
    let symbols: Vec<_> = words.iter().filter_map(|word| symbol(word)).collect();
    if symbols.contains(&FluxDensity) && symbols.contains(&FieldStrength) {
        // "B-H curve" is a title.
        return (None, false);
    }
    let stem = STEMS
        .iter()
        .find(|(_, stems)| stems.iter().any(|stem| lower.contains(stem)))
        .map(|&(quantity, _)| quantity);
    let is_doubt = words
        .iter()
        .any(|word| ["err", "std", "dev"].contains(word));
    match (stem, symbols.first()) {
        _ if is_doubt => (Some(Other), false),
        (None | Some(Value), Some(&symbol)) if words.len() <= 4 => (Some(symbol), words.len() == 1),
        (stem, _) => (stem, stem.is_some()),
    }
}

/// The first value in `text` with a unit of `dimension`, in SI, such as "f=50 Hz" or "7.65 g/cm³".
pub(crate) fn value_in(text: &str, dimension: Dimension) -> Option<f64> {
    let clean: String = text.chars().take(MAX_LENGTH).map(plain).collect();
    let words: Vec<_> = clean
        .split(|c: char| c.is_whitespace() || "=:;@_()[]\"".contains(c))
        .filter(|word| !word.is_empty())
        .collect();
    (0..words.len()).find_map(|first| {
        (1..=3).rev().find_map(|count| {
            let phrase = words.get(first..first + count)?.join(" ");
            let number = Number::parse(
                phrase
                    .trim_start_matches(|c: char| c.is_alphabetic() || c == ',')
                    .trim_end_matches([',', '.']),
            )?;
            let unit = number.unit.filter(|unit| unit.dimension == dimension)?;
            // Of 1.000 Hz and 1,000 Hz people mean a thousand; of 2.500 kHz, two and a half.
            let [a, b] = [Decimal::Point, Decimal::Comma].map(|decimal| number.value(decimal));
            Some(unit.to_si(if unit == Unit::si(dimension) {
                a.max(b)
            } else {
                a.min(b)
            }))
        })
    })
}

pub(crate) fn frequency_in(text: &str) -> Option<f64> {
    text.contains(['z', 'Z', 'ц'])
        .then(|| value_in(text, Dimension::Frequency))?
}
