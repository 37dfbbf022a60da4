//! The built-in cases of steadycycle.
