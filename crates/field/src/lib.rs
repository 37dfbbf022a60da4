//! Eddy-current models.

mod discretisation;
mod picture;
mod source;

pub use discretisation::{
    Coil, Conductor, ConductorPart, Discretisation, Drive, FIXED, Force, Instant, Point, Probe,
    Region,
};
pub use picture::{Cells, Frame, Geometry};
pub use source::Source;
