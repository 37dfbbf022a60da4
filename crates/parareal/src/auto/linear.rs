//! Linear problems, in the frequency domain.

use std::f64::consts::TAU;

use steadycycle_multiharmonic::internal::SparseSpectrum;
use steadycycle_timestepping::internal::TimeGrid;
use steadycycle_timestepping::{Error, Problem, Scheme, Settings, Solution, Work};

use super::refinement::MOST_STEPS;

/// The most bytes of phasors, of which a harmonic takes four vectors.
const PHASOR_BYTES: usize = 512 << 20;
/// Summing more harmonics than this at every step costs more than stepping in time.
const MOST_HARMONICS: usize = 160;
/// The same where the steps are free, and a many-sided source is tabulated or switched.
const FEW_HARMONICS: usize = 32;

/// The solution, if the frequency domain is the cheaper way to it. `grid` is the given one, or else
/// one that resolves the source.
pub fn solve(
    problem: &dyn Problem,
    settings: &Settings,
    scheme: Scheme,
    grid: &TimeGrid,
) -> Result<Option<Solution>, Error> {
    let is_silent = problem.is_odd() && grid.peaks().iter().all(|&peak| peak == 0.0);
    if !problem.is_linear() && !is_silent {
        return Ok(None);
    }
    let spectrum = SparseSpectrum::new(problem, grid);
    let orders = spectrum.orders();
    if orders.len() > 1
        && 64 * orders.len() * problem.size() > PHASOR_BYTES.min(settings.memory_limit / 2)
    {
        return Ok(None);
    }
    if settings.steps.is_some() {
        let cheaper = orders.len() <= MOST_HARMONICS;
        return cheaper
            .then(|| spectrum.solve(scheme, settings, Work::default()))
            .transpose();
    }
    let highest = orders.last().copied().unwrap_or(0);
    if orders.len() > FEW_HARMONICS || 4 * highest > grid.steps {
        return Ok(None);
    }
    // The error of the symbol is about (ω dt)ᵖ / 3; a loss is twice as sensitive as a field.
    let root = |error: f64| (error / settings.tolerance).powf(1.0 / f64::from(scheme.order()));
    let (mut needed, mut work) = (TAU * highest as f64 * root(1.5), Work::default());
    loop {
        let steps = (needed.min(MOST_STEPS as f64) as usize)
            .next_power_of_two()
            .max(grid.steps);
        let grid = TimeGrid::new(problem, steps, scheme);
        let spectrum = SparseSpectrum::new(problem, &grid);
        if spectrum.orders() != orders {
            return Ok(None);
        }
        let solution = spectrum.solve(scheme, settings, work)?;
        if solution.converged || steps >= MOST_STEPS {
            return Ok(Some(solution));
        }
        needed = 1.2 * steps as f64 * root(solution.estimated_error.unwrap_or(1.0));
        work = solution.work;
    }
}
