//! This rank's share of the factors of `Kᵢ + s M`, one for each coarse step.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use steadycycle_linalg::{Factor, Workspace};
use steadycycle_timestepping::{Error, Phase, Tally, Work};

use super::Context;

/// A tangent, and the work that it took.
pub type Tangent = (Vec<f64>, Tally);

/// This rank's tangents at the states that end equal coarse steps.
pub fn tangents(context: &Context<'_>, states: &[&[f64]]) -> Vec<Tangent> {
    let (problem, step) = (context.problem, context.span() / states.len() as f64);
    let tangent = |i: usize| {
        Tally::timed(|_| {
            let mut matrix = vec![0.0; problem.mass().len()];
            problem.tangent((i + 1) as f64 * step, states[i], &mut matrix);
            matrix
        })
    };
    let mine = context.team.mine(states.len());
    mine.into_par_iter().map(tangent).collect()
}

/// Makes `factors` those of the tangents with this shift. They may be `rounded` to single precision.
pub fn renew(
    context: &Context<'_>,
    factors: &mut Vec<Factor<f64>>,
    tangents: Vec<Tangent>,
    (shift, rounded): (f64, bool),
    work: &mut Work,
) -> Result<(), Error> {
    let (problem, analysis) = (context.problem, context.problem.analysis());
    let new = if rounded {
        Factor::approximate
    } else {
        Factor::new
    };
    factors.resize_with(tangents.len(), || new(analysis));
    let idle = Mutex::new(Vec::new());
    let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
    let factorize = |(factor, (tangent, mut tally)): (&mut Factor<f64>, Tangent)| {
        let workspace = idle().pop();
        let mut workspace = workspace.unwrap_or_else(|| Workspace::new(analysis));
        let (outcome, spent) =
            Tally::timed(|_| factor.factorize(&tangent, shift, problem.mass(), &mut workspace));
        idle().push(workspace);
        tally += spent;
        tally.factorizations += 1;
        outcome.map(|()| tally).map_err(Error::from)
    };
    let outcomes = factors
        .par_iter_mut()
        .zip(tangents)
        .map(factorize)
        .collect();
    let tallies: Result<Vec<_>, _> = context.team.join(outcomes).into_iter().collect();
    work.count(Phase::Coarse, &tallies?, context.windows);
    Ok(())
}
