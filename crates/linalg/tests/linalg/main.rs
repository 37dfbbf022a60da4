//! The factors and GMRES against dense linear algebra.

mod factors;
mod systems;
