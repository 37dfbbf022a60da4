//! Judges the tolerance on a device of shapes by a much finer solution of it.
//!
//! That one starts from another mesh, and is adapted to a far smaller tolerance. The comparison follows the
//! terms of the guarantee as the docs give them, and shares no code with the estimate.

use std::path::Path;
use std::{fs, io};

use steadycycle::field::Column;
use steadycycle::timestepping::Silent;
use steadycycle::{Case, Outcome, Override};

use super::devices::{self, Device, REACH};
use super::truth::Worst;
use super::verdict::{Run, Verdict};

/// The tolerance over that of the reference: with a saturation front, and without.
const FINER: [f64; 2] = [6.0, 20.0];
/// A reference that cannot get so far, as at a contact of iron, must be sure to this part of the tolerance.
const SURE: f64 = 1.0 / 3.0;
/// A result counts against at least this part of the largest of its kind,
const VANISHING: f64 = 1e-4;
/// and a component or a mean force against this part of its vector.
const MINOR: f64 = 0.3;

/// The outcome, if it has converged or its estimated error is within `enough`.
fn solve(path: &Path, overrides: &[Override], enough: f64) -> Result<Outcome, String> {
    let case = Case::load(path, overrides).map_err(|error| error.to_string())?;
    let outcome = case.solve(&mut Silent).map_err(|error| error.to_string())?;
    if outcome.solution.converged
        || outcome
            .solution
            .estimated_error
            .is_some_and(|x| x <= enough)
    {
        return Ok(outcome);
    }
    let (solution, mesh) = (&outcome.solution, outcome.mesh.as_ref().expect("it is 2D"));
    Err(format!(
        "{:?} at {:?} in {:?}; {} elements, {:.2} s",
        solution.shortfall, solution.error_budget, mesh.worst, mesh.elements, outcome.seconds
    ))
}

/// The least that a column of the reference is measured against.
fn floor(column: &Column, all: &[Column], device: &Device) -> f64 {
    let largest = |unit: &str, is_own: bool| {
        let alike = all
            .iter()
            .filter(|x| x.unit == unit && (!is_own || x.owner == column.owner));
        alike.fold(0.0, |most, x| x.statistics.peak.max(most))
    };
    let of_vector = match column.unit {
        "N" | "T" => MINOR * largest(column.unit, true),
        "N m" => MINOR * largest("N", true) * REACH * device.scale,
        _ => 0.0,
    };
    of_vector.max(VANISHING * largest(column.unit, false))
}

/// The largest error of any waveform, RMS value, mean loss or mean force.
fn worst(ours: &Outcome, reference: &Outcome, device: &Device) -> Worst {
    let (all, mut errors) = (&reference.results.columns, Vec::new());
    let vanishes = |name: &str| {
        let mut notes = ours.solution.notes.iter();
        notes.any(|x| x.contains("cannot be told from zero") && x.contains(&format!("`{name}`")))
    };
    for (column, truth) in ours.results.columns.iter().zip(all) {
        let (name, floor) = (column.name(), floor(truth, all, device));
        let (figures, true_figures) = (&column.statistics, &truth.statistics);
        let mut add = |what: &str, gap: f64, size: f64| {
            if gap != 0.0 && !vanishes(&name) {
                errors.push((gap.abs() / size.abs().max(floor), format!("{name}{what}")));
            }
        };
        let rows = column.values.len().min(truth.values.len());
        for row in 0..rows {
            let [a, b] = [column, truth].map(|x| x.values[row * x.values.len() / rows]);
            add("", a - b, true_figures.peak);
        }
        add(".rms", figures.rms - true_figures.rms, true_figures.rms);
        let least = match column.unit {
            "W" => 0.0,
            _ => MINOR * true_figures.peak,
        };
        if ["W", "N", "N m"].contains(&column.unit) {
            add(
                ".mean",
                figures.mean - true_figures.mean,
                true_figures.mean.abs().max(least),
            );
        }
    }
    for (region, truth) in ours.results.regions.iter().zip(&reference.results.regions) {
        if let Some((loss, true_loss)) = region.iron_loss.zip(truth.iron_loss) {
            let error = (loss.total / true_loss.total - 1.0).abs();
            errors.push((error, format!("{}.iron_loss", region.name)));
        }
    }
    let (error, place) =
        (errors.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))).unwrap_or_default();
    Worst { error, place }
}

/// Draws a device into a folder, and returns its verdict with its label.
pub fn judge(seed: u64, folder: &Path) -> io::Result<(Verdict, String)> {
    let (device, path) = (devices::draw(seed), folder.join(format!("{seed}.toml")));
    fs::create_dir_all(folder)?;
    fs::write(&path, &device.text)?;
    let outcome = match solve(&path, &[], 0.0) {
        Ok(outcome) => outcome,
        Err(reason) => return Ok((Verdict::NotConverged(reason), device.label)),
    };
    let (solution, mesh) = (&outcome.solution, outcome.mesh.as_ref().expect("it is 2D"));
    let finer = [
        Override::new(
            "solver.tolerance",
            device.tolerance / FINER[usize::from(!device.has_a_front)],
        ),
        Override::new("mesh.size", REACH / 5.0),
    ];
    let verdict = match solve(&path, &finer, SURE * device.tolerance) {
        Ok(reference) => Verdict::Judged(Run {
            worst: worst(&outcome, &reference, &device),
            tolerance: device.tolerance,
            estimated_error: solution.estimated_error,
            steps: solution.steps,
            passes: solution.iterations,
            solves: solution.work.total().solves,
            seconds: outcome.seconds,
        }),
        Err(reason) => Verdict::Unjudged(format!("the reference fails: {reason}")),
    };
    let label = format!(
        "{}; {} elements, {} meshes",
        device.label, mesh.elements, mesh.meshes
    );
    Ok((verdict, label))
}
