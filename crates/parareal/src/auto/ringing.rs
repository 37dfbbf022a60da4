//! Corrects what alternates from step to step under the trapezoidal rule.
//!
//! A step multiplies `z = u + h u' / 2` by `2 G - 1`, with `G = (M + h K / 2)⁻¹ M`. For stiff modes
//! that is nearly -1, while the coarse Euler steps take them for dead. Their envelope `(-1)ⁿ z` is
//! smooth, and `m` steps multiply it by about
//!
//! ```text
//! E = 1 - s (K + s M)⁻¹ M,    s = 4 m / h
//! ```
//!
//! which vanishes on the smooth modes. GMRES solves the periodic problem of that envelope.

use std::convert::Infallible;

use steadycycle_linalg::{Factor, Operator, Workspace, gmres};
use steadycycle_timestepping::internal::{TimeGrid, axpy, share};
use steadycycle_timestepping::{Error, Phase, Tally, Work};

use super::{Context, factors};

const MAX_SWEEPS: usize = 40;
const ACCURACY: f64 = 1e-3;

/// What a pass lacks of the alternating part.
#[derive(Default)]
pub struct Alternation {
    /// Of `u` near each coarse instant, up to its sign.
    pub values: Vec<Vec<f64>>,
    /// Of `z` at the end of each window.
    pub ends: Vec<Vec<f64>>,
}

/// The factors of this rank's coarse steps, for one fine grid.
pub struct Ringing<'a> {
    context: &'a Context<'a>,
    count: usize,
    /// The fine steps on the span, and their length.
    span: usize,
    step: f64,
    shift: f64,
    mass: Operator,
    factors: Vec<Factor<f64>>,
    workspace: Workspace<f64>,
}

/// The outcome of a sweep: `z` at the end of each of this rank's coarse steps, and what `E` took
/// from it there, over `s`.
type Trace = Vec<[Vec<f64>; 2]>;

impl<'a> Ringing<'a> {
    /// Linearises at the states that end equal coarse steps.
    pub fn new(
        context: &'a Context<'a>,
        grid: &TimeGrid,
        states: &[&[f64]],
        work: &mut Work,
    ) -> Result<Self, Error> {
        let (problem, span) = (context.problem, grid.steps / context.spans());
        let shift = 4.0 * (span as f64 / states.len() as f64) / grid.rule.step;
        let (mut own, tangents) = (Vec::new(), factors::tangents(context, states));
        factors::renew(context, &mut own, tangents, (shift, false), work)?;
        Ok(Self {
            context,
            count: states.len(),
            span,
            step: grid.rule.step,
            shift,
            mass: Operator::new(problem.analysis().pattern(), problem.mass()),
            factors: own,
            workspace: Workspace::new(problem.analysis()),
        })
    }

    /// The correction for these jumps of `z` at the windows' starts.
    pub fn solve(&mut self, jumps: &[Vec<f64>], work: &mut Work) -> Alternation {
        let (size, windows) = (self.context.problem.size(), self.context.windows);
        let mut enveloped = jumps.to_vec();
        for (window, jump) in enveloped.iter_mut().enumerate() {
            scale(parity(share(self.span, windows, window).start), jump);
        }
        // Only `M z` matters, so GMRES works on `[z, M z]` and weighs the second half alone.
        let weights = [vec![0.0; size], self.row_weights()].concat();
        let mut rhs = self.sweep(vec![0.0; size], &enveloped, None, work);
        rhs.resize(2 * size, 0.0);
        self.attach_image(&mut rhs);
        let apply = |start: &[f64], image: &mut [f64]| {
            let end = self.sweep(start[..size].to_vec(), &[], None, work);
            image[..size].copy_from_slice(&start[..size]);
            axpy(-1.0, &end, image);
            self.attach_image(image);
            Ok::<(), Infallible>(())
        };
        let Ok(krylov) = gmres(apply, &rhs, &weights, ACCURACY, MAX_SWEEPS);
        let (mut trace, start) = (Trace::new(), krylov.solution[..size].to_vec());
        self.sweep(start, &enveloped, Some(&mut trace), work);

        let (mut values, mut ends) = (Vec::new(), Vec::new());
        for [mut envelope, mut taken] in self.context.team.join(trace) {
            scale(2.0 / self.step, &mut taken);
            values.push(taken);
            if values.len().is_multiple_of(self.count / windows) {
                scale(
                    parity(share(self.span, windows, ends.len()).end),
                    &mut envelope,
                );
                ends.push(envelope);
            }
        }
        Alternation { values, ends }
    }

    /// Overwrites the second half of a vector with `M` times the first.
    fn attach_image(&self, pair: &mut [f64]) {
        let (vector, image) = pair.split_at_mut(pair.len() / 2);
        image.fill(0.0);
        self.mass.multiply_add(1.0, vector, image);
    }

    /// One over the squared norm of each row of `M`, so that `M z` counts as `z` would.
    fn row_weights(&self) -> Vec<f64> {
        let problem = self.context.problem;
        let squares: Vec<_> = problem.mass().iter().map(|entry| entry * entry).collect();
        let (ones, mut sums) = (vec![1.0; problem.size()], vec![0.0; problem.size()]);
        problem
            .analysis()
            .pattern()
            .multiply_add(&squares, 1.0, &ones, &mut sums);
        let inverse = |sum: f64| if sum.is_normal() { 1.0 / sum } else { 0.0 };
        sums.into_iter().map(inverse).collect()
    }

    /// The envelope that returns to `t = 0` from `start` there.
    fn sweep(
        &mut self,
        start: Vec<f64>,
        jumps: &[Vec<f64>],
        mut trace: Option<&mut Trace>,
        work: &mut Work,
    ) -> Vec<f64> {
        let context = self.context;
        let (first, samples) = (
            context.team.mine(self.count).start,
            self.count / context.windows,
        );
        let leg = |(mut envelope, mut tally): (Vec<f64>, Tally)| {
            let ((), spent) = Tally::timed(|tally| {
                for (i, factor) in (first..).zip(&self.factors) {
                    if let Some(jump) = jumps.get(i / samples).filter(|_| i % samples == 0) {
                        axpy(1.0, jump, &mut envelope);
                    }
                    let mut taken = vec![0.0; envelope.len()];
                    self.mass.multiply_add(1.0, &envelope, &mut taken);
                    factor.solve(&mut taken, &mut self.workspace);
                    tally.solves += 1;
                    axpy(-self.shift, &taken, &mut envelope);
                    if let Some(trace) = &mut trace {
                        trace.push([envelope.clone(), taken]);
                    }
                }
            });
            tally += spent;
            (envelope, tally)
        };
        let (mut end, tally) = context.team.relay((start, Tally::default()), leg);
        work.count(Phase::Sweep, &[tally], 1);
        scale(context.sign() * parity(self.span), &mut end);
        end
    }
}

fn parity(steps: usize) -> f64 {
    if steps.is_multiple_of(2) { 1.0 } else { -1.0 }
}

fn scale(factor: f64, vector: &mut [f64]) {
    vector.iter_mut().for_each(|x| *x *= factor);
}
