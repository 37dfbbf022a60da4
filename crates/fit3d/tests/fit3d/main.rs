//! The grid against closed forms and against 2D elements, and the builder against bad input.

mod faults;
mod fields;
mod operators;
mod support;
mod transformer;
