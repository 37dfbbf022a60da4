//! The virtual displacement of a body: 1 on it, falling to 0 through the air around it.

use crate::element::dot;
use crate::space::Space;

/// The most layers of triangles over which the displacement falls.
const LAYERS: usize = 6;
/// Any displacement gives the force in the limit; these sweeps only make it smooth.
const SWEEPS: usize = 30;

/// The displacement at each node. It is 1 where `moved`, and else 0 where `held`.
pub(crate) fn displacement(space: &Space, moved: &[bool], held: &[bool]) -> Vec<f64> {
    let mut g: Vec<f64> = moved.iter().map(|&m| f64::from(m)).collect();
    let mut free = Vec::new();
    let mut slots = vec![None; g.len()];
    for layer in 1..LAYERS {
        let first = free.len();
        for triangle in space
            .triangles
            .iter()
            .filter(|t| t.iter().any(|&node| g[node] > 0.0))
        {
            for &node in triangle {
                if !moved[node] && !held[node] && slots[node].is_none() {
                    slots[node] = Some(free.len());
                    free.push(node);
                }
            }
        }
        for &node in &free[first..] {
            g[node] = 1.0 - layer as f64 / LAYERS as f64;
        }
    }

    // Gauss-Seidel on Laplace's equation.
    let mut rows = vec![(0.0, Vec::new()); free.len()];
    for (triangle, nodes) in space.triangles.iter().enumerate() {
        for (i, slot) in (0..3).filter_map(|i| Some((i, slots[nodes[i]]?))) {
            let element = space.element(triangle);
            let stiffness =
                |j: usize| element.area * dot(element.gradients[i], element.gradients[j]);
            rows[slot].0 += stiffness(i);
            rows[slot]
                .1
                .extend([(i + 1) % 3, (i + 2) % 3].map(|j| (nodes[j], -stiffness(j))));
        }
    }
    for _ in 0..SWEEPS {
        for (&node, (diagonal, others)) in free.iter().zip(&rows) {
            g[node] = others.iter().map(|&(other, w)| w * g[other]).sum::<f64>() / diagonal;
        }
    }

    // Flatten both ends, which moves the weight away from the corners of the iron, where the
    // field is singular.
    for &node in &free {
        let s = (1.5 * g[node] - 0.25).clamp(0.0, 1.0);
        g[node] = s * s * (3.0 - 2.0 * s);
    }
    g
}
