//! The default method: Newton on a coarse periodic problem, then parallel fine windows whose jumps
//! are corrected through the coarse factors.

mod anderson;
mod coarse;
mod context;
mod corrector;
mod estimate;
mod factors;
mod gauge;
mod linear;
mod pass;
mod plan;
mod refinement;
mod ringing;
mod shooting;

use steadycycle_timestepping::internal::{Recorder, TimeGrid};
use steadycycle_timestepping::{
    Checkpoint, Error, Observer, Problem, Progress, Scheme, Settings, Solution, Stage, State, Work,
};

use self::context::Context;
use self::corrector::Corrector;
pub use self::estimate::estimate_error;
use self::plan::Plan;
use self::refinement::{MOST_STEPS, Refinement};
use self::shooting::{Outcome, Shooting};

/// The most passes on one grid.
const MAX_PASSES: usize = 60;
/// A smaller error that remains after those is due to round-off, which fewer windows do not mend.
const STALLED: f64 = 1e-6;
/// The part of the tolerance that an estimate may reach. The rest is its margin.
const MARGIN: f64 = 0.7;

/// Finds the periodic solution the cheapest sound way, so that every checked output is within the
/// tolerance of it, relative to its peak. Without [`Settings::steps`] it chooses them, so that this
/// holds against continuous time.
///
/// A linear problem is solved at the frequencies that its source contains. Otherwise windows are
/// stepped in parallel and corrected through the true coarse Jacobian, on half a period where the
/// source has half-wave symmetry. [`Solution::iterations`] counts the passes on the final grid.
///
/// # Errors
/// If a matrix is singular, or a step cannot be solved.
pub fn auto(
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    settings.validate(problem)?;
    let scheme = settings.scheme.unwrap_or(Scheme::Bdf2);
    let grid = first_grid(problem, settings, scheme);
    match linear::solve(problem, settings, scheme, &grid)? {
        Some(solution) => Ok(solution),
        None => newton_parareal(problem, settings, observer),
    }
}

/// The method that [`auto`] uses on nonlinear problems, for any problem: Newton on a coarse periodic
/// problem, then parallel windows whose jumps are corrected through the coarse factors.
///
/// # Errors
/// If a matrix is singular, or a step cannot be solved.
pub fn newton_parareal(
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    settings.validate(problem)?;
    let first = attempt(problem, settings, observer, Course::default())?;
    let has_stalled = first.iterations >= MAX_PASSES
        && settings.max_iterations.is_none()
        && !first.converged
        && first.estimated_error.is_some_and(|error| error > STALLED);
    if !has_stalled || first.windows == 1 {
        return Ok(first);
    }
    // One window has no jumps inside the span, so the coarse level need only find its slow modes.
    let mut settings = settings.clone();
    (settings.windows, settings.resume) = (Some(1), None);
    let course = Course {
        work: first.work,
        history: first.history,
    };
    let mut second = attempt(problem, &settings, observer, course)?;
    second.notes.push(format!(
        "{} windows did not converge in {MAX_PASSES} passes, so one was used; more steps usually help",
        first.windows
    ));
    Ok(second)
}

/// What an earlier attempt has spent.
#[derive(Default)]
struct Course {
    work: Work,
    history: Vec<Stage>,
}

fn attempt(
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
    Course { mut work, history }: Course,
) -> Result<Solution, Error> {
    let scheme = settings.scheme.unwrap_or(Scheme::Bdf2);
    let grid = first_grid(problem, settings, scheme);
    let half_wave = problem.is_odd()
        && grid.is_half_wave()
        && problem.anchors().iter().all(|anchor| anchor.mean == 0.0);
    let plan = Plan::new(problem, settings, if half_wave { 2 } else { 1 });
    let context = Context::new(problem, settings, half_wave, plan.windows);
    let shooting = start(&context, &plan, observer, &mut work)?;
    let mut driver = Driver {
        context: &context,
        scheme,
        shooting,
        observer,
        work,
        history,
        passes: 0,
    };
    let (mut solution, error) = match settings.steps {
        Some(_) => driver.on_given_grid(&plan, &grid)?,
        None => {
            driver.in_continuous_time(grid.steps.next_multiple_of(plan.coarse * context.spans()))?
        }
    };
    solution.estimated_error = Some(error);
    solution.notes.splice(0..0, plan.notes);
    let converged = error <= MARGIN * settings.tolerance;
    Ok(solution.reached(
        converged,
        plan.windows,
        driver.passes,
        driver.history,
        driver.work,
    ))
}

/// The given grid, or else one that resolves the source.
fn first_grid(problem: &dyn Problem, settings: &Settings, scheme: Scheme) -> TimeGrid {
    let steps = settings.steps.unwrap_or_else(|| plan::first_steps(problem));
    TimeGrid::new(problem, steps, scheme)
}

/// The first start states: from a checkpoint of the fine passes, or else from the coarse problem.
fn start<'a>(
    context: &'a Context<'a>,
    plan: &Plan,
    observer: &mut dyn Observer,
    work: &mut Work,
) -> Result<Shooting<'a>, Error> {
    let (settings, size) = (context.settings, context.problem.size());
    let mut corrector = Corrector::new(context);
    let guessed = settings
        .guess
        .iter()
        .flat_map(|guess| &guess.snapshots)
        .map(|snapshot| snapshot.state.clone());
    let known: Vec<State> = settings
        .resume
        .as_ref()
        .map_or_else(|| guessed.collect(), |resume| resume.states.clone());
    let usable = !known.is_empty()
        && known
            .iter()
            .all(|state| state.value.len() == size && state.rate.len() == size);
    let guess = usable.then(|| context.resample_period(&known, plan.coarse));
    let states = match guess {
        Some(states)
            if settings
                .resume
                .as_ref()
                .is_some_and(|resume| resume.steps > 0) =>
        {
            states
        }
        guess => coarse::first_guess(context, &mut corrector, plan.coarse, guess, observer, work)?,
    };
    Ok(Shooting::new(context, corrector, states, plan.most_coarse))
}

/// Leads the passes over the grids.
struct Driver<'a, 'b> {
    context: &'a Context<'a>,
    scheme: Scheme,
    shooting: Shooting<'a>,
    observer: &'b mut dyn Observer,
    work: Work,
    history: Vec<Stage>,
    /// The passes on the present grid.
    passes: usize,
}

impl Driver<'_, '_> {
    fn on_given_grid(&mut self, plan: &Plan, grid: &TimeGrid) -> Result<(Solution, f64), Error> {
        let Context {
            problem, settings, ..
        } = *self.context;
        let reached = settings.resume.as_ref().map_or(0, |resume| resume.steps);
        for steps in plan.preliminary(problem, grid.steps, self.context.spans()) {
            if steps >= reached {
                // Iterating below the difference between the grids would be wasted.
                let goal = (0.2 * settings.tolerance).max(2.0 / (steps * steps) as f64);
                let done =
                    |outcome: &Outcome| outcome.error * outcome.contraction.max(0.03) <= goal;
                self.iterate(&grid.imitated_with(problem, steps), 3.0 * goal, false, done)?;
            }
        }
        let done = |outcome: &Outcome| outcome.error <= MARGIN * settings.tolerance;
        let outcome = self.iterate(grid, settings.tolerance, true, done)?;
        Ok((outcome.solution, outcome.error))
    }

    fn in_continuous_time(&mut self, mut steps: usize) -> Result<(Solution, f64), Error> {
        let Context {
            problem, settings, ..
        } = *self.context;
        let goal = MARGIN * settings.tolerance;
        let mut refinement = Refinement::new(problem, self.scheme);
        loop {
            let done = |outcome: &Outcome| match refinement.error(&outcome.solution) {
                Some(error) => outcome.error + error <= goal || outcome.error <= 0.15 * error,
                None => outcome.error <= goal.max(1e-3),
            };
            let grid = TimeGrid::new(problem, steps, self.scheme);
            let Outcome {
                mut solution,
                error,
                ..
            } = self.iterate(&grid, 0.5 * settings.tolerance, true, done)?;
            let total = refinement.error(&solution).map(|in_time| error + in_time);
            if problem.is_switched() {
                solution.notes.push(
                    "under a switched source, the tolerance bounds the largest error of the flux linkages and \
                     the mean error of the other waveforms, which can jump"
                        .into(),
                );
            }
            if total.is_some_and(|total| total <= goal)
                || self.passes >= self.most_passes() && error > goal
            {
                return Ok((solution, total.unwrap_or(error)));
            }
            match refinement.next(solution.clone(), 0.85 * goal) {
                Some(next) => steps = next,
                None => {
                    solution.notes.push(format!(
                        "the tolerance would take more than {MOST_STEPS} steps a period; loosen it, or give the steps"
                    ));
                    return Ok((solution, total.unwrap_or(f64::INFINITY)));
                }
            }
        }
    }

    fn most_passes(&self) -> usize {
        self.context.settings.max_iterations.unwrap_or(MAX_PASSES)
    }

    /// Passes over one grid until `done`, or until the passes run out.
    fn iterate(
        &mut self,
        grid: &TimeGrid,
        tolerance: f64,
        complete: bool,
        done: impl Fn(&Outcome) -> bool,
    ) -> Result<Outcome, Error> {
        let Context {
            problem,
            settings,
            team,
            half_wave,
            ..
        } = *self.context;
        let recorder = Recorder::new(problem, grid, settings.snapshots, half_wave);
        let recorder = if complete {
            recorder
        } else {
            recorder.checked_only()
        };
        if let Some(resume) = settings
            .resume
            .as_ref()
            .filter(|resume| resume.steps == grid.steps)
        {
            let count = (resume.states.len() / self.context.spans()).max(1);
            self.shooting
                .restart(self.context.resample_period(&resume.states, count));
        }
        self.shooting.enter(grid);
        self.passes = 0;
        loop {
            let outcome =
                self.shooting
                    .pass(grid, self.scheme, &recorder, tolerance, &mut self.work)?;
            self.passes += 1;
            let error = outcome.error / settings.tolerance;
            self.history.push(Stage::new(error, 0, grid.steps));
            self.observer
                .progress(&Progress::new("pass", self.history.len(), error));
            if !outcome.error.is_finite() {
                return Err(Error::Diverged {
                    iteration: self.history.len(),
                });
            }
            team.offer(self.observer, || {
                Checkpoint::new(self.history.len(), grid.steps, self.shooting.states())
            });
            if done(&outcome) || self.passes >= self.most_passes() {
                return Ok(outcome);
            }
        }
    }
}
