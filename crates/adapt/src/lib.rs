//! The error that a mesh leaves in the results of a periodic or static model, and meshes that make
//! it small.
//!
//! Both rest on the next order of elements: the results that it gives on the same mesh show the
//! error, and its highest degree shows where that arises. A [`Judge`] estimates that of a given
//! mesh. An [`Adaptation`] refines one mesh for the whole period until every result is within a goal.
//!
//! ```
//! use steadycycle_adapt::{Adaptation, Goal};
//! use steadycycle_fem2d::{Builder, Cable, Winding};
//! use steadycycle_field::{Drive, Source};
//! use steadycycle_materials::{Law, Material};
//! use steadycycle_timestepping::Silent;
//!
//! let mesh = Cable::with_layers([2, 1, 1]).mesh();
//! let current = Drive::Current(Source::sine(100.0, 0.0, 1));
//! let mut builder = Builder::planar(&mesh, 1.0, 1.0);
//! builder
//!     .region("wire", Material::air())
//!     .region("air", Material::air())
//!     .region("tube", Material::new(Law::linear(1000.0)?, 1e7))
//!     .flux_parallel("outer")
//!     .coil("wire", Winding::new(1.0, &["wire"], &[], current));
//! let adaptation = Adaptation::new(&builder, builder.mesher()?, Some(0.02))?;
//! let adapted = adaptation.run(&Goal::new(1e-3), &mut Silent)?;
//! assert!(adapted.estimate.error < 1e-3 && adapted.obstacle.is_none());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptation;
mod estimate;
mod grading;
mod level;
mod marking;
mod pair;

pub use adaptation::{Adaptation, Adapted, Goal, Obstacle};
pub use estimate::{Estimate, Judge};
pub use level::{Error, Level};
