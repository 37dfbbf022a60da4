//! Points that share their potentials: the plane elements of any order.
//!
//! The flux densities of two points fill one vector register. No loop uses a fused multiplication,
//! so the results are the same on every processor.

use steadycycle_linalg::Pattern;

use super::{BATCH, Batch, Kernel, lower_triangle, slot};
use crate::FIXED;

/// Both components of a vector at each of two points.
type Two = [f64; 4];

/// Elements of one size. A fixed potential has no curl, so that loops need no branch.
#[derive(Default)]
pub struct Grouped {
    /// The potentials and the points of one element.
    potentials: usize,
    points: usize,
    unknowns: Vec<u32>,
    /// For each element and potential, its B at each point. An odd count is filled up with zeros.
    curls: Vec<Two>,
    /// For each element, the slots of its lower triangle.
    slots: Vec<u32>,
}

/// What the matrix of one element is made of.
struct Tensors {
    /// The diagonal of `dH/dB` times the volume at each point, and twice over the entry beside it.
    diagonal: [Two; BATCH / 2],
    beside: [Two; BATCH / 2],
    fields: [Two; BATCH / 2],
}

impl Tensors {
    fn new() -> Self {
        let [diagonal, beside, fields] = [[[0.0; 4]; BATCH / 2]; 3];
        Self {
            diagonal,
            beside,
            fields,
        }
    }

    #[inline(always)]
    fn set(&mut self, point: usize, [xx, yy, xy]: [f64; 3]) {
        self.diagonal.as_flattened_mut()[2 * point..][..2].copy_from_slice(&[xx, yy]);
        self.beside.as_flattened_mut()[2 * point..][..2].fill(xy);
    }

    /// Gives `add` the lower triangle of the matrix of these curls, entry by entry.
    #[inline(always)]
    fn matrix(&mut self, curls: &[Two], width: usize, mut add: impl FnMut(f64)) {
        for (i, row) in curls.chunks_exact(width).enumerate() {
            let tensors = self.diagonal.iter().zip(&self.beside);
            for ((field, b), (d, o)) in self.fields.iter_mut().zip(row).zip(tensors) {
                for c in 0..4 {
                    field[c] = d[c] * b[c] + o[c] * b[c ^ 1];
                }
            }
            for column in curls[..(i + 1) * width].chunks_exact(width) {
                add(dot(column, &self.fields));
            }
        }
    }
}

impl Grouped {
    fn width(&self) -> usize {
        self.points.div_ceil(2).max(1)
    }

    /// The unknowns and the curls of each element, from the one that holds this point.
    #[inline(always)]
    fn elements(&self, first: usize) -> impl Iterator<Item = (&[u32], &[Two])> {
        let (size, width) = (self.potentials.max(1), self.width());
        let start = first / self.points.max(1) * size;
        let unknowns = self.unknowns[start..].chunks_exact(size);
        unknowns.zip(self.curls[start * width..].chunks_exact(size * width))
    }

    fn pairs(unknowns: &[u32]) -> impl Iterator<Item = (usize, usize)> {
        lower_triangle(unknowns.len()).map(|(i, j)| (unknowns[i] as usize, unknowns[j] as usize))
    }
}

/// Runs some loops with the widest vectors of the processor, and gives them the `points` of an
/// element. For the orders 2 to 4 that is a constant, so they unroll. They must all be inlined.
#[inline(always)]
fn vectorised(points: usize, loops: impl FnMut(usize)) {
    struct Loops<F>(usize, F);
    impl<F: FnMut(usize)> pulp::WithSimd for Loops<F> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) {
            match self.0 {
                4 => (self.1)(4),
                9 => (self.1)(9),
                16 => (self.1)(16),
                points => (self.1)(points),
            }
        }
    }
    pulp::Arch::new().dispatch(Loops(points, loops));
}

#[inline(always)]
fn dot(x: &[Two], y: &[Two]) -> f64 {
    let mut sums = [0.0; 4];
    for (x, y) in x.iter().zip(y) {
        for c in 0..4 {
            sums[c] += x[c] * y[c];
        }
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

impl Kernel<2> for Grouped {
    fn push(&mut self, unknowns: &[usize], free: usize, curl: &[f64]) {
        let size = (unknowns.len(), curl.len() / 2 / unknowns.len());
        assert!(
            self.unknowns.is_empty() || size == (self.potentials, self.points),
            "the elements of a region have one size"
        );
        assert!(size.1 <= BATCH, "an element has at most {BATCH} points");
        (self.potentials, self.points) = size;
        for (&unknown, row) in unknowns.iter().zip(curl.chunks_exact(2 * self.points)) {
            let (start, is_fixed) = (self.curls.len(), unknown == FIXED);
            self.unknowns
                .push(if is_fixed { free } else { unknown } as u32);
            self.curls.resize(start + self.width(), [0.0; 4]);
            if !is_fixed {
                self.curls[start..].as_flattened_mut()[..row.len()].copy_from_slice(row);
            }
        }
    }

    fn batch(&self) -> usize {
        BATCH - BATCH % self.points.max(1)
    }

    fn couplings(&self, _nonlinear: bool, pairs: &mut Vec<(usize, usize)>) {
        self.elements(0)
            .for_each(|(unknowns, _)| pairs.extend(Self::pairs(unknowns)));
    }

    fn bind(&mut self, pattern: &Pattern) {
        let pairs = self
            .elements(0)
            .flat_map(|(unknowns, _)| Self::pairs(unknowns));
        self.slots = pairs.map(|pair| slot(pattern, pair) as u32).collect();
    }

    fn add_constant(
        &self,
        reluctivity: f64,
        volumes: &[f64],
        pattern: &Pattern,
        matrix: &mut [f64],
    ) {
        let mut tensors = Tensors::new();
        for ((unknowns, curls), volumes) in self.elements(0).zip(volumes.chunks(self.points.max(1)))
        {
            for (k, volume) in volumes.iter().enumerate() {
                tensors.set(k, [reluctivity * volume, reluctivity * volume, 0.0]);
            }
            let mut slots = Self::pairs(unknowns).map(|pair| slot(pattern, pair));
            tensors.matrix(curls, self.width(), |entry| {
                slots.next().into_iter().for_each(|x| matrix[x] += entry);
            });
        }
    }

    fn fluxes(&self, first: usize, potential: &[f64], fluxes: &mut [[f64; 2]]) {
        let mut sums = [[0.0; 4]; BATCH / 2];
        vectorised(
            self.points,
            #[inline(always)]
            |points| {
                let width = points.div_ceil(2);
                let each = fluxes.chunks_exact_mut(points);
                for ((unknowns, curls), fluxes) in self.elements(first).zip(each) {
                    let sums = &mut sums[..width];
                    sums.fill([0.0; 4]);
                    for (&unknown, row) in unknowns.iter().zip(curls.chunks_exact(width)) {
                        let a = potential[unknown as usize];
                        for (sum, b) in sums.iter_mut().zip(row) {
                            for c in 0..4 {
                                sum[c] += a * b[c];
                            }
                        }
                    }
                    let fluxes = fluxes.as_flattened_mut();
                    fluxes.copy_from_slice(&sums.as_flattened()[..fluxes.len()]);
                }
            },
        );
    }

    fn add_force(&self, first: usize, volumes: &[f64], batch: &mut Batch<2>, force: &mut [f64]) {
        let mut fields = [[0.0; 4]; BATCH / 2];
        vectorised(
            self.points,
            #[inline(always)]
            |points| {
                let width = points.div_ceil(2);
                let starts = (0..volumes.len()).step_by(points);
                for ((unknowns, curls), start) in self.elements(first).zip(starts) {
                    let own = fields.as_flattened_mut().as_chunks_mut::<2>().0;
                    for (field, k) in own.iter_mut().zip(start..start + points) {
                        let (weight, [x, y]) = (volumes[k] * batch.nu[k], batch.flux[k]);
                        *field = [weight * x, weight * y];
                    }
                    for (&unknown, row) in unknowns.iter().zip(curls.chunks_exact(width)) {
                        force[unknown as usize] += dot(row, &fields);
                    }
                }
            },
        );
    }

    fn add_matrix(&self, first: usize, volumes: &[f64], batch: &Batch<2>, matrix: &mut [f64]) {
        let entries = self.potentials * (self.potentials + 1) / 2;
        let mut slots = self.slots[first / self.points * entries..].iter();
        let mut tensors = Tensors::new();
        vectorised(
            self.points,
            #[inline(always)]
            |points| {
                let width = points.div_ceil(2);
                let starts = (0..volumes.len()).step_by(points);
                for ((_, curls), start) in self.elements(first).zip(starts) {
                    for (k, volume) in (start..).zip(&volumes[start..start + points]) {
                        let (nu, q) = (volume * batch.nu[k], volume * batch.q[k]);
                        let [x, y] = batch.flux[k];
                        tensors.set(k - start, [nu + q * x * x, nu + q * y * y, q * x * y]);
                    }
                    tensors.matrix(curls, width, |entry| {
                        if let Some(&slot) = slots.next() {
                            matrix[slot as usize] += entry;
                        }
                    });
                }
            },
        );
    }
}
