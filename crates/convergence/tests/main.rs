//! The constants against closed forms, and the theorems on random laws.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use faer::Mat;
use faer::linalg::solvers::Solve;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use steadycycle_convergence::{Nonlinearity, ScalarModel, Violation};
use steadycycle_materials::{Law, Material, NU0};
use steadycycle_timestepping::{Settings, Silent, sequential};

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

#[test]
fn the_papers_constants() {
    // κ' peaks at t = 0.1; t κ'' reaches −0.6 at t = 0.2, where κ' vanishes.
    let found = Nonlinearity::paper().constants().unwrap();
    assert_relative_eq!(
        [found.c1, found.kappa2, found.l1, found.l2, found.delta0][..],
        [1.0, 0.15, 0.6, 0.6, 0.6][..],
        max_relative = 1e-5
    );
}

#[test]
fn the_papers_solution_and_its_h0() {
    let model = ScalarModel::paper();
    let constants = model.nonlinearity().constants().unwrap();
    for start in [-0.24, 0.0, 0.15, 0.24] {
        assert!(constants.h0(model.first_step(10, start)) < 0.5);
        let solution = model.iterates(10, start).nth(12).unwrap();
        // The paper gives these to two or three digits.
        let published = [-3.02, -1.8, 0.1, 1.96, 3.07].map(|u| 1e-5 * u);
        assert_abs_diff_eq!(solution[..5], published[..], epsilon = 1e-7);
    }
}

#[test]
fn stepping_the_papers_model_takes_ten_periods() {
    let mut settings = Settings::default();
    settings.steps = Some(2000);
    assert_eq!(
        sequential(&ScalarModel::paper(), &settings, &mut Silent)
            .unwrap()
            .iterations,
        10
    );
}

#[test]
fn stepping_and_simplified_newton_agree() {
    let model = ScalarModel::new(Nonlinearity::paper(), 1e-3, 0.25, 0.02);
    let mut settings = Settings::default();
    (settings.steps, settings.tolerance) = (Some(15), 1e-10);
    let stepped = sequential(&model, &settings, &mut Silent).unwrap();
    assert_abs_diff_eq!(
        stepped.waveforms[0][..],
        model.iterates(15, 0.1).nth(20).unwrap()[..],
        epsilon = 1e-9
    );
}

#[test]
fn brauers_constants_in_closed_form() {
    let (k1, k2, k3) = (3.8, 2.17, 396.2);
    let law = Law::brauer(k1, k2, k3).unwrap();
    let (steel, b) = (Nonlinearity::from(&law), law.joints()[0]);
    let found = steel.constants().unwrap();
    assert_relative_eq!(found.c1, k1 + k3, max_relative = 1e-9);
    assert_relative_eq!(
        found.l2,
        k1 * (k2 * b * b).exp() * k2 * b * (6.0 + 4.0 * k2 * b * b),
        max_relative = 1e-5
    );
    let x = k2 * steel.contraction_limit_at(0.0).powi(2);
    assert_relative_eq!(
        k1 * x.exp() * (1.0 + 2.0 * x) + k3,
        2.0 * (k1 + k3),
        max_relative = 1e-12
    );
    assert_eq!(steel.contraction_limit(0.51 * NU0), f64::INFINITY);
    assert_eq!(steel.contraction_limit(0.49 * (k1 + k3)), 0.0);
}

#[test]
fn a_linear_law_needs_one_step() {
    let linear = Nonlinearity::from(&Law::linear(1000.0).unwrap());
    assert_eq!(linear.constants().unwrap().radius(7.0), Some(7.0));
    assert_eq!(linear.contraction_limit_at(1.0), f64::INFINITY);
}

#[test]
fn without_eddy_currents_the_contraction_limit_is_sharp() {
    let law = Law::brauer(3.8, 2.17, 396.2).unwrap();
    let steel = Nonlinearity::from(&law);
    for (share, converges) in [(0.98, true), (1.02, false)] {
        let peak = share * steel.contraction_limit_at(0.0);
        let model = ScalarModel::new(steel.clone(), 0.0, law.field(peak).0, 1.0);
        assert_eq!(
            (model.iterates(4, 0.0).nth(500).unwrap()[1] - peak).abs() < 1e-9,
            converges
        );
    }
}

#[test]
fn each_broken_assumption_is_named() {
    let check = |function: fn(f64) -> (f64, f64)| Nonlinearity::new(function, 3.0).constants();
    let near = |t: f64, expected: f64| (t - expected).abs() < 1e-3;
    let smooth = check(|t| (2.0 - (-t).exp(), (-t).exp())).unwrap();
    assert_relative_eq!(
        [smooth.c1, smooth.kappa2, smooth.l1, smooth.l2][..],
        [1.0, 1.0, 1.0, 2.0][..],
        max_relative = 1e-5
    );
    assert!(matches!(
        check(|t| (t.exp(), t.exp())),
        Err(Violation::NotFinite(_))
    ));
    assert!(matches!(
        check(|t| (1.0 + t, 1.0)),
        Err(Violation::NoSaturation(_))
    ));
    assert!(matches!(
        check(|t| (1.0 / (1.0 + t), -(1.0 + t).powi(-2))),
        Err(Violation::NotMonotone(_))
    ));
    assert!(
        matches!(check(|t| (0.1 + (-t).exp(), -(-t).exp())), Err(Violation::NotMonotone(t)) if near(t, 2.0))
    );
    assert!(
        matches!(check(|t| if t < 1.1 { (1.0 + t, 1.0) } else { (2.1, 0.0) }), Err(Violation::NotSmooth(t)) if near(t, 1.1))
    );
    assert!(
        matches!(check(|t| (if t < 0.7 { 1.0 } else { 1.001 }, 0.0)), Err(Violation::NotSmooth(t)) if near(t, 0.7))
    );
    assert!(matches!(
        check(|t| (2.0 - (-t).exp(), 0.5 * (-t).exp())),
        Err(Violation::WrongDerivative(_))
    ));
}

/// The paper's κ, Brauer laws, and splines through random tables, solid or laminated.
fn nonlinearity() -> impl Strategy<Value = Nonlinearity> {
    let brauer = (0.1..50.0, 0.5..4.0, 50.0..900.0)
        .prop_map(|(k1, k2, k3)| Law::brauer(k1, k2, k3).unwrap());
    let spline =
        prop::collection::vec((0.02..0.4, 1.5..5.8), 1..12).prop_map(|steps: Vec<(f64, f64)>| {
            let points = steps.iter().scan((0.0, 0.0), |point, (width, decades)| {
                *point = (point.0 + width, point.1 + width * 10_f64.powf(*decades));
                Some(*point)
            });
            Law::spline(&points.collect::<Vec<_>>()).unwrap()
        });
    let stack = |(law, factor)| {
        Nonlinearity::from(
            &Material::new(law, 0.0)
                .laminated(factor)
                .unwrap()
                .effective_law(),
        )
    };
    let laws = (
        prop_oneof![brauer, spline],
        prop_oneof![3 => Just(1.0), 1 => 0.9..1.0],
    )
        .prop_map(stack);
    prop_oneof![1 => Just(Nonlinearity::paper()), 4 => laws]
}

/// The allowance for constants that are found by a search.
const SLACK: f64 = 1.0 + 1e-4;

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_lemma_holds(kappa in nonlinearity(), pairs in prop::collection::vec((-3.0..3.0_f64, -5.0..0.5), 500)) {
        let found = kappa.constants().unwrap();
        prop_assert!(found.l2 <= SLACK * (found.kappa2 + found.l1));
        for (x, decades) in pairs {
            let gap = 10_f64.powf(decades);
            prop_assert!(SLACK * kappa.kappa_d(x).min(kappa.kappa(x).0) >= found.c1);
            prop_assert!((kappa.kappa_d(x + gap) - kappa.kappa_d(x)).abs() <= SLACK * found.l2 * gap);
        }
    }

    #[test]
    fn the_affine_covariant_condition_holds(kappa in nonlinearity(), start in -2.5..2.5, c in 0.0..1e3, offsets in prop::collection::vec(-1.0..1.0, 1..9), decades in -3.0..0.5) {
        let size = offsets.len();
        let state: Vec<f64> = offsets.iter().map(|offset| start + offset * 10_f64.powf(decades)).collect();
        let jacobian = |state: &[f64]| Mat::from_fn(size, size, |i, j| f64::from(i == j) * (c + kappa.kappa_d(state[i])) - f64::from(i == (j + 1) % size) * c);
        let frozen = jacobian(&vec![start; size]);
        let norm = frozen.partial_piv_lu().solve(jacobian(&state) - &frozen).singular_values().unwrap()[0];
        prop_assert!(norm <= SLACK * kappa.constants().unwrap().delta0 * distance(&state, &vec![start; size]) + 1e-12);
    }

    #[test]
    fn iterates_stay_in_the_ball_and_converge(kappa in nonlinearity(), steps in 3..20_usize, mass in 0.0..10.0, h0 in 0.01..0.499_f64) {
        // From zero the first step is linear in the source, which is scaled to give this h₀.
        let found = kappa.constants().unwrap();
        let unit_step = ScalarModel::new(kappa.clone(), mass, 1.0, 1.0).first_step(steps, 0.0);
        let model = ScalarModel::new(kappa, mass, h0 / found.h0(unit_step), 1.0);
        let radius = found.radius(model.first_step(steps, 0.0)).unwrap();
        prop_assert!((radius * found.delta0 - (1.0 - (1.0 - 2.0 * h0).sqrt())).abs() < 1e-9);
        let iterates: Vec<_> = model.iterates(steps, 0.0).take(200).collect();
        prop_assert!(iterates.iter().all(|iterate| distance(iterate, &iterates[0]) <= radius));
        prop_assert!(distance(&iterates[198], &iterates[199]) < 1e-9 * radius);
    }

    #[test]
    fn the_papers_iterates_stay_in_the_ball_from_any_start(start in -0.25..0.25) {
        let model = ScalarModel::paper();
        let radius = model.nonlinearity().constants().unwrap().radius(model.first_step(10, start)).unwrap();
        prop_assert!(model.iterates(10, start).take(20).all(|iterate| distance(&iterate, &[start; 10]) <= radius));
    }

    #[test]
    fn steps_shrink_by_the_contraction_factor(kappa in nonlinearity(), steps in 3..20_usize, mass in 0.0..100.0, peak in 0.05..2.0) {
        let frozen = kappa.kappa_d(0.0);
        let iterates: Vec<_> = ScalarModel::new(kappa.clone(), mass, frozen * peak, 1.0).iterates(steps, 0.0).take(3).collect();
        let reached = iterates[1].iter().fold(0.0_f64, |peak, u| peak.max(u.abs()));
        let factor = kappa.contraction_factor(frozen, reached);
        prop_assert!(distance(&iterates[2], &iterates[1]) <= (SLACK * factor + 1e-12) * distance(&iterates[1], &iterates[0]));
        prop_assert_eq!(factor < 1.0, reached < kappa.contraction_limit(frozen));
    }
}
