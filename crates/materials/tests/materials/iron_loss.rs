use std::f64::consts::TAU;

use approx::assert_relative_eq;
use proptest::prelude::*;
use steadycycle_materials::{Error, IronLoss};

use crate::seeded;

fn datasheet(loss: impl Fn(f64, f64) -> f64) -> Vec<(f64, f64, f64)> {
    [50.0, 100.0, 400.0]
        .into_iter()
        .flat_map(|f| [0.3, 0.6, 1.0, 1.5].map(|b| (f, b, loss(f, b))))
        .collect()
}

#[test]
fn instantaneous_terms_average_to_those_of_a_sine() {
    let (loss, f, b) = (IronLoss::new(150.0, 1.8, 0.9, 4.0).unwrap(), 60.0, 1.3_f64);
    let rates = || (0..100_000).map(|k| TAU * f * b * (TAU * (f64::from(k) + 0.5) / 1e5).cos());
    assert_relative_eq!(
        rates()
            .map(|rate| loss.classical_density(rate))
            .sum::<f64>()
            / 1e5,
        0.9 * (f * b).powi(2),
        max_relative = 1e-10
    );
    assert_relative_eq!(
        rates().map(|rate| loss.excess_density(rate)).sum::<f64>() / 1e5,
        4.0 * (f * b).powf(1.5),
        max_relative = 1e-10
    );
    assert_relative_eq!(
        loss.hysteresis_density(f, b),
        150.0 * f * b.powf(1.8),
        max_relative = 1e-14
    );
}

#[test]
fn a_term_that_wants_to_be_negative_is_zero() {
    let table = datasheet(|f, b| 150.0 * f * b * b + (f * b).powi(2) - 2.0 * (f * b).powf(1.5));
    let fit = IronLoss::fit(&table).unwrap();
    assert_eq!(fit.loss.excess, 0.0);
    let worst = table
        .iter()
        .map(|&(f, b, loss)| (fit.loss.sine_density(f, b) / loss - 1.0).abs())
        .fold(0.0, f64::max);
    assert!(worst > 0.0 && worst < 0.05);
    assert_relative_eq!(fit.worst_deviation, worst);
}

#[test]
fn a_table_that_cannot_separate_the_terms_is_refused() {
    let mut table = datasheet(|f, b| 150.0 * f * b * b);
    let message = |table: &[(f64, f64, f64)]| IronLoss::fit(table).unwrap_err().to_string();
    assert!(message(&table[..4]).contains("second frequency"));
    assert!(
        message(&table[3..6]).contains("fewer than four")
            && message(&[]).contains("fewer than four")
    );
    assert!(
        message(&[50.0, 60.0, 100.0, 200.0].map(|f| (f, 1.0, 150.0 * f)))
            .contains("second flux density")
    );
    table[2] = (50.0, 0.0, 0.0);
    assert!(IronLoss::fit(&table).is_ok());
    table[5].2 = -1.0;
    assert!(matches!(
        IronLoss::fit(&table),
        Err(Error::Point { index: 5, .. })
    ));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_fit_recovers_the_coefficients(kh in 50.0..400.0, a in 1.3..2.7, kc in 0.05..2.0, ke in 0.5..20.0) {
        let fit = IronLoss::fit(&datasheet(|f, b| kh * f * b.powf(a) + kc * (f * b).powi(2) + ke * (f * b).powf(1.5))).unwrap();
        let found = [fit.loss.hysteresis, fit.loss.exponent, fit.loss.classical, fit.loss.excess];
        assert_relative_eq!(found[..], [kh, a, kc, ke][..], max_relative = 1e-5);
        prop_assert!(fit.worst_deviation < 1e-7);
    }
}
