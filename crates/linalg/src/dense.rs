//! A small dense LU with equilibration and partial pivoting: `P (R A C) = L U`.
//!
//! The rows of a border mix volts and amperes, so pivots are compared only after the diagonal
//! scalings `R` and `C` have brought every row and column to a largest entry near one.

#![allow(missing_docs, reason = "only the sibling crates use it")]

use crate::Scalar;

/// A pivot this small, relative to the terms that were summed to give it, is rounding error.
const CANCELLATION: f64 = 16.0 * f64::EPSILON;

#[derive(Clone, Debug)]
pub struct DenseLu<T> {
    size: usize,
    /// By rows: `A`, and after [`Self::factorize`] `L` and `U`.
    values: Vec<T>,
    /// For each value, the sum of the magnitudes of its terms.
    terms: Vec<f64>,
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
    swaps: Vec<usize>,
}

impl<T: Scalar> DenseLu<T> {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            values: vec![T::default(); size * size],
            terms: vec![0.0; size * size],
            row_scales: vec![1.0; size],
            column_scales: vec![1.0; size],
            swaps: vec![0; size],
        }
    }

    pub fn bytes(size: usize) -> usize {
        size * size * (size_of::<T>() + size_of::<f64>()) + 3 * size * size_of::<f64>()
    }

    /// Starts a new matrix of zeros.
    pub fn clear(&mut self) {
        self.values.fill(T::default());
        self.terms.fill(0.0);
    }

    pub fn add(&mut self, row: usize, column: usize, term: T) {
        self.values[row * self.size + column] += term;
        self.terms[row * self.size + column] += term.magnitude();
    }

    /// Factorizes in place. The error is a column without a pivot.
    pub fn factorize(&mut self) -> Result<(), usize> {
        let n = self.size;
        if let Some(at) = self.terms.iter().position(|terms| !terms.is_finite()) {
            return Err(at % n);
        }
        self.equilibrate();
        let (a, terms) = (&mut self.values, &mut self.terms);
        for k in 0..n {
            let size = |i: usize| a[i * n + k].magnitude();
            let pivot_row = (k..n)
                .filter(|&i| size(i) > CANCELLATION * terms[i * n + k])
                .max_by(|&i, &j| size(i).total_cmp(&size(j)))
                .ok_or(k)?;
            self.swaps[k] = pivot_row;
            for j in 0..n {
                a.swap(k * n + j, pivot_row * n + j);
                terms.swap(k * n + j, pivot_row * n + j);
            }
            let inverse = T::from(1.0) / a[k * n + k];
            a[k * n + k] = inverse;
            for i in k + 1..n {
                let multiplier = a[i * n + k] * inverse;
                a[i * n + k] = multiplier;
                if multiplier == T::default() {
                    continue;
                }
                for j in k + 1..n {
                    let term = multiplier * a[k * n + j];
                    a[i * n + j] -= term;
                    terms[i * n + j] += term.magnitude();
                }
            }
        }
        Ok(())
    }

    fn equilibrate(&mut self) {
        let n = self.size;
        for i in 0..n {
            self.row_scales[i] = self.normalise((0..n).map(|j| i * n + j));
        }
        for j in 0..n {
            self.column_scales[j] = self.normalise((0..n).map(|i| i * n + j));
        }
    }

    /// Scales a row or a column to a largest entry in `[1, 2)`, by a power of two, which is exact.
    fn normalise(&mut self, line: impl Iterator<Item = usize> + Clone) -> f64 {
        const EXPONENT: u64 = 0x7ff << 52;
        let magnitudes = line.clone().map(|at| self.values[at].magnitude());
        let power = f64::from_bits(magnitudes.fold(0.0, f64::max).to_bits() & EXPONENT);
        let scale = if power > 0.0 { power.recip() } else { 1.0 };
        for at in line {
            self.values[at] = self.values[at] * scale;
            self.terms[at] *= scale;
        }
        scale
    }

    pub fn solve(&self, x: &mut [T]) {
        let n = self.size;
        let dot = |a: &[T], x: &[T]| a.iter().zip(x).map(|(&a, &x)| a * x).sum::<T>();
        for (x, &scale) in x.iter_mut().zip(&self.row_scales) {
            *x = *x * scale;
        }
        for (k, &other) in self.swaps.iter().enumerate() {
            x.swap(k, other);
        }
        for i in 0..n {
            let known = dot(&self.values[i * n..][..i], x);
            x[i] -= known;
        }
        for i in (0..n).rev() {
            let row = &self.values[i * n..][..n];
            x[i] = (x[i] - dot(&row[i + 1..], &x[i + 1..])) * row[i];
        }
        for (x, &scale) in x.iter_mut().zip(&self.column_scales) {
            *x = *x * scale;
        }
    }
}
