//! Convergence theory of the frozen-tangent iteration for m u' + κ(|u|) u = j(t).
//!
//! The theory is that of I. Kulchytska-Ruchka and S. Schöps, "Efficient Parallel-in-Time Solution of
//! Time-Periodic Problems Using a Multi-Harmonic Coarse Grid Correction", arXiv 1908.05245, "the
//! paper" below. For a B-H law, κ is the reluctivity, u is B, and κ_d = (κ(t) t)' is dH/dB.
//!
//! ```
//! use steadycycle_convergence::{Nonlinearity, ScalarModel};
//! use steadycycle_materials::Law;
//!
//! // The paper's model converges from the start value 0.2, within a known ball.
//! let model = ScalarModel::paper();
//! let constants = model.nonlinearity().constants()?;
//! assert!((constants.delta0 - 0.6).abs() < 1e-5);
//! assert!(constants.radius(model.first_step(10, 0.2)).is_some());
//!
//! // In this steel, a tangent frozen at B = 0 is safe up to 1.13 T.
//! let steel = Nonlinearity::from(&Law::brauer(3.8, 2.17, 396.2)?);
//! assert!((steel.contraction_limit_at(0.0) - 1.13).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod constants;
mod contraction;
mod nonlinearity;
mod scalar;
mod search;

pub use constants::{Constants, Violation};
pub use nonlinearity::Nonlinearity;
pub use scalar::ScalarModel;
