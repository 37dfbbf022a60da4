//! Fields on the triangles, for files and pictures.

use steadycycle_field::{Cells, FIXED, Frame, Geometry, Instant};

use crate::element::{CENTROID, THREE_POINTS, dot};
use crate::space::{Space, bounds, gather};

impl Geometry for Space {
    fn cells(&self) -> Cells {
        Cells::Triangles {
            nodes: self.nodes.clone(),
            triangles: self.triangles.clone(),
            axisymmetric: self.sweep.axisymmetric(),
        }
    }

    fn cell_regions(&self) -> Vec<usize> {
        self.regions.clone()
    }

    fn frame(&self, instant: &Instant<'_>) -> Frame {
        let mut frame = Frame::default();
        let potential = |&u: &usize| {
            [
                0.0,
                0.0,
                if u == FIXED {
                    0.0
                } else {
                    instant.potential[u]
                },
            ]
        };
        frame.potential = self.node_unknowns.iter().map(potential).collect();
        for (triangle, &region) in self.regions.iter().enumerate() {
            let (element, currents) = (self.element(triangle), &self.currents[region]);
            let a = gather(self.unknowns_of(triangle), instant.potential);
            let [bx, by] = element.curl(self.sweep, CENTROID).map(|row| dot(row, a));
            let (mut density, mut loss, mut volume) = (0.0, 0.0, 0.0);
            for at in THREE_POINTS {
                let length = self.sweep.length(element.position(at)[0]);
                let rate = self.interpolate(triangle, at, instant.rate);
                let field = currents.electric_field(instant, rate, length);
                density += currents.density(instant, rate, length) / 3.0;
                loss += currents.conductivity * field * field * length;
                volume += length;
            }
            frame.flux_density.push([bx, by, 0.0]);
            frame.current_density.push([0.0, 0.0, density]);
            frame.loss_density.push(loss / volume);
        }
        frame
    }

    fn bounding_box(&self) -> [[f64; 3]; 2] {
        bounds(&self.nodes).map(|[x, y]| [x, y, 0.0])
    }

    fn surface_cell_size(&self, region: usize) -> f64 {
        let neighbours = self.neighbours();
        // The rim of the mesh is mostly a plane of symmetry; it counts only if there is no more.
        let mean_height = |is_surface: &dyn Fn(Option<usize>) -> bool| {
            let (mut area, mut length) = (0.0, 0.0);
            for &triangle in self.members.get(region)? {
                for corner in (0..3).filter(|&c| is_surface(neighbours[triangle][c])) {
                    let element = self.element(triangle);
                    area += 2.0 * element.area;
                    length += element.edge_length(corner);
                }
            }
            (length > 0.0).then(|| area / length)
        };
        mean_height(&|other| other.is_some_and(|t| self.regions[t] != region))
            .or_else(|| mean_height(&|other| other.is_none()))
            .unwrap_or(0.0)
    }
}
