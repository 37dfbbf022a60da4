//! Round values along an axis, and their labels.

#[derive(Debug, Default)]
pub(crate) struct Ticks {
    pub labelled: Vec<(f64, String)>,
    pub minor: Vec<f64>,
    /// The power of ten that the labels leave out, such as "×10⁻⁵", or nothing.
    pub factor: String,
}

/// Up to about `most` multiples of 1, 2 or 5 times a power of ten, at least `smallest_step` apart.
pub(crate) fn linear(low: f64, high: f64, most: f64, smallest_step: f64) -> Ticks {
    let rough = ((high - low) / most.max(3.0)).max(smallest_step);
    let decade = rough.log10().floor() as i32;
    let (multiple, decade) = [(1.0, decade), (2.0, decade), (5.0, decade)]
        .into_iter()
        .find(|&(multiple, decade)| multiple * 10_f64.powi(decade) >= rough * (1.0 - 1e-9))
        .unwrap_or((1.0, decade + 1));
    let step = multiple * 10_f64.powi(decade);
    let size = low.abs().max(high.abs()).log10().floor() as i32;
    let power = if (-3..5).contains(&size) { 0 } else { size };
    let label = |value: f64| {
        format!(
            "{:.*}",
            (power - decade).max(0) as usize,
            value / 10_f64.powi(power)
        )
        .replace('-', "−")
    };
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    Ticks {
        labelled: multiples
            .map(|k| k as f64 * step)
            .map(|value| (value, label(value)))
            .collect(),
        minor: Vec::new(),
        factor: if power == 0 {
            String::new()
        } else {
            format!("×{}", power_of_ten(power))
        },
    }
}

/// Powers of ten; over a short range also their doubles and fivefolds, or even steps.
pub(crate) fn logarithmic(low: f64, high: f64, most: f64) -> Ticks {
    let (first, last) = (low.log10().floor() as i32, high.log10().ceil() as i32);
    let decades = high.log10() - low.log10();
    let values = |multiples: &[f64], stride: i32| -> Vec<f64> {
        let decades = (first..=last).filter(|decade| decade % stride == 0);
        let all = decades.flat_map(|decade| {
            multiples
                .iter()
                .map(move |multiple| multiple * 10_f64.powi(decade))
        });
        all.filter(|value| (low * (1.0 - 1e-9)..=high * (1.0 + 1e-9)).contains(value))
            .collect()
    };
    let stride = (decades / (1.3 * most).max(3.0)).ceil().max(1.0) as i32;
    let major = values(
        if decades < 2.0 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        },
        stride,
    );
    if decades < 1.0 && major.len() < 3 {
        return linear(low, high, most, 0.0);
    }
    let plain = major.iter().all(|value| (0.9e-3..1.1e4).contains(value));
    Ticks {
        labelled: major
            .into_iter()
            .map(|value| {
                (
                    value,
                    if plain {
                        number(value)
                    } else {
                        scientific(value)
                    },
                )
            })
            .collect(),
        minor: if stride == 1 {
            values(&[2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0], 1)
        } else {
            values(&[1.0], 1)
        },
        factor: String::new(),
    }
}

/// `value` to at most six digits.
pub(crate) fn number(value: f64) -> String {
    if value != 0.0 && !(0.9e-3..1e6).contains(&value.abs()) {
        return scientific(value);
    }
    format!("{value:.5e}")
        .parse()
        .unwrap_or(value)
        .to_string()
        .replace('-', "−")
}

fn scientific(value: f64) -> String {
    let text = format!("{value:.5e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let power = power_of_ten(exponent.parse().unwrap_or(0));
    match mantissa.trim_end_matches('0').trim_end_matches('.') {
        "1" => power,
        mantissa => format!("{}×{power}", mantissa.replace('-', "−")),
    }
}

fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |character: char| {
        character
            .to_digit(10)
            .map_or('⁻', |digit| DIGITS[digit as usize])
    };
    "10".chars()
        .chain(exponent.to_string().chars().map(raised))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Ticks) -> String {
        ticks
            .labelled
            .into_iter()
            .map(|(_, label)| label + " ")
            .collect::<String>()
            + &ticks.factor
    }

    #[test]
    fn labels_are_round_and_short() {
        assert_eq!(labels(linear(-0.31, 0.31, 4.0, 0.0)), "−0.2 0.0 0.2 ");
        assert_eq!(labels(linear(0.0, 3.1e-5, 4.0, 0.0)), "0 1 2 3 ×10⁻⁵");
        assert_eq!(labels(linear(1.0, 3.0, 8.0, 1.0)), "1 2 3 ");
        assert_eq!(labels(logarithmic(4.0, 60.0, 6.0)), "5 10 20 50 ");
        assert_eq!(
            labels(logarithmic(1e-12, 2.0, 3.5)),
            "10⁻¹² 10⁻⁹ 10⁻⁶ 10⁻³ 10⁰ "
        );
        assert_eq!(labels(logarithmic(1e5, 6e5, 6.0)), "10⁵ 2×10⁵ 5×10⁵ ");
    }
}
