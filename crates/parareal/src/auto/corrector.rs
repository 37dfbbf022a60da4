//! The linear periodic problem on the coarse Euler grid, with each step's own tangent:
//!
//! ```text
//! (Kᵢ + M/h) δᵢ = M (δᵢ₋₁ + Jᵢ) / h + ρᵢ,    δ₀ = σ δ_C
//! ```
//!
//! `σ` is -1 on half a period, else 1. A sweep through the factors applies the period map `Φ`, and
//! GMRES solves `(I - Φ) δ₀ = r`. The slow modes, for which `Φ` is nearly `I`, are preconditioned by
//! the zeroth harmonic, `x → x + K̄⁻¹ M x / T` with the mean tangent `K̄`; a half period has none.

use std::convert::Infallible;

use rayon::prelude::*;
use steadycycle_linalg::{Factor, Operator, Workspace, gmres};
use steadycycle_timestepping::internal::{Accuracy, Tie, axpy, dot, tie_anchors};
use steadycycle_timestepping::{Error, Phase, Tally, Work};

use super::{Context, factors};

const MAX_SWEEPS: usize = 40;

/// What drives a correction.
#[derive(Default)]
pub struct Defect<'a> {
    /// `ρ` at this rank's steps, or nothing.
    pub residuals: &'a [Vec<f64>],
    /// `J` at the start of each of some equal windows, or nothing.
    pub jumps: &'a [Vec<f64>],
    /// The present mean of each anchored unknown.
    pub means: &'a [f64],
}

/// The factors of this rank's coarse steps.
pub struct Corrector<'a> {
    context: &'a Context<'a>,
    /// The coarse steps on the span.
    pub count: usize,
    step: f64,
    mass: Operator,
    factors: Vec<Factor<f64>>,
    mean: Option<Factor<f64>>,
    ties: Vec<Tie>,
    /// Bring the core and the border to one scale.
    weights: Vec<f64>,
    workspace: Workspace<f64>,
}

impl<'a> Corrector<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let (problem, analysis) = (context.problem, context.problem.analysis());
        Self {
            context,
            count: 0,
            step: 0.0,
            mass: Operator::new(analysis.pattern(), problem.mass()),
            factors: Vec::new(),
            mean: None,
            ties: Vec::new(),
            weights: Vec::new(),
            workspace: Workspace::new(analysis),
        }
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    pub fn mass(&self) -> &Operator {
        &self.mass
    }

    /// Factors the tangents at the states that end equal coarse steps.
    pub fn linearise(&mut self, states: &[&[f64]], work: &mut Work) -> Result<(), Error> {
        let context = self.context;
        (self.count, self.step) = (states.len(), context.span() / states.len() as f64);
        self.weigh(states);
        let mut tangents = factors::tangents(context, states);
        if !context.half_wave {
            let zero = vec![0.0; context.problem.mass().len()];
            let mean = context.team.relay(zero, |mut sum| {
                for (tangent, _) in &tangents {
                    axpy(1.0 / self.count as f64, tangent, &mut sum);
                }
                sum
            });
            let (factored, tally) = Tally::timed(|tally| self.factor_mean(mean, tally));
            work.count(Phase::Sweep, &[tally], 1);
            factored?;
        }
        for (tangent, _) in &mut tangents {
            self.ties.iter().for_each(|tie| tie.stiffen(tangent));
        }
        // Slow modes would magnify the error of a rounded factor; half a period has none.
        let kind = (1.0 / self.step, context.half_wave);
        factors::renew(context, &mut self.factors, tangents, kind, work)
    }

    fn factor_mean(&mut self, mut mean: Vec<f64>, tally: &mut Tally) -> Result<(), Error> {
        let problem = self.context.problem;
        self.ties = tie_anchors(problem, &mean, tally)?;
        self.ties.iter().for_each(|tie| tie.stiffen(&mut mean));
        let mut factor = self
            .mean
            .take()
            .unwrap_or_else(|| Factor::new(problem.analysis()));
        tally.factorizations += 1;
        // Where the mean tangent is singular, GMRES does without.
        self.mean = factor
            .factorize(&mean, 0.0, problem.mass(), &mut self.workspace)
            .ok()
            .map(|()| factor);
        Ok(())
    }

    fn weigh(&mut self, states: &[&[f64]]) {
        let problem = self.context.problem;
        let core = problem.size() - problem.analysis().pattern().border();
        self.weights = vec![0.0; problem.size()];
        let peak = |part: std::ops::Range<usize>| {
            states
                .iter()
                .map(|state| dot(&state[part.clone()], &state[part.clone()]))
                .fold(0.0, f64::max)
        };
        let (core_peak, border_peak) = (peak(0..core), peak(core..problem.size()));
        self.weights[..core].fill(if core_peak > 0.0 {
            1.0 / core_peak
        } else {
            1.0
        });
        // A border that the problem's norms ignore, or that vanishes, must not steer GMRES.
        let mut accuracy = Accuracy::for_waveforms(1.0, 1);
        states
            .iter()
            .for_each(|state| accuracy.cover(problem, state));
        let border = match accuracy.peaks[1] {
            _ if core == 0 => 1.0,
            0.0 => 0.0,
            side => 1.0 / border_peak.max(side * side),
        };
        self.weights[core..].fill(border);
    }

    /// `δ` at the end of every coarse step, to the relative `accuracy`.
    pub fn solve(&mut self, defect: &Defect<'_>, accuracy: f64, work: &mut Work) -> Vec<Vec<f64>> {
        let size = self.context.problem.size();
        let mut kept = vec![Vec::new(); self.factors.len()];
        let mut rhs = self.sweep(&vec![0.0; size], Some(defect), &mut kept, work);
        self.precondition(&mut rhs, work);
        // A sweep is linear in its start, so the answer can be combined from those that GMRES makes.
        let mut homogeneous = Vec::new();
        let (weights, most_sweeps) = (std::mem::take(&mut self.weights), self.most_sweeps());
        let apply = |start: &[f64], image: &mut [f64]| {
            let mut trace = vec![Vec::new(); kept.len()];
            let end = self.sweep(start, None, &mut trace, work);
            homogeneous.push(trace);
            image
                .iter_mut()
                .zip(start.iter().zip(end))
                .for_each(|(image, (start, end))| *image = start - end);
            self.precondition(image, work);
            Ok::<(), Infallible>(())
        };
        let Ok(krylov) = gmres(apply, &rhs, &weights, accuracy, most_sweeps);
        self.weights = weights;
        kept.par_iter_mut().enumerate().for_each(|(i, sum)| {
            homogeneous
                .iter()
                .zip(&krylov.coefficients)
                .for_each(|(trace, &c)| axpy(c, &trace[i], sum));
        });
        self.context.team.join(kept)
    }

    /// The sweeps whose traces take no more room than the factors, but enough to converge.
    fn most_sweeps(&self) -> usize {
        let problem = self.context.problem;
        (problem.analysis().factor_entries() / problem.size().max(1)).clamp(15, MAX_SWEEPS)
    }

    /// Returns `σ δ_C` for this `δ₀`, and leaves this rank's `δᵢ` in `trace`.
    fn sweep(
        &mut self,
        start: &[f64],
        defect: Option<&Defect<'_>>,
        trace: &mut [Vec<f64>],
        work: &mut Work,
    ) -> Vec<f64> {
        let (team, per_step) = (self.context.team, 1.0 / self.step);
        let first = team.mine(self.count).start;
        let (mut end, tally) = team.relay(
            (start.to_vec(), Tally::default()),
            |(mut state, mut tally)| {
                let ((), spent) = Tally::timed(|_| {
                    for (local, (factor, next)) in self.factors.iter().zip(trace).enumerate() {
                        let given = defect.and_then(|defect| defect.residuals.get(local));
                        *next = given.cloned().unwrap_or_else(|| vec![0.0; state.len()]);
                        if let Some(defect) = defect {
                            let passed = (first + local) * defect.jumps.len();
                            if !defect.jumps.is_empty() && passed.is_multiple_of(self.count) {
                                axpy(1.0, &defect.jumps[passed / self.count], &mut state);
                            }
                            for (tie, &mean) in self.ties.iter().zip(defect.means) {
                                next[tie.anchor.unknown] += tie.pull(mean);
                            }
                        }
                        self.mass.multiply_add(per_step, &state, next);
                        factor.solve(next, &mut self.workspace);
                        state.copy_from_slice(next);
                        tally.solves += 1;
                    }
                });
                tally += spent;
                (state, tally)
            },
        );
        work.count(Phase::Sweep, &[tally], 1);
        end.iter_mut().for_each(|x| *x *= self.context.sign());
        end
    }

    fn precondition(&mut self, vector: &mut [f64], work: &mut Work) {
        let Some(mean) = &self.mean else { return };
        let ((), tally) = Tally::timed(|tally| {
            let mut slow = vec![0.0; vector.len()];
            self.mass
                .multiply_add(1.0 / self.context.span(), vector, &mut slow);
            mean.solve(&mut slow, &mut self.workspace);
            axpy(1.0, &slow, vector);
            tally.solves += 1;
        });
        work.count(Phase::Sweep, &[tally], 1);
    }
}
