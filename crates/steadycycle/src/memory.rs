//! How much memory a solve takes on each rank, and how much there is.

use steadycycle_field::Model;
use steadycycle_timestepping::linalg::Complex64;
use steadycycle_timestepping::{Problem, Settings};
use sysinfo::{MemoryRefreshKind, System};

use crate::case::Kind;
use crate::{Case, Error, Method, limits};

/// Assumed where the solver chooses them.
const USUAL_STEPS: usize = 512;
const USUAL_WINDOWS: usize = 16;
/// The factors that `auto` keeps if there is room.
const COARSE_FACTORS: f64 = 32.0;
/// The vectors that it keeps of a window: its ends, corrections, tangent and earlier iterates.
const STATES_A_WINDOW: f64 = 40.0;
/// The part of the free memory that the solvers may fill with factors.
const FACTOR_SHARE: f64 = 0.7;

/// The bytes that this process may use, if it is one of `processes` on its machine.
pub(crate) fn available(processes: usize) -> u64 {
    // On Linux, control groups and `ulimit` can allow less than is free.
    let free = (!cfg!(target_os = "linux")).then(free).flatten();
    free.map_or_else(|| limits::memory(processes), |free| free / processes as u64)
}

/// The bytes that no program on this machine uses, if the system tells.
fn free() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // On macOS, `available_memory` includes what other programs are using.
    let total = system.total_memory();
    (total > 0).then(|| total.saturating_sub(system.used_memory()))
}

/// In bytes.
pub(crate) struct Estimate {
    /// The model, the states and the waveforms.
    data: f64,
    /// The factors without which the method cannot run.
    least_factors: f64,
    /// The factors that it keeps if there is room.
    usual_factors: f64,
}

impl Estimate {
    pub fn of(case: &Case, settings: &Settings) -> Self {
        Self::with(case, &case.model, settings)
    }

    /// For the case with another model.
    pub fn with(case: &Case, model: &Model, settings: &Settings) -> Self {
        let analysis = model.analysis();
        let ranks = settings.team.size() as f64;
        let steps = settings
            .steps
            .unwrap_or(USUAL_STEPS.max(2 * model.fewest_steps())) as f64;
        let windows = (settings.windows.unwrap_or(USUAL_WINDOWS) as f64).min(steps);
        let (state, matrix) = (8.0 * model.size() as f64, 8.0 * model.mass().len() as f64);
        let real = (analysis.factor_bytes::<f64>() + analysis.workspace_bytes::<f64>()) as f64;
        let complex =
            (analysis.factor_bytes::<Complex64>() + analysis.workspace_bytes::<Complex64>()) as f64;

        let (states, least_factors, usual_factors) = match case.method {
            _ if case.is_static => (20.0, real, real),
            Method::Sequential => (20.0, real, real),
            Method::TpMh => (
                6.0 * steps / ranks,
                complex,
                complex * (steps / 2.0 / ranks).ceil(),
            ),
            Method::PpPcMh => (10.0 * windows, complex, complex * (windows / ranks).ceil()),
            Method::PpIc | Method::PpPc => (10.0 * windows, real, real * (windows / ranks).ceil()),
            _ if model.is_linear() => (10.0 * windows, complex, complex),
            _ => (
                STATES_A_WINDOW * (windows / ranks).ceil() + 300.0,
                2.0 * real,
                real * (1.0 + COARSE_FACTORS.max(1.5 * windows) / ranks),
            ),
        };
        let snapshots = 4.0 * (settings.snapshots as f64).min(steps);
        let waveforms = 8.0 * steps * (3 * model.outputs().len() + 8) as f64;
        let cells = if case.kind == Kind::Grid { 100.0 } else { 60.0 } * state;
        let data = cells + 8.0 * matrix + (states + snapshots) * state + waveforms;
        Self {
            data,
            least_factors,
            usual_factors,
        }
    }

    pub fn least(&self) -> f64 {
        self.data + self.least_factors
    }

    pub fn usual(&self) -> f64 {
        self.data + self.usual_factors
    }

    /// The bytes that may go to factors, or the refusal of a solve that does not fit.
    pub fn room_for_factors(&self, case: &Case) -> Result<usize, Error> {
        let remedy = match case.method {
            Method::TpMh => {
                "tp-mh holds every step at once, so use --method auto, fewer steps or more ranks"
            }
            _ if self.data > self.least_factors => "use fewer steps, windows, --fields or unknowns",
            _ => "use a coarser mesh or grid, or planes of symmetry",
        };
        limits::fits(self.least(), case.memory, remedy).map_err(Error::Input)?;
        Ok((FACTOR_SHARE * (case.memory as f64 - self.data)) as usize)
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn the_portable_reading_of_free_memory_is_the_kernels() {
        let kernel = || {
            let text = std::fs::read_to_string("/proc/meminfo").unwrap();
            let mut words = text
                .split_whitespace()
                .skip_while(|word| *word != "MemAvailable:");
            1024.0 * words.nth(1).unwrap().parse::<f64>().unwrap()
        };
        // Other programs allocate between the readings, so one of several must agree.
        assert!((0..20).any(|_| (super::free().unwrap() as f64 / kernel() - 1.0).abs() < 1e-3));
    }
}
