//! Units and their spellings.

use std::f64::consts::PI;

use crate::decode::plain;

/// What a unit measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dimension {
    FluxDensity,
    FieldStrength,
    Time,
    Current,
    Voltage,
    Frequency,
    LossPerMass,
    LossPerVolume,
    Density,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Unit {
    pub symbol: &'static str,
    pub dimension: Dimension,
    /// Its size in SI; those under 1 are powers of ten.
    size: f64,
    /// Its spellings as [`key`] leaves them.
    keys: &'static [&'static str],
}

const fn unit(
    symbol: &'static str,
    dimension: Dimension,
    size: f64,
    keys: &'static [&'static str],
) -> Unit {
    Unit {
        symbol,
        dimension,
        size,
        keys,
    }
}

use Dimension::*;

/// The SI unit of each dimension comes first.
#[rustfmt::skip]
static UNITS: &[Unit] = &[
    unit("T", FluxDensity, 1.0, &["t", "tesla", "teslas", "wb/m2", "vs/m2", "тл"]),
    unit("mT", FluxDensity, 1e-3, &["mt", "millitesla", "mtesla", "мтл"]),
    unit("G", FluxDensity, 1e-4, &["g", "gs", "gauss", "gauß", "гс"]),
    unit("kG", FluxDensity, 0.1, &["kg", "kgs", "kgauss", "kilogauss"]),
    unit("A/m", FieldStrength, 1.0, &["a/m", "am", "am-1", "apm", "at/m", "aturn/m", "aturns/m", "а/м"]),
    unit("kA/m", FieldStrength, 1e3, &["ka/m", "kam", "kam-1", "kapm", "kat/m", "ка/м"]),
    unit("A/cm", FieldStrength, 1e2, &["a/cm", "acm", "acm-1", "at/cm", "а/см"]),
    unit("A/mm", FieldStrength, 1e3, &["a/mm"]),
    unit("A/in", FieldStrength, 1.0 / 0.0254, &["a/in", "a/inch", "at/in", "aturns/in"]),
    unit("Oe", FieldStrength, 250.0 / PI, &["oe", "oersted", "oersteds"]),
    unit("kOe", FieldStrength, 250e3 / PI, &["koe", "kilooersted"]),
    unit("s", Time, 1.0, &["s", "sec", "secs", "second", "seconds", "с"]),
    unit("ms", Time, 1e-3, &["ms", "msec", "millis", "millisecond", "milliseconds", "мс"]),
    unit("µs", Time, 1e-6, &["us", "usec", "micros", "microsecond", "microseconds", "мкс"]),
    unit("ns", Time, 1e-9, &["ns", "nsec", "nanosecond", "nanoseconds"]),
    unit("A", Current, 1.0, &["a", "а"]),
    unit("mA", Current, 1e-3, &["ma", "millia", "ма"]),
    unit("µA", Current, 1e-6, &["ua", "microa"]),
    unit("kA", Current, 1e3, &["ka", "kiloa", "ка"]),
    unit("V", Voltage, 1.0, &["v", "volt", "volts"]),
    unit("mV", Voltage, 1e-3, &["mv", "millivolt", "millivolts", "мв"]),
    unit("µV", Voltage, 1e-6, &["uv", "microvolt", "microvolts"]),
    unit("kV", Voltage, 1e3, &["kv", "kilovolt", "kilovolts", "кв"]),
    unit("Hz", Frequency, 1.0, &["hz", "hertz", "гц"]),
    unit("kHz", Frequency, 1e3, &["khz"]),
    unit("MHz", Frequency, 1e6, &["mhz"]),
    unit("W/kg", LossPerMass, 1.0, &["w/kg", "wkg", "wkg-1", "watt/kg", "watts/kg", "mw/g", "вт/кг"]),
    unit("mW/kg", LossPerMass, 1e-3, &["mw/kg"]),
    unit("W/lb", LossPerMass, 1.0 / 0.453_592_37, &["w/lb", "wlb", "watts/lb"]),
    unit("W/m³", LossPerVolume, 1.0, &["w/m3", "wm3", "wm-3"]),
    unit("kW/m³", LossPerVolume, 1e3, &["kw/m3", "kwm3", "kwm-3", "mw/cm3", "mw/cc"]),
    unit("W/cm³", LossPerVolume, 1e6, &["w/cm3"]),
    unit("kg/m³", Density, 1.0, &["kg/m3", "kgm-3"]),
    unit("g/cm³", Density, 1e3, &["g/cm3", "g/cc", "kg/dm3", "gcm-3"]),
];

/// Lower case, with no spaces or marks, and with "ampere per metre" as "a/m".
fn key(text: &str) -> String {
    let mut key: String = text
        .chars()
        .map(plain)
        .filter(|c| !" _.^*·⋅{}".contains(*c))
        .flat_map(char::to_lowercase)
        .collect();
    if key.len() > 2 {
        for (long, short) in [
            ("amperes", "a"),
            ("ampere", "a"),
            ("amps", "a"),
            ("amp", "a"),
            ("per", "/"),
            ("meter", "m"),
            ("metre", "m"),
            ("-turn", "turn"),
        ] {
            key = key.replace(long, short);
        }
    }
    key
}

impl Unit {
    /// The unit that all of `text` spells, in any letter case.
    pub fn parse(text: &str) -> Option<&'static Self> {
        if text.len() > 32 {
            return None;
        }
        let key = key(text);
        UNITS.iter().find(|unit| unit.keys.contains(&key.as_str()))
    }

    pub fn of(dimension: Dimension) -> impl Iterator<Item = &'static Self> {
        UNITS.iter().filter(move |unit| unit.dimension == dimension)
    }

    pub fn si(dimension: Dimension) -> &'static Self {
        Self::of(dimension)
            .next()
            .expect("every dimension has a unit")
    }

    pub fn to_si(&self, value: f64) -> f64 {
        // Dividing by 1000 rounds once; multiplying by 0.001 would round twice.
        if self.size < 1.0 {
            value / self.size.recip().round()
        } else {
            value * self.size
        }
    }
}
