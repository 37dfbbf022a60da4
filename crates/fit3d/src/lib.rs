//! The finite integration technique for eddy currents on tensor grids.
//!
//! The unknowns `a` are the integrals of the vector potential along the edges of the grid, in
//! `M da/dt + Cᵀ h(C a) = x i`: `C` is the curl, `M` the diagonal conductivity matrix, and `x` a
//! winding. A [`Builder`] turns grid lines, boxes and coils into a gauged
//! [`steadycycle_field::Discretisation`].
//!
//! ```
//! use steadycycle_fit3d::Builder;
//! use steadycycle_materials::{Law, Material};
//!
//! let lines = vec![-40.0, -10.0, 0.0, 10.0, 40.0];
//! let built = Builder::new([lines.clone(), lines.clone(), lines], 1e-3)
//!     .add_box("cube", [-10.0; 3], [10.0; 3])
//!     .region("cube", Material::new(Law::linear(100.0)?, 5e6))
//!     .probe("centre", [0.0; 3])
//!     .build()?;
//! assert_eq!(built.edges, 3 * 4 * 3 * 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembly;
mod boxes;
mod builder;
mod dissection;
mod error;
mod gauge;
mod geometry;
mod grid;
mod probe;
mod racetrack;
mod space;

pub use builder::{Builder, Built, Winding};
pub use dissection::memory_estimate;
pub use error::{Error, Errors, Fault, Item};
pub use grid::{Axis, Grid};
pub use racetrack::Racetrack;
