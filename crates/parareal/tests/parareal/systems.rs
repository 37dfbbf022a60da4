//! The systems and solvers under test.

use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use steadycycle_multiharmonic::tp_mh;
use steadycycle_parareal::timestepping::{
    Error, Observer, Ode, Problem, Scheme, Settings, Silent, Solution,
};
use steadycycle_parareal::{auto, newton_parareal, pp_ic, pp_pc, pp_pc_mh};

pub type Solver = fn(&dyn Problem, &Settings, &mut dyn Observer) -> Result<Solution, Error>;

pub const PARALLEL: [(&str, Solver); 6] = [
    ("auto", auto),
    ("newton-parareal", newton_parareal),
    ("pp-ic", pp_ic),
    ("pp-pc", pp_pc),
    ("pp-pc-mh", pp_pc_mh),
    ("tp-mh", tp_mh),
];
pub const SCHEMES: [Scheme; 3] = [Scheme::Euler, Scheme::Bdf2, Scheme::Trapezoidal];

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub fn settings(steps: usize, scheme: Scheme, windows: usize, tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.steps, settings.scheme) = (Some(steps), Some(scheme));
    (settings.windows, settings.tolerance) = (Some(windows), tolerance);
    settings
}

pub fn converged(solver: Solver, problem: &dyn Problem, settings: &Settings) -> Solution {
    let solution = solver(problem, settings, &mut Silent).unwrap();
    assert!(solution.converged, "{:?}", solution.history);
    solution
}

/// `mₖ uₖ' + uₖ + c uₖ³ + (2 uₖ - uₖ₋₁ - uₖ₊₁) = aₖ sin(2π t + k) + bias`.
#[derive(Clone, Debug)]
pub struct Chain {
    pub masses: Vec<f64>,
    pub amplitudes: Vec<f64>,
    pub cubic: f64,
    pub bias: f64,
}

impl Chain {
    /// One with a slow, an algebraic and a fast unknown.
    pub fn mixed(cubic: f64, bias: f64) -> Self {
        Self {
            masses: vec![1.0, 0.0, 0.05],
            amplitudes: vec![1.0, -0.5, 0.7],
            cubic,
            bias,
        }
    }

    pub fn problem(&self) -> Ode<'_> {
        let size = self.masses.len();
        let coupling = |i: usize, j: usize| match i.abs_diff(j) {
            0 => 3.0,
            1 => -1.0,
            _ => 0.0,
        };
        let mass = (0..size * size).map(|k| {
            if k % (size + 1) == 0 {
                self.masses[k / size]
            } else {
                0.0
            }
        });
        let problem = Ode::new(
            1.0,
            mass.collect(),
            move |_, u, force| {
                for (i, force) in force.iter_mut().enumerate() {
                    *force = self.cubic * u[i].powi(3)
                        + (0..size).map(|j| coupling(i, j) * u[j]).sum::<f64>();
                }
            },
            move |_, u, tangent| {
                for (k, entry) in tangent.iter_mut().enumerate() {
                    let (i, j) = (k / size, k % size);
                    *entry = coupling(i, j) + f64::from(i == j) * 3.0 * self.cubic * u[i] * u[i];
                }
            },
            |t, source| {
                for (k, source) in source.iter_mut().enumerate() {
                    *source = self.amplitudes[k] * (TAU * t + k as f64).sin() + self.bias;
                }
            },
        );
        if self.cubic == 0.0 {
            problem.linear()
        } else {
            problem.odd()
        }
    }
}

/// Chains whose masses are zero or within these decades, with a cubic term up to `cubic`.
pub fn chains(decades: std::ops::Range<f64>, cubic: f64) -> impl Strategy<Value = Chain> {
    let mass = prop_oneof![1 => Just(0.0), 3 => decades.prop_map(|x| 10_f64.powf(x))];
    let unknowns = prop::collection::vec((mass, 0.3..1.0), 1..5);
    let cubic = prop_oneof![1 => Just(0.0), 4 => 0.0..cubic];
    (unknowns, cubic, prop_oneof![Just(0.0), -0.5..0.5]).prop_map(|(unknowns, cubic, bias)| {
        let (masses, amplitudes) = unknowns.into_iter().unzip();
        Chain {
            masses,
            amplitudes,
            cubic,
            bias,
        }
    })
}
