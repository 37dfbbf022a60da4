//! Points that share their potentials: the plane elements of any order.

use steadycycle_linalg::Pattern;

use super::{BATCH, Batch, Kernel, lower_triangle, product, slot};
use crate::FIXED;

/// Elements of one size. A fixed potential has no curl, so that loops need no branch.
#[derive(Default)]
pub struct Grouped {
    /// The potentials and the points of one element.
    potentials: usize,
    points: usize,
    unknowns: Vec<u32>,
    /// For each element and potential, its B at each point.
    curls: Vec<[f64; 2]>,
    /// For each element, the slots of its lower triangle.
    slots: Vec<u32>,
}

impl Grouped {
    /// The unknowns and the curls of each element, from the one that holds this point.
    #[inline(always)]
    fn elements(&self, first: usize) -> impl Iterator<Item = (&[u32], &[[f64; 2]])> {
        let size = self.potentials.max(1);
        let unknowns = self.unknowns[first / self.points.max(1) * size..].chunks_exact(size);
        unknowns.zip(self.curls[first * size..].chunks_exact(size * self.points.max(1)))
    }

    fn pairs(unknowns: &[u32]) -> impl Iterator<Item = (usize, usize)> {
        lower_triangle(unknowns.len()).map(|(i, j)| (unknowns[i] as usize, unknowns[j] as usize))
    }

    /// Gives `add` the lower triangle of an element's matrix, entry by entry. `law` is the field of
    /// a flux density at a point, times its volume.
    #[inline(always)]
    fn matrix(
        &self,
        curls: &[[f64; 2]],
        law: impl Fn(usize, [f64; 2]) -> [f64; 2],
        fields: &mut [[f64; 2]],
        mut add: impl FnMut(f64),
    ) {
        let rows = || curls.chunks_exact(self.points);
        for (i, row) in rows().enumerate() {
            for (k, (field, &b)) in fields.iter_mut().zip(row).enumerate() {
                *field = law(k, b);
            }
            rows()
                .take(i + 1)
                .for_each(|column| add(dot(column, fields)));
        }
    }
}

#[inline(always)]
fn dot(x: &[[f64; 2]], y: &[[f64; 2]]) -> f64 {
    let sums = x.iter().zip(y).fold([0.0; 2], |sum, (x, y)| {
        [sum[0] + x[0] * y[0], sum[1] + x[1] * y[1]]
    });
    sums[0] + sums[1]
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
        for (&unknown, row) in unknowns
            .iter()
            .zip(curl.as_chunks::<2>().0.chunks_exact(self.points))
        {
            self.unknowns
                .push(if unknown == FIXED { free } else { unknown } as u32);
            self.curls.extend(
                row.iter()
                    .map(|&b| if unknown == FIXED { [0.0; 2] } else { b }),
            );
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
        let mut fields = [[0.0; 2]; BATCH];
        for ((unknowns, curls), volumes) in self.elements(0).zip(volumes.chunks(self.points.max(1)))
        {
            let mut slots = Self::pairs(unknowns).map(|pair| slot(pattern, pair));
            let law = |k: usize, b: [f64; 2]| b.map(|b| reluctivity * volumes[k] * b);
            self.matrix(curls, law, &mut fields, |entry| {
                slots
                    .next()
                    .into_iter()
                    .for_each(|slot| matrix[slot] += entry)
            });
        }
    }

    fn fluxes(&self, first: usize, potential: &[f64], fluxes: &mut [[f64; 2]]) {
        fluxes.fill([0.0; 2]);
        for ((unknowns, curls), fluxes) in self
            .elements(first)
            .zip(fluxes.chunks_exact_mut(self.points))
        {
            for (&unknown, row) in unknowns.iter().zip(curls.chunks_exact(self.points)) {
                let a = potential[unknown as usize];
                for (flux, b) in fluxes.iter_mut().zip(row) {
                    *flux = [flux[0] + a * b[0], flux[1] + a * b[1]];
                }
            }
        }
    }

    fn add_force(&self, first: usize, volumes: &[f64], batch: &mut Batch<2>, force: &mut [f64]) {
        for ((flux, nu), volume) in batch.flux.iter_mut().zip(&batch.nu).zip(volumes) {
            *flux = flux.map(|b| volume * nu * b);
        }
        let fields = batch.flux[..volumes.len()].chunks_exact(self.points);
        for ((unknowns, curls), fields) in self.elements(first).zip(fields) {
            for (&unknown, row) in unknowns.iter().zip(curls.chunks_exact(self.points)) {
                force[unknown as usize] += dot(row, fields);
            }
        }
    }

    fn add_matrix(&self, first: usize, volumes: &[f64], batch: &Batch<2>, matrix: &mut [f64]) {
        let entries = self.potentials * (self.potentials + 1) / 2;
        let mut slots = self.slots[first / self.points * entries..].iter();
        let mut fields = [[0.0; 2]; BATCH];
        for ((_, curls), start) in self
            .elements(first)
            .zip((0..volumes.len()).step_by(self.points))
        {
            let law = |k: usize, b: [f64; 2]| {
                let (k, flux) = (start + k, batch.flux[start + k]);
                let along = batch.q[k] * product(&flux, &b);
                [0, 1].map(|c| volumes[k] * (batch.nu[k] * b[c] + along * flux[c]))
            };
            self.matrix(curls, law, &mut fields, |entry| {
                slots
                    .next()
                    .into_iter()
                    .for_each(|&slot| matrix[slot as usize] += entry)
            });
        }
    }
}
