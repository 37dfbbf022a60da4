use approx::assert_relative_eq;
use proptest::prelude::*;
use steadycycle_materials::{Error, Law, NU0};

use crate::{law, pieces, samples, seeded, table};

#[test]
fn brauer_follows_its_formula_up_to_the_slope_of_vacuum() {
    let law = Law::brauer(3.8, 2.17, 396.2).unwrap();
    let formula = |b: f64| (3.8 * (2.17 * b * b).exp() + 396.2) * b;
    let knee = law.joints()[0];
    assert_relative_eq!(
        (formula(knee + 1e-6) - formula(knee - 1e-6)) / 2e-6,
        NU0,
        max_relative = 1e-8
    );
    for b in [0.0, 0.3, -1.0, 1.5, knee] {
        assert_relative_eq!(law.field(b).0, formula(b), max_relative = 1e-14);
    }
    assert_relative_eq!(
        law.field(knee + 2.0).0,
        formula(knee) + 2.0 * NU0,
        max_relative = 1e-14
    );
}

#[test]
fn a_spline_converges_to_the_curve_that_it_samples() {
    let truth = Law::brauer(3.8, 2.17, 396.2).unwrap();
    let error = |count: u32| {
        let at = |k: f64| 1.8 * k / f64::from(count);
        let points: Vec<_> = (1..=count)
            .map(|k| at(k.into()))
            .map(|b| (b, truth.field(b).0))
            .collect();
        let spline = Law::spline(&points).unwrap();
        (0..count)
            .map(|k| at(f64::from(k) + 0.3))
            .map(|b| (spline.field(b).0 - truth.field(b).0).abs())
            .fold(0.0, f64::max)
    };
    assert_relative_eq!((error(100) / error(200)).log2(), 3.0, epsilon = 0.2);
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let index = |table: &[(f64, f64)]| match Law::spline(table) {
        Err(Error::Point { index, .. }) => index,
        other => panic!("{other:?}"),
    };
    assert_eq!(index(&[(0.0, 0.0), (1.0, 100.0), (1.0, 200.0)]), 2);
    assert_eq!(index(&[(1.0, 100.0), (1.2, 90.0)]), 1);
    assert_eq!(index(&[(1.2, 0.0), (1.3, 100.0)]), 0);
    assert_eq!(index(&[(1.0, 100.0), (f64::NAN, 200.0)]), 1);
    for table in [
        &[][..],
        &[(0.0, 0.0)],
        &[(1e-300, 1e300)],
        &[(1e300, 1e-300)],
        &[(1e300, 1e300)],
    ] {
        assert!(
            matches!(Law::spline(table), Err(Error::Table(_))),
            "{table:?}"
        );
    }
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(
            Law::linear(bad).is_err()
                && Law::brauer(bad, 2.0, 400.0).is_err()
                && Law::brauer(0.5, bad, 400.0).is_err()
        );
        assert!(Law::brauer(0.5, 2.0, bad).is_err());
    }
    assert!(Law::linear(0.0).is_err() && Law::brauer(1.0, 2.0, NU0).is_err());
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_spline_interpolates(table in table()) {
        let law = Law::spline(&table).unwrap();
        prop_assert_eq!(law.points().unwrap(), [&[(0.0, 0.0)], &table[..]].concat());
        for (b, h) in table {
            prop_assert_eq!(law.field(b).0, h);
        }
    }

    #[test]
    fn a_spline_is_strongly_monotone_and_lipschitz(table in table()) {
        let law = Law::spline(&table).unwrap();
        let secants = || law.points().unwrap().windows(2).map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0));
        let bounds = 0.2499 * secants().fold(NU0, f64::min)..=2.5 * secants().fold(NU0, f64::max);
        for pair in samples(&law).windows(2) {
            let (left, right) = (law.field(pair[0]), law.field(pair[1]));
            prop_assert!(bounds.contains(&left.1) && bounds.contains(&((right.0 - left.0) / (pair[1] - pair[0]))));
        }
    }

    #[test]
    fn the_polarisation_levels_off_soon_after_the_table(table in table()) {
        let (law, (last, _)) = (Law::spline(&table).unwrap(), table[table.len() - 1]);
        let polarisation = |b: f64| b - law.field(b).0 / NU0;
        prop_assert_eq!(law.field(1.2001 * last).1, NU0);
        prop_assert!((polarisation(10.0 * last) - polarisation(last)).abs() < 0.2 * last);
    }

    #[test]
    fn value_and_slope_are_continuous(law in law()) {
        for joint in law.joints() {
            let (left, right) = (law.field(joint * (1.0 - 4e-16)), law.field(joint * (1.0 + 4e-16)));
            assert_relative_eq!(left.0, right.0, max_relative = 1e-9);
            assert_relative_eq!(left.1, right.1, max_relative = 1e-6);
        }
    }

    #[test]
    fn tangents_equal_finite_differences(law in law(), angle in 0.0..6.3_f64, turn in 0.0..6.3_f64) {
        let field = |b: [f64; 2]| b.map(|component| law.reluctivity(b[0] * b[0] + b[1] * b[1]).0 * component);
        for (start, end) in pieces(&law) {
            let (size, step) = (0.6 * start + 0.4 * end, 1e-4 * (end - start));
            let (h, slope) = law.field(size);
            assert_relative_eq!((law.field(size + step).0 - law.field(size - step).0) / (2.0 * step), slope, max_relative = 1e-4);
            assert_relative_eq!((law.energy(size + step) - law.energy(size - step)) / (2.0 * step), h, max_relative = 1e-5);

            let (b, direction) = ([size * angle.cos(), size * angle.sin()], [turn.cos(), turn.sin()]);
            let [ahead, behind] = [step, -step].map(|step| field([0, 1].map(|k| b[k] + step * direction[k])));
            let (nu, q) = law.reluctivity(size * size);
            for k in [0, 1] {
                let tangent = nu * direction[k] + q * b[k] * (b[0] * direction[0] + b[1] * direction[1]);
                prop_assert!(((ahead[k] - behind[k]) / (2.0 * step) - tangent).abs() < 1e-4 * (nu + slope));
            }
        }
    }

    #[test]
    fn energy_is_the_integral_of_the_field(law in law()) {
        let mut integral = 0.0;
        for (start, end) in pieces(&law) {
            let step = (end - start) / 400.0;
            let h = |k: u32, share: f64| law.field(start + (f64::from(k) + share) * step).0;
            integral += (0..400).map(|k| step / 6.0 * (h(k, 0.0) + 4.0 * h(k, 0.5) + h(k, 1.0))).sum::<f64>();
            assert_relative_eq!(law.energy(-end), integral, max_relative = 1e-6);
        }
    }

    #[test]
    fn the_vector_form_gives_the_same_finite_bits(law in law()) {
        let extremes = [0.0, 5e-324, 1e-300, 1e-36, 1e-30, 1e4, 1e100, 1e300, f64::INFINITY];
        let squares: Vec<f64> = samples(&law).iter().map(|b| b * b).chain(extremes).collect();
        let (mut nu, mut q) = (vec![0.0; squares.len()], vec![0.0; squares.len()]);
        law.reluctivities(&squares, &mut nu, &mut q);
        for (k, &square) in squares.iter().enumerate() {
            prop_assert_eq!((nu[k], q[k]), law.reluctivity(square));
            prop_assert!(nu[k] > 0.0 && nu[k].is_finite() && q[k].is_finite());
        }
        assert_relative_eq!(law.reluctivity(0.0).0, law.field(0.0).1, max_relative = 1e-12);
    }
}
