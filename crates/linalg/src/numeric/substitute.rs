//! The solves `L y = b` and `Lᵀ x = D⁻¹ y`.

use std::borrow::Borrow;

use super::Scratch;
use super::quad::Quad;
use super::simd::Isa;
use crate::Scalar;
use crate::symbolic::{Layout, Panel};

/// A row of a panel as it is stored.
pub trait Row<Q>: Copy {
    /// How many rows ahead the solves ask for the factor.
    const AHEAD: isize = 4096 / size_of::<Self>() as isize;

    /// Its value. That stays in memory if it can, where a lane is spread at no cost.
    fn read(&self, isa: impl Isa) -> impl Borrow<Q>;
}

impl<Q: Quad> Row<Q> for Q {
    #[inline(always)]
    fn read(&self, _: impl Isa) -> impl Borrow<Q> {
        self
    }
}

#[inline(always)]
fn load<Q: Quad>(isa: impl Isa, row: &impl Row<Q>) -> Q {
    *row.read(isa).borrow()
}

/// A panel as the solves read it.
struct View<'a, Q, R> {
    /// Three columns of `L₁₁⁻¹ − I`, then the pivots.
    head: [Q; 4],
    /// The depth of its first column.
    depth: usize,
    rows: &'a [R],
    depths: &'a [u32],
}

#[inline(always)]
fn view<'a, Q: Quad, R: Row<Q>>(
    isa: impl Isa,
    layout: &'a Layout,
    values: &'a [R],
    panel: &Panel,
) -> View<'a, Q, R> {
    let values = &values[panel.values..][..panel.height];
    let depths = &layout.depths[panel.depths..][..panel.height];
    let ([a, b, c, d], rows) = values.split_first_chunk().expect("a diagonal block");
    View {
        head: [load(isa, a), load(isa, b), load(isa, c), load(isa, d)],
        depth: depths[0] as usize,
        rows,
        depths: &depths[4..],
    }
}

/// Solves for one right-hand side. The lanes are the columns of a panel.
#[inline(always)]
pub fn one<I: Isa, T: Scalar<Quad = Q>, Q: Quad<Scalar = T>, R: Row<Q>>(
    isa: I,
    layout: &Layout,
    values: &[R],
    x: &mut [T],
    scratch: &mut Scratch<T>,
) {
    let zero = T::Quad::ZERO;
    let y = &mut scratch.by_column[..layout.panels.len()];
    y.fill(zero);
    for (&x, &column) in x.iter().zip(&layout.columns) {
        y[column as usize / 4].set(column as usize % 4, x);
    }

    // Each row keeps four partial sums, which are added up only when its own panel is reached.
    let sums = &mut scratch.by_depth[..layout.height];
    sums.fill(zero);
    for (panel, y) in layout.panels.iter().zip(y.iter_mut()) {
        let View {
            head,
            depth,
            rows,
            depths,
        } = view::<Q, R>(isa, layout, values, panel);
        let own = &mut sums[depth..depth + 4];
        let [a, b, c, d] = T::Quad::transpose(isa, [own[0], own[1], own[2], own[3]]);
        own.copy_from_slice(&[zero; 4]);
        let rhs = y.add(isa, a.add(isa, b)).add(isa, c.add(isa, d));
        let solved = rhs
            .add_product(isa, rhs.spread(0), head[0])
            .add_product(isa, rhs.spread(1), head[1])
            .add_product(isa, rhs.spread(2), head[2]);
        *y = solved.div(isa, head[3]);
        isa.prefetch(rows.as_ptr(), R::AHEAD - 4, 4);
        let (rows, last_rows) = rows.as_chunks::<4>();
        let (depths, last_depths) = depths.as_chunks::<4>();
        for (rows, depths) in rows.iter().zip(depths) {
            isa.prefetch(rows.as_ptr(), R::AHEAD, 4);
            for k in 0..4 {
                let sum = &mut sums[depths[k] as usize];
                *sum = sum.sub_product(isa, load(isa, &rows[k]), solved);
            }
        }
        for (row, &depth) in last_rows.iter().zip(last_depths) {
            let sum = &mut sums[depth as usize];
            *sum = sum.sub_product(isa, load(isa, row), solved);
        }
    }

    // Each solved unknown is kept in all four lanes.
    let ancestors = sums;
    for (panel, y) in layout.panels.iter().zip(y.iter_mut()).rev() {
        let View {
            head,
            depth,
            rows,
            depths,
        } = view::<Q, R>(isa, layout, values, panel);
        let mut sums = [*y, zero, zero, zero];
        // The nearest ancestors were solved last, so they are read last.
        let (first_rows, rows) = rows.as_rchunks::<4>();
        let (first_depths, depths) = depths.as_rchunks::<4>();
        for (rows, depths) in rows.iter().zip(depths).rev() {
            isa.prefetch(rows.as_ptr(), -R::AHEAD, 4);
            for k in 0..4 {
                sums[k] =
                    sums[k].sub_product(isa, load(isa, &rows[k]), ancestors[depths[k] as usize]);
            }
        }
        for (row, &depth) in first_rows.iter().zip(first_depths) {
            sums[0] = sums[0].sub_product(isa, load(isa, row), ancestors[depth as usize]);
        }
        isa.prefetch(first_rows.as_ptr(), -R::AHEAD - 4, 4);
        let rhs = sums[0].add(isa, sums[1].add(isa, sums[2]).add(isa, sums[3]));
        let inverse = T::Quad::transpose(isa, [head[0], head[1], head[2], zero]);
        let solved = rhs
            .add_product(isa, rhs.spread(1), inverse[1])
            .add_product(isa, rhs.spread(2), inverse[2])
            .add_product(isa, rhs.spread(3), inverse[3]);
        *y = solved;
        let own = &mut ancestors[depth..depth + 4];
        for lane in 0..4 {
            own[lane] = solved.spread(lane);
        }
    }

    for (x, &column) in x.iter_mut().zip(&layout.columns) {
        *x = y[column as usize / 4].get(column as usize % 4);
    }
}

/// Solves for up to `4 N` right-hand sides of length `stride`. The lanes are the right-hand sides.
#[inline(always)]
pub fn many<I: Isa, T: Scalar, R: Row<T::Quad>, const N: usize>(
    isa: I,
    layout: &Layout,
    values: &[R],
    batch: &mut [T],
    stride: usize,
    scratch: &mut Scratch<T>,
) {
    let zero = T::Quad::ZERO;
    let y = &mut scratch.by_column.as_chunks_mut::<N>().0[..layout.diagonals.len()];
    y.fill([zero; N]);
    let count = batch.len() / stride;
    for (i, &column) in layout.columns.iter().enumerate() {
        let y = &mut y[column as usize];
        for k in 0..count.min(4 * N) {
            y[k / 4].set(k % 4, batch[k * stride + i]);
        }
    }
    let by_depth = &mut scratch.by_depth.as_chunks_mut::<N>().0[..layout.height];
    by_depth.fill([zero; N]);
    forward_many(isa, layout, values, y.as_chunks_mut().0, by_depth);
    backward_many(isa, layout, values, y.as_chunks_mut().0, by_depth);
    for (i, &column) in layout.columns.iter().enumerate() {
        let y = &y[column as usize];
        for k in 0..count.min(4 * N) {
            batch[k * stride + i] = y[k / 4].get(k % 4);
        }
    }
}

#[inline(always)]
fn forward_many<I: Isa, Q: Quad<Scalar: Scalar>, R: Row<Q>, const N: usize>(
    isa: I,
    layout: &Layout,
    values: &[R],
    y: &mut [[[Q; N]; 4]],
    sums: &mut [[Q; N]],
) {
    let ones = Q::new([Q::Scalar::from(1.0); 4]);
    for (panel, y) in layout.panels.iter().zip(y) {
        let View {
            head,
            depth,
            rows,
            depths,
        } = view::<Q, R>(isa, layout, values, panel);
        let own = &mut sums[depth..depth + 4];
        let reciprocals = ones.div(isa, head[3]);
        let mut solved = [[Q::ZERO; 4]; N];
        for n in 0..N {
            let mut rhs = [Q::ZERO; 4];
            for i in 0..4 {
                rhs[i] = y[i][n].add(isa, std::mem::replace(&mut own[i][n], Q::ZERO));
                solved[n][i] = rhs[i];
                for j in 0..i {
                    solved[n][i] = solved[n][i].add_product(isa, head[j].spread(i), rhs[j]);
                }
                y[i][n] = solved[n][i].mul(isa, reciprocals.spread(i));
            }
        }
        for (row, &depth) in rows.iter().zip(depths) {
            isa.prefetch(row, R::AHEAD, 1);
            let (row, sum) = (row.read(isa), &mut sums[depth as usize]);
            for n in 0..N {
                sum[n] = sum[n].sub_combination(isa, row.borrow(), &solved[n]);
            }
        }
    }
}

#[inline(always)]
fn backward_many<I: Isa, Q: Quad, R: Row<Q>, const N: usize>(
    isa: I,
    layout: &Layout,
    values: &[R],
    y: &mut [[[Q; N]; 4]],
    ancestors: &mut [[Q; N]],
) {
    for (panel, y) in layout.panels.iter().zip(y).rev() {
        let View {
            head,
            depth,
            rows,
            depths,
        } = view::<Q, R>(isa, layout, values, panel);
        let mut rhs = *y;
        for (row, &depth) in rows.iter().zip(depths).rev() {
            isa.prefetch(row, -R::AHEAD, 1);
            let (row, ancestor) = (row.read(isa), ancestors[depth as usize]);
            for j in 0..4 {
                for n in 0..N {
                    rhs[j][n] = rhs[j][n].sub_product(isa, row.borrow().spread(j), ancestor[n]);
                }
            }
        }
        for j in 0..3 {
            for i in j + 1..4 {
                for n in 0..N {
                    rhs[j][n] = rhs[j][n].add_product(isa, head[j].spread(i), rhs[i][n]);
                }
            }
        }
        *y = rhs;
        ancestors[depth..depth + 4].copy_from_slice(&rhs);
    }
}
