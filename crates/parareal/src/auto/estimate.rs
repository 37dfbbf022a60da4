//! How far a period of sequential stepping is from the periodic solution.

use steadycycle_timestepping::internal::{Recorder, TimeGrid, axpy, difference, output_scales};
use steadycycle_timestepping::{Error, Problem, Settings, Solution, Work};

use super::Context;
use super::corrector::{Corrector, Defect};
use super::gauge::{largest, output_changes};

/// Estimates the error of the last period of [`sequential`](steadycycle_timestepping::sequential)
/// stepping: the most that a waveform would change, relative to its peak, under the periodic
/// correction that is linearised at its snapshots. That costs one factor for each snapshot, and is
/// rough where the error is large.
///
/// It is `None` for the solutions of other methods, and for one without snapshots.
///
/// # Errors
/// If a tangent is singular.
pub fn estimate_error(
    problem: &dyn Problem,
    settings: &Settings,
    solution: &Solution,
) -> Result<Option<f64>, Error> {
    let (Some(start), Some(end)) = (&solution.start, solution.snapshots.first()) else {
        return Ok(None);
    };
    let fitting = settings.memory_limit / 2 / problem.analysis().factor_bytes::<f64>().max(1);
    let count = solution.snapshots.len().min(fitting.clamp(1, 16));
    let sample = |i: usize| {
        let snapshot =
            &solution.snapshots[i * solution.snapshots.len() / count % solution.snapshots.len()];
        (snapshot.step, snapshot.state.clone())
    };
    let samples: Vec<_> = (1..=count).map(sample).collect();
    let context = Context::new(problem, settings, false, 1);
    let (mut corrector, mut work) = (Corrector::new(&context), Work::default());
    corrector.linearise(
        &samples
            .iter()
            .map(|sample| &sample.1.value[..])
            .collect::<Vec<_>>(),
        &mut work,
    )?;

    let mean = |unknown: usize| {
        samples
            .iter()
            .map(|sample| sample.1.value[unknown])
            .sum::<f64>()
            / count as f64
    };
    let means: Vec<_> = context
        .anchors
        .iter()
        .map(|anchor| mean(anchor.unknown))
        .collect();
    let jumps = [difference(&end.state.value, &start.value)];
    let defect = Defect {
        jumps: &jumps,
        means: &means,
        ..Defect::default()
    };
    let mut corrections = context.with_rates(corrector.solve(&defect, 0.01, &mut work));
    axpy(-1.0 / corrector.step(), &jumps[0], &mut corrections[0].rate);

    let grid = TimeGrid::new(problem, solution.steps, solution.scheme);
    let scales = output_scales(&problem.outputs(), &solution.waveforms);
    Ok(Some(largest(&output_changes(
        &Recorder::new(problem, &grid, 0, false),
        &samples,
        &corrections,
        &scales,
    ))))
}
