//! The energy of a field's highest degree in each triangle: what the order below leaves out there.

use crate::basis;
use crate::element::dot;
use crate::rule::{self, Node};
use crate::space::{Space, gather};

/// What a triangle holds of the highest degree, summed over some fields.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Surplus {
    /// `∫ ν |B|² + ω σ A² dV`.
    pub energy: f64,
    /// The sum of the squared coefficients on the edge opposite each corner.
    pub edges: [f64; 3],
}

impl Space {
    /// For each group of fields, its surplus in each triangle at an angular frequency.
    ///
    /// The reluctivity is the mean slope of the law in the `states`, at the triangle's centre.
    ///
    /// # Panics
    /// If the order is 1.
    pub fn surpluses(
        &self,
        states: &[&[f64]],
        omega: f64,
        groups: &[Vec<&[f64]>],
    ) -> Vec<Vec<Surplus>> {
        assert!(self.order > 1, "linear triangles have no surplus");
        let (first, count) = (basis::count(self.order - 1), self.order + 1);
        let rule = rule::triangle(self.order, self.order);
        let centre = Node::new(self.order, crate::element::CENTROID, 1.0);
        let (mut matrix, mut a, mut functions) = (vec![0.0; count * count], Vec::new(), Vec::new());
        let mut surpluses = vec![Vec::with_capacity(self.triangles.len()); groups.len()];
        for (triangle, &region) in self.regions.iter().enumerate() {
            let (law, unknowns) = (&self.laws[region], self.unknowns_of(triangle));
            let reluctivity = law.constant_reluctivity().unwrap_or_else(|| {
                let local = self.local(triangle, &centre);
                let slopes = states.iter().map(|state| {
                    gather(unknowns, state, &mut a);
                    let b = local.flux_density(&a);
                    law.field(dot(b, b).sqrt()).1
                });
                slopes.sum::<f64>() / states.len() as f64
            });
            let damping = omega * self.currents[region].conductivity;
            matrix.fill(0.0);
            for local in self.locals(triangle, &rule) {
                functions.clear();
                functions.extend((first..first + count).map(|i| (local.curl(i), local.value(i))));
                for (row, &(b, w)) in matrix.chunks_exact_mut(count).zip(&functions) {
                    for (entry, &(c, v)) in row.iter_mut().zip(&functions) {
                        *entry += local.volume() * (reluctivity * dot(b, c) + damping * w * v);
                    }
                }
            }
            for (fields, surpluses) in groups.iter().zip(&mut surpluses) {
                let mut surplus = Surplus::default();
                for field in fields {
                    gather(&unknowns[first..], field, &mut a);
                    for (row, own) in matrix.chunks_exact(count).zip(&a) {
                        surplus.energy += own * row.iter().zip(&a).map(|(k, a)| k * a).sum::<f64>();
                    }
                    (0..3).for_each(|side| surplus.edges[side] += a[side] * a[side]);
                }
                surpluses.push(surplus);
            }
        }
        surpluses
    }
}
