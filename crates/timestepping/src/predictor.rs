//! Start values for a step, by extrapolation of the order that would have served the last step best.

use crate::norms::{axpy, dot};

/// The highest backward difference that is kept.
const DEPTH: usize = 6;

/// A table of the backward differences `∇u`, `∇²u`, ... of equal steps.
#[derive(Clone, Debug)]
pub struct Predictor {
    differences: [Vec<f64>; DEPTH],
    spare: Vec<f64>,
    known: usize,
    order: usize,
    /// The leading unknowns, of one unit, by which orders are compared.
    judged: usize,
}

impl Predictor {
    pub fn new(size: usize, judged: usize) -> Self {
        let differences = std::array::from_fn(|_| vec![0.0; size]);
        Self {
            differences,
            spare: vec![0.0; size],
            known: 0,
            order: 0,
            judged,
        }
    }

    pub fn forget(&mut self) {
        (self.known, self.order) = (0, 0);
    }

    /// Takes the change of the last step.
    pub fn push(&mut self, change: impl Iterator<Item = f64>) {
        self.spare
            .iter_mut()
            .zip(change)
            .for_each(|(slot, x)| *slot = x);
        self.known = (self.known + 1).min(DEPTH);
        let mut least = f64::INFINITY;
        for (order, difference) in self.differences[..self.known].iter_mut().enumerate() {
            std::mem::swap(difference, &mut self.spare);
            self.spare
                .iter_mut()
                .zip(&*difference)
                .for_each(|(old, new)| *old = new - *old);
            // This difference is the error that extrapolation of this order has just made.
            let error = dot(&difference[..self.judged], &difference[..self.judged]);
            if error < least {
                (least, self.order) = (error, order);
            }
        }
        // While the table fills, trust the trend; after a kink, go on in a straight line.
        if self.order + 1 == self.known && self.known < DEPTH || self.order == 0 {
            self.order += 1;
        }
    }

    /// Adds the predicted change of the next step.
    pub fn extrapolate(&self, value: &mut [f64]) {
        self.differences[..self.order]
            .iter()
            .for_each(|difference| axpy(1.0, difference, value));
    }
}
