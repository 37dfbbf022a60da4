//! Chooses the steps so that the tolerance holds against continuous time, by comparing the
//! solutions on grids that are multiples of each other.

use steadycycle_timestepping::internal::output_scales;
use steadycycle_timestepping::{Problem, Scheme, Solution};

/// The most steps a period that are chosen.
pub const MOST_STEPS: usize = 1 << 19;
/// Laws are only once differentiable, so the full order of a scheme is not trusted.
const TRUSTED: f64 = 0.9;

/// The solutions on the coarser grids.
pub struct Refinement<'a> {
    problem: &'a dyn Problem,
    order: f64,
    coarser: Option<Solution>,
    /// How far that differed from the one before it, and the ratio of their steps.
    earlier: Option<(f64, f64)>,
}

impl<'a> Refinement<'a> {
    pub fn new(problem: &'a dyn Problem, scheme: Scheme) -> Self {
        let order = if problem.is_switched() {
            1
        } else {
            scheme.order()
        };
        Self {
            problem,
            order: f64::from(order),
            coarser: None,
            earlier: None,
        }
    }

    /// The error of a solution against continuous time; `None` on the first grid.
    pub fn error(&self, solution: &Solution) -> Option<f64> {
        let (distance, ratio) = self.compare(solution)?;
        let mut order = TRUSTED * self.order;
        if let Some((earlier, earlier_ratio)) = self.earlier {
            // With errors c / Nᵖ, successive distances have this quotient.
            let quotient = |p: f64| (earlier_ratio.powf(p) - 1.0) / (1.0 - ratio.powf(-p));
            while order > 0.8 && quotient(order) * distance > earlier {
                order -= 0.05;
            }
        }
        Some(distance / (ratio.powf(order) - 1.0))
    }

    /// Takes a solution that is not good enough, and returns the steps to try next, or `None` if
    /// the goal is out of reach.
    pub fn next(&mut self, solution: Solution, goal: f64) -> Option<usize> {
        let steps = solution.steps;
        let needed = self
            .error(&solution)
            .map_or(2.0, |error| 1.1 * (error / goal).powf(1.0 / self.order));
        self.earlier = self.compare(&solution);
        self.coarser = Some(solution);
        // Equal ratios of at most 4 that lead just past the goal.
        let stages = (needed.ln() / 4.0_f64.ln()).ceil().max(1.0);
        let ratio = (needed.powf(1.0 / stages).ceil() as usize)
            .clamp(2, 4)
            .min(MOST_STEPS / steps);
        let hopeless = steps >= 4096 && needed * steps as f64 > 16.0 * MOST_STEPS as f64;
        (ratio >= 2 && !hopeless).then_some(steps * ratio)
    }

    /// The distance from the coarser solution, and the ratio of the steps. A waveform that jumps
    /// cannot converge at every instant, so its mean deviation counts instead of its largest.
    fn compare(&self, solution: &Solution) -> Option<(f64, f64)> {
        let coarser = self.coarser.as_ref()?;
        let (outputs, ratio) = (self.problem.outputs(), solution.steps / coarser.steps);
        let scales = output_scales(&outputs, &solution.waveforms);
        let switched = self.problem.is_switched();
        let distance = |k: usize| {
            let (coarse, fine) = (&coarser.waveforms[k], &solution.waveforms[k]);
            let gap = |n: usize| (interpolated(coarse, n, ratio) - fine[n]).abs() / scales[k];
            let shared = (0..solution.steps).step_by(ratio).map(gap);
            match (switched, outputs[k].continuous) {
                (true, false) => shared.sum::<f64>() / coarser.steps as f64,
                (true, true) => shared.fold(0.0, f64::max),
                // A narrow spike may lie between the coarser instants.
                (false, _) => (0..solution.steps).map(gap).fold(0.0, f64::max),
            }
        };
        Some((
            (0..outputs.len()).map(distance).fold(0.0, f64::max),
            ratio as f64,
        ))
    }
}

/// The cubic through a periodic waveform, at instant `n` of a grid that is `ratio` times finer.
fn interpolated(values: &[f64], n: usize, ratio: usize) -> f64 {
    let (steps, x) = (values.len(), (n % ratio) as f64 / ratio as f64);
    let [a, b, c, d] = [steps - 1, 0, 1, 2].map(|by| values[(n / ratio + by) % steps]);
    let curvature = (2.0 - x) * (a - 2.0 * b + c) + (1.0 + x) * (b - 2.0 * c + d);
    b + x * (c - b) - x * (1.0 - x) * curvature / 6.0
}
