//! The block-cyclic system `M D u + K u = r`, where `D` is a scheme's periodic derivative.

use num_complex::Complex64;
use steadycycle_linalg::Analysis;
use steadycycle_timestepping::internal::Collective;
use steadycycle_timestepping::{Error, Scheme, Settings, Tally, Threads};

use crate::shifted::{Shifted, System};
use crate::transform::Transform;

/// The symbols of the frequencies `0..=steps/2`.
pub(crate) fn shifts(scheme: Scheme, steps: usize, step: f64) -> Vec<Complex64> {
    (0..=steps / 2)
        .map(|k| scheme.symbol(k, steps, step))
        .collect()
}

/// Solves `M u' + K u = r` with `u(0) = u(T)` on equal steps of length `step`, one for each
/// vector of `sources`, whose first holds at `t = 0`. The frequencies are solved in parallel.
///
/// Under Euler this is the paper's system with `C = M / step` below the diagonal and `Q = C + K`
/// on it.
///
/// # Errors
/// If the matrix of some frequency is singular.
///
/// # Panics
/// If a matrix or a vector does not have the size that `analysis` says.
pub fn solve_cyclic(
    analysis: &Analysis,
    mass: &[f64],
    stiffness: &[f64],
    scheme: Scheme,
    step: f64,
    sources: Vec<Vec<f64>>,
) -> Result<Vec<Vec<f64>>, Error> {
    let (steps, size) = (sources.len(), analysis.pattern().size());
    assert!(
        sources.iter().all(|source| source.len() == size),
        "a source has the wrong size"
    );
    if steps == 0 {
        return Ok(sources);
    }
    let transform = Transform::new(Collective(&Threads), steps, size);
    let memory = Settings::default().memory_limit;
    let mut solver = Shifted::new(analysis, mass, shifts(scheme, steps, step), memory, 1e-11);
    solver.set_stiffness(stiffness.to_vec(), stiffness.to_vec());
    let mut spectrum = transform.forward(sources, &mut Tally::default());
    let mut tallies = vec![Tally::default(); spectrum.len()];
    let system = |(frequency, (vector, tally))| System {
        frequency,
        vector,
        tally,
    };
    let mut systems: Vec<_> = spectrum
        .iter_mut()
        .zip(&mut tallies)
        .enumerate()
        .map(system)
        .collect();
    solver.solve(&mut systems)?;
    Ok(transform.inverse(spectrum, &mut Tally::default()))
}
