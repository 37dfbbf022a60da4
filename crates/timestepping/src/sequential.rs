//! The baseline: step from zero, period after period.

use crate::grid::TimeGrid;
use crate::newton::Accuracy;
use crate::recorder::Recorder;
use crate::stepper::Stepper;
use crate::team::Collective;
use crate::{
    Checkpoint, Error, Observer, Phase, Problem, Progress, Settings, Solution, Stage, State, Tally,
    Work, paper_error,
};

const MAX_PERIODS: usize = 10_000;

/// Steps from zero until the state changes by less than the tolerance over a period, in the norm
/// of [`paper_error`], or for exactly [`Settings::periods`].
///
/// A small change is not a small error: slow modes change little in a period.
///
/// # Errors
/// If the settings name no steps, or a step cannot be solved.
pub fn sequential(
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    let (steps, scheme) = settings.given_grid(problem)?;
    if settings.periods.is_none() {
        Settings::require_damping(problem)?;
    }
    let grid = TimeGrid::new(problem, steps, scheme);
    let recorder = Recorder::new(problem, &grid, settings.snapshots, false);
    let last = settings
        .periods
        .or(settings.max_iterations)
        .unwrap_or(MAX_PERIODS);
    let (mut period, mut start) = match &settings.resume {
        Some(checkpoint) => (checkpoint.iteration, checkpoint.states[0].clone()),
        None => (0, State::at(vec![0.0; problem.size()])),
    };
    let mut stepper = Stepper::new(problem, settings.iteration);
    stepper.start(&start, Accuracy::for_waveforms(settings.tolerance, steps));
    let (mut work, mut history) = (Work::default(), Vec::new());
    loop {
        period += 1;
        let may_be_last = settings.periods.is_none() || period >= last;
        let mut record = recorder.begin(1..steps + 1);
        let (stepped, tally) = Tally::timed(|tally| {
            (1..=steps).try_for_each(|n| {
                stepper.step(&grid, n, tally)?;
                if may_be_last {
                    recorder.record(&mut record, n, &stepper.state().value, stepper.rate());
                }
                Ok::<(), Error>(())
            })
        });
        stepped?;
        work.count(Phase::Fine, &[tally], 1);
        let error = paper_error(
            problem,
            &stepper.state().value,
            &start.value,
            settings.tolerance,
        );
        history.push(Stage::new(error, 0, steps));
        observer.progress(&Progress::new("period", period, error));
        if error.is_infinite() {
            return Err(Error::Diverged { iteration: period });
        }
        if period >= last || error < 1.0 && settings.periods.is_none() {
            return Ok(Solution {
                converged: error < 1.0,
                iterations: period,
                start: Some(start),
                history,
                work,
                ..recorder.finish(scheme, vec![record])
            });
        }
        start.clone_from(stepper.state());
        Collective(&*settings.team).offer(observer, || {
            Checkpoint::new(period, steps, vec![start.clone()])
        });
    }
}
