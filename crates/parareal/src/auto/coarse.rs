//! The first guess: damped Newton on the periodic Euler problem of a few long steps,
//!
//! ```text
//! Rᵢ(U) = M (Uᵢ - Uᵢ₋₁) / h + f(tᵢ, Uᵢ) - jᵢ = 0,    U₀ = σ U_C
//! ```
//!
//! on grids that double, so that the many steps from a poor start are cheap ones.

use rayon::prelude::*;
use steadycycle_timestepping::internal::{Accuracy, TimeGrid, axpy, damp, slopes};
use steadycycle_timestepping::{Checkpoint, Error, Observer, Phase, Progress, State, Tally, Work};

use super::Context;
use super::corrector::{Corrector, Defect};

/// The steps of the first grid.
const FEWEST: usize = 4;
const MAX_ITERATIONS: usize = 60;
/// An update below this part of the state leaves less than the error of the long steps.
const SMALL: f64 = 0.03;
const LINEAR_ACCURACY: f64 = 0.03;

/// The states at the ends of `count` equal steps, with their rates. It leaves the corrector
/// linearised close to them.
pub fn first_guess(
    context: &Context<'_>,
    corrector: &mut Corrector<'_>,
    count: usize,
    guess: Option<Vec<State>>,
    observer: &mut dyn Observer,
    work: &mut Work,
) -> Result<Vec<State>, Error> {
    let mut counts = vec![count];
    while guess.is_none() && !context.problem.is_linear() && counts[counts.len() - 1] >= 2 * FEWEST
    {
        counts.push(counts[counts.len() - 1] / 2);
    }
    let mut states = guess.unwrap_or_else(|| vec![State::at(vec![0.0; context.problem.size()])]);
    let mut newton = Newton {
        context,
        corrector,
        observer,
        work,
        done: 0,
    };
    for &count in counts.iter().rev() {
        let values = context
            .resample(&states, count)
            .into_iter()
            .map(|state| state.value)
            .collect();
        states = context.with_rates(newton.solve(values)?);
    }
    Ok(states)
}

struct Newton<'a, 'b> {
    context: &'a Context<'a>,
    corrector: &'a mut Corrector<'b>,
    observer: &'a mut dyn Observer,
    work: &'a mut Work,
    done: usize,
}

impl Newton<'_, '_> {
    /// A guess needs no guarantee: if the iterations run out, the fine passes take over.
    fn solve(&mut self, mut values: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>, Error> {
        let Context { problem, team, .. } = *self.context;
        let grid = TimeGrid::coarse(problem, values.len() * self.context.spans());
        let mut residuals = self.residuals(&grid, &values);
        for _ in 0..MAX_ITERATIONS {
            self.corrector.linearise(
                &values.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                self.work,
            )?;
            let mean = |unknown: usize| {
                values.iter().map(|value| value[unknown]).sum::<f64>() / values.len() as f64
            };
            let means: Vec<_> = self
                .context
                .anchors
                .iter()
                .map(|anchor| mean(anchor.unknown))
                .collect();
            let defect = Defect {
                residuals: &residuals,
                means: &means,
                ..Defect::default()
            };
            let update = self.corrector.solve(&defect, LINEAR_ACCURACY, self.work);

            let mut scale = Accuracy::for_waveforms(1.0, 1);
            values.iter().for_each(|value| scale.cover(problem, value));
            let size = self
                .context
                .size_of(&scale, update.iter().map(Vec::as_slice));
            let base = values.clone();
            let move_by = |length: f64, values: &mut Vec<Vec<f64>>| {
                values.clone_from(&base);
                values
                    .iter_mut()
                    .zip(&update)
                    .for_each(|(value, by)| axpy(length, by, value));
            };
            self.done += 1;
            self.observer.progress(&Progress::new(
                "coarse Newton step",
                self.done,
                size / SMALL,
            ));
            if size <= SMALL || problem.is_linear() {
                move_by(1.0, &mut values);
                break;
            }
            let slope = |residuals: &[Vec<f64>]| {
                let own = residuals.iter().zip(&update[team.mine(update.len())]);
                let own = own.map(|(residual, by)| slopes(problem, residual, by));
                let all = team.join(own.collect());
                [0, 1].map(|part| -all.iter().map(|slopes| slopes[part]).sum::<f64>())
            };
            let length = damp(slope(&residuals), grid.rule.shift(), |length| {
                move_by(length, &mut values);
                residuals = self.residuals(&grid, &values);
                slope(&residuals)[0]
            });
            if length.is_none() {
                return Ok(base);
            }
            let states = || {
                self.context
                    .whole_period(&self.context.with_rates(values.clone()))
            };
            team.offer(self.observer, || Checkpoint::new(0, 0, states()));
        }
        Ok(values)
    }

    /// `-R` at this rank's steps.
    fn residuals(&mut self, grid: &TimeGrid, values: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (context, mass) = (self.context, self.corrector.mass());
        let residual = |i: usize| {
            Tally::timed(|tally| {
                let mut residual = vec![0.0; values[i].len()];
                context
                    .problem
                    .force(grid.time(i + 1), &values[i], &mut residual);
                tally.evaluations += 1;
                mass.multiply_add(1.0, &context.slope(values, i), &mut residual);
                residual.iter_mut().for_each(|x| *x = -*x);
                context
                    .problem
                    .add_source(grid.inputs(i + 1), &mut residual);
                residual
            })
        };
        let (residuals, tallies) = context
            .team
            .mine(values.len())
            .into_par_iter()
            .map(residual)
            .unzip();
        self.work
            .count(Phase::Coarse, &context.team.join(tallies), context.windows);
        residuals
    }
}
