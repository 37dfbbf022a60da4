//! Groups the roots under a surface into *cells*, each of which is sliced as one.
//!
//! Two or three edges lead from each point of a surface into the region. If the layers were cut at
//! all of them, each would have two or three times the triangles that it needs. So only the edge
//! that leads most steeply down parts two cells.

use std::collections::HashMap;

use crate::Mesher;
use crate::depth::Depths;

/// Edges count as equally steep within this factor. At a re-entrant corner, all of a fan are.
const AS_STEEP: f64 = 0.98;
/// The part of an edge over which its steepness is taken.
const FIRST_STRETCH: f64 = 0.05;
/// An edge with fewer cuts is kept. The roots are better shaped than what would replace them.
const FEWEST_CUTS: usize = 2;

/// An edge of a root, as that root and the opposite corner.
pub type Side = (usize, usize);

/// Some roots, and the edges around them in their order, counter-clockwise.
pub struct Cell {
    pub roots: Vec<usize>,
    pub sides: Vec<Side>,
}

impl Cell {
    pub fn of_root(root: usize) -> Self {
        Self {
            roots: vec![root],
            sides: vec![(root, 2), (root, 0), (root, 1)],
        }
    }
}

impl Mesher {
    /// The cells, given how many cuts each edge would have.
    pub(crate) fn cells(&self, depths: &Depths<'_>, cuts: impl Fn(Side) -> usize) -> Vec<Cell> {
        let triangles = &self.roots.triangles;
        let layered = self.roots.inner().filter(|x| self.is_layered(x.1));
        let sides = layered.flat_map(|(root, _)| [0, 1, 2].map(|corner| (root, corner)));
        // How steeply each edge leaves each of its ends that lies on a surface.
        let (mut slopes, mut steepest) = (HashMap::new(), HashMap::new());
        for (root, corner) in sides {
            let ([a, b], arc) = (triangles[root].edge(corner), self.side((root, corner)));
            for (end, arc) in [(a, arc), (b, arc.reversed())] {
                if depths.is_on_surface(end) {
                    let depth = depths.under(&depths.over(&[end]), arc.at(FIRST_STRETCH));
                    let (slope, place) = (depth / arc.chord(), (end, triangles[root].region));
                    let own = slopes.entry((root, corner)).or_insert_with(Vec::new);
                    own.push((place, slope));
                    let most = steepest.entry(place).or_insert(slope);
                    *most = slope.max(*most);
                }
            }
        }
        let is_dropped = |side: Side| {
            let is_oblique = |(place, slope): &(_, f64)| *slope < AS_STEEP * steepest[place];
            triangles[side.0].segments[side.1].is_none()
                && slopes.get(&side).is_some_and(|x| x.iter().all(is_oblique))
                && cuts(side) >= FEWEST_CUTS
        };

        let (mut cells, mut taken) = (Vec::new(), vec![false; triangles.len()]);
        for (first, _) in self.roots.inner() {
            if std::mem::replace(&mut taken[first], true) {
                continue;
            }
            let (mut cell, mut next) = (Cell::of_root(first), 0);
            while let Some(&(root, corner)) = cell.sides.get(next) {
                let beyond = triangles[root].neighbours[corner];
                let beyond = beyond.filter(|&x| !taken[x] && is_dropped((root, corner)));
                let far = |other: usize| {
                    let mut neighbours = triangles[other].neighbours.iter();
                    Some((other, neighbours.position(|&x| x == Some(root))?))
                };
                // The outline must not touch itself.
                let is_new = |&(other, far): &Side| {
                    let mut starts = cell.sides.iter().map(|x| triangles[x.0].edge(x.1)[0]);
                    starts.all(|start| start != triangles[other].corners[far])
                };
                match beyond.and_then(far).filter(is_new) {
                    Some((other, far)) => {
                        let around = [1, 2].map(|step| (other, (far + step) % 3));
                        cell.sides.splice(next..=next, around);
                        cell.roots.push(other);
                        taken[other] = true;
                    }
                    None => next += 1,
                }
            }
            cells.push(cell);
        }
        cells
    }
}
