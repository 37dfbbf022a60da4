//! B at a point, interpolated from the centres of the faces to second order.
//!
//! A component is continuous along its own axis. Across it, it jumps with the permeability, so
//! there only cells with the same magnetic law take part.

use sprs::CsVec;
use steadycycle_materials::Law;

use crate::grid::{Index, across, indices, step};
use crate::space::{Face, Space};

/// The three components at a point of the grid, as the mean over the cells that touch it.
pub(crate) fn components(space: &Space, laws: &[Law], point: [f64; 3]) -> Vec<CsVec<f64>> {
    let grid = &space.grid;
    let touching = [0, 1, 2].map(|axis| {
        let reach = |i: usize| grid.width(axis, i) / 2.0 + 1e-6 * grid.tolerance(axis);
        let cells = 0..grid.cells()[axis];
        let lines = &grid.lines[axis];
        let holds = |i: usize| (lines[i]..=lines[i + 1]).contains(&point[axis]);
        cells
            .filter(|&i| holds(i) || (point[axis] - grid.centre(axis, i)).abs() <= reach(i))
            .collect::<Vec<_>>()
    });
    let shape = [0, 1, 2].map(|axis| touching[axis].len());
    let share = 1.0 / shape.iter().product::<usize>() as f64;
    let component = |axis: usize| {
        let mut entries = Vec::new();
        for home in indices(shape).map(|n| [0, 1, 2].map(|a| touching[a][n[a]])) {
            let upper = (point[axis] - grid.lines[axis][home[axis]]) / grid.width(axis, home[axis]);
            for (cell, weight) in stencil(space, laws, home, axis, point) {
                for (side, part) in [(0, 1.0 - upper), (1, upper)] {
                    let weight = share * weight * part / grid.area(axis, cell);
                    let rim = grid.rim(axis, step(cell, axis, side));
                    entries.extend(rim.map(|(edge, sign)| (edge, sign * weight)));
                }
            }
        }
        space.vector(entries)
    };
    (0..3).map(component).collect()
}

/// The cells beside `home` across `axis`, with their weights.
fn stencil(
    space: &Space,
    laws: &[Law],
    home: Index,
    axis: usize,
    point: [f64; 3],
) -> [(Index, f64); 4] {
    let grid = &space.grid;
    let alike = |cell: Index| laws[space.region(cell)] == laws[space.region(home)];
    let moved = |mut cell: Index, a: usize, i: usize| {
        cell[a] = i;
        cell
    };
    // Along one direction: a second cell, its weight, and the sign of its value.
    let partner = |a: usize| {
        let (i, centre) = (home[a], grid.centre(a, home[a]));
        let side = usize::from(point[a] > centre);
        let beside = [
            i.checked_sub(1),
            Some(i + 1).filter(|&j| j < grid.cells()[a]),
        ];
        if beside[side].is_none() {
            // The mirror image of the cell in the boundary.
            let sign = if space.faces[a][side] == Face::FluxNormal {
                -1.0
            } else {
                1.0
            };
            return (i, (point[a] - centre).abs() / grid.width(a, i), sign);
        }
        let mut usable = [beside[side], beside[1 - side]].into_iter().flatten();
        match usable.find(|&j| alike(moved(home, a, j))) {
            Some(j) => (j, (point[a] - centre) / (grid.centre(a, j) - centre), 1.0),
            None => (i, 0.0, 1.0),
        }
    };
    let [u, v] = across(axis);
    let ((i, s, s_sign), (j, t, t_sign)) = (partner(u), partner(v));
    let diagonal = moved(moved(home, u, i), v, j);
    let both = if alike(diagonal) { s * t } else { 0.0 };
    [
        (home, 1.0 - s - t + both),
        (moved(home, u, i), s_sign * (s - both)),
        (moved(home, v, j), t_sign * (t - both)),
        (diagonal, s_sign * t_sign * both),
    ]
}
