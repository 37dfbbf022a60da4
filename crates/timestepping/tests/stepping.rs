//! Sequential stepping against closed forms.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use steadycycle_timestepping::{
    Error, Iteration, Ode, Problem, Scheme, Settings, Silent, Solution, paper_error, sequential,
};

fn step(
    problem: &dyn Problem,
    steps: usize,
    scheme: Scheme,
    tolerance: f64,
) -> Result<Solution, Error> {
    let mut settings = Settings::default();
    (settings.steps, settings.scheme, settings.tolerance) = (Some(steps), Some(scheme), tolerance);
    sequential(problem, &settings, &mut Silent)
}

/// `u' + u + u³ + w = j₀`, `2 w - u = j₁`, with the sources that make `u = sin t` and `w = cos t`.
fn manufactured() -> Ode<'static> {
    Ode::new(
        TAU,
        vec![1.0, 0.0, 0.0, 0.0],
        |_, u, f| f.copy_from_slice(&[u[0] + u[0].powi(3) + u[1], 2.0 * u[1] - u[0]]),
        |_, u, df| df.copy_from_slice(&[1.0 + 3.0 * u[0] * u[0], 1.0, -1.0, 2.0]),
        |t, j| {
            j.copy_from_slice(&[
                2.0 * t.cos() + t.sin() + t.sin().powi(3),
                2.0 * t.cos() - t.sin(),
            ])
        },
    )
}

fn error_of(solution: &Solution) -> f64 {
    let at = |n: usize| {
        let (sin, cos) = (TAU * n as f64 / solution.steps as f64).sin_cos();
        f64::hypot(
            solution.waveforms[0][n] - sin,
            solution.waveforms[1][n] - cos,
        )
    };
    (0..solution.steps).map(at).fold(0.0, f64::max)
}

#[test]
fn each_scheme_converges_at_its_order() {
    for scheme in [Scheme::Euler, Scheme::Bdf2, Scheme::Trapezoidal] {
        let [coarse, fine] =
            [200, 400].map(|steps| error_of(&step(&manufactured(), steps, scheme, 1e-9).unwrap()));
        assert_abs_diff_eq!(
            (coarse / fine).log2(),
            f64::from(scheme.order()),
            epsilon = 0.03
        );
    }
}

#[test]
fn the_trapezoidal_rule_does_not_ring_after_an_inconsistent_start() {
    let mut settings = Settings::default();
    (settings.steps, settings.scheme) = (Some(50), Some(Scheme::Trapezoidal));
    settings.periods = Some(1);
    // The start is zero, but the algebraic equation has the source 2 there.
    let first = sequential(&manufactured(), &settings, &mut Silent)
        .unwrap()
        .waveforms;
    for (n, (u, w)) in first[0].iter().zip(&first[1]).enumerate() {
        let t = TAU * n as f64 / 50.0;
        assert_abs_diff_eq!(2.0 * w - u, 2.0 * t.cos() - t.sin(), epsilon = 1e-9);
    }
}

#[test]
fn damping_tames_a_law_on_which_newton_diverges() {
    let problem = Ode::new(
        TAU,
        vec![0.0],
        |_, u, f| f[0] = (u[0] - 5.0).atan(),
        |_, u, df| df[0] = 1.0 / (1.0 + (u[0] - 5.0).powi(2)),
        |t, j| j[0] = t.sin(),
    );
    let solution = step(&problem, 4, Scheme::Euler, 1e-8).unwrap();
    assert_relative_eq!(
        solution.waveforms[0][1],
        5.0 + 1.0_f64.tan(),
        max_relative = 1e-8
    );
}

#[test]
fn short_steps_take_about_one_solve_and_seldom_a_factor() {
    let mut settings = Settings::default();
    (settings.steps, settings.periods) = (Some(2000), Some(2));
    let kept = sequential(&manufactured(), &settings, &mut Silent)
        .unwrap()
        .work
        .total();
    assert!(
        kept.solves < kept.steps * 11 / 10 && kept.factorizations < kept.steps / 20,
        "{kept:?}"
    );
    settings.iteration = Iteration::Substitution;
    let renewed = sequential(&manufactured(), &settings, &mut Silent)
        .unwrap()
        .work
        .total();
    assert_eq!(renewed.factorizations, renewed.solves);
}

#[test]
fn an_unsolvable_step_is_an_error() {
    let problem = Ode::new(
        1.0,
        vec![0.0],
        |_, u, f| f[0] = u[0].tanh(),
        |_, u, df| df[0] = u[0].cosh().powi(-2),
        |_, j| j[0] = 2.0,
    );
    assert!(matches!(
        step(&problem, 4, Scheme::Euler, 1e-3),
        Err(Error::Step { .. } | Error::Singular)
    ));
}

#[test]
fn the_papers_norm_divides_by_its_first_argument() {
    let error = paper_error(&manufactured(), &[3.0, 4.0], &[3.0, 0.0], 1e-3);
    assert_relative_eq!(error, 4.0 / (1e-6 + 1e-3 * 5.0), max_relative = 1e-14);
}
