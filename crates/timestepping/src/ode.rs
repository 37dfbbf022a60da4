//! A small dense problem from closures.

use steadycycle_linalg::{Analysis, Pattern};

use crate::{Problem, Sample};

type OfState<'a> = Box<dyn Fn(f64, &[f64], &mut [f64]) + Sync + 'a>;
type OfTime<'a> = Box<dyn Fn(f64, &mut [f64]) + Sync + 'a>;

/// A small system `M u' + f(t, u) = j(t)` with dense matrices, stored row by row.
pub struct Ode<'a> {
    period: f64,
    analysis: Analysis,
    mass: Vec<f64>,
    force: OfState<'a>,
    tangent: OfState<'a>,
    source: OfTime<'a>,
    linear: bool,
    odd: bool,
}

impl<'a> Ode<'a> {
    /// The closures write `f(t, u)`, `∂f/∂u` and `j(t)` into their last argument, which arrives
    /// filled with zeros.
    ///
    /// # Panics
    /// If `mass` is not square.
    pub fn new(
        period: f64,
        mass: Vec<f64>,
        force: impl Fn(f64, &[f64], &mut [f64]) + Sync + 'a,
        tangent: impl Fn(f64, &[f64], &mut [f64]) + Sync + 'a,
        source: impl Fn(f64, &mut [f64]) + Sync + 'a,
    ) -> Self {
        let size = mass.len().isqrt();
        assert_eq!(size * size, mass.len(), "the mass matrix must be square");
        Self {
            period,
            analysis: Analysis::new(Pattern::dense(size)),
            mass,
            force: Box::new(force),
            tangent: Box::new(tangent),
            source: Box::new(source),
            linear: false,
            odd: false,
        }
    }

    /// Declares that `f = K u` with a constant `K`.
    #[must_use]
    pub fn linear(self) -> Self {
        Self {
            linear: true,
            odd: true,
            ..self
        }
    }

    /// Declares that `f(t + T/2, -u) = -f(t, u)`.
    #[must_use]
    pub fn odd(self) -> Self {
        Self { odd: true, ..self }
    }
}

impl Problem for Ode<'_> {
    fn period(&self) -> f64 {
        self.period
    }

    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn mass(&self) -> &[f64] {
        &self.mass
    }

    fn force(&self, time: f64, value: &[f64], force: &mut [f64]) {
        force.fill(0.0);
        (self.force)(time, value, force);
    }

    fn tangent(&self, time: f64, value: &[f64], matrix: &mut [f64]) {
        matrix.fill(0.0);
        (self.tangent)(time, value, matrix);
    }

    fn input(&self, sample: &Sample, inputs: &mut [f64]) {
        inputs.fill(0.0);
        (self.source)(sample.time, inputs);
    }

    fn is_linear(&self) -> bool {
        self.linear
    }

    fn is_odd(&self) -> bool {
        self.odd
    }
}
