//! Points that each have their own few potentials: linear triangles, and the cells of a grid.

use std::array::from_fn;

use steadycycle_linalg::Pattern;

use super::{BATCH, Batch, Kernel, lower_triangle, slot};
use crate::FIXED;

/// A point whose fixed potentials have no curl, so that loops need no branch.
#[derive(Clone, Debug)]
struct Packed<const D: usize, const C: usize> {
    curl: [[f64; D]; C],
    unknowns: [u32; D],
}

impl<const D: usize, const C: usize> Packed<D, C> {
    #[inline(always)]
    fn flux(&self, potential: &[f64]) -> [f64; C] {
        let mut flux = [0.0; C];
        for i in 0..D {
            let local = potential[self.unknowns[i] as usize];
            for (flux, row) in flux.iter_mut().zip(&self.curl) {
                *flux = if i == 0 {
                    row[i] * local
                } else {
                    *flux + row[i] * local
                };
            }
        }
        flux
    }

    /// Component `i` of `Cᵀb`.
    #[inline(always)]
    fn transposed(&self, i: usize, flux: &[f64; C]) -> f64 {
        (1..C).fold(self.curl[0][i] * flux[0], |sum, c| {
            sum + self.curl[c][i] * flux[c]
        })
    }

    /// Entry `(i, j)` of `CᵀC`.
    #[inline(always)]
    fn gram(&self, i: usize, j: usize) -> f64 {
        (1..C).fold(self.curl[0][i] * self.curl[0][j], |sum, c| {
            sum + self.curl[c][i] * self.curl[c][j]
        })
    }

    fn pair(&self, i: usize, j: usize) -> (usize, usize) {
        (self.unknowns[i] as usize, self.unknowns[j] as usize)
    }
}

#[derive(Default)]
pub struct Single<const D: usize, const C: usize> {
    points: Vec<Packed<D, C>>,
    /// For each point, the slots of its lower triangle.
    slots: Vec<u32>,
}

impl<const D: usize, const C: usize> Kernel<C> for Single<D, C> {
    fn push(&mut self, unknowns: &[usize], free: usize, curl: &[f64]) {
        let is_free = |i: usize| unknowns[i] != FIXED;
        let row = |c: usize| from_fn(|i| if is_free(i) { curl[c * D + i] } else { 0.0 });
        self.points.push(Packed {
            curl: from_fn(row),
            unknowns: from_fn(|i| if is_free(i) { unknowns[i] } else { free } as u32),
        });
    }

    fn batch(&self) -> usize {
        BATCH
    }

    fn couplings(&self, nonlinear: bool, pairs: &mut Vec<(usize, usize)>) {
        for point in &self.points {
            let coupled = |&(i, j): &(usize, usize)| nonlinear || i != j && point.gram(i, j) != 0.0;
            pairs.extend(
                lower_triangle(D)
                    .filter(coupled)
                    .map(|(i, j)| point.pair(i, j)),
            );
        }
    }

    fn bind(&mut self, pattern: &Pattern) {
        for point in &self.points {
            let slot = |(i, j)| slot(pattern, point.pair(i, j)) as u32;
            self.slots.extend(lower_triangle(D).map(slot));
        }
    }

    fn add_constant(
        &self,
        reluctivity: f64,
        volumes: &[f64],
        pattern: &Pattern,
        matrix: &mut [f64],
    ) {
        for (point, volume) in self.points.iter().zip(volumes) {
            for (i, j) in lower_triangle(D) {
                let gram = point.gram(i, j);
                if gram != 0.0 {
                    matrix[slot(pattern, point.pair(i, j))] += reluctivity * volume * gram;
                }
            }
        }
    }

    #[inline(always)]
    fn fluxes(&self, first: usize, potential: &[f64], fluxes: &mut [[f64; C]]) {
        for (flux, point) in fluxes.iter_mut().zip(&self.points[first..]) {
            *flux = point.flux(potential);
        }
    }

    #[inline(always)]
    fn add_force(&self, first: usize, volumes: &[f64], batch: &mut Batch<C>, force: &mut [f64]) {
        let points = self.points[first..].iter().zip(volumes);
        for (((point, volume), flux), nu) in points.zip(&batch.flux).zip(&batch.nu) {
            let field = flux.map(|b| volume * nu * b);
            for i in 0..D {
                force[point.unknowns[i] as usize] += point.transposed(i, &field);
            }
        }
    }

    #[inline(always)]
    fn add_matrix(&self, first: usize, volumes: &[f64], batch: &Batch<C>, matrix: &mut [f64]) {
        let slots = self.slots[first * D * (D + 1) / 2..].chunks_exact(D * (D + 1) / 2);
        let points = self.points[first..].iter().zip(volumes);
        for (k, ((point, volume), slots)) in points.zip(slots).enumerate() {
            let (nu, q) = (volume * batch.nu[k], volume * batch.q[k]);
            let along: [f64; D] = from_fn(|i| point.transposed(i, &batch.flux[k]));
            for i in 0..D {
                for j in 0..i + 1 {
                    let slot = slots[i * (i + 1) / 2 + j] as usize;
                    matrix[slot] += nu * point.gram(i, j) + q * along[i] * along[j];
                }
            }
        }
    }
}
