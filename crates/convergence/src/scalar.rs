//! The paper's scalar model, m u' + κ(|u|) u = ĵ sin(2πt/T): an RL circuit with the flux u.

use std::f64::consts::TAU;

use steadycycle_timestepping::linalg::{Analysis, Pattern};
use steadycycle_timestepping::{Problem, Sample};

use crate::Nonlinearity;

/// The periodic problem m u' + κ(|u|) u = ĵ sin(2πt/T), for any of the solvers.
#[derive(Clone)]
pub struct ScalarModel {
    nonlinearity: Nonlinearity,
    mass: [f64; 1],
    amplitude: f64,
    period: f64,
    analysis: Analysis,
}

impl ScalarModel {
    /// The model with m = `mass`, ĵ = `amplitude` and T = `period`.
    pub fn new(nonlinearity: Nonlinearity, mass: f64, amplitude: f64, period: f64) -> Self {
        Self {
            nonlinearity,
            mass: [mass],
            amplitude,
            period,
            analysis: Analysis::new(Pattern::dense(1)),
        }
    }

    /// The paper's values: m = 0.1, ĵ = 0.001, T = 0.02 and [`Nonlinearity::paper`].
    pub fn paper() -> Self {
        Self::new(Nonlinearity::paper(), 0.1, 1e-3, 0.02)
    }

    /// κ.
    pub fn nonlinearity(&self) -> &Nonlinearity {
        &self.nonlinearity
    }

    /// The iterates U⁰ = (z, …, z), U¹, … of the simplified Newton method, without end, for `steps`
    /// steps of implicit Euler. Entry n belongs to t = nT/`steps`; the tangent is frozen at z = `start`.
    pub fn iterates(&self, steps: usize, start: f64) -> impl Iterator<Item = Vec<f64>> {
        let step = self.period / steps as f64;
        let (c, frozen) = (self.mass[0] / step, self.nonlinearity.kappa_d(start));
        // (c + κ_d(z)) uₙ − c uₙ₋₁ = jₙ + (κ_d(z) − κ(|vₙ|)) vₙ, for the last iterate v.
        let next = move |last: &Vec<f64>| {
            let sweep = |mut u: f64| -> Vec<f64> {
                let advance = |(n, &v): (usize, &f64)| {
                    u = (c * u
                        + self.source(n as f64 * step)
                        + (frozen - self.nonlinearity.kappa(v).0) * v)
                        / (c + frozen);
                    u
                };
                last.iter().enumerate().map(advance).collect()
            };
            // A sweep forgets this share of its start value.
            let forgotten = -(-(steps as f64) * (frozen / c).ln_1p()).exp_m1();
            Some(sweep(sweep(0.0).last()? / forgotten))
        };
        std::iter::successors(Some(vec![start; steps]), next)
    }

    /// ρ₁ = ‖U¹ − U⁰‖₂ of [`ScalarModel::iterates`].
    pub fn first_step(&self, steps: usize, start: f64) -> f64 {
        let first = self.iterates(steps, start).nth(1).unwrap_or_default();
        first
            .iter()
            .map(|u| (u - start).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    fn source(&self, time: f64) -> f64 {
        self.amplitude * (TAU * time / self.period).sin()
    }
}

impl Problem for ScalarModel {
    fn period(&self) -> f64 {
        self.period
    }

    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn mass(&self) -> &[f64] {
        &self.mass
    }

    fn force(&self, _time: f64, value: &[f64], force: &mut [f64]) {
        force[0] = self.nonlinearity.kappa(value[0]).0 * value[0];
    }

    fn tangent(&self, _time: f64, value: &[f64], matrix: &mut [f64]) {
        matrix[0] = self.nonlinearity.kappa_d(value[0]);
    }

    fn secant(&self, _time: f64, value: &[f64], matrix: &mut [f64]) {
        matrix[0] = self.nonlinearity.kappa(value[0]).0;
    }

    fn input(&self, sample: &Sample, inputs: &mut [f64]) {
        inputs[0] = self.source(sample.time);
    }

    fn is_odd(&self) -> bool {
        true
    }
}
