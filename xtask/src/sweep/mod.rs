//! `cargo xtask sweep`: does `auto` converge, and is its tolerance true, on seeded random cases?

mod cache;
mod cubic;
mod devices;
mod dice;
mod draw;
mod judge;
mod meshes;
mod reference;
mod shapes;
mod signal;
mod truth;
mod verdict;
mod waves;

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use rayon::prelude::*;
use steadycycle::Case;
use steadycycle::timestepping::Silent;

use truth::Truth;
use verdict::{Run, Verdict};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Time {
    /// Cases with given steps
    Given,
    /// Cases in continuous time
    Continuous,
}

#[derive(clap::Args)]
pub struct Options {
    /// How many cases to draw
    #[arg(long, default_value_t = 300)]
    cases: u64,
    /// The seed of the first case; the others follow
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// Draw these seeds, separated by commas
    #[arg(long, value_delimiter = ',', conflicts_with_all = ["cases", "first"])]
    seeds: Vec<u64>,
    /// Draw devices of shapes, whose tolerance covers the mesh, and judge them by a finer solution
    #[arg(long, conflicts_with_all = ["only", "cache", "reference_only"])]
    shapes: bool,
    /// Of the drawn cases, run only these
    #[arg(long)]
    only: Option<Time>,
    /// Keep the case files in this folder
    #[arg(long)]
    out: Option<PathBuf>,
    /// Keep the references in this folder, and reuse them
    #[arg(long)]
    cache: Option<PathBuf>,
    /// Compute the references, and do not run `auto`
    #[arg(long, hide = true)]
    reference_only: bool,
}

impl Options {
    fn seeds(&self) -> Vec<u64> {
        let mut seeds = self.seeds.clone();
        if seeds.is_empty() {
            seeds.extend(self.first..self.first + self.cases);
        }
        if let Some(time) = self.only {
            seeds.retain(|&seed| draw::is_continuous(seed) == (time == Time::Continuous));
        }
        seeds
    }
}

/// A drawn case, loaded.
struct Trial {
    case: Case,
    drawn: draw::Drawn,
    /// Its file in the cache.
    cached: Option<PathBuf>,
}

impl Trial {
    fn new(seed: u64, folder: &Path, cache: Option<&Path>) -> io::Result<Self> {
        let folder = folder.join(seed.to_string());
        let drawn = draw::draw(seed, &folder)?;
        let cached = cache.map(|cache| cache::path(cache, seed, &folder));
        let mut case = Case::load(&drawn.path, &[]).map_err(io::Error::other)?;
        // The default of a machine with up to four cores, so that a seed is the same case everywhere.
        case.settings.windows.get_or_insert(4);
        // The reference has the same mesh.
        case.estimate = false;
        Ok(Self {
            case,
            cached: cached.transpose()?,
            drawn,
        })
    }

    fn reference(&self) -> io::Result<Result<Truth, String>> {
        if let Some(reference) = self.cached.as_deref().and_then(cache::read) {
            return Ok(reference);
        }
        let reference = reference::solve(&self.case, &self.drawn.signals);
        if let Some(path) = &self.cached {
            cache::write(path, &reference)?;
        }
        Ok(reference)
    }

    fn verdict(&self) -> io::Result<Verdict> {
        let outcome = match self.case.solve(&mut Silent) {
            Ok(outcome) => outcome,
            Err(error) => return Ok(Verdict::NotConverged(error.to_string())),
        };
        let (solution, tolerance) = (&outcome.solution, self.case.settings.tolerance);
        let (steps, passes) = (solution.steps, solution.iterations);
        let solves = solution.work.total().solves;
        if !solution.converged {
            let estimate = solution.estimated_error.unwrap_or(f64::NAN) / tolerance;
            return Ok(Verdict::NotConverged(format!(
                "an estimate of {estimate:.3} tolerances; {steps} steps, {passes} passes, \
                 {solves} solves, {:.2} s",
                outcome.seconds
            )));
        }
        Ok(match self.reference()? {
            Ok(truth) => Verdict::Judged(Run {
                worst: judge::worst(&outcome.results, &truth, tolerance),
                tolerance,
                estimated_error: solution.estimated_error,
                steps,
                passes,
                solves,
                seconds: outcome.seconds,
            }),
            Err(reason) => Verdict::Unjudged(format!("the reference fails: {reason}")),
        })
    }

    /// A line about the reference alone.
    fn describe_reference(&self) -> io::Result<String> {
        let begun = Instant::now();
        let outcome = match self.reference()? {
            Ok(truth) => format!(
                "sure to {:.3} tolerances, {} unequal steps",
                truth.error / self.case.settings.tolerance,
                truth.instants.len().saturating_sub(1)
            ),
            Err(reason) => format!("unjudged: {reason}"),
        };
        let (seconds, unknowns) = (begun.elapsed().as_secs_f64(), self.case.unknowns());
        Ok(format!("{seconds:.2} s, {unknowns} unknowns, {outcome}"))
    }
}

pub fn run(options: &Options) -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let folder = options.out.as_deref().unwrap_or(scratch.path());
    let trial = |seed| Trial::new(seed, folder, options.cache.as_deref());
    let seeds = options.seeds().into_iter().par_bridge();
    if options.reference_only {
        return Ok(seeds.try_for_each(|seed| -> io::Result<()> {
            let trial = trial(seed)?;
            let line = trial.describe_reference()?;
            println!("{seed:4} {line} | {}", trial.drawn.label);
            Ok(())
        })?);
    }
    let verdicts = seeds.map(|seed| {
        let (verdict, label) = if options.shapes {
            meshes::judge(seed, folder)?
        } else {
            let trial = trial(seed)?;
            (trial.verdict()?, trial.drawn.label)
        };
        println!("{seed:4} {verdict} | {label}");
        Ok((seed, verdict))
    });
    let mut verdicts = verdicts.collect::<io::Result<Vec<_>>>()?;
    verdicts.sort_by_key(|each| each.0);
    verdict::print_summary(&verdicts);
    let draws_a_refusal = match options.shapes {
        true => verdict::SHAPES_A_REFUSAL,
        false => verdict::DRAWS_A_REFUSAL,
    };
    match verdict::failure(&verdicts, draws_a_refusal) {
        Some(reason) => Err(format!("{reason}; keep a case with --seeds SEED --out DIR").into()),
        None => Ok(()),
    }
}
