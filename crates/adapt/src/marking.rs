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
/// The most instants at which the surplus is taken, in the part of a period that does not repeat.
pub const INSTANTS: usize = 32;
/// At rest the rates do not count, but the matrix of the duals must stay regular. It is taken at
/// this angular frequency, in radians a period.
const SLOWEST: f64 = 1e-6;

/// The excess of each triangle of a `level`, so that the deviations from its solution fall to `aim`.
pub fn excesses(
    level: &Level,
    solution: &Solution,
    deviations: &[Deviation],
    aim: f64,
) -> Result<Vec<Excess>, Error> {
    let mut failing: Vec<_> = deviations.iter().filter(|each| each.error > aim).collect();
    failing.sort_by(|a, b| b.error.total_cmp(&a.error));
    let mut chosen: Vec<&Deviation> = Vec::new();
    for each in &failing {
        if chosen.len() < MOST_RESULTS && !chosen.iter().any(|x| x.shares_its_subject(each)) {
            chosen.push(each);
        }
    }
    let (omega, model, snapshots) = (level.omega(), &level.model, &solution.snapshots);
    let duals = model.influences(solution, &chosen, omega.max(SLOWEST / model.period()))?;
    let distinct = snapshots
        .len()
        .div_ceil(1 + usize::from(solution.half_wave));
    let instants: Vec<_> = (0..distinct).step_by(distinct.div_ceil(INSTANTS)).collect();
    let states: Vec<_> = (instants.iter().map(|&k| &snapshots[k].state.value[..])).collect();
    // Voltages and losses are made of the rate, which has the sharper fronts.
    let scale = if omega > 0.0 { 1.0 / omega } else { 0.0 };
    let rate = |&k: &usize| Vec::from_iter(snapshots[k].state.rate.iter().map(|x| scale * x));
    let rates: Vec<_> = instants.iter().map(rate).collect();
    let groups = states
        .iter()
        .zip(&rates)
        .map(|(value, rate)| vec![*value, rate]);
    let groups: Vec<_> = (groups.chain(duals.iter().map(|[re, im]| vec![&re[..], im]))).collect();
    let surpluses = level.space.surpluses(&states, omega, &groups);
    let (fields, duals) = surpluses.split_at(states.len());
    let whole = sum(fields);

    let order = (level.space.order() - 1) as f64;
    let unmarked = |surplus: &Surplus| {
        let sum = surplus.edges.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let shares = surplus.edges.map(|edge| edge / sum);
        Excess { ratio: 0.0, shares }
    };
    let mut excesses: Vec<_> = whole.iter().map(unmarked).collect();
    let mut demand = |error: f64, field: &[Surplus], dual: &[Surplus]| {
        if error <= aim {
            return;
        }
        let product = |(a, b): (&Surplus, &Surplus)| (a.energy * b.energy).abs().sqrt();
        let weighted = normalised(field.iter().zip(dual).map(product));
        let parts = weighted.zip(normalised(whole.iter().map(|x| x.energy)));
        let errors: Vec<_> =
            (parts.map(|(a, b)| (1.0 - UNWEIGHTED) * a + UNWEIGHTED * b)).collect();
        let ratios = ratios(&errors, aim / error.min(1.0), order / (order + 1.0));
        (excesses.iter_mut().zip(ratios)).for_each(|(x, ratio)| x.ratio = x.ratio.max(ratio));
    };
    for (first, dual) in chosen.iter().zip(duals) {
        let alike = failing.iter().filter(|x| x.shares_its_subject(first));
        let worst = |of: &dyn Fn(&Deviation) -> f64| alike.clone().fold(0.0, |a, x| of(x).max(a));
        if level.is_cheap() {
            demand(first.error, &whole, dual);
            continue;
        }
        // A front errs where it is at each instant.
        demand(worst(&|x| x.lasting), &whole, dual);
        for (k, field) in fields.iter().enumerate() {
            let count = fields.len() * (1 + usize::from(solution.half_wave));
            demand(worst(&|x| x.around(k, count)), field, dual);
        }
    }
    Ok(excesses)
}

/// The surplus of each triangle over all instants.
fn sum(fields: &[Vec<Surplus>]) -> Vec<Surplus> {
    let mut whole = vec![Surplus::default(); fields[0].len()];
    for (sum, part) in fields.iter().flat_map(|field| (0..).zip(field)) {
        let sum: &mut Surplus = &mut whole[sum];
        sum.energy += part.energy;
        (0..3).for_each(|side| sum.edges[side] += part.edges[side]);
    }
    whole
}

fn normalised(parts: impl Iterator<Item = f64> + Clone) -> impl Iterator<Item = f64> {
    let sum = parts.clone().sum::<f64>().max(f64::MIN_POSITIVE);
    parts.map(move |part| part / sum)
}

/// What each error is to be divided by, so that a `part` of their sum is left with the fewest new
/// triangles. Those then err alike, which makes the ratios go with this `power` of the errors.
fn ratios(errors: &[f64], part: f64, power: f64) -> Vec<f64> {
    /// Halvings of the range of the level's logarithm.
    const SEARCH_STEPS: usize = 16;
    let powers: Vec<_> = errors.iter().map(|error| error.powf(power)).collect();
    let left = |level: f64| -> f64 {
        let each = errors
            .iter()
            .zip(&powers)
            .map(|(error, &own)| match own > level {
                true => error / (own / level).max(LEAST_GAIN),
                false => *error,
            });
        each.sum()
    };
    let allowed = part * errors.iter().sum::<f64>();
    let mut high = powers.iter().copied().fold(0.0, f64::max);
    let mut low = f64::EPSILON * high;
    for _ in 0..SEARCH_STEPS {
        let middle = low.sqrt() * high.sqrt();
        if left(middle) > allowed {
            high = middle;
        } else {
            low = middle;
        }
    }
    powers.iter().map(|own| own / low).collect()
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
