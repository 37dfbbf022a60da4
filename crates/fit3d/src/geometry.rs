//! Fields in the cells, for files and pictures.

use steadycycle_field::{Cells, FIXED, Frame, Geometry, Instant};

use crate::grid::{indices, step};
use crate::space::Space;

impl Geometry for Space {
    fn cells(&self) -> Cells {
        Cells::Grid {
            lines: self.grid.lines.clone(),
        }
    }

    fn cell_regions(&self) -> Vec<usize> {
        self.regions.clone()
    }

    fn frame(&self, instant: &Instant<'_>) -> Frame {
        let grid = &self.grid;
        let on_edge = |values: &[f64], edge: usize| match self.edge_unknowns[edge] {
            FIXED => 0.0,
            unknown => values[unknown],
        };
        let mean = |values: [f64; 4]| values.iter().sum::<f64>() / 4.0;
        let mut frame = Frame::default();
        for (at, &region) in indices(grid.cells()).zip(&self.regions) {
            let along_edges = |values: &[f64]| {
                [0, 1, 2].map(|a| {
                    grid.cell_edges(a, at)
                        .map(|e| on_edge(values, e) / grid.width(a, at[a]))
                })
            };
            let flux = |axis: usize, side: usize| -> f64 {
                let rim = grid.rim(axis, step(at, axis, side));
                rim.iter()
                    .map(|&(edge, sign)| sign * on_edge(instant.potential, edge))
                    .sum()
            };
            let (conductivity, rates) = (self.conductivities[region], along_edges(instant.rate));
            let square: f64 = rates.iter().map(|rates| mean(rates.map(|e| e * e))).sum();
            frame
                .potential
                .push(along_edges(instant.potential).map(mean));
            frame
                .flux_density
                .push([0, 1, 2].map(|a| flux(a, 0).midpoint(flux(a, 1)) / grid.area(a, at)));
            frame
                .current_density
                .push(rates.map(|rates| -conductivity * mean(rates)));
            frame.loss_density.push(conductivity * square);
        }
        for (densities, current) in self.coil_densities.iter().zip(instant.coil_currents) {
            for &(cell, density) in densities {
                let total = &mut frame.current_density[cell];
                *total = [0, 1, 2].map(|axis| total[axis] + current * density[axis]);
            }
        }
        frame
    }

    fn bounding_box(&self) -> [[f64; 3]; 2] {
        [0, 1].map(|side| [0, 1, 2].map(|axis| self.grid.span(axis)[side]))
    }

    fn surface_cell_size(&self, region: usize) -> f64 {
        let grid = &self.grid;
        // Volumes and areas on the surface towards other regions, and on the faces of the grid.
        // These are mostly planes of symmetry, and count only if there is no more.
        let mut sums = [(0.0, 0.0); 2];
        for at in indices(grid.cells()).filter(|&at| self.region(at) == region) {
            for (axis, by) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let mut beside = at;
                beside[axis] = at[axis].wrapping_add_signed(by);
                let outer = beside[axis] >= grid.cells()[axis];
                if outer || self.region(beside) != region {
                    sums[usize::from(outer)].0 += grid.volume(at);
                    sums[usize::from(outer)].1 += grid.area(axis, at);
                }
            }
        }
        sums.iter()
            .find(|sum| sum.1 > 0.0)
            .map_or(0.0, |(volume, area)| volume / area)
    }
}
