//! The values that the paper states in its text (arXiv 1908.05245).
//!
//! Arrays follow [`WINDOWS`](crate::experiment::WINDOWS). `UNSTATED` stands where the paper shows a
//! value only in a figure.

use steadycycle::Method;

use crate::experiment::Model;

pub const UNSTATED: f64 = f64::NAN;

/// The scalar model's periodic solution times 1e5, as printed.
pub const SCALAR_SOLUTION: [&str; 10] = [
    "-3.02", "-1.8", "0.1", "1.9", "3.07", "3.01", "1.8", "-0.1", "-1.96", "-3.07",
];

/// The linear systems of sequential stepping.
pub fn stepping_systems(model: Model) -> f64 {
    match model {
        Model::Cable => 124_000.0,
        _ => 84_000.0,
    }
}

/// How many times fewer systems than stepping a method solves effectively on the cable.
pub fn gains(model: Model, method: Method) -> [f64; 4] {
    let [at_5, at_50] = match (model, method) {
        (_, Method::Sequential) => return [1.0; 4],
        (Model::LinearCable, Method::PpIc) => [3.0, 14.0],
        (Model::LinearCable, Method::PpPc) => [15.0, UNSTATED],
        (Model::LinearCable, Method::PpPcMh) => [27.0, 500.0],
        (Model::LinearCable, Method::TpMh) => [210.0, 2100.0],
        (Model::Cable, Method::PpIc) => [5.0, 19.0],
        (Model::Cable, Method::PpPc) => [14.0, 19.0],
        (Model::Cable, Method::PpPcMh) => [16.0, 420.0],
        (Model::Cable, Method::TpMh) => [20.0, 206.0],
        _ => [UNSTATED; 2],
    };
    [at_5, UNSTATED, UNSTATED, at_50]
}

/// What the paper states of a multi-harmonic method on the nonlinear cable.
pub struct Multiharmonic {
    pub method: Method,
    /// How many times fewer systems than stepping it solves on all cores together.
    pub total_gains: [f64; 4],
    pub seconds: [f64; 4],
    pub speedups: [f64; 4],
    /// Table 1.
    pub percentages: [f64; 4],
}

pub const MULTIHARMONIC: [Multiharmonic; 2] = [
    Multiharmonic {
        method: Method::PpPcMh,
        total_gains: [3.0, UNSTATED, UNSTATED, 8.0],
        seconds: [4.4 * HOUR, UNSTATED, UNSTATED, 14.7 * 60.0],
        speedups: [15.0, 40.0, 108.0, 271.5],
        percentages: [6.6, 2.5, 0.9, 0.4],
    },
    Multiharmonic {
        method: Method::TpMh,
        total_gains: [124_000.0 / 30_000.0; 4],
        seconds: [3.5 * HOUR, UNSTATED, UNSTATED, 23.5 * 60.0],
        speedups: [19.0, 40.0, 79.0, 170.0],
        percentages: [5.3, 2.5, 1.3, 0.6],
    },
];

/// PP-PC MH's time in the fine propagator, the coarse one and the Newton iteration, in percent.
pub const TIME_SHARES: [[f64; 4]; 3] = [
    [95.0, UNSTATED, UNSTATED, 69.0],
    [4.3, UNSTATED, UNSTATED, 28.0],
    [0.7, UNSTATED, UNSTATED, 3.0],
];

/// The rTol within which the paper finds all solutions of the cable equal to that of stepping.
pub const AGREEMENT: f64 = 2.5e-2;

/// The total and the effective systems on the transformer.
pub fn transformer_systems(method: Method) -> [f64; 2] {
    match method {
        Method::Sequential => [84_000.0; 2],
        Method::PpPcMh => [8468.0, 424.0],
        Method::TpMh => [12_000.0, 600.0],
        _ => [UNSTATED; 2],
    }
}

pub const HOUR: f64 = 3600.0;
