//! The finished mesh: the roots, sliced where they cross the levels under a surface.
//!
//! A slice is cut in the barycentric coordinates of its root. So it bends with that, and cannot
//! fold however thin it is.

use std::collections::HashMap;

use crate::alignment::aligned;
use crate::bend::CORNERS;
use crate::depth::Depths;
use crate::triangulation::Triangle;
use crate::vector::Point;
use crate::{Bend, Mesher};

/// An edge is not cut closer to its end than this part of the layer there, which would leave a sliver.
const MARGIN: f64 = 0.35;
/// The steps of the searches along an edge. A level need not be met to better than a thousandth.
const SEARCH_STEPS: usize = 24;

/// A conforming mesh of counter-clockwise triangles.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Mesh {
    /// The corners of the triangles.
    pub nodes: Vec<Point>,
    /// Indices into `nodes`.
    pub triangles: Vec<[usize; 3]>,
    /// The region of each triangle.
    pub regions: Vec<usize>,
    /// The true shape of each triangle that is not straight.
    pub bends: Vec<Option<Bend>>,
    /// The edges that have a tag, each with its tag.
    pub tagged: Vec<([usize; 2], usize)>,
    /// The root of each triangle.
    pub(crate) roots: Vec<usize>,
}

/// Where a level crosses an edge.
#[derive(Clone, Copy)]
struct Cut {
    node: usize,
    /// Counted from the end with the lower number.
    part: f64,
    depth: f64,
}

/// A node on the outline of a root.
#[derive(Clone, Copy)]
pub struct Stop {
    pub node: usize,
    pub at: [f64; 3],
    pub depth: f64,
}

impl Mesher {
    /// The mesh as it now is.
    pub fn mesh(&self) -> Mesh {
        let (depths, mut cuts) = (self.depths(), HashMap::new());
        let mut mesh = Mesh {
            nodes: self.graph.points.clone(),
            ..Mesh::default()
        };
        for (index, root) in self.roots.inner() {
            let angles = self.roots.angles(&self.graph, root);
            let bend = Bend::new(self.roots.corners(root), angles);
            let mut outline = Vec::new();
            for corner in 0..3 {
                let (node, side) = (root.corners[corner], (corner + 2) % 3);
                let depth = depths.under(&depths.over(&[node]), mesh.nodes[node]);
                let at = CORNERS[corner];
                outline.push(Stop { node, at, depth });
                let [from, to] = root.edge(side);
                let own = cuts.entry([from.min(to), from.max(to)]);
                let own = own.or_insert_with(|| self.cut(&depths, root, side, &mut mesh.nodes));
                let first = outline.len();
                outline.extend(own.iter().map(|&Cut { node, part, depth }| {
                    let (part, mut at) = (if from < to { part } else { 1.0 - part }, [0.0; 3]);
                    (at[corner], at[(corner + 1) % 3]) = (1.0 - part, part);
                    Stop { node, at, depth }
                }));
                if from > to {
                    outline[first..].reverse();
                }
            }
            let (slices, over) = (slices(outline), depths.over(&root.corners));
            let shapes = aligned(&bend, &slices, |point| depths.under(&over, point));
            for (slice, (shape, is_bent)) in slices.into_iter().zip(shapes) {
                mesh.triangles.push(slice.map(|stop| stop.node));
                mesh.regions.extend(root.region);
                (mesh.bends).push((is_bent || angles != [0.0; 3]).then_some(shape));
                mesh.roots.push(index);
            }
        }
        let segments = self.graph.segments.iter();
        mesh.tagged = segments.filter_map(|x| Some((x.ends, x.tag?))).collect();
        mesh
    }

    /// The cuts of an edge, in their order, with their new nodes.
    fn cut(
        &self,
        depths: &Depths<'_>,
        root: &Triangle,
        side: usize,
        nodes: &mut Vec<Point>,
    ) -> Vec<Cut> {
        let segment = root.segments[side].map(|k| &self.graph.segments[k]);
        let ends = root.edge(side);
        let (ends, over) = (
            [ends[0].min(ends[1]), ends[0].max(ends[1])],
            depths.over(&ends),
        );
        if !self.is_layered(root)
            || segment.is_some_and(|x| x.is_surface())
            || depths.levels(&over).is_empty()
        {
            return Vec::new();
        }
        let sense = if root.edge(side) == ends { 1.0 } else { -1.0 };
        let angle = sense * self.roots.angles(&self.graph, root)[side];
        let edge = crate::arc::Arc::new(nodes[ends[0]], nodes[ends[1]], angle);
        let depth = |part: f64| depths.under(&over, edge.at(part));
        let ridge = highest(depth);
        let mut cuts = Vec::new();
        for (end, start) in ends.into_iter().zip([0.0, 1.0]) {
            // An edge across a wall has the levels of each face on that side of its ridge.
            let mut faces = depths.over(&[end]);
            for part in [0.5, 0.9].map(|x| start + x * (ridge - start)) {
                faces.extend(depths.nearest(&over, edge.at(part)));
            }
            let levels = depths.levels(&faces);
            for level in roomy(&levels, [depth(start), depth(ridge)]) {
                let (mut shallow, mut deep) = (start, ridge);
                for _ in 0..SEARCH_STEPS {
                    let middle = 0.5 * (shallow + deep);
                    *(if depth(middle) < level {
                        &mut shallow
                    } else {
                        &mut deep
                    }) = middle;
                }
                cuts.push(Cut {
                    node: nodes.len(),
                    part: deep,
                    depth: level,
                });
                nodes.push(edge.at(deep));
            }
        }
        cuts.sort_by(|a, b| a.part.total_cmp(&b.part));
        cuts.dedup_by_key(|cut| cut.part);
        cuts
    }
}

/// Where a function with one ridge is highest, between 0 and 1.
fn highest(function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..SEARCH_STEPS / 2 {
        let (middle, step) = (0.5 * (low + high), 0.01 * (high - low));
        if function(middle - step) < function(middle + step) {
            low = middle - step;
        } else {
            high = middle + step;
        }
    }
    0.5 * (low + high)
}

/// The levels between two depths that leave room to both.
fn roomy(levels: &[f64], [least, most]: [f64; 2]) -> impl Iterator<Item = f64> {
    (0..levels.len()).filter_map(move |k| {
        let (level, above) = (levels[k], k.checked_sub(1).map_or(0.0, |k| levels[k]));
        let below = levels.get(k + 1).copied().unwrap_or(f64::INFINITY);
        let room = MARGIN * (level - above).min(below - level);
        (least + room..=most - room)
            .contains(&level)
            .then_some(level)
    })
}

/// Triangulates the outline of a root, by clipping the shallowest corner again and again.
fn slices(mut outline: Vec<Stop>) -> Vec<[Stop; 3]> {
    let mut slices = Vec::new();
    while outline.len() > 3 {
        let count = outline.len();
        let ear = |k: usize| [k + count - 1, k, k + 1].map(|k| outline[k % count]);
        // No new edge may run along one of the root's.
        let is_ear = |&k: &usize| !(0..3).any(|i| ear(k)[0].at[i] == 0.0 && ear(k)[2].at[i] == 0.0);
        let rank = |k: usize| {
            let depths = ear(k).map(|stop| stop.depth);
            [
                depths.into_iter().fold(0.0, f64::max),
                depths.into_iter().sum(),
            ]
        };
        let order = |&a: &usize, &b: &usize| {
            rank(a)
                .partial_cmp(&rank(b))
                .unwrap_or(std::cmp::Ordering::Equal)
        };
        let tip = (0..count)
            .filter(is_ear)
            .min_by(order)
            .expect("a convex polygon has an ear");
        slices.push(ear(tip));
        outline.remove(tip);
    }
    slices.push([outline[0], outline[1], outline[2]]);
    slices
}
