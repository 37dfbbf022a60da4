//! The tolerance of `auto` is true, and it does little work for it.

use std::f64::consts::TAU;

use proptest::prelude::*;
use steadycycle_multiharmonic::tp_mh;
use steadycycle_parareal::timestepping::{
    Error, Ode, Phase, Problem, Scheme, Settings, Silent, sequential, waveform_error,
};
use steadycycle_parareal::{auto, newton_parareal};

use crate::systems::{Chain, SCHEMES, chains, converged, seeded, settings};

proptest! {
    #![proptest_config(seeded(96))]

    /// Time constants from 1e-5 to 1e4 periods, against the solution by FFT.
    #[test]
    fn the_tolerance_holds_for_stiff_and_slow_modes(
        chain in chains(-5.0..4.0, 0.1),
        steps in 17..200_usize,
        windows in 1..12_usize,
        scheme in prop::sample::select(&SCHEMES[..]),
        digits in 2..7,
    ) {
        let (problem, tolerance) = (chain.problem(), 0.1_f64.powi(digits));
        let truth = converged(tp_mh, &problem, &settings(steps, scheme, 1, 1e-11));
        let solution = converged(newton_parareal, &problem, &settings(steps, scheme, windows, tolerance));
        let error = waveform_error(&problem, &solution.waveforms, &truth.waveforms);
        prop_assert!(error <= tolerance, "{error:e}, estimated {:?}", solution.estimated_error);
    }
}

/// `u' + 1e-4 u + 30 u⁹ = j`, with the `j` that makes `u = bias + sin 2πt`.
fn saturating(bias: f64) -> Ode<'static> {
    let force = |u: f64| 1e-4 * u + 30.0 * u.powi(9);
    let problem = Ode::new(
        1.0,
        vec![1.0],
        move |_, u, f| f[0] = force(u[0]),
        |_, u, tangent| tangent[0] = 1e-4 + 270.0 * u[0].powi(8),
        move |t, j| j[0] = TAU * (TAU * t).cos() + force(bias + (TAU * t).sin()),
    );
    problem.odd()
}

#[test]
fn chosen_steps_meet_the_tolerance_against_continuous_time() {
    for (bias, scheme, tolerance) in [
        (0.0, None, 1e-3),
        (0.2, None, 1e-5),
        (0.2, Some(Scheme::Euler), 1e-3),
        (0.0, Some(Scheme::Trapezoidal), 1e-5),
    ] {
        let mut settings = Settings::default();
        (settings.scheme, settings.tolerance) = (scheme, tolerance);
        let solution = converged(auto, &saturating(bias), &settings);
        assert_eq!(solution.half_wave, bias == 0.0);
        let exact = |n: usize| bias + (TAU * n as f64 / solution.steps as f64).sin();
        let errors = solution.waveforms[0]
            .iter()
            .enumerate()
            .map(|(n, u)| (u - exact(n)).abs());
        let error = errors.fold(0.0, f64::max) / (1.0 + bias);
        assert!(
            error <= tolerance,
            "{error:e} with {} steps",
            solution.steps
        );
        assert!(
            error > 0.01 * tolerance,
            "{} steps are wasteful",
            solution.steps
        );
    }
}

#[test]
fn it_converges_where_the_frozen_tangent_diverges() {
    let (problem, settings) = (saturating(0.2), settings(200, Scheme::Euler, 4, 1e-7));
    assert!(matches!(
        tp_mh(&problem, &settings, &mut Silent),
        Err(Error::FrozenDiverged { .. })
    ));
    let [ours, stepped] = [auto, sequential].map(|solver| converged(solver, &problem, &settings));
    assert!(waveform_error(&problem, &ours.waveforms, &stepped.waveforms) < 1e-7);
}

#[test]
fn a_linear_problem_takes_one_factor_for_each_harmonic_of_its_source() {
    for (bias, harmonics) in [(0.0, 1), (0.3, 2)] {
        let chain = Chain::mixed(0.0, bias);
        let work = converged(
            auto,
            &chain.problem(),
            &settings(1000, Scheme::Bdf2, 4, 1e-9),
        )
        .work;
        assert_eq!(work.total().factorizations, harmonics);
        assert_eq!(work.phase(Phase::Fine).total.steps, 0);
    }
}

#[test]
fn a_zero_source_gives_zero() {
    let chain = Chain {
        amplitudes: vec![0.0; 3],
        ..Chain::mixed(1.0, 0.0)
    };
    for solver in [auto, newton_parareal] {
        let solution = converged(solver, &chain.problem(), &Settings::default());
        assert!(solution.waveforms.iter().flatten().all(|&u| u == 0.0));
    }
}

#[test]
fn running_out_of_passes_is_not_convergence() {
    let mut settings = settings(200, Scheme::Euler, 8, 1e-9);
    settings.max_iterations = Some(1);
    let solution = auto(&saturating(0.2), &settings, &mut Silent).unwrap();
    assert!(!solution.converged && solution.estimated_error.unwrap() > 1e-9);
}

#[test]
fn it_converges_with_room_for_few_factors() {
    // Half a period has no slow modes, and makes do with a single factor.
    for (bias, room, windows) in [(0.2, 6, 4), (0.0, 0, 1)] {
        let (problem, mut settings) = (saturating(bias), settings(200, Scheme::Bdf2, 8, 1e-6));
        let free = converged(auto, &problem, &settings);
        settings.memory_limit = room * problem.analysis().factor_bytes::<f64>();
        let cramped = converged(auto, &problem, &settings);
        assert_eq!(cramped.windows, windows);
        assert!(waveform_error(&problem, &cramped.waveforms, &free.waveforms) < 2e-6);
    }
}
