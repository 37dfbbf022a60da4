//! Under a memory limit, one factor serves a band of frequencies.

use std::f64::consts::TAU;

use num_complex::Complex64;
use steadycycle_multiharmonic::timestepping::{Ode, Problem, Silent};
use steadycycle_multiharmonic::tp_mh;

use crate::support::{SCHEMES, distance, settings};

const STEPS: usize = 200;

/// A chain of which half conducts, driven at both ends by a sawtooth, which has every harmonic.
/// It is stored densely, so a long chain has an expensive factor.
fn chain(size: usize) -> Ode<'static> {
    let stiffness = |i: usize, j: usize| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)];
    let entries = move || (0..size).flat_map(move |i| (0..size).map(move |j| (i, j)));
    let mass = entries().map(|(i, j)| 0.1 * f64::from(i == j && i < size / 2));
    Ode::new(
        TAU,
        mass.collect(),
        move |_, u, f| entries().for_each(|(i, j)| f[i] += stiffness(i, j) * u[j]),
        move |_, _, matrix| entries().for_each(|(i, j)| matrix[size * i + j] = stiffness(i, j)),
        move |t, j| (j[0], j[size - 1]) = (t, 1.0 - t),
    )
    .linear()
}

#[test]
fn banded_solves_equal_direct_ones() {
    let problem = chain(80);
    let bytes = problem.analysis().factor_bytes::<Complex64>();
    for scheme in SCHEMES {
        let mut settings = settings(STEPS, scheme, 1e-8);
        let direct = tp_mh(&problem, &settings, &mut Silent).unwrap();
        assert_eq!(direct.work.total().factorizations, 101);
        for room in [0, 8, 64] {
            settings.memory_limit = room * bytes;
            let banded = tp_mh(&problem, &settings, &mut Silent).unwrap();
            let error = distance(&banded.waveforms.concat(), &direct.waveforms.concat());
            assert!(error < 1e-7, "{scheme:?}, room for {room}: {error:e}");
            let work = banded.work.total();
            assert!(work.factorizations <= 16, "{scheme:?}: {work:?}");
            assert!(work.solves <= 15 * 101, "{scheme:?}: {work:?}");
        }
    }
}

#[test]
fn cheap_factors_are_made_anew_rather_than_kept() {
    let (problem, mut settings) = (chain(4), settings(STEPS, SCHEMES[0], 1e-8));
    let kept = tp_mh(&problem, &settings, &mut Silent).unwrap();
    settings.memory_limit = 0;
    let transient = tp_mh(&problem, &settings, &mut Silent).unwrap();
    assert_eq!(transient.waveforms, kept.waveforms);
    assert_eq!(transient.work.total().solves, 101);
}
