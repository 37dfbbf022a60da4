//! Plane pictures of a model: a mesh as it is, and of a grid one layer of cells along each axis.

use steadycycle_field::Cells;

use crate::charts::peak;
use crate::text::quantity;
use crate::{Fields, RegionKind};

#[derive(Debug)]
pub(crate) struct Slice {
    pub name: String,
    /// The names of the horizontal and the vertical axis.
    pub axes: [&'static str; 2],
    pub nodes: Vec<[f64; 2]>,
    /// The nodes of each polygon, one polygon after another.
    pub corners: Vec<usize>,
    /// For each polygon, its cell in the model.
    pub cells: Vec<usize>,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Mesh {
        axisymmetric: bool,
    },
    /// Rectangles in rows of `columns`, in the plane of two axes of the grid.
    Cut {
        columns: usize,
        plane: [usize; 2],
    },
}

/// The slices, the most telling first. There are none if the sizes in `fields` do not agree.
pub(crate) fn slices(fields: &Fields<'_>) -> Vec<Slice> {
    let agree = |count: usize| {
        count > 0
            && fields.cell_regions.len() == count
            && fields
                .frames
                .iter()
                .all(|frame| frame.flux_density.len() == count)
    };
    match fields.cells {
        &Cells::Triangles {
            ref nodes,
            ref triangles,
            axisymmetric,
        } if agree(triangles.len())
            && triangles
                .as_flattened()
                .iter()
                .all(|&node| node < nodes.len()) =>
        {
            vec![Slice {
                name: String::new(),
                axes: if axisymmetric { ["r", "z"] } else { ["x", "y"] },
                nodes: nodes.clone(),
                corners: triangles.as_flattened().to_vec(),
                cells: (0..triangles.len()).collect(),
                kind: Kind::Mesh { axisymmetric },
            }]
        }
        Cells::Grid { lines }
            if agree(
                lines
                    .iter()
                    .map(|line| line.len().saturating_sub(1))
                    .product(),
            ) =>
        {
            let mut cuts = [1, 0, 2].map(|normal| best_cut(fields, lines, normal));
            cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
            cuts.into_iter().map(|(_, cut)| cut).collect()
        }
        _ => Vec::new(),
    }
}

/// The cut across `normal` that holds the most ∫|B|² of the field along its plane, and that integral.
/// Where there is iron, this is a cut through it that follows the flux.
fn best_cut(fields: &Fields<'_>, lines: &[Vec<f64>; 3], normal: usize) -> (f64, Slice) {
    const NAMES: [&str; 3] = ["x", "y", "z"];
    let plane @ [u, v] = [[1, 2], [0, 2], [0, 1]][normal];
    let counts = lines.each_ref().map(|line| line.len() - 1);
    let strides = [1, counts[0], counts[0] * counts[1]];
    let places = || (0..counts[v]).flat_map(|j| (0..counts[u]).map(move |i| (i, j)));
    let cell = |layer: usize, (i, j): (usize, usize)| {
        layer * strides[normal] + i * strides[u] + j * strides[v]
    };
    let score = |layer| -> f64 {
        let weighted = |(i, j)| {
            let area = (lines[u][i + 1] - lines[u][i]) * (lines[v][j + 1] - lines[v][j]);
            let densities = fields
                .frames
                .iter()
                .map(|frame| frame.flux_density[cell(layer, (i, j))]);
            area * peak(densities.map(|b| b[u] * b[u] + b[v] * b[v]))
        };
        places().map(weighted).sum()
    };
    let scores: Vec<f64> = (0..counts[normal]).map(score).collect();
    // The middle of the run of nearly equal layers around the best: inside a core, not on its face.
    let best = (0..scores.len())
        .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
        .unwrap_or(0);
    let weak = |layer: &usize| scores[*layer] < 0.7 * scores[best];
    let first = (0..best).rfind(weak).map_or(0, |layer| layer + 1);
    let end = (best + 1..scores.len()).find(weak).unwrap_or(scores.len());
    let layer = (first + end) / 2;

    let row = counts[u] + 1;
    let position = 0.5 * (lines[normal][layer] + lines[normal][layer + 1]);
    let position = if position.abs() < 1e-12 {
        0.0
    } else {
        position
    };
    let slice = Slice {
        name: format!("Cut at {} = {}", NAMES[normal], quantity(position, "m")),
        axes: plane.map(|axis| NAMES[axis]),
        nodes: lines[v]
            .iter()
            .flat_map(|&y| lines[u].iter().map(move |&x| [x, y]))
            .collect(),
        corners: places()
            .flat_map(|(i, j)| [0, 1, row + 1, row].map(|offset| i + row * j + offset))
            .collect(),
        cells: places().map(|place| cell(layer, place)).collect(),
        kind: Kind::Cut {
            columns: counts[u],
            plane,
        },
    };
    (scores[best], slice)
}

impl Slice {
    /// The box (left, bottom, right, top) around the polygons whose cells are `wanted`.
    pub fn bounds(&self, wanted: impl Fn(usize) -> bool) -> [f64; 4] {
        let polygons = self
            .corners
            .chunks(self.corners.len() / self.cells.len())
            .zip(&self.cells);
        let nodes = polygons
            .filter(|(_, cell)| wanted(**cell))
            .flat_map(|(corners, _)| corners)
            .map(|&node| self.nodes[node]);
        let empty = [
            f64::INFINITY,
            f64::INFINITY,
            f64::NEG_INFINITY,
            f64::NEG_INFINITY,
        ];
        nodes.fold(empty, |[left, bottom, right, top], [x, y]| {
            [left.min(x), bottom.min(y), right.max(x), top.max(y)]
        })
    }

    /// The box around all that is not air, with a margin for the stray field. A grid's coils are
    /// no regions, so they are known by their current.
    pub fn focus(&self, fields: &Fields<'_>) -> [f64; 4] {
        let whole = self.bounds(|_| true);
        let solid = |cell: usize| {
            fields
                .regions
                .get(fields.cell_regions[cell])
                .is_some_and(|region| region.kind != RegionKind::Air)
        };
        let current = |cell: usize| {
            let densities = fields
                .frames
                .iter()
                .filter_map(|frame| frame.current_density.get(cell));
            peak(densities.flatten().copied())
        };
        let round_off = 1e-6 * peak(self.cells.iter().map(|&cell| current(cell)));
        let [left, bottom, right, top] =
            self.bounds(|cell| solid(cell) || current(cell) > round_off);
        if left > right {
            return whole;
        }
        let margin = 0.15 * (right - left).max(top - bottom);
        [
            whole[0].max(left - margin),
            whole[1].max(bottom - margin),
            whole[2].min(right + margin),
            whole[3].min(top + margin),
        ]
    }
}
