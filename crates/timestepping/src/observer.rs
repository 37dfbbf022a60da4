//! Progress and checkpoints. The solvers themselves print and write nothing.

use crate::State;

/// How far a solver has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is counted, such as "period" or "coarse Newton step".
    pub label: &'static str,
    /// How many of those are done.
    pub iteration: usize,
    /// The method's measure of error over its tolerance: it stops below 1.
    pub error: f64,
}

impl Progress {
    /// Bundles the three fields.
    pub fn new(label: &'static str, iteration: usize, error: f64) -> Self {
        Self {
            label,
            iteration,
            error,
        }
    }
}

/// What a method needs to continue. It does not depend on the threads or ranks.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Checkpoint {
    /// The outer iterations, or periods, done.
    pub iteration: usize,
    /// The steps a period in use; 0 while `auto` solves its coarse problem.
    pub steps: usize,
    /// States spaced evenly over the period, the first at `t = 0`.
    pub states: Vec<State>,
}

impl Checkpoint {
    /// Bundles the three fields.
    pub fn new(iteration: usize, steps: usize, states: Vec<State>) -> Self {
        Self {
            iteration,
            steps,
            states,
        }
    }
}

/// Follows a solver. It is called on the thread that called the solver.
pub trait Observer {
    /// An iteration has ended.
    fn progress(&mut self, _progress: &Progress) {}

    /// Whether a checkpoint is due. Only the answer of rank 0 counts.
    fn wants_checkpoint(&mut self) -> bool {
        false
    }

    /// Receives a checkpoint that was wanted, on rank 0.
    fn checkpoint(&mut self, _checkpoint: &Checkpoint) {}
}

/// The observer that wants nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Observer for Silent {}
