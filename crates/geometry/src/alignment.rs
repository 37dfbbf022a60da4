//! Bends the slices of a root along the lines of equal depth.
//!
//! Under a curved surface, a slice that is straight in its root strays from those lines by more
//! than its own thickness. A field that changes only with the depth would then seem to change along
//! it too, and ask for smaller roots.

use std::collections::BTreeMap;

use crate::Bend;
use crate::arc::Arc;
use crate::graph::WIDEST_ARC;
use crate::layers::Stop;
use crate::vector::{Point, cross, dot, minus};

/// An edge that strays by less than this part of its slice's thickness stays straight.
const STRAY: f64 = 0.01;
/// The part of a slice's area that must be left everywhere once it is bent.
const AREA_LEFT: f64 = 0.4;
/// The edges of a slice that has less are straightened by this factor, again and again.
const EASING: f64 = 0.7;
/// After so many rounds of that, all edges of the root are left straight.
const MOST_ROUNDS: usize = 60;
/// The step of a difference quotient, as a part of the root.
const STEP: f64 = 1e-5;

/// The barycentric offset that gives the middle of an edge the mean depth of its ends.
fn offset(root: &Bend, depth: &impl Fn(Point) -> f64, [from, to]: [Stop; 2]) -> [f64; 3] {
    let middle = [0, 1, 2].map(|i| 0.5 * (from.at[i] + to.at[i]));
    let (point, [u, v]) = root.map(middle);
    let (here, step) = (depth(point), STEP * dot(u, u).min(dot(v, v)).sqrt());
    let slope = [[step, 0.0], [0.0, step]].map(|back| (here - depth(minus(point, back))) / step);
    // A distance has a slope of 1, except on a ridge.
    let shift = slope.map(|x| x * (0.5 * (from.depth + to.depth) - here));
    let [b, c] = [cross(shift, v), cross(u, shift)].map(|x| x / cross(u, v));
    [-b - c, b, c]
}

/// The shape of each slice of a root, and whether it is bent within that.
pub fn aligned(
    root: &Bend,
    slices: &[[Stop; 3]],
    depth: impl Fn(Point) -> f64,
) -> Vec<(Bend, bool)> {
    let ends = |slice: &[Stop; 3], corner: usize| [1, 2].map(|step| slice[(corner + step) % 3]);
    let key = |[a, b]: [Stop; 2]| [a.node.min(b.node), a.node.max(b.node)];
    let mut offsets = BTreeMap::new();
    for (slice, corner) in slices.iter().flat_map(|x| [(x, 0), (x, 1), (x, 2)]) {
        let [from, to] = ends(slice, corner);
        let is_inner = !(0..3).any(|i| from.at[i] == 0.0 && to.at[i] == 0.0);
        if !is_inner || from.node > to.node {
            continue;
        }
        let middle = root.map([0, 1, 2].map(|i| 0.5 * (from.at[i] + to.at[i]))).0;
        let stray = (0.5 * (from.depth + to.depth) - depth(middle)).abs();
        let thickness = [from, to].map(|end| (end.depth - slice[corner].depth).abs());
        // An edge that strays by more than an arc can has crossed a ridge.
        let widest = Arc::new(root.map(from.at).0, root.map(to.at).0, WIDEST_ARC);
        if (STRAY * thickness[0].max(thickness[1])..widest.sagitta()).contains(&stray) {
            offsets.insert(key([from, to]), offset(root, &depth, [from, to]));
        }
    }
    let shape = |slice: &[Stop; 3], offsets: &BTreeMap<_, [f64; 3]>| {
        let own = [0, 1, 2].map(|corner| offsets.get(&key(ends(slice, corner))).copied());
        let bend = root.part(slice.map(|x| x.at), own.map(Option::unwrap_or_default));
        (bend, own != [None; 3])
    };
    for _ in 0..MOST_ROUNDS {
        let shapes: Vec<_> = slices.iter().map(|x| shape(x, &offsets)).collect();
        let is_sound = |&(bend, is_bent): &(Bend, bool)| !is_bent || bend.keeps(AREA_LEFT);
        if shapes.iter().all(is_sound) {
            return shapes;
        }
        for (slice, _) in slices.iter().zip(&shapes).filter(|x| !is_sound(x.1)) {
            for edge in [0, 1, 2].map(|corner| key(ends(slice, corner))) {
                (offsets.entry(edge)).and_modify(|own| *own = own.map(|x| EASING * x));
            }
        }
    }
    slices.iter().map(|x| shape(x, &BTreeMap::new())).collect()
}
