//! One implicit time step: the root of `R(u) = M (s (u - u₀) - β r₀) + f(t, u) - j`.

use std::sync::Mutex;

use steadycycle_linalg::{Factor, Operator, Workspace};

use crate::grid::TimeGrid;
use crate::newton::{Accuracy, Ageing, damp, remainder, slopes};
use crate::norms::axpy;
use crate::predictor::Predictor;
use crate::scheme::Rule;
use crate::{Error, Iteration, Problem, State, Tally};

const MAX_ITERATIONS: usize = 300;
/// Updates below this part of the state may stagnate through round-off.
const ROUND_OFF: f64 = 1e-8;
/// The error left by an update whose contraction is not known, in units of that update.
const UNTRIED: f64 = 3.0;
/// A move by this part of the peak may have left a sharp knee. The factor is then far too stiff, and
/// the next update this many times too small; only the one after it shows that.
const FAR: f64 = 1e-3;
const TOO_STIFF: f64 = 1e3;
/// Likewise, a first update is doubted the more, the fewer steps a period has below this.
const SHORT_STEPS: f64 = 1000.0;
/// The [`Problem::sharpness`] that these margins cover. Past it, every kept factor is doubted.
const SMOOTH: f64 = 3.0;

/// Steps a state through time. A step allocates nothing.
pub struct Stepper<'a> {
    problem: &'a dyn Problem,
    iteration: Iteration,
    mass: Operator,
    matrix: Vec<f64>,
    factor: Factor<f64>,
    workspace: Workspace<f64>,
    /// The shift of the factor, if it may be used.
    shift: Option<f64>,
    ageing: Ageing,
    /// The least factor by which the updates of a kept factor are feared to be too small.
    least_doubt: f64,
    predictor: Predictor,
    accuracy: Accuracy,
    /// Euler steps still to take because the start had no rate.
    warm_up: usize,
    first: bool,
    /// The error that the last step may have left, in units of its last `update`.
    remainder: f64,
    /// `u₀` and `r₀`.
    state: State,
    /// The observed rate of the last step; within a step, that of `next`.
    rate: Vec<f64>,
    next: Vec<f64>,
    base: Vec<f64>,
    residual: Vec<f64>,
    update: Vec<f64>,
    negated_inputs: Vec<f64>,
}

impl<'a> Stepper<'a> {
    /// A stepper with its own factor and workspace.
    pub fn new(problem: &'a dyn Problem, iteration: Iteration) -> Self {
        let (analysis, size) = (problem.analysis(), problem.size());
        let core = size - analysis.pattern().border();
        Self {
            problem,
            iteration,
            mass: Operator::new(analysis.pattern(), problem.mass()),
            matrix: vec![0.0; problem.mass().len()],
            // A linear step is one solve, with no iteration to mend a rounded factor.
            factor: if problem.is_linear() {
                Factor::new(analysis)
            } else {
                Factor::approximate(analysis)
            },
            workspace: Workspace::new(analysis),
            shift: None,
            ageing: Ageing::new(analysis.factor_cost()),
            least_doubt: (problem.sharpness() / SMOOTH).max(1.0),
            predictor: Predictor::new(size, if core == 0 { size } else { core }),
            accuracy: Accuracy::for_waveforms(1e-3, 1),
            warm_up: 0,
            first: true,
            remainder: 0.0,
            state: State {
                value: vec![0.0; size],
                rate: vec![0.0; size],
            },
            rate: vec![0.0; size],
            next: vec![0.0; size],
            base: vec![0.0; size],
            residual: vec![0.0; size],
            update: vec![0.0; size],
            negated_inputs: vec![0.0; problem.inputs()],
        }
    }

    /// Starts from `state`, and forgets all that earlier steps could pass on to a result.
    pub fn start(&mut self, state: &State, accuracy: Accuracy) {
        self.state.value.copy_from_slice(&state.value);
        if state.rate.is_empty() {
            self.state.rate.fill(0.0);
        } else {
            self.state.rate.copy_from_slice(&state.rate);
        }
        // The first Euler step makes the state consistent, the second gives a rate without a jump.
        self.warm_up = if state.rate.is_empty() { 2 } else { 0 };
        self.first = true;
        self.accuracy = accuracy;
        self.accuracy.cover(self.problem, &state.value);
        self.predictor.forget();
        self.ageing = Ageing::new(self.problem.analysis().factor_cost());
        if !self.problem.is_linear() {
            self.shift = None;
        }
    }

    /// The state reached, with the rate that the next step remembers.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The rate of the last step, for outputs.
    pub fn rate(&self) -> &[f64] {
        &self.rate
    }

    /// The last step's state and rate as they might be if its equations were solved exactly.
    pub fn refined(&self, rule: Rule) -> State {
        let mut state = State {
            value: self.state.value.clone(),
            rate: self.rate.clone(),
        };
        let per_value = rule.rate(1.0, 0.0, 0.0);
        axpy(-self.remainder, &self.update, &mut state.value);
        axpy(-self.remainder * per_value, &self.update, &mut state.rate);
        state
    }

    /// Takes step `n` of the grid.
    pub fn step(&mut self, grid: &TimeGrid, n: usize, tally: &mut Tally) -> Result<(), Error> {
        let memory = if self.warm_up > 0 {
            0.0
        } else {
            grid.rule.memory
        };
        let rule = Rule {
            memory,
            ..grid.rule
        };
        let time = grid.time(n);
        self.negated_inputs
            .iter_mut()
            .zip(grid.inputs(n))
            .for_each(|(slot, x)| *slot = -x);
        self.next.copy_from_slice(&self.state.value);
        if self.problem.is_linear() {
            self.evaluate(rule, time, tally);
            if self.shift != Some(rule.shift()) {
                self.renew(rule, time, tally)?;
            }
            self.solve(tally);
            self.take_update();
        } else {
            // The rate that the trapezoidal rule remembers drifts wherever `M` does not see it.
            if self.first && self.warm_up == 0 && !rule.is_trapezoidal() {
                self.predictor
                    .push(self.state.rate.iter().map(|rate| rule.step * rate));
            }
            self.predictor.extrapolate(&mut self.next);
            let iterations = self.iterate(rule, time, tally)?;
            self.ageing.step_done(iterations);
            self.accuracy.cover(self.problem, &self.next);
            self.predictor.push(
                self.next
                    .iter()
                    .zip(&self.state.value)
                    .map(|(new, old)| new - old),
            );
        }
        self.advance(rule);
        (self.first, self.warm_up) = (false, self.warm_up.saturating_sub(1));
        tally.steps += 1;
        Ok(())
    }

    /// Solves the nonlinear equations from `next`, and returns the iterations with the last factor.
    fn iterate(&mut self, rule: Rule, time: f64, tally: &mut Tally) -> Result<usize, Error> {
        let substitution = self.iteration == Iteration::Substitution;
        self.evaluate(rule, time, tally);
        let mut renew = self.shift != Some(rule.shift()) || self.ageing.is_worn();
        // The peaks that an overshoot reaches must not loosen later steps.
        let mut accuracy = self.accuracy;
        let mut last_excess = None;
        let mut iterations = 0;
        let mut doubt = (SHORT_STEPS * rule.step / self.problem.period())
            .powi(2)
            .clamp(1.0, 100.0);
        for count in 0..MAX_ITERATIONS {
            let fresh = renew || substitution;
            if fresh {
                self.renew(rule, time, tally)?;
                iterations = 0;
            }
            self.solve(tally);
            iterations += 1;
            if count > 2 || accuracy.peaks[0] == 0.0 {
                accuracy = self.accuracy;
                accuracy.cover(self.problem, &self.next);
            }
            let size = accuracy.relative_size(self.problem, &self.update);
            let excess = f64::max(
                size[0] / accuracy.relative[0],
                size[1] / accuracy.relative[1],
            );
            let measured = last_excess.map(|last: f64| excess / last);
            self.remainder = match measured {
                Some(measured) => {
                    self.ageing.measured(measured);
                    remainder(measured)
                }
                None if count == 0 && !substitution => self.ageing.expected().min(UNTRIED),
                None if fresh && !substitution => 1.0,
                None => UNTRIED,
            };
            let stagnates = fresh && size[0] < ROUND_OFF && measured.is_some_and(|rate| rate > 0.7);
            let feared = self.remainder
                * if fresh {
                    1.0
                } else {
                    doubt.max(self.least_doubt)
                };
            doubt = if size[0] > FAR {
                TOO_STIFF / remainder(0.0)
            } else {
                1.0
            };
            if excess * feared <= 1.0 || stagnates {
                if stagnates {
                    self.remainder = 1.0;
                }
                self.take_update();
                return Ok(iterations);
            }
            renew = measured.is_some_and(|rate| self.ageing.is_too_slow(rate, excess));
            if renew && !fresh && measured.is_some_and(|rate| rate > 1.0) {
                continue;
            }
            let length = self.damped_update(rule, time, size[0] < ROUND_OFF, tally);
            let length = length.ok_or(Error::Step { time })?;
            renew |= length < 1.0 && (!fresh || size[0] > 1e-2 || count > 2);
            last_excess = (length == 1.0 && excess.is_finite()).then_some(excess);
        }
        Err(Error::Step { time })
    }

    /// Moves `next` against `update`, and leaves the residual there.
    fn damped_update(
        &mut self,
        rule: Rule,
        time: f64,
        tiny: bool,
        tally: &mut Tally,
    ) -> Option<f64> {
        if tiny {
            self.take_update();
            self.evaluate(rule, time, tally);
            return Some(1.0);
        }
        let initial = slopes(self.problem, &self.residual, &self.update).map(|slope| -slope);
        self.base.copy_from_slice(&self.next);
        damp(initial, rule.shift(), |length| {
            let moves = self.base.iter().zip(&self.update);
            self.next
                .iter_mut()
                .zip(moves)
                .for_each(|(next, (base, by))| *next = base - length * by);
            self.evaluate(rule, time, tally);
            -slopes(self.problem, &self.residual, &self.update)[0]
        })
    }

    fn take_update(&mut self) {
        self.next
            .iter_mut()
            .zip(&self.update)
            .for_each(|(next, update)| *next -= update);
    }

    /// Sets `residual` to `R(next)`.
    fn evaluate(&mut self, rule: Rule, time: f64, tally: &mut Tally) {
        let shift = rule.shift();
        let old = self.state.value.iter().zip(&self.state.rate);
        for ((rate, next), (value, remembered)) in self.rate.iter_mut().zip(&self.next).zip(old) {
            *rate = shift * (next - value) - rule.memory * remembered;
        }
        self.problem.force(time, &self.next, &mut self.residual);
        self.mass.multiply_add(1.0, &self.rate, &mut self.residual);
        self.problem
            .add_source(&self.negated_inputs, &mut self.residual);
        tally.evaluations += 1;
    }

    fn solve(&mut self, tally: &mut Tally) {
        self.update.copy_from_slice(&self.residual);
        self.factor.solve(&mut self.update, &mut self.workspace);
        tally.solves += 1;
    }

    fn renew(&mut self, rule: Rule, time: f64, tally: &mut Tally) -> Result<(), Error> {
        match self.iteration {
            Iteration::Newton => self.problem.tangent(time, &self.next, &mut self.matrix),
            Iteration::Substitution => self.problem.secant(time, &self.next, &mut self.matrix),
        }
        let (shift, mass) = (rule.shift(), self.problem.mass());
        if self.shift.take() == Some(shift) {
            self.factor
                .refactorize(&self.matrix, shift, mass, &mut self.workspace)?;
        } else {
            self.factor
                .factorize(&self.matrix, shift, mass, &mut self.workspace)?;
        }
        self.shift = Some(shift);
        self.ageing.renewed();
        tally.factorizations += 1;
        Ok(())
    }

    /// Makes `next` the state, and forms both rates.
    fn advance(&mut self, rule: Rule) {
        let (per_step, trapezoidal) = (1.0 / rule.step, rule.is_trapezoidal());
        let old = self.state.value.iter().zip(&mut self.state.rate);
        for ((rate, next), (value, remembered)) in self.rate.iter_mut().zip(&self.next).zip(old) {
            let slope = (next - value) * per_step;
            let full = slope + rule.memory * (slope - *remembered);
            (*rate, *remembered) = if trapezoidal {
                (slope, full)
            } else {
                (full, slope)
            };
        }
        std::mem::swap(&mut self.state.value, &mut self.next);
    }
}

/// Steppers for parallel tasks: as many as ever run at once, however many windows there are.
pub struct Steppers<'a> {
    problem: &'a dyn Problem,
    iteration: Iteration,
    idle: Mutex<Vec<Stepper<'a>>>,
}

impl<'a> Steppers<'a> {
    /// An empty pool.
    pub fn new(problem: &'a dyn Problem, iteration: Iteration) -> Self {
        Self {
            problem,
            iteration,
            idle: Mutex::default(),
        }
    }

    /// Runs `task` with a stepper that starts from `state`.
    pub fn from<T>(
        &self,
        state: &State,
        accuracy: Accuracy,
        task: impl FnOnce(&mut Stepper<'a>) -> T,
    ) -> T {
        let idle = || {
            self.idle
                .lock()
                .unwrap_or_else(std::sync::PoisonError::into_inner)
        };
        let stepper = idle().pop();
        let mut stepper = stepper.unwrap_or_else(|| Stepper::new(self.problem, self.iteration));
        stepper.start(state, accuracy);
        let result = task(&mut stepper);
        idle().push(stepper);
        result
    }
}
