//! Shares the error of the results among the triangles, and chooses those to refine.
//!
//! A triangle adds to the error of a result by the product of two errors there: that of the field,
//! and that of the field which weighs it (the dual). The surplus of the highest degree stands for both.

use steadycycle_fem2d::Surplus;
use steadycycle_field::Deviation;
use steadycycle_geometry::Excess;
use steadycycle_timestepping::{Problem, Solution};

use crate::{Error, Level};

/// The most results that get a dual field. Each costs a solve, and those of one kind are alike.
const MOST_RESULTS: usize = 8;
/// The part of each result's error that is shared by the field's error alone. The dual of a
/// nonlinear or switched model is that of a mean one, and must not hide a place.
const UNWEIGHTED: f64 = 0.2;
/// The least by which refining a triangle divides its error: one split at the second order.
const LEAST_GAIN: f64 = 4.0;
/// The most snapshots whose surplus is summed.
const INSTANTS: usize = 16;

/// The excess of each triangle of a `level`, so that the deviations from its solution fall to `aim`.
pub fn excesses(
    level: &Level,
    solution: &Solution,
    deviations: &[Deviation],
    aim: f64,
) -> Result<Vec<Excess>, Error> {
    /// At rest the rates do not count, but the matrix must stay regular.
    const SLOWEST: f64 = 1e-6;
    let mut failing: Vec<_> = deviations.iter().filter(|each| each.error > aim).collect();
    failing.sort_by(|a, b| b.error.total_cmp(&a.error));
    let mut chosen: Vec<&Deviation> = Vec::new();
    for each in &failing {
        if chosen.len() < MOST_RESULTS && !chosen.iter().any(|x| x.shares_its_subject(each)) {
            chosen.push(each);
        }
    }
    let omega = level.omega();
    let duals =
        (level.model).influences(solution, &chosen, omega.max(SLOWEST / level.model.period()))?;
    let snapshots = &solution.snapshots;
    let taken = snapshots.iter().step_by(snapshots.len().div_ceil(INSTANTS));
    let states: Vec<_> = taken.map(|snapshot| &snapshot.state.value[..]).collect();
    let groups = duals.iter().map(|[re, im]| vec![&re[..], im]);
    let groups: Vec<_> = [states.clone()].into_iter().chain(groups).collect();
    let surpluses = level.space.surpluses(&states, omega, &groups);
    let (field, duals) = (&surpluses[0], &surpluses[1..]);

    let energies = normalised(field.iter().map(|x| x.energy));
    let mut errors = vec![0.0_f64; field.len()];
    for (deviation, dual) in chosen.iter().zip(duals) {
        let product = |(a, b): (&Surplus, &Surplus)| (a.energy * b.energy).abs().sqrt();
        let weighted = normalised(field.iter().zip(dual).map(product));
        for ((error, weighted), energy) in errors.iter_mut().zip(weighted).zip(&energies) {
            let share = (1.0 - UNWEIGHTED) * weighted + UNWEIGHTED * energy;
            *error = error.max(share * deviation.error.min(1.0));
        }
    }
    let worst = failing.first().map_or(aim, |worst| worst.error.min(1.0));
    let order = (level.space.order() - 1) as f64;
    let ratios = ratios(&errors, aim / worst, order / (order + 1.0));
    let excess = |(ratio, surplus): (f64, &Surplus)| {
        let sum = surplus.edges.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let shares = surplus.edges.map(|edge| edge / sum);
        Excess { ratio, shares }
    };
    Ok(ratios.into_iter().zip(field).map(excess).collect())
}

fn normalised(parts: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let sum = parts.clone().sum::<f64>().max(f64::MIN_POSITIVE);
    parts.map(|part| part / sum).collect()
}

/// What each error is to be divided by, so that a `part` of their sum is left with the fewest new
/// triangles. Those then err alike, which makes the ratios go with this `power` of the errors.
fn ratios(errors: &[f64], part: f64, power: f64) -> Vec<f64> {
    /// Halvings of the range of the level's logarithm.
    const SEARCH_STEPS: usize = 20;
    let left = |level: f64| -> f64 {
        let each = errors.iter().map(|&error| match error > level {
            true => error / (error / level).powf(power).max(LEAST_GAIN),
            false => error,
        });
        each.sum()
    };
    let (allowed, mut high) = (
        part * errors.iter().sum::<f64>(),
        errors.iter().copied().fold(0.0, f64::max),
    );
    let mut low = f64::EPSILON * high;
    for _ in 0..SEARCH_STEPS {
        let middle = low.sqrt() * high.sqrt();
        *(if left(middle) > allowed {
            &mut high
        } else {
            &mut low
        }) = middle;
    }
    errors
        .iter()
        .map(|error| (error / low).powf(power))
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_largest_errors_are_refined_and_no_more_than_needed() {
        let marked = |part| {
            let ratios = super::ratios(&[1.0, 64.0, 2.0, 32.0, 1.0], part, 0.75);
            Vec::from_iter(ratios.iter().map(|&ratio| ratio > 1.0))
        };
        assert_eq!(marked(0.6), [false, true, false, false, false]);
        assert_eq!(marked(0.3), [false, true, false, true, false]);
        assert_eq!(marked(0.01), [true; 5]);
    }
}
