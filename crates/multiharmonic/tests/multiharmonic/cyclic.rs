//! The block-cyclic system and its DFT.

use std::f64::consts::TAU;

use faer::Mat;
use num_complex::Complex64;
use proptest::collection::vec;
use proptest::prelude::*;
use steadycycle_multiharmonic::solve_cyclic;
use steadycycle_multiharmonic::timestepping::linalg::{Analysis, Pattern};
use steadycycle_multiharmonic::timestepping::{Error, Scheme};

use crate::support::{SCHEMES, System, config, distance, system};

/// One, two, odd, prime and even numbers of steps.
const STEPS: [usize; 9] = [1, 2, 3, 4, 7, 9, 12, 16, 37];

/// Solves with the last `border` unknowns outside the sparse core.
fn solve(
    system: &System,
    border: usize,
    scheme: Scheme,
    step: f64,
    sources: &[Vec<f64>],
) -> Result<Vec<Vec<f64>>, Error> {
    let size = system.size();
    let entries = || (0..size).flat_map(|i| (0..size).map(move |j| (i, j)));
    let analysis = Analysis::new(Pattern::new(size, border.min(size), entries()));
    let pattern = analysis.pattern();
    let [mass, stiffness] = [&system.mass, &system.stiffness].map(|matrix| {
        let mut values = vec![0.0; pattern.slots()];
        entries().for_each(|(i, j)| values[pattern.slot(i, j).unwrap()] = matrix[(i, j)]);
        values
    });
    solve_cyclic(&analysis, &mass, &stiffness, scheme, step, sources.to_vec())
}

fn sources(numbers: &[f64], size: usize, steps: usize) -> Vec<Vec<f64>> {
    numbers.chunks(size).take(steps).map(Vec::from).collect()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn the_dft_leaves_the_papers_diagonal_blocks(system in system(), steps in 1..14_usize, step in 0.01..2.0) {
        let (size, whole) = (system.size(), steps * system.size());
        // The paper's spectrum runs from -⌊N/2⌋, or one later if N is even, to ⌊N/2⌋.
        let order = |j: usize| j as f64 - ((steps - 1) / 2) as f64;
        let delay = |j: usize, n: usize| Complex64::cis(-TAU * order(j) * n as f64 / steps as f64);
        let dft = Mat::from_fn(whole, whole, |i, j| {
            delay(i / size, j / size) * f64::from(i % size == j % size) / (steps as f64).sqrt()
        });
        let [cyclic, _] = system.periodic(Scheme::Euler, steps, step);
        let cyclic = Mat::from_fn(whole, whole, |i, j| Complex64::from(cyclic[(i, j)]));
        let transformed = &dft * cyclic * dft.adjoint();
        for (i, j) in (0..whole).flat_map(|i| (0..whole).map(move |j| (i, j))) {
            let (block, at) = (i / size, (i % size, j % size));
            let mut expected = Complex64::ZERO;
            if block == j / size {
                let (c, k) = (system.mass[at] / step, system.stiffness[at]);
                expected = (c + k) - c * delay(block, 1);
                let harmonic = order(block).rem_euclid(steps as f64) as usize;
                let ours = k + Scheme::Euler.symbol(harmonic, steps, step) * system.mass[at];
                prop_assert!((ours - expected).norm() < 1e-10);
            }
            prop_assert!((transformed[(i, j)] - expected).norm() < 1e-10);
        }
    }

    #[test]
    fn the_solve_equals_a_dense_one(system in system(), border in 0..3_usize, step in 0.01..2.0, numbers in vec(-1.0..1.0, 4 * 37)) {
        for (steps, scheme) in STEPS.into_iter().flat_map(|steps| SCHEMES.map(|scheme| (steps, scheme))) {
            // There the textbook rule is singular, or infinite; a large symbol stands in.
            let nyquist = scheme == Scheme::Trapezoidal && steps % 2 == 0;
            if nyquist && system.conducting < system.size() {
                continue;
            }
            let sources = sources(&numbers, system.size(), steps);
            let ours = solve(&system, border, scheme, step, &sources).unwrap().concat();
            let error = distance(&ours, &system.solve_densely(scheme, step, &sources));
            prop_assert!(error < if nyquist { 1e-6 } else { 1e-9 }, "{scheme:?}, {steps} steps: {error:e}");
        }
    }

    #[test]
    fn algebraic_equations_hold_at_every_instant(system in system(), steps in 1..20_usize, numbers in vec(-1.0..1.0, 4 * 20)) {
        let (size, sources) = (system.size(), sources(&numbers, system.size(), steps));
        for scheme in SCHEMES {
            for (value, source) in solve(&system, 0, scheme, 0.1, &sources).unwrap().iter().zip(&sources) {
                for (i, source) in source.iter().enumerate().skip(system.conducting) {
                    let force: f64 = (0..size).map(|j| system.stiffness[(i, j)] * value[j]).sum();
                    prop_assert!((force - source).abs() < 1e-9, "{scheme:?}");
                }
            }
        }
    }
}

#[test]
fn a_system_that_leaves_its_mean_open_is_refused() {
    let system = System {
        mass: Mat::identity(2, 2),
        stiffness: Mat::zeros(2, 2),
        conducting: 2,
    };
    let outcome = solve(&system, 0, Scheme::Euler, 1.0, &vec![vec![1.0; 2]; 4]);
    assert!(matches!(outcome, Err(Error::Singular)));
}
