//! What is kept of a solved experiment, and its cost in the paper's terms and in ours.

use std::collections::BTreeMap;
use std::iter::Sum;
use std::time::Instant;

use cpu_time::ProcessTime;
use serde::{Deserialize, Serialize};
use steadycycle::field::Cells;
use steadycycle::timestepping::internal::difference;
use steadycycle::timestepping::{Observer, Phase, Problem, Solution, Tally};
use steadycycle::{Case, Method};

use crate::Result;
use crate::experiment::Experiment;

/// The paper's aTol over its rTol.
const FLOOR: f64 = 1e-3;

/// Counters, and the seconds of the tasks that they were counted in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cost {
    /// Linear systems as the paper counts them: one for each frequency, one for a linear step and
    /// two for a nonlinear one.
    pub systems: u64,
    /// Solves with a factor, as really performed.
    pub solves: u64,
    pub factorizations: u64,
    pub seconds: f64,
}

impl Cost {
    fn new(tally: Tally, linear: bool) -> Self {
        Self {
            systems: tally.frequencies + tally.steps * if linear { 1 } else { 2 },
            solves: tally.solves,
            factorizations: tally.factorizations,
            seconds: tally.seconds,
        }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), |sum, cost| Self {
            systems: sum.systems + cost.systems,
            solves: sum.solves + cost.solves,
            factorizations: sum.factorizations + cost.factorizations,
            seconds: sum.seconds + cost.seconds,
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct PhaseCost {
    phase: Phase,
    total: Cost,
    effective: Cost,
}

/// A cell of the transformer's plane y = 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tile {
    /// Its extent in mm.
    pub x: [f64; 2],
    pub z: [f64; 2],
    /// Its region, or `coil`.
    pub part: String,
    /// |B| in T at t = T, and at T/4.
    pub flux_density: [f64; 2],
}

/// The least rTol at which two solutions count as equal in the paper's norm.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Deviation {
    /// At the instant where it is largest.
    pub worst: f64,
    /// At t = T.
    pub at_end: f64,
    /// At all instants, if the norm divides by the largest state instead of that of the instant.
    pub of_peak: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub unknowns: usize,
    pub factor_entries: usize,
    /// Periods for sequential stepping, else outer iterations.
    pub iterations: usize,
    /// For each of those, its error over the tolerance and its inner iterations.
    pub history: Vec<(f64, usize)>,
    pub estimated_error: Option<f64>,
    phases: Vec<PhaseCost>,
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub threads: usize,
    /// The peak of the whole process, where the system tells it.
    pub peak_bytes: Option<u64>,
    /// In T, over all regions and steps.
    pub peak_flux_density: f64,
    /// By the name of the other experiment.
    pub deviations: BTreeMap<String, Deviation>,
    /// The transformer's induced voltages, in V.
    pub voltages: Vec<Vec<f64>>,
    pub section: Vec<Tile>,
}

/// The kept states of a solution, one after another.
pub type States = Vec<f64>;

impl Record {
    /// Solves the experiment, and compares it with the states of its references.
    pub fn measure(
        experiment: &Experiment,
        case: &Case,
        references: &[(Experiment, States)],
        observer: &mut dyn Observer,
    ) -> Result<(Self, States)> {
        forget_peak_memory();
        let (wall, cpu) = (Instant::now(), ProcessTime::now());
        let outcome = case.solve(observer)?;
        let (wall, cpu) = (wall.elapsed(), cpu.elapsed());
        let (solution, model) = (&outcome.solution, case.model());
        if !solution.converged && case.settings.periods.is_none() {
            return Err(format!("not converged after {} iterations", solution.iterations).into());
        }

        let snapshots = solution.snapshots.iter();
        let states: States = snapshots.flat_map(|at| &at.state.value).copied().collect();
        let compared = references.iter().map(|(other, theirs)| {
            // The paper's benchmark, stepping, is the first argument of its norm.
            let deviation = match experiment.method {
                Method::Sequential => deviation(model, &states, theirs),
                _ => deviation(model, theirs, &states),
            };
            (other.name(), deviation)
        });
        let phases = solution.work.phases().map(|(phase, work)| PhaseCost {
            phase,
            total: Cost::new(work.total, model.is_linear()),
            effective: Cost::new(work.effective, model.is_linear()),
        });
        let stages = solution.history.iter();
        let peaks = outcome.results.regions.iter();
        let voltages = (outcome.results.columns.iter())
            .filter(|column| column.quantity == "induced_voltage" && !experiment.is_cable());
        let record = Self {
            unknowns: case.unknowns(),
            factor_entries: model.analysis().factor_entries(),
            iterations: solution.iterations,
            history: stages
                .map(|stage| (stage.error.min(f64::MAX), stage.inner_iterations))
                .collect(),
            estimated_error: solution.estimated_error,
            phases: phases.collect(),
            wall_seconds: wall.as_secs_f64(),
            cpu_seconds: cpu.as_secs_f64(),
            threads: rayon::current_num_threads(),
            peak_bytes: peak_memory(),
            peak_flux_density: peaks.fold(0.0, |peak, region| region.peak_flux_density.max(peak)),
            deviations: compared.collect(),
            voltages: voltages.map(|column| column.values.clone()).collect(),
            section: section(case, solution),
        };
        Ok((record, states))
    }

    /// The record of stepping `periods` periods that each cost what this one did.
    pub fn repeated(&self, periods: usize) -> Self {
        let mut whole = self.clone();
        whole.iterations = periods;
        whole.phases = vec![self.phases.clone(); periods].concat();
        whole.wall_seconds *= periods as f64;
        whole.cpu_seconds *= periods as f64;
        whole
    }

    /// Summed over all cores.
    pub fn total(&self) -> Cost {
        self.phases.iter().map(|phase| phase.total).sum()
    }

    /// On the busiest core, with one core a window.
    pub fn effective(&self) -> Cost {
        self.phases.iter().map(|phase| phase.effective).sum()
    }

    /// The modelled run time with one core a window: the CPU time, times the share of the task time
    /// that lies on the critical path. It leaves out communication.
    pub fn modelled_seconds(&self) -> f64 {
        self.cpu_seconds * self.effective().seconds / self.total().seconds
    }

    /// The part of [`Self::modelled_seconds`] that these phases take.
    pub fn share(&self, phases: &[Phase]) -> f64 {
        let chosen = self.phases.iter().filter(|at| phases.contains(&at.phase));
        chosen.map(|at| at.effective).sum::<Cost>().seconds / self.effective().seconds
    }

    /// The inner iterations of all outer ones.
    pub fn inner_iterations(&self) -> usize {
        self.history.iter().map(|stage| stage.1).sum()
    }
}

/// From `‖u - v‖ / (aTol/rTol + ‖u‖)` at each kept instant, the first of which is t = T.
fn deviation(problem: &dyn Problem, u: &States, v: &States) -> Deviation {
    assert_eq!(u.len(), v.len(), "references share the model and the steps");
    let pairs = u.chunks(problem.size()).zip(v.chunks(problem.size()));
    let norms: Vec<_> = pairs
        .map(|(u, v)| (problem.norm(&difference(u, v)), FLOOR + problem.norm(u)))
        .collect();
    let largest = |of: fn(&(f64, f64)) -> f64| norms.iter().map(of).fold(0.0, f64::max);
    Deviation {
        worst: largest(|at| at.0 / at.1),
        at_end: norms[0].0 / norms[0].1,
        of_peak: largest(|at| at.0) / largest(|at| at.1),
    }
}

/// The layer of cells at y = 0, or nothing if the model has no grid.
fn section(case: &Case, solution: &Solution) -> Vec<Tile> {
    let (model, geometry) = (case.model(), case.geometry());
    let Cells::Grid { lines: [x, y, z] } = geometry.cells() else {
        return Vec::new();
    };
    let snapshots = &solution.snapshots;
    let frames = [0, snapshots.len() / 4].map(|k| model.frame(geometry, &snapshots[k]));
    let (regions, cell_regions): (Vec<_>, _) = (model.regions().collect(), geometry.cell_regions());
    let layer = y.partition_point(|&line| line <= 0.0) - 1;
    let length = |vector: [f64; 3]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
    let densities = frames[1].current_density.iter();
    let faint = 1e-6 * densities.fold(0.0, |peak, &j| length(j).max(peak));
    let mut tiles = Vec::new();
    for k in 0..z.len() - 1 {
        for i in 0..x.len() - 1 {
            let cell = i + (x.len() - 1) * (layer + (y.len() - 1) * k);
            let region = regions[cell_regions[cell]];
            let wound = region.name != "core" && length(frames[1].current_density[cell]) > faint;
            tiles.push(Tile {
                x: [1e3 * x[i], 1e3 * x[i + 1]],
                z: [1e3 * z[k], 1e3 * z[k + 1]],
                part: if wound { "coil" } else { &region.name }.into(),
                flux_density: [0, 1].map(|at| length(frames[at].flux_density[cell])),
            });
        }
    }
    tiles
}

/// Where Linux does not allow this, the peak stays an upper bound.
fn forget_peak_memory() {
    if cfg!(target_os = "linux") {
        let _ = std::fs::write("/proc/self/clear_refs", "5");
    }
}

fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}
