//! The grid in metres, with its materials, boundaries and unknowns.

use sprs::CsVec;
use steadycycle_field::FIXED;

use crate::grid::{Grid, Index, across};

/// The names of the outer faces, by axis and side.
pub(crate) const FACES: [[&str; 2]; 3] = [["xmin", "xmax"], ["ymin", "ymax"], ["zmin", "zmax"]];

/// The condition on an outer face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Face {
    /// Flux-parallel, and not meant as a plane of symmetry.
    Unlisted,
    FluxParallel,
    FluxNormal,
}

/// The conditions by axis and side.
pub(crate) type Faces = [[Face; 2]; 3];

#[derive(Debug)]
pub(crate) struct Space {
    pub grid: Grid,
    pub faces: Faces,
    pub symmetry: f64,
    /// The region of each cell.
    pub regions: Vec<usize>,
    /// The conductivity of each region.
    pub conductivities: Vec<f64>,
    /// The unknown of each edge, or `FIXED`.
    pub edge_unknowns: Vec<usize>,
    pub unknowns: usize,
    /// For each coil, the mean current density of one ampere in the cells that carry some.
    pub coil_densities: Vec<Vec<(usize, [f64; 3])>>,
}

impl Space {
    pub fn region(&self, cell: Index) -> usize {
        self.regions[self.grid.cell(cell)]
    }

    fn on_wall(&self, axis: usize, at: Index) -> bool {
        let ends = [0, self.grid.cells()[axis]];
        (0..2).any(|side| at[axis] == ends[side] && self.faces[axis][side] != Face::FluxNormal)
    }

    /// Whether a node lies on a flux-parallel face.
    pub fn node_on_wall(&self, at: Index) -> bool {
        (0..3).any(|axis| self.on_wall(axis, at))
    }

    /// Whether an edge lies in a flux-parallel face.
    pub fn edge_on_wall(&self, axis: usize, at: Index) -> bool {
        across(axis).into_iter().any(|a| self.on_wall(a, at))
    }

    /// Sums values on edges into a vector over the unknowns.
    pub fn vector(&self, entries: impl IntoIterator<Item = (usize, f64)>) -> CsVec<f64> {
        let free = entries
            .into_iter()
            .map(|(edge, value)| (self.edge_unknowns[edge], value));
        let mut entries: Vec<_> = free
            .filter(|&(u, value)| u != FIXED && value != 0.0)
            .collect();
        entries.sort_by_key(|entry| entry.0);
        let (indices, values) = entries
            .chunk_by(|a, b| a.0 == b.0)
            .map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum::<f64>()))
            .filter(|entry| entry.1 != 0.0)
            .unzip();
        CsVec::new(self.unknowns, indices, values)
    }
}
