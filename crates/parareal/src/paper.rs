//! The three periodic Parareal methods of the paper. They share the outer iteration
//!
//! ```text
//! Uₙ ← G(Uₙ₋₁) + bₙ,    bₙ = F(old Uₙ₋₁) - G(old Uₙ₋₁)
//! ```
//!
//! and differ in how they close it around the period.

use steadycycle_multiharmonic::internal::FrozenIteration;
use steadycycle_timestepping::internal::{TimeGrid, Trend, axpy, difference};
use steadycycle_timestepping::{
    Checkpoint, Error, Observer, Phase, Problem, Progress, Scheme, Settings, Solution, Stage,
    Start, State, Tally, Work, paper_error,
};

use crate::propagators::Propagators;

const WINDOWS: usize = 16;
const MAX_JACOBI_ITERATIONS: usize = 100_000;
const MAX_NEWTON_ITERATIONS: usize = 300;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    InitialValue,
    Jacobi,
    Multiharmonic,
}

/// PP-IC: the coarse problem is an initial-value problem that starts from the last iteration's
/// end. It takes about as many iterations as sequential stepping takes periods.
///
/// Like its siblings it stops when all jumps between windows are below the tolerance, in the norm
/// of [`paper_error`].
///
/// # Errors
/// If the settings name no steps, a step cannot be solved, or the iteration diverges.
pub fn pp_ic(
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    solve(Method::InitialValue, problem, settings, observer)
}

/// PP-PC: the coarse problem is periodic, and is solved by a Jacobi iteration over the windows.
///
/// # Errors
/// As [`pp_ic`].
pub fn pp_pc(
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    solve(Method::Jacobi, problem, settings, observer)
}

/// PP-PC MH, the paper's Algorithm 1: the periodic coarse problem is solved by the simplified Newton
/// iteration with the constant matrix of [`Settings::linearisation`], in the frequency domain.
///
/// # Errors
/// As [`pp_ic`], and [`Error::FrozenDiverged`] if the tangent strays too far from that matrix.
pub fn pp_pc_mh(
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    solve(Method::Multiharmonic, problem, settings, observer)
}

/// The number of windows, with notes on what that means for the steps.
fn choose_windows(settings: &Settings, steps: usize) -> (usize, Vec<String>) {
    let resumed = settings
        .resume
        .as_ref()
        .map(|checkpoint| checkpoint.states.len());
    let asked = resumed
        .or(settings.windows)
        .unwrap_or(WINDOWS.max(settings.team.size()));
    let (windows, mut notes) = (asked.min(steps), Vec::new());
    if windows < asked && settings.windows.is_some() {
        notes.push(format!(
            "{asked} windows are more than the {steps} steps, so {windows} were used"
        ));
    }
    if !steps.is_multiple_of(windows) {
        let fewest = steps / windows;
        notes.push(format!(
            "{windows} windows do not divide {steps} steps: they take {fewest} or {} steps each, while \
             the coarse steps stay equal, which does not change the solution",
            fewest + 1
        ));
    }
    (windows, notes)
}

fn solve(
    method: Method,
    problem: &dyn Problem,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    let (steps, scheme) = settings.given_grid(problem)?;
    Settings::require_damping(problem)?;
    let (windows, notes) = choose_windows(settings, steps);
    let fine_grid = TimeGrid::new(problem, steps, scheme);
    let coarse_grid = TimeGrid::new(problem, windows, Scheme::Euler);
    let propagators = Propagators::new(problem, settings, &fine_grid, &coarse_grid);
    let zero = vec![0.0; problem.size()];
    let mut iterate = Iterate {
        problem,
        tolerance: settings.tolerance,
        propagators: &propagators,
        starts: vec![State::at(zero.clone()); windows],
        coarse_ends: vec![Vec::new(); windows],
        defects: vec![zero.clone(); windows],
        period_end: zero,
        frozen: None,
        work: Work::default(),
    };
    let (most, patience) = if method == Method::InitialValue {
        (10_000, 100)
    } else {
        (200, 20)
    };
    let mut resumed = settings.resume.as_ref();
    let mut done = resumed.map_or(0, |checkpoint| checkpoint.iteration);
    let (mut history, mut trend) = (Vec::new(), Trend::default());
    loop {
        let inner = match (resumed, method) {
            (Some(checkpoint), _) => {
                iterate.starts.clone_from(&checkpoint.states);
                0
            }
            (None, Method::InitialValue) => iterate.sweep_from_the_last_end()?,
            (None, _) if done == 0 && settings.start == Start::Zero => 0,
            (None, Method::Jacobi) => iterate.jacobi()?,
            (None, Method::Multiharmonic) => iterate.multiharmonic(&coarse_grid, settings)?,
        };
        propagators.team.offer(observer, || {
            Checkpoint::new(done, steps, iterate.starts.clone())
        });
        let (ends, records) = propagators.fine(&iterate.starts, &mut iterate.work)?;
        let was_resumed = resumed.take().is_some();
        if method != Method::InitialValue || was_resumed {
            iterate.coarse_ends =
                propagators.coarse(&iterate.starts, &iterate.coarse_ends, &mut iterate.work)?;
        }
        if was_resumed {
            iterate.period_end.clone_from(&ends[windows - 1].value);
        }
        done += 1;

        let pairs =
            || (0..windows).map(|w| (&iterate.starts[(w + 1) % windows].value, &ends[w].value));
        let error = pairs()
            .map(|(start, end)| paper_error(problem, start, end, settings.tolerance))
            .fold(0.0, f64::max);
        let jump = pairs()
            .map(|(start, end)| problem.norm(&difference(start, end)))
            .sum();
        history.push(Stage::new(error, inner, steps));
        observer.progress(&Progress::new("iteration", done, error));
        // Without a rate to start from, the windows of a two-step scheme began with Euler steps.
        let converged =
            error < 1.0 && (scheme == Scheme::Euler || !iterate.starts[0].rate.is_empty());
        if converged || done >= settings.max_iterations.unwrap_or(most) {
            let mut solution = propagators.recorder.finish(scheme, records);
            solution.notes = notes;
            return Ok(solution.reached(converged, windows, done, history, iterate.work));
        }
        if trend.diverges(jump, patience + windows) {
            return Err(Error::Diverged { iteration: done });
        }
        for (window, end) in ends.into_iter().enumerate() {
            iterate.defects[window] = difference(&end.value, &iterate.coarse_ends[window]);
            iterate.starts[(window + 1) % windows].rate = end.rate;
        }
    }
}

/// The outer iterate. Its three ways to new start states return their inner iterations.
struct Iterate<'a> {
    problem: &'a dyn Problem,
    tolerance: f64,
    propagators: &'a Propagators<'a>,
    /// For each window: `U` at its start, the last `G` at its end, and `b` there.
    starts: Vec<State>,
    coarse_ends: Vec<Vec<f64>>,
    defects: Vec<Vec<f64>>,
    /// PP-IC's `U` at the end of the period.
    period_end: Vec<f64>,
    frozen: Option<(FrozenIteration<'a>, Vec<f64>)>,
    work: Work,
}

impl<'a> Iterate<'a> {
    /// `G + b` at the end of a window.
    fn corrected_end(&self, window: usize) -> Vec<f64> {
        let mut end = self.coarse_ends[window].clone();
        axpy(1.0, &self.defects[window], &mut end);
        end
    }

    /// The sweep is serial, so every rank makes it for itself.
    fn sweep_from_the_last_end(&mut self) -> Result<usize, Error> {
        let (swept, tally) = Tally::timed(|tally| {
            (0..self.starts.len()).try_for_each(|window| {
                let (start, near) = (&self.period_end, &self.coarse_ends[window]);
                self.coarse_ends[window] =
                    self.propagators.coarse_step(window, start, near, tally)?;
                let end = self.corrected_end(window);
                self.starts[window].value = std::mem::replace(&mut self.period_end, end);
                Ok(())
            })
        });
        self.work.count(Phase::Coarse, &[tally], 1);
        swept.map(|()| 0)
    }

    fn jacobi(&mut self) -> Result<usize, Error> {
        let windows = self.starts.len();
        for iteration in 1..=MAX_JACOBI_ITERATIONS {
            self.coarse_ends =
                self.propagators
                    .coarse(&self.starts, &self.coarse_ends, &mut self.work)?;
            let mut error = 0.0_f64;
            for window in 0..windows {
                let end = self.corrected_end(window);
                let start = &mut self.starts[(window + 1) % windows].value;
                error = error.max(paper_error(self.problem, &end, start, self.tolerance));
                *start = end;
            }
            if error.is_infinite() {
                return Err(Error::Diverged { iteration });
            }
            if error < 1.0 {
                return Ok(iteration);
            }
        }
        Ok(MAX_JACOBI_ITERATIONS)
    }

    fn multiharmonic(
        &mut self,
        grid: &'a TimeGrid,
        settings: &'a Settings,
    ) -> Result<usize, Error> {
        let (windows, team) = (self.starts.len(), self.propagators.team);
        let (mut frozen, mut point) = self.frozen.take().unwrap_or_else(|| {
            (
                FrozenIteration::new(self.problem, grid, Scheme::Euler, settings, windows),
                Vec::new(),
            )
        });
        if point.is_empty() || frozen.follows_the_mean() {
            let mut mean = vec![0.0; self.problem.size()];
            self.starts
                .iter()
                .for_each(|start| axpy(1.0 / windows as f64, &start.value, &mut mean));
            point = frozen.freeze(Some(mean), &mut self.work)?;
        }
        let offsets: Vec<_> = team
            .mine(windows)
            .map(|n| self.defects[(n + windows - 1) % windows].clone())
            .collect();
        let mut first = offsets.clone();
        first.iter_mut().for_each(|value| axpy(1.0, &point, value));
        frozen.start(first, offsets, &mut self.work);
        let mut iterations = 1;
        while frozen.advance(&mut self.work)? >= 1.0 && iterations < MAX_NEWTON_ITERATIONS {
            iterations += 1;
        }
        for (start, value) in self
            .starts
            .iter_mut()
            .zip(team.join(frozen.values().to_vec()))
        {
            start.value = value;
        }
        self.frozen = Some((frozen, point));
        Ok(iterations)
    }
}
