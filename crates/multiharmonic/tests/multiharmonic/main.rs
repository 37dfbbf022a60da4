//! The multi-harmonic solvers against dense systems that are written out from the schemes.

mod cyclic;
mod memory;
mod support;
mod time_periodic;
