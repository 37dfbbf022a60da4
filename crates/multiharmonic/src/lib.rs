//! Time-periodic solutions of `M u' + f(u) = j(t)` by FFT.
//!
//! On equal steps, a scheme and periodicity turn `M u' + K u = r` into a block-cyclic system. The
//! DFT splits it into one system `(K + sₖ M) ûₖ = r̂ₖ` for each frequency, where `sₖ` is the
//! scheme's [`symbol`](steadycycle_timestepping::Scheme::symbol). [`solve_cyclic`] solves such a
//! system; [`tp_mh`] iterates with one to solve a nonlinear problem.
//!
//! ```
//! use steadycycle_multiharmonic::timestepping::{Ode, Scheme, Settings, Silent};
//! use steadycycle_multiharmonic::tp_mh;
//!
//! // u' + u + u³ = j(t), with j chosen so that u = 0.3 sin t.
//! let problem = Ode::new(
//!     std::f64::consts::TAU,
//!     vec![1.0],
//!     |_, u, f| f[0] = u[0] + u[0].powi(3),
//!     |_, u, tangent| tangent[0] = 1.0 + 3.0 * u[0] * u[0],
//!     |t, j| j[0] = 0.3 * (t.cos() + t.sin()) + (0.3 * t.sin()).powi(3),
//! );
//! let mut settings = Settings::default();
//! settings.steps = Some(100);
//! settings.scheme = Some(Scheme::Trapezoidal);
//! let solution = tp_mh(&problem, &settings, &mut Silent)?;
//! assert!((solution.waveforms[0][25] - 0.3).abs() < 1e-3);
//! # Ok::<(), steadycycle_multiharmonic::timestepping::Error>(())
//! ```

mod cyclic;
mod frozen;
mod shifted;
mod sparse_spectrum;
mod time_periodic;
mod transform;

pub use cyclic::solve_cyclic;
pub use steadycycle_timestepping as timestepping;
pub use time_periodic::tp_mh;

/// Parts that the sibling solver crates are built from. Not covered by the promise of a stable
/// API: the crates are released together.
#[doc(hidden)]
pub mod internal {
    pub use crate::frozen::FrozenIteration;
    pub use crate::sparse_spectrum::SparseSpectrum;
    pub use crate::transform::Transform;
}
