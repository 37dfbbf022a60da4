//! `cargo xtask sweep`: does `auto` converge, and is its tolerance true, on seeded random cases?

mod draw;
mod shapes;

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;

use rayon::prelude::*;
use steadycycle::field::{Column, Results};
use steadycycle::timestepping::Silent;
use steadycycle::{Case, Outcome};

/// How much tighter the reference is, and how many times more steps it takes for continuous time.
const TIGHTER: f64 = 1e-2;
const FINER: usize = 4;
/// A waveform below this part of the largest of its unit is measured against that part.
const VANISHING: f64 = 1e-4;

#[derive(clap::Args)]
pub struct Options {
    /// How many cases to draw
    #[arg(long, default_value_t = 300)]
    cases: u64,
    /// The seed of the first case; the others follow
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// Keep the case files in this folder
    #[arg(long)]
    out: Option<PathBuf>,
}

/// How one case went.
struct Verdict {
    /// The true error over the tolerance.
    error: f64,
    passes: usize,
    fine_periods: f64,
    peak_flux_density: f64,
}

pub fn run(options: &Options) -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let folder = options.out.as_deref().unwrap_or(scratch.path());
    let try_seed = |seed: u64| {
        let drawn = draw::draw(seed, &folder.join(seed.to_string()))?;
        let verdict = judge(&drawn);
        let line = match &verdict {
            Ok(verdict) => format!(
                "{:6} {:.2} T, error {:.3} tolerances, {} passes, {:.1} periods",
                if verdict.error <= 1.0 { "ok" } else { "FAILED" },
                verdict.peak_flux_density,
                verdict.error,
                verdict.passes,
                verdict.fine_periods
            ),
            Err(reason) => format!("FAILED {reason}"),
        };
        println!("{seed:4} {line}: {}", drawn.label);
        Ok(verdict.ok())
    };
    let seeds = options.first..options.first + options.cases;
    let verdicts: std::io::Result<Vec<_>> = seeds.par_bridge().map(try_seed).collect();
    let verdicts: Vec<Verdict> = verdicts?.into_iter().flatten().collect();
    if !verdicts.is_empty() {
        println!("\n| | least | median | 95th percentile | most |\n|---|---|---|---|---|");
        print_spread(
            "peak flux density, T",
            verdicts.iter().map(|each| each.peak_flux_density),
        );
        print_spread(
            "true error over the tolerance",
            verdicts.iter().map(|each| each.error),
        );
        print_spread(
            "passes on the final grid",
            verdicts.iter().map(|each| each.passes as f64),
        );
        print_spread(
            "fine periods stepped",
            verdicts.iter().map(|each| each.fine_periods),
        );
    }
    let passed = verdicts.iter().filter(|each| each.error <= 1.0).count() as u64;
    println!(
        "\nsweep: {passed} passed, {} failed",
        options.cases - passed
    );
    if passed < options.cases {
        return Err("some cases failed; keep one with --first SEED --cases 1 --out DIR".into());
    }
    Ok(())
}

fn print_spread(name: &str, values: impl Iterator<Item = f64>) {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let cells = [0, 50, 95, 100]
        .map(|percent| format!("{:.2}", values[(values.len() - 1) * percent / 100]));
    println!("| {name} | {} |", cells.join(" | "));
}

fn judge(drawn: &draw::Drawn) -> Result<Verdict, String> {
    let solve = |case: &Case, what: &str| match case.solve(&mut Silent) {
        Ok(outcome) if outcome.solution.converged => Ok::<Outcome, String>(outcome),
        Ok(_) => Err(format!("{what} has not converged")),
        Err(error) => Err(format!("{what}: {error}")),
    };
    let mut case = Case::load(&drawn.path, &[]).map_err(|error| error.to_string())?;
    let Outcome {
        solution, results, ..
    } = solve(&case, "the run")?;
    let settings = &mut case.settings;
    let tolerance = settings.tolerance;
    settings.tolerance *= TIGHTER;
    settings.steps = settings.steps.or(Some(FINER * solution.steps));
    (settings.windows, settings.guess) = (Some(1), Some(Arc::clone(&solution)));
    let reference = solve(&case, "the reference")?.results;
    let peaks = results
        .regions
        .iter()
        .map(|region| region.peak_flux_density);
    Ok(Verdict {
        error: distance(&results, &reference) / tolerance,
        passes: solution.iterations,
        fine_periods: solution.fine_periods(),
        peak_flux_density: peaks.fold(0.0, f64::max),
    })
}

/// The largest deviation of a column from the reference, over the peak of that.
fn distance(results: &Results, reference: &Results) -> f64 {
    let peak = |column: &Column| column.values.iter().fold(0.0, |peak, x| x.abs().max(peak));
    let stride = reference.time.len() / results.time.len();
    let of_column = |(column, truth): (&Column, &Column)| {
        let alike = reference
            .columns
            .iter()
            .filter(|other| other.unit == truth.unit);
        let scale = alike
            .map(|other| VANISHING * peak(other))
            .fold(peak(truth), f64::max);
        let pairs = column
            .values
            .iter()
            .zip(truth.values.iter().step_by(stride));
        pairs
            .map(|(a, b)| (a - b).abs() / scale)
            .fold(0.0, f64::max)
    };
    results
        .columns
        .iter()
        .zip(&reference.columns)
        .map(of_column)
        .fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::{draw, judge};

    fn error_of(seed: u64, kind: &str) -> f64 {
        let folder = tempfile::tempdir().unwrap();
        let drawn = draw::draw(seed, folder.path()).unwrap();
        assert!(drawn.label.contains(kind), "{}", drawn.label);
        judge(&drawn).unwrap().error
    }

    #[test]
    fn a_kept_factor_hides_no_error_behind_a_sharp_knee() {
        for seed in [314, 1039, 1373, 2328] {
            assert!(error_of(seed, "SharpKnee") <= 1.0, "seed {seed}");
        }
    }

    #[test]
    fn windows_that_stall_give_way_to_one() {
        for seed in [1997, 2618] {
            assert!(error_of(seed, "trapezoidal") <= 1.0, "seed {seed}");
        }
    }
}
