//! Geometric nested dissection of the edges.
//!
//! The edges in a grid plane separate the two sides of it, because the curl couples only edges of
//! one cell. In a conductor the gauge also couples each edge to the next in line, so there the
//! edges that leave the plane upwards join the separator.

use crate::grid::Index;

/// Parts with at most this many edges are not cut.
const LEAF: usize = 4;

/// An edge that is not on a flux-parallel face.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub number: usize,
    pub axis: usize,
    pub at: Index,
    pub conducts: bool,
    /// Whether it is coupled to the edge before it on its grid line.
    pub chained: bool,
}

impl Edge {
    /// `2p` in the separator of plane `p`, and `2p + 1` between that and the next.
    fn layer(&self, axis: usize) -> usize {
        2 * self.at[axis] + usize::from(axis == self.axis && !self.chained)
    }

    /// The tree takes about half of the non-conducting edges of a separator.
    fn weight(&self) -> f64 {
        if self.conducts { 1.0 } else { 0.5 }
    }
}

/// Sorts the edges into their order of elimination.
pub(crate) fn dissect(edges: &mut [Edge]) {
    if edges.len() <= LEAF {
        return;
    }
    let cuts =
        (0..3).filter_map(|axis| best_cut(edges, axis).map(|(cost, layer)| (cost, axis, layer)));
    let Some((_, axis, layer)) = cuts.min_by(|a, b| a.0.total_cmp(&b.0)) else {
        return;
    };
    edges.sort_by_key(|edge| (edge.layer(axis) == layer, edge.layer(axis) > layer));
    let below = edges.partition_point(|edge| edge.layer(axis) < layer);
    let (lower, rest) = edges.split_at_mut(below);
    let above = rest.partition_point(|edge| edge.layer(axis) > layer);
    dissect(lower);
    dissect(&mut rest[..above]);
}

/// The plane with the least separator for the number of pairs that it separates.
fn best_cut(edges: &[Edge], axis: usize) -> Option<(f64, usize)> {
    let first = edges.iter().map(|edge| edge.layer(axis)).min()?;
    let last = edges.iter().map(|edge| edge.layer(axis)).max()?;
    let mut weights = vec![0.0; last - first + 1];
    for edge in edges {
        weights[edge.layer(axis) - first] += edge.weight();
    }
    let total: f64 = weights.iter().sum();
    let (mut best, mut below) = (None::<(f64, usize)>, 0.0);
    for (layer, &separator) in (first..).zip(&weights) {
        let above = total - below - separator;
        if layer % 2 == 0 && below > 0.0 && above > 0.0 {
            let cost = separator / (below * above);
            if best.is_none_or(|(least, _)| cost < least) {
                best = Some((cost, layer));
            }
        }
        below += separator;
    }
    best
}

/// About the least memory, in bytes, in which a grid with so many cells along each axis can be
/// solved: the model and one real factor. Conductors, and methods that keep more factors, add to it.
pub fn memory_estimate(cells: [usize; 3]) -> u64 {
    /// The quadrature point, and its share of the matrices and their pattern.
    const BYTES_A_CELL: f64 = 2000.0;
    let mut size = cells.map(|n| n as f64);
    let model = BYTES_A_CELL * size.iter().product::<f64>();
    // Halve the longest side in turn. A separator has one unknown a node, and fills in towards
    // the earlier separators around its part.
    let (mut parts, mut entries) = ([1.0_f64; 3], 0.0);
    while let Some(axis) = (0..3)
        .filter(|&a| size[a] > 1.5)
        .max_by(|&a, &b| size[a].total_cmp(&size[b]))
    {
        let area = |a: usize| size[(a + 1) % 3] * size[(a + 2) % 3];
        let around: f64 = (0..3).map(|a| 2.0 * (1.0 - 1.0 / parts[a]) * area(a)).sum();
        entries += parts.iter().product::<f64>() * area(axis) * (area(axis) / 2.0 + around);
        size[axis] /= 2.0;
        parts[axis] *= 2.0;
    }
    (model + 8.0 * entries) as u64
}
