//! The finished mesh: the roots, sliced where they cross the levels under a surface.

use std::collections::HashMap;

use crate::arc::Arc;
use crate::cells::{Cell, Side};
use crate::depth::Depths;
use crate::ladder::{self, Stop};
use crate::vector::{Point, cross, minus};
use crate::{Bend, Mesher};

/// An edge is not cut closer to its end than this part of the layer there, which would leave a sliver.
const MARGIN: f64 = 0.35;
/// The steps of the searches along an edge. They find a level to a thousandth of the thinnest layer.
const SEARCH_STEPS: usize = 36;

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
struct Cut {
    /// It gets one when a slice first needs it.
    node: Option<usize>,
    /// Counted from the end with the lower number.
    part: f64,
    depth: f64,
}

/// A mesh on its way.
struct Slicing<'a> {
    mesher: &'a Mesher,
    depths: Depths<'a>,
    /// For the ends of each edge, the lower first.
    cuts: HashMap<[usize; 2], Vec<Cut>>,
    mesh: Mesh,
}

impl Slicing<'_> {
    /// The stops around a cell.
    fn outline(&mut self, cell: &Cell) -> Vec<Stop> {
        let (mut outline, count) = (Vec::new(), cell.sides.len());
        for (k, &side) in cell.sides.iter().enumerate() {
            let ([from, to], arc) = (self.mesher.ends(side), self.mesher.side(side));
            let first = outline.len();
            outline.push(Stop {
                node: from,
                point: arc.from,
                depth: self.depths.under(&self.depths.over(&[from]), arc.from),
                sides: [(k + count - 1) % count, k],
                part: 0.0,
                angle: 0.0,
            });
            for cut in self
                .cuts
                .get_mut(&[from.min(to), from.max(to)])
                .into_iter()
                .flatten()
            {
                let (part, nodes) = (
                    if from < to { cut.part } else { 1.0 - cut.part },
                    &mut self.mesh.nodes,
                );
                let node = *cut.node.get_or_insert_with(|| {
                    nodes.push(arc.at(part));
                    nodes.len() - 1
                });
                outline.push(Stop {
                    node,
                    point: nodes[node],
                    depth: cut.depth,
                    sides: [k; 2],
                    part,
                    angle: 0.0,
                });
            }
            outline[first..].sort_by(|a, b| a.part.total_cmp(&b.part));
            let mut next = 1.0;
            for stop in outline[first..].iter_mut().rev() {
                (stop.angle, next) = ((next - stop.part) * arc.angle, stop.part);
            }
        }
        outline
    }

    fn push(&mut self, nodes: [usize; 3], shape: Bend, root: usize) {
        self.mesh.triangles.push(nodes);
        (self.mesh.regions).extend(self.mesher.roots.triangles[root].region);
        self.mesh
            .bends
            .push(Some(shape).filter(|x| !x.is_straight()));
        self.mesh.roots.push(root);
    }

    /// Slices a cell as a whole if that folds nothing, and else its roots one by one.
    fn add(&mut self, cell: &Cell) {
        let (outline, roots) = (self.outline(cell), &self.mesher.roots);
        let over = self.depths.over(&Vec::from_iter(
            cell.sides.iter().map(|&x| self.mesher.ends(x)[0]),
        ));
        let depth = |point| self.depths.under(&over, point);
        let Some(slices) = (outline.len() > 3)
            .then(|| ladder::slices(&outline, depth))
            .flatten()
        else {
            return match cell.roots[..] {
                [root] => self.add_within(root, outline),
                _ => (cell.roots.iter()).for_each(|&root| self.add(&Cell::of_root(root))),
            };
        };
        for (nodes, shape) in slices {
            let centre = shape.map([1.0 / 3.0; 3]).0;
            let inwardness = |&root: &usize| {
                let [a, b, c] = roots
                    .corners(&roots.triangles[root])
                    .map(|x| minus(x, centre));
                let areas = [cross(a, b), cross(b, c), cross(c, a)];
                areas.into_iter().fold(f64::INFINITY, f64::min) / areas.iter().sum::<f64>()
            };
            let home = cell
                .roots
                .iter()
                .max_by(|a, b| inwardness(a).total_cmp(&inwardness(b)));
            self.push(nodes, shape, *home.expect("a cell has a root"));
        }
    }

    /// Slices a root along lines that are straight in its barycentric coordinates. They bend with
    /// it, and so cannot fold.
    fn add_within(&mut self, root: usize, mut outline: Vec<Stop>) {
        let (graph, roots) = (&self.mesher.graph, &self.mesher.roots);
        let triangle = &roots.triangles[root];
        let whole = Bend::new(roots.corners(triangle), roots.angles(graph, triangle));
        let at = |stop: Stop| {
            let mut at = [0.0; 3];
            (at[stop.sides[1]], at[(stop.sides[1] + 1) % 3]) = (1.0 - stop.part, stop.part);
            at
        };
        while outline.len() >= 3 {
            let ear = (ladder::ears(&outline).next()).expect("a convex polygon has an ear");
            let mut stops = ear.map(|k| outline[k]);
            if outline.len() == 3 {
                stops = [outline[0], outline[1], outline[2]];
            }
            self.push(stops.map(|stop| stop.node), whole.part(stops.map(at)), root);
            outline.remove(ear[1]);
        }
    }
}

impl Mesher {
    /// The mesh as it now is.
    pub fn mesh(&self) -> Mesh {
        let (depths, mut cuts) = (self.depths(), HashMap::new());
        let key = |side: Side| {
            let [a, b] = self.ends(side);
            [a.min(b), a.max(b)]
        };
        for (root, _) in self.roots.inner().filter(|x| self.is_layered(x.1)) {
            for side in [0, 1, 2].map(|corner| (root, corner)) {
                cuts.entry(key(side))
                    .or_insert_with(|| self.cut(&depths, side));
            }
        }
        let cells = self.cells(&depths, |side| cuts[&key(side)].len());
        let segments = self.graph.segments.iter();
        let mesh = Mesh {
            nodes: self.graph.points.clone(),
            tagged: segments.filter_map(|x| Some((x.ends, x.tag?))).collect(),
            ..Mesh::default()
        };
        let mut slicing = Slicing {
            mesher: self,
            depths,
            cuts,
            mesh,
        };
        cells.iter().for_each(|cell| slicing.add(cell));
        slicing.mesh
    }

    fn ends(&self, (root, corner): Side) -> [usize; 2] {
        self.roots.triangles[root].edge(corner)
    }

    pub(crate) fn side(&self, side: Side) -> Arc {
        let [from, to] = self.ends(side).map(|end| self.graph.points[end]);
        let angles = self
            .roots
            .angles(&self.graph, &self.roots.triangles[side.0]);
        Arc::new(from, to, angles[side.1])
    }

    /// The cuts of an edge, in their order.
    fn cut(&self, depths: &Depths<'_>, side: Side) -> Vec<Cut> {
        let segment = self.roots.triangles[side.0].segments[side.1];
        let (mut ends, mut edge) = (self.ends(side), self.side(side));
        if ends[0] > ends[1] {
            (ends, edge) = ([ends[1], ends[0]], edge.reversed());
        }
        let over = depths.over(&ends);
        if segment.is_some_and(|k| self.graph.segments[k].is_surface())
            || depths.levels(&over).is_empty()
        {
            return Vec::new();
        }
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
                    node: None,
                    part: deep,
                    depth: level,
                });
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
    for _ in 0..SEARCH_STEPS / 3 {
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
