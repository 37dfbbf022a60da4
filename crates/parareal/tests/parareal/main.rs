//! Tests on small systems of differential-algebraic equations.

mod agreement;
mod ranks;
mod systems;
mod tolerance;
