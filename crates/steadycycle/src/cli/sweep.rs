//! `steadycycle sweep`.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use rayon::prelude::*;
use steadycycle_timestepping::{Observer, Problem, Silent};

use super::console::{Console, Meter, aligned};
use super::{Session, arguments};
use crate::case::overrides::{assignment, split_outside};
use crate::memory::Estimate;
use crate::output::directory::{Directory, SWEEP};
use crate::output::sweep::{FILES, Point, Sweep};
use crate::output::{publish, summary};
use crate::{Case, Error, Outcome, Override, limits};

/// The keys of `--vary`, each with its values.
struct Grid<'a>(Vec<(&'a str, Vec<&'a str>)>);

/// What every point needs.
struct Plan<'a> {
    grid: Grid<'a>,
    path: &'a Path,
    fixed: Vec<Override>,
    console: Console,
}

impl<'a> Grid<'a> {
    fn parse(vary: &'a [String]) -> Result<Self, Error> {
        let mut grid = Self(Vec::new());
        for text in vary {
            let refuse = |remedy: &str| Error::Input(format!("--vary {text}: {remedy}"));
            let values = |list| Vec::from_iter(split_outside(list, ',').into_iter().map(str::trim));
            let (key, values) = (assignment(text).map(|(key, list)| (key, values(list))))
                .filter(|(_, values)| !values.contains(&""))
                .ok_or_else(|| refuse("write KEY=V1,V2,..., such as time.frequency=50,100,200"))?;
            if grid.0.iter().any(|(earlier, _)| *earlier == key) {
                return Err(refuse(
                    "that key is varied twice; give all its values at once",
                ));
            }
            grid.0.push((key, values));
            if grid.points() > limits::SWEEP_POINTS {
                return Err(refuse(&format!(
                    "the combinations pass the limit of {}",
                    limits::SWEEP_POINTS
                )));
            }
        }
        Ok(grid)
    }

    fn points(&self) -> usize {
        self.0.iter().map(|(_, values)| values.len()).product()
    }

    /// Each key with its value at a point. The last changes fastest.
    fn at(&self, point: usize) -> impl Iterator<Item = (&'a str, &'a str)> {
        let mut stride = self.points();
        self.0.iter().map(move |(key, values)| {
            stride /= values.len();
            (*key, values[point / stride % values.len()])
        })
    }

    fn label(&self, point: usize) -> String {
        let each = self
            .at(point)
            .map(|(key, value)| format!("{key} = {value}"));
        Vec::from_iter(each).join(", ")
    }
}

impl Plan<'_> {
    fn overrides(&self, point: usize) -> Vec<Override> {
        let varied =
            |(key, value)| Override::new(key, value).given_as(format!("--vary {key}={value}"));
        (self
            .fixed
            .iter()
            .cloned()
            .chain(self.grid.at(point).map(varied)))
        .collect()
    }

    /// Solves some points in turn, each starting from the last solution.
    fn chain(
        &self,
        points: std::ops::Range<usize>,
        load: impl Fn(&[Override]) -> Result<Case, Error>,
        solve: impl Fn(&Case) -> Result<Outcome, Error>,
    ) -> Result<Vec<Point>, Error> {
        let (mut done, mut last) = (Vec::new(), None);
        for point in points {
            let (mut case, label) = (load(&self.overrides(point))?, self.grid.label(point));
            (self.console).note(&format!(
                "point {} of {}: {label}",
                point + 1,
                self.grid.points()
            ));
            start_from(last.as_ref(), &mut case);
            let warn = |text: &str| self.console.warn(&format!("at {label}: {text}"));
            let start = Instant::now();
            let (summary, failure) = match solve(&case) {
                Ok(outcome) => {
                    outcome.warnings.iter().for_each(|warning| warn(warning));
                    let (summary, failure) = (summary::of(&outcome), outcome.shortfall());
                    if failure.is_none() {
                        last = Some(outcome);
                    }
                    (summary, failure)
                }
                Err(failure) if point == 0 && !matches!(failure, Error::NotConverged(_)) => {
                    return Err(failure);
                }
                Err(failure) => {
                    let seconds = start.elapsed().as_secs_f64();
                    (
                        summary::without_solution(&case, Some(&failure), seconds),
                        Some(failure),
                    )
                }
            };
            let values = self.grid.at(point).map(|(_, value)| value.into()).collect();
            done.push(Point::new(
                values,
                summary,
                last.as_ref().filter(|_| failure.is_none()),
            ));
            failure.inspect(|failure| warn(&failure.to_string()));
        }
        Ok(done)
    }

    /// Shares chains of `length` points among so many `workers`, and the memory too.
    fn in_parallel(&self, length: usize, workers: usize, memory: u64) -> Result<Vec<Point>, Error> {
        let load = |overrides: &[Override]| {
            let mut case = Case::load_within(self.path, overrides, memory)?;
            case.memory /= workers as u64;
            Ok(case)
        };
        let next = AtomicUsize::new(0);
        let work = |_| {
            let firsts = std::iter::repeat_with(|| next.fetch_add(length, Ordering::Relaxed));
            let solve = |first| {
                (
                    first,
                    self.chain(first..first + length, load, |x| x.solve(&mut Silent)),
                )
            };
            Vec::from_iter(
                firsts
                    .take_while(|&first| first < self.grid.points())
                    .map(solve),
            )
        };
        let mut chains: Vec<_> = (0..workers).into_par_iter().flat_map_iter(work).collect();
        chains.sort_by_key(|chain| chain.0);
        let chains: Result<Vec<_>, _> = chains.into_iter().map(|chain| chain.1).collect();
        Ok(chains?.into_iter().flatten().collect())
    }
}

pub(super) fn run(session: &Session, flags: &arguments::Sweep) -> Result<(), Error> {
    let Session { ranks, console } = session;
    let plan = Plan {
        grid: Grid::parse(&flags.vary)?,
        path: &flags.case.case,
        fixed: flags.case.overrides()?,
        console: *console,
    };
    session.start_threads(flags.case.threads)?;
    let load = |overrides: &[Override]| session.load(plan.path, overrides);
    let (points, mut workers, mut length) = (plan.grid.points(), rayon::current_num_threads(), 1);
    // A faulty last value must not waste the work on all the others.
    for point in 0..points {
        let case = load(&plan.overrides(point))?;
        let estimate = Estimate::of(&case, &case.settings);
        estimate.room_for_factors(&case)?;
        workers = workers.min((case.memory as f64 / estimate.usual()) as usize);
        // Only a nonlinear periodic case on one mesh gains by starting from its neighbour.
        if !(case.model.is_linear() || case.is_static || case.adapts()) {
            length = plan.grid.0.last().map_or(1, |(_, values)| values.len());
        }
        if point == 0 {
            session.remark(case.notes(), &[]);
        }
    }
    let directory = ranks.on_first(|| {
        let directory = Directory::open(&flags.case.folder(flags.out.as_ref(), "-sweep"), SWEEP)?;
        directory.claim(&FILES.map(String::from))?;
        Ok(directory)
    })?;

    let solved = match workers.min(points / length) {
        workers @ 2.. if ranks.team.size() == 1 => {
            plan.in_parallel(length, workers, ranks.memory())?
        }
        _ => {
            let solve = |case: &Case| {
                ranks.agree(case.solve(&mut Meter::new(*console, case) as &mut dyn Observer))
            };
            let chains = (0..points)
                .step_by(length)
                .map(|first| plan.chain(first..first + length, load, solve));
            chains
                .collect::<Result<Vec<_>, _>>()?
                .into_iter()
                .flatten()
                .collect()
        }
    };
    let failed = (0..points).filter(|&point| !solved[point].is_solved());
    let failed: Vec<_> = failed.map(|point| plan.grid.label(point)).collect();
    let sweep = Sweep::new(
        plan.grid.0.iter().map(|(key, _)| (*key).into()).collect(),
        solved,
    );
    let conclude = |directory: Directory| {
        let folder = publish(&directory, !failed.is_empty(), |staging| {
            sweep.write(staging)
        })?;
        console.result(&format!(
            "{}\nResults in {}\n",
            aligned(&sweep.overview(), true),
            folder.display()
        ))?;
        if failed.is_empty() {
            return Ok(());
        }
        Err(Error::NotConverged(format!(
            "no solution for {}; those rows are empty",
            failed.join("; ")
        )))
    };
    ranks.agree(directory.map_or(Ok(()), conclude))
}

/// Lets `case` start from the last solution, if that has its number of unknowns.
fn start_from(last: Option<&Outcome>, case: &mut Case) {
    let fits = |last: &&Outcome| {
        last.solution
            .snapshots
            .first()
            .is_some_and(|first| first.state.value.len() == case.model.size())
    };
    case.settings.guess = last.filter(fits).map(|last| last.solution.clone());
}
