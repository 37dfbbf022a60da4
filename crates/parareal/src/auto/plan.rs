//! How many windows and coarse steps to use, and on which grids to pass.

use steadycycle_timestepping::internal::Collective;
use steadycycle_timestepping::{Problem, Scheme, Settings};

/// The windows on one rank unless the settings name them.
const WINDOWS: usize = 4;
/// The coarse steps a period to begin with, and the most on a span.
const COARSE_STEPS: usize = 16;
const MOST_COARSE_STEPS: usize = 256;
/// The bytes of coarse factors past which the coarse grid is not refined.
const REFINEMENT_BYTES: usize = 2 << 30;
/// A preliminary grid has this many times fewer steps than the next, but no fewer than `FEWEST`.
const THINNING: usize = 8;
const FEWEST: usize = 128;

/// The division of the span.
pub struct Plan {
    pub windows: usize,
    /// The coarse steps to begin with, a multiple of the windows, and the most that may be used.
    pub coarse: usize,
    pub most_coarse: usize,
    pub notes: Vec<String>,
}

impl Plan {
    /// `spans` is 2 for half a period, else 1.
    pub fn new(problem: &dyn Problem, settings: &Settings, spans: usize) -> Self {
        let (team, mut notes) = (Collective(&*settings.team), Vec::new());
        let span = settings.steps.map_or(usize::MAX, |steps| steps / spans);
        let analysis = problem.analysis();
        let (exact, rounded) = (
            analysis.factor_bytes::<f64>(),
            analysis.approximate_bytes::<f64>(),
        );
        let rings = settings.scheme == Some(Scheme::Trapezoidal);
        let bytes = (if spans == 2 { rounded } else { exact } + usize::from(rings) * exact).max(1);
        // A quarter is left for the threads' own factors and the states.
        let fitting = (settings.memory_limit / 4 * 3 / bytes)
            .saturating_mul(team.0.size())
            .max(1);

        let cores = team.gather(rayon::current_num_threads()).iter().sum();
        let default = if team.0.size() == 1 {
            WINDOWS
        } else {
            WINDOWS.max(cores)
        };
        let asked = settings.windows.unwrap_or(default.min(span.div_ceil(8)));
        let windows = asked.min(span).min(fitting);
        if windows < asked && settings.windows.is_some() {
            let cause = if windows == span {
                "the steps to be computed"
            } else {
                "the factors that fit in memory"
            };
            notes.push(format!(
                "{asked} windows are more than {cause}, so {windows} were used"
            ));
        }
        let wanted = (COARSE_STEPS / spans).min(span).next_multiple_of(windows);
        let coarse = wanted.min(fitting / windows * windows);
        if coarse < wanted {
            let risk = if coarse < 4 && spans == 1 {
                "prevent convergence"
            } else {
                "cost more passes"
            };
            notes.push(format!(
                "only {coarse} coarse factors fit in memory, which may {risk}"
            ));
        }
        let affordable = (REFINEMENT_BYTES / bytes)
            .min(fitting)
            .min(MOST_COARSE_STEPS);
        Self {
            windows,
            coarse,
            most_coarse: affordable.max(coarse),
            notes,
        }
    }

    /// The steps of the cheap grids that bring the start states close before `steps` are taken,
    /// rising. They would miss the edges of a switched source.
    pub fn preliminary(&self, problem: &dyn Problem, steps: usize, spans: usize) -> Vec<usize> {
        let fewest = FEWEST
            .max(8 * problem.fewest_steps())
            .max(4 * self.coarse * spans);
        let thinner = |&steps: &usize| {
            let thinner = (steps / THINNING).next_multiple_of(self.coarse * spans);
            (thinner >= fewest && !problem.is_switched()).then_some(thinner)
        };
        let mut grids: Vec<_> = std::iter::successors(thinner(&steps), thinner).collect();
        grids.reverse();
        grids
    }
}

/// The steps of the first grid when they are to be chosen.
pub fn first_steps(problem: &dyn Problem) -> usize {
    FEWEST.max(8 * problem.fewest_steps()).next_power_of_two()
}
