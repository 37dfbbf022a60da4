//! The unpivoted factorization `A = L D Lᵀ` of the core, without conjugation, and its solves.
//!
//! `L` has the [`Layout`] of the symbolic phase. The four rows of a panel's diagonal block hold the
//! first three columns of `L₁₁⁻¹ − I`, and then the panel's pivots `D`.

// The kernels count over arrays of constant length, which unrolls into registers. Closures and
// iterator adaptors might not be inlined, and would then lose the vector instructions.
#![allow(clippy::needless_range_loop)]

mod eliminate;
mod quad;
mod rounded;
mod simd;
mod substitute;
mod update;

pub use quad::{ComplexQuad, Quad, RealQuad};
pub(crate) use rounded::Rounded;

use crate::Scalar;
use crate::symbolic::{BLOCK_PANELS, Layout};
use simd::dispatch;
use substitute::Row;

/// The most right-hand sides that one pass over a factor serves.
pub(crate) const BATCH: usize = 8;

/// The values of `K + s M`.
#[derive(Clone, Copy)]
pub struct Matrix<'a, T> {
    pub stiffness: &'a [f64],
    pub shift: T,
    pub mass: &'a [f64],
}

impl<T: Scalar> Matrix<'_, T> {
    #[inline(always)]
    pub fn at(&self, slot: usize) -> T {
        self.shift * self.mass[slot] + T::from(self.stiffness[slot])
    }
}

/// Work arrays. None carries a value from one call to the next.
#[derive(Clone)]
pub(crate) struct Scratch<T: Scalar> {
    /// For each depth, its row in the block at hand.
    positions: Vec<u32>,
    /// The multipliers of one block for another.
    multipliers: Vec<[T::Quad; 4]>,
    /// The right-hand sides, by column of `L`.
    by_column: Vec<T::Quad>,
    /// The sums or solutions of the ancestors, by depth.
    by_depth: Vec<T::Quad>,
}

impl<T: Scalar> Scratch<T> {
    /// The quads that a batch has for each unknown: as many as the registers hold.
    const BATCH_QUADS: usize = BATCH / 4 / T::Quad::REGISTERS;

    pub fn new(layout: &Layout) -> Self {
        let zero = T::Quad::ZERO;
        Self {
            positions: vec![0; layout.height],
            multipliers: vec![[zero; 4]; Self::multipliers(layout)],
            by_column: vec![zero; Self::BATCH_QUADS * layout.diagonals.len()],
            by_depth: vec![zero; Self::BATCH_QUADS * layout.height],
        }
    }

    fn multipliers(layout: &Layout) -> usize {
        BLOCK_PANELS.min(layout.height / 4).pow(2)
    }

    pub fn bytes(layout: &Layout) -> usize {
        let batch = Self::BATCH_QUADS * (layout.diagonals.len() + layout.height);
        (batch + 4 * Self::multipliers(layout)) * size_of::<T::Quad>()
            + layout.height * size_of::<u32>()
    }
}

/// The values of `L` and `D`.
#[derive(Clone)]
pub(crate) struct Ldl<T: Scalar> {
    values: Vec<T::Quad>,
    /// For varying blocks, the sum of their updates from constant ones.
    cache: Vec<T::Quad>,
}

impl<T: Scalar> Ldl<T> {
    pub fn new(layout: &Layout) -> Self {
        Self {
            values: vec![T::Quad::ZERO; layout.entries / 4],
            cache: vec![T::Quad::ZERO; layout.cache_rows],
        }
    }

    pub fn bytes(layout: &Layout) -> usize {
        (layout.entries / 4 + layout.cache_rows) * size_of::<T::Quad>()
    }

    /// Factorizes all blocks, or only the varying ones. The error is the unknown without a pivot.
    pub fn factorize(
        &mut self,
        layout: &Layout,
        matrix: Matrix<'_, T>,
        only_varying: bool,
        scratch: &mut Scratch<T>,
    ) -> Result<(), usize> {
        dispatch!(|isa| eliminate::all(isa, self, layout, matrix, only_varying, scratch)).map_err(
            |column| {
                // Padding fails only by a value that is not finite: name the next true column.
                let later = (0..)
                    .zip(&layout.columns)
                    .filter(|&(_, &c)| c as usize >= column);
                later
                    .min_by_key(|&(_, &c)| c)
                    .map_or(0, |(unknown, _)| unknown)
            },
        )
    }
}

/// A factor as it is kept for solves.
#[derive(Clone)]
pub(crate) enum Kept<T: Scalar> {
    Exact(Ldl<T>),
    Rounded(Rounded<T>),
}

impl<T: Scalar> Kept<T> {
    /// Applies `A⁻¹` to the head of each column of length `stride`.
    pub fn solve(
        &self,
        layout: &Layout,
        columns: &mut [T],
        stride: usize,
        scratch: &mut Scratch<T>,
    ) {
        match self {
            _ if layout.panels.is_empty() => {}
            Self::Exact(factor) => solve(layout, &factor.values, columns, stride, scratch),
            Self::Rounded(factor) => solve(layout, factor.values(), columns, stride, scratch),
        }
    }
}

fn solve<T: Scalar, R: Row<T::Quad>>(
    layout: &Layout,
    values: &[R],
    columns: &mut [T],
    stride: usize,
    scratch: &mut Scratch<T>,
) {
    for batch in columns.chunks_mut(4 * Scratch::<T>::BATCH_QUADS * stride) {
        let count = batch.len() / stride;
        if count == 1 {
            dispatch!(|isa| substitute::one(isa, layout, values, batch, scratch));
        } else if count <= 4 || Scratch::<T>::BATCH_QUADS == 1 {
            dispatch!(|isa| substitute::many::<_, T, R, 1>(
                isa, layout, values, batch, stride, scratch
            ));
        } else {
            dispatch!(|isa| substitute::many::<_, T, R, 2>(
                isa, layout, values, batch, stride, scratch
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::simd::FORCE_PORTABLE;
    use crate::{Analysis, Complex64, Factor, Pattern, Scalar, Workspace};

    /// Solves for multiples of `x = 1` with a band that is wide enough for every kernel.
    fn worst_error<T: Scalar>(shift: T, count: usize) -> f64 {
        let n = 300_usize;
        let band = (0..n).flat_map(|i| (i.saturating_sub(i / 3)..i).map(move |j| (i, j)));
        let pattern = Pattern::new(n, 0, band);
        let mut values: Vec<_> = (0..pattern.slots()).map(|k| (k as f64).sin()).collect();
        (0..n).for_each(|i| values[pattern.slot(i, i).unwrap()] = n as f64);
        let mut columns = vec![T::default(); count * n];
        for (k, column) in columns.chunks_mut(n).enumerate() {
            let x = vec![T::from(k as f64 + 1.0); n];
            pattern.multiply_add(&values, T::from(1.0) + shift, &x, column);
        }
        let analysis = Analysis::new(pattern);
        let (mut factor, mut workspace) = (Factor::new(&analysis), Workspace::new(&analysis));
        factor
            .factorize(&values, shift, &values, &mut workspace)
            .unwrap();
        factor.solve_many(&mut columns, &mut workspace);
        let error = |(k, &x): (usize, &T)| (x - T::from((k / n) as f64 + 1.0)).magnitude();
        columns
            .iter()
            .enumerate()
            .map(error)
            .max_by(f64::total_cmp)
            .unwrap()
    }

    #[test]
    fn portable_kernels_solve() {
        FORCE_PORTABLE.set(true);
        for count in [1, 3, 8] {
            assert!(worst_error(0.5, count) < 1e-12);
            assert!(worst_error(Complex64::new(0.5, 2.0), count) < 1e-12);
        }
    }
}
