//! The span that is computed, a period or half of one, and states along it.
//!
//! A list of states on the span holds those at the *ends* of equal steps. The state at `t = 0` is
//! `σ` times the last.

use steadycycle_timestepping::internal::{Accuracy, Collective};
use steadycycle_timestepping::{Anchor, Problem, Settings, State};

/// What stays fixed during a solve.
pub struct Context<'a> {
    pub problem: &'a dyn Problem,
    pub settings: &'a Settings,
    pub team: Collective<'a>,
    pub half_wave: bool,
    pub windows: usize,
    /// Empty on a half period, where every mean vanishes by itself.
    pub anchors: Vec<Anchor>,
}

impl<'a> Context<'a> {
    pub fn new(
        problem: &'a dyn Problem,
        settings: &'a Settings,
        half_wave: bool,
        windows: usize,
    ) -> Self {
        let anchors = if half_wave {
            Vec::new()
        } else {
            problem.anchors()
        };
        Self {
            problem,
            settings,
            team: Collective(&*settings.team),
            half_wave,
            windows,
            anchors,
        }
    }

    /// The spans in a period.
    pub fn spans(&self) -> usize {
        if self.half_wave { 2 } else { 1 }
    }

    /// The length of the span.
    pub fn span(&self) -> f64 {
        self.problem.period() / self.spans() as f64
    }

    /// `σ`.
    pub fn sign(&self) -> f64 {
        if self.half_wave { -1.0 } else { 1.0 }
    }

    /// The state that ends step `index`, counted from 1; step 0 ends at `t = 0`.
    pub fn state(&self, states: &[State], index: usize) -> State {
        match index {
            0 => states[states.len() - 1].clone().scaled(self.sign()),
            _ => states[index - 1].clone(),
        }
    }

    /// The backward difference over the step that `values[i]` ends.
    pub fn slope(&self, values: &[Vec<f64>], i: usize) -> Vec<f64> {
        let (before, sign) = if i == 0 {
            (values.len() - 1, self.sign())
        } else {
            (i - 1, 1.0)
        };
        let per_step = values.len() as f64 / self.span();
        values[i]
            .iter()
            .zip(&values[before])
            .map(|(now, before)| per_step * (now - sign * before))
            .collect()
    }

    /// The values with their backward differences.
    pub fn with_rates(&self, values: Vec<Vec<f64>>) -> Vec<State> {
        let rates: Vec<_> = (0..values.len()).map(|i| self.slope(&values, i)).collect();
        values
            .into_iter()
            .zip(rates)
            .map(|(value, rate)| State { value, rate })
            .collect()
    }

    /// The states on `count` steps, interpolated linearly.
    pub fn resample(&self, states: &[State], count: usize) -> Vec<State> {
        (1..=count)
            .map(|i| between(i * states.len(), count, |index| self.state(states, index)))
            .collect()
    }

    /// The states on `count` steps, from some that start at `t = 0` and cover the whole period.
    pub fn resample_period(&self, period: &[State], count: usize) -> Vec<State> {
        let state = |index: usize| period[index % period.len()].clone();
        (1..=count)
            .map(|i| between(i * period.len(), count * self.spans(), state))
            .collect()
    }

    /// The states from `t = 0` over the whole period.
    pub fn whole_period(&self, states: &[State]) -> Vec<State> {
        let signs = [1.0, -1.0].into_iter().take(self.spans());
        signs
            .flat_map(|sign| {
                (0..states.len()).map(move |index| self.state(states, index).scaled(sign))
            })
            .collect()
    }

    /// The largest of some changes, relative to the peaks of `scale`.
    pub fn size_of<'v>(&self, scale: &Accuracy, changes: impl Iterator<Item = &'v [f64]>) -> f64 {
        changes
            .flat_map(|change| scale.relative_size(self.problem, change))
            .fold(0.0, f64::max)
    }
}

/// The state at the fractional index `numerator / denominator`.
fn between(numerator: usize, denominator: usize, state: impl Fn(usize) -> State) -> State {
    let (index, part) = (
        numerator / denominator,
        (numerator % denominator) as f64 / denominator as f64,
    );
    let mut mixed = state(index).scaled(1.0 - part);
    if part > 0.0 {
        mixed.add(part, &state(index + 1));
    }
    mixed
}
