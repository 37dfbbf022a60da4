//! The material relations: one quadrature point a cell, and diagonal conductivity matrices.

use std::f64::consts::FRAC_1_SQRT_2;

use sprs::{CsMat, TriMat};
use steadycycle_field::{FIXED, Point};

use crate::grid::{Grid, Index, indices, step};
use crate::space::Space;

/// The six components of a point are the flux densities on the faces of its cell over √2. So |B|²
/// is the sum over the axes of their mean square, and a linear law gives the diagonal reluctivity
/// matrix of the finite integration technique.
pub(crate) fn points(space: &Space) -> Vec<Point<12, 6>> {
    let grid = &space.grid;
    let point = |(at, &region): (Index, &usize)| {
        let edges = [0, 1, 2].map(|axis| grid.cell_edges(axis, at));
        let edges = edges.as_flattened();
        let curl = std::array::from_fn(|face| {
            let (axis, side) = (face / 2, face % 2);
            let rim = grid.rim(axis, step(at, axis, side));
            let weight = FRAC_1_SQRT_2 / grid.area(axis, at);
            std::array::from_fn(|i| {
                rim.iter()
                    .find(|e| e.0 == edges[i])
                    .map_or(0.0, |e| e.1 * weight)
            })
        });
        let unknowns = std::array::from_fn(|i| space.edge_unknowns[edges[i]]);
        Point {
            unknowns,
            curl,
            volume: space.symmetry * grid.volume(at),
            region,
        }
    };
    let mut points = Vec::with_capacity(space.regions.len());
    points.extend(indices(grid.cells()).zip(&space.regions).map(point));
    points
}

/// Each edge of a cell with its conductance through a quarter of the cell, for σ = 1.
fn quarters(grid: &Grid, at: Index) -> impl Iterator<Item = (usize, f64)> {
    (0..3).flat_map(move |axis| {
        let conductance = grid.area(axis, at) / (4.0 * grid.width(axis, at[axis]));
        grid.cell_edges(axis, at).map(|edge| (edge, conductance))
    })
}

/// Calls `add` with a region, an edge and a share of that edge's conductance.
fn conductances(space: &Space, mut add: impl FnMut(usize, usize, f64)) {
    for (at, &region) in indices(space.grid.cells()).zip(&space.regions) {
        let conductivity = space.symmetry * space.conductivities[region];
        if conductivity > 0.0 {
            quarters(&space.grid, at).for_each(|(edge, g)| add(region, edge, conductivity * g));
        }
    }
}

/// The conductance of each edge, over all regions.
pub(crate) fn edge_conductances(space: &Space) -> Vec<f64> {
    let mut total = vec![0.0; space.grid.edge_count()];
    conductances(space, |_, edge, g| total[edge] += g);
    total
}

/// The conductivity matrix of each region.
pub(crate) fn masses(space: &Space) -> Vec<Option<CsMat<f64>>> {
    let mut matrices: Vec<Option<TriMat<f64>>> =
        space.conductivities.iter().map(|_| None).collect();
    conductances(space, |region, edge, g| {
        let matrix =
            matrices[region].get_or_insert_with(|| TriMat::new((space.unknowns, space.unknowns)));
        let unknown = space.edge_unknowns[edge];
        if unknown != FIXED {
            matrix.add_triplet(unknown, unknown, g);
        }
    });
    matrices
        .into_iter()
        .map(|matrix| matrix.map(|m| m.to_csr()))
        .collect()
}
