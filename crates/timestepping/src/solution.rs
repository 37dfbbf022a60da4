//! What a solver returns.

use serde::{Deserialize, Serialize};

use crate::norms::axpy;
use crate::{Scheme, Work};

/// All that a time step starts from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// `u`.
    pub value: Vec<f64>,
    /// `u'`, or nothing if it is not known.
    pub rate: Vec<f64>,
}

impl State {
    /// A state whose rate is not known.
    pub fn at(value: Vec<f64>) -> Self {
        Self {
            value,
            rate: Vec::new(),
        }
    }

    /// This state times `factor`.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.value
            .iter_mut()
            .chain(&mut self.rate)
            .for_each(|x| *x *= factor);
        self
    }

    /// Adds `factor` times `other`.
    pub fn add(&mut self, factor: f64, other: &Self) {
        axpy(factor, &other.value, &mut self.value);
        axpy(factor, &other.rate, &mut self.rate);
    }

    pub(crate) fn fits(&self, size: usize) -> bool {
        self.value.len() == size && (self.rate.is_empty() || self.rate.len() == size)
    }
}

/// The state at the end of one step.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// The row of the waveforms that it belongs to.
    pub step: usize,
    /// The state, with the rate that the outputs were made from.
    pub state: State,
    /// The inputs.
    pub inputs: Vec<f64>,
}

/// One outer iteration, or one period of sequential stepping.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stage {
    /// The method's measure of error over its tolerance: it stops below 1.
    pub error: f64,
    /// The inner iterations that it took.
    pub inner_iterations: usize,
    /// The steps a period that it used.
    pub steps: usize,
}

impl Stage {
    /// Bundles the three fields.
    pub fn new(error: f64, inner_iterations: usize, steps: usize) -> Self {
        Self {
            error,
            inner_iterations,
            steps,
        }
    }
}

/// One period of the solution.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// Whether the method met its criterion.
    pub converged: bool,
    /// The steps a period.
    pub steps: usize,
    /// The scheme.
    pub scheme: Scheme,
    /// The windows used.
    pub windows: usize,
    /// Periods for sequential stepping, else outer iterations.
    pub iterations: usize,
    /// The largest error of a waveform over its peak. Only `auto` estimates it as it goes.
    pub estimated_error: Option<f64>,
    /// Whether half a period was computed, and the other half mirrored.
    pub half_wave: bool,
    /// For each output, its values from `t = 0` to `T - dt`.
    pub waveforms: Vec<Vec<f64>>,
    /// The problem's running maxima over the period.
    pub maxima: Vec<f64>,
    /// Evenly spaced states, the first at `t = 0`.
    pub snapshots: Vec<Snapshot>,
    /// For sequential stepping, the state from which the period started.
    pub start: Option<State>,
    /// The course of the iteration.
    pub history: Vec<Stage>,
    /// What it cost.
    pub work: Work,
    /// What the method did differently from what was asked, or chose by itself.
    pub notes: Vec<String>,
}

impl Solution {
    /// Fills in how the solution was reached.
    #[doc(hidden)]
    #[must_use]
    pub fn reached(
        self,
        converged: bool,
        windows: usize,
        iterations: usize,
        history: Vec<Stage>,
        work: Work,
    ) -> Self {
        Self {
            converged,
            windows,
            iterations,
            history,
            work,
            ..self
        }
    }

    /// The time steps taken on the fine level, in periods of the final grid.
    pub fn fine_periods(&self) -> f64 {
        self.work.phase(crate::Phase::Fine).total.steps as f64 / self.steps as f64
    }
}
