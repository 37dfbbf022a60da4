//! Random systems, and the schemes as textbook formulas.

use faer::Mat;
use faer::linalg::solvers::Solve;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use steadycycle_multiharmonic::timestepping::{Scheme, Settings};

pub const SCHEMES: [Scheme; 3] = [Scheme::Euler, Scheme::Trapezoidal, Scheme::Bdf2];

pub fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub fn settings(steps: usize, scheme: Scheme, tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.steps, settings.scheme, settings.tolerance) = (Some(steps), Some(scheme), tolerance);
    settings
}

/// `M u' + K u` with a definite `K`. `M` is definite on the first unknowns, and zero on the rest.
#[derive(Clone, Debug)]
pub struct System {
    pub mass: Mat<f64>,
    pub stiffness: Mat<f64>,
    pub conducting: usize,
}

impl System {
    pub fn size(&self) -> usize {
        self.mass.nrows()
    }

    /// The matrix of all steps of a period, and the one that its sources are multiplied with.
    pub fn periodic(&self, scheme: Scheme, steps: usize, step: f64) -> [Mat<f64>; 2] {
        // The weights of this step and the two before it, in the rate and in the other terms.
        let (rate, rest) = match scheme {
            Scheme::Euler => ([1.0, -1.0, 0.0], [1.0, 0.0, 0.0]),
            Scheme::Bdf2 => ([1.5, -2.0, 0.5], [1.0, 0.0, 0.0]),
            _ => ([1.0, -1.0, 0.0], [0.5, 0.5, 0.0]),
        };
        let size = self.size();
        let cyclic = |entry: &dyn Fn(usize, usize, usize) -> f64| {
            Mat::from_fn(steps * size, steps * size, |i, j| {
                let backs = (0..3).filter(|back| (j / size + back) % steps == i / size);
                backs.map(|back| entry(back, i % size, j % size)).sum()
            })
        };
        [
            cyclic(&|back, i, j| {
                rate[back] / step * self.mass[(i, j)] + rest[back] * self.stiffness[(i, j)]
            }),
            cyclic(&|back, i, j| rest[back] * f64::from(i == j)),
        ]
    }

    /// The periodic solution by one dense LU, step after step.
    pub fn solve_densely(&self, scheme: Scheme, step: f64, sources: &[Vec<f64>]) -> Vec<f64> {
        let [matrix, weights] = self.periodic(scheme, sources.len(), step);
        let sources = sources.concat();
        let right = weights * Mat::from_fn(sources.len(), 1, |i, _| sources[i]);
        let solution = matrix.partial_piv_lu().solve(right);
        solution.col(0).iter().copied().collect()
    }
}

pub fn system() -> impl Strategy<Value = System> {
    let sizes = (1..5_usize).prop_flat_map(|size| (Just(size), 0..=size));
    (sizes, vec(-1.0..1.0, 32)).prop_map(|((size, conducting), numbers): (_, Vec<f64>)| {
        let definite = |numbers: &[f64], rank: usize| {
            Mat::from_fn(size, size, |i, j| {
                let gram: f64 = (0..4)
                    .map(|k| numbers[4 * i + k] * numbers[4 * j + k])
                    .sum();
                f64::from(i.max(j) < rank) * (gram + 0.3 * f64::from(i == j))
            })
        };
        System {
            mass: definite(&numbers[..16], conducting),
            stiffness: definite(&numbers[16..], size),
            conducting,
        }
    })
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let squares = a.iter().zip(b).map(|(a, b)| (a - b).powi(2));
    squares.sum::<f64>().sqrt()
}
