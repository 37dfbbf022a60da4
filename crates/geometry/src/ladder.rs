//! Fills the outline of a cell with slices whose edges are arcs along the lines of equal depth.
//!
//! Under a curved surface, any other edges would stray from those lines by more than a layer. A
//! field that changes only with the depth would then seem to change along the slices too.

use crate::Bend;
use crate::arc::Arc;
use crate::graph::WIDEST_ARC;
use crate::vector::{Point, distance, left, minus, plus};

/// The least area around a point of a slice, over the largest.
const EVENNESS: f64 = 0.25;
/// The steps in which the edges of a slice that has less are straightened.
const EASINGS: usize = 16;
/// An edge that bulges by less than this part of its depths stays straight.
const FLAT: f64 = 1e-6;
/// An edge follows the depth in full if that rises at least so steeply across it.
const ACROSS: f64 = 0.5;
/// A slice may reach this many times as deep as the shallowest that could be next. One that reached
/// further would leave a fan in place of the layers.
const DETOUR: f64 = 2.5;

/// A node on the outline of a cell.
#[derive(Clone, Copy)]
pub struct Stop {
    pub node: usize,
    pub point: Point,
    pub depth: f64,
    /// The sides of the cell on which it lies: the one that leads to it, and the one that leads on.
    pub sides: [usize; 2],
    /// The part of the latter at which it lies.
    pub part: f64,
    /// The angle of the arc to the next stop.
    pub angle: f64,
}

/// The corners of an outline that can be clipped, each with its two neighbours, the shallowest first.
pub fn ears(outline: &[Stop]) -> impl Iterator<Item = [usize; 3]> + use<> {
    let count = outline.len();
    let all = (0..count).map(|k| [(k + count - 1) % count, k, (k + 1) % count]);
    // No new edge may run along a side.
    let mut ears: Vec<_> = all
        .filter(|&[a, _, c]| count == 3 || outline[a].sides[1] != outline[c].sides[0])
        .filter(|&[a, _, c]| count == 3 || outline[a].sides[0] != outline[c].sides[1])
        .map(|ear| (ear.map(|k| outline[k].depth), ear))
        .map(|([a, b, c], ear)| (a.max(b).max(c), a + b + c, ear))
        .collect();
    ears.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let deepest = DETOUR * ears.first().map_or(0.0, |ear| ear.0);
    ears.into_iter()
        .take_while(move |ear| ear.0 <= deepest)
        .map(|ear| ear.2)
}

/// The angle of the arc between two stops whose middle has their mean depth. The search starts at
/// the angle of the edge above it, since the chord may lie outside the region.
fn following(depth: &impl Fn(Point) -> f64, [from, to]: [&Stop; 2], above: f64) -> f64 {
    const STEP: f64 = 1e-6;
    let start = 0.5 * (0.25 * above).tan();
    let (middle, chord) = (
        Arc::new(from.point, to.point, 0.0).at(0.5),
        distance(from.point, to.point),
    );
    let (inward, mean) = (
        left(minus(to.point, from.point)),
        0.5 * (from.depth + to.depth),
    );
    let at = |bulge: f64| depth(plus(middle, -bulge, inward));
    let slope = (at(start) - at(start - STEP)) / (STEP * chord);
    let update =
        |bulge: f64| bulge + (mean - at(bulge)) / chord * slope / slope.abs().max(ACROSS).powi(2);
    let bulge = update(update(start));
    let angle = 4.0 * (2.0 * bulge).atan();
    // An edge that would turn by more has crossed a ridge.
    match bulge.abs() * chord > FLAT * mean && angle.abs() < 2.0 * WIDEST_ARC {
        true => angle,
        false => 0.0,
    }
}

/// The slices of an outline, each with its nodes and its shape; `None` if some would fold.
pub fn slices(outline: &[Stop], depth: impl Fn(Point) -> f64) -> Option<Vec<([usize; 3], Bend)>> {
    let (mut outline, own) = (outline.to_vec(), outline.len());
    // The outline's edges come first. Each has its angle as the slice behind it passes it.
    let mut angles: Vec<_> = outline.iter().map(|stop| stop.angle).collect();
    let mut onward: Vec<_> = (0..own).collect();
    let shape = |stops: &[Stop; 3], [first, second, back]: [f64; 3]| {
        Bend::new(stops.map(|stop| stop.point), [second, back, first])
    };
    let mut clipped = Vec::new();
    while outline.len() > 3 {
        let sound = |[a, b, c]: [usize; 3]| {
            let stops = [outline[a], outline[b], outline[c]];
            let edges = [onward[a], onward[b]];
            let length = |k: usize| distance(stops[k].point, stops[k + 1].point);
            let above = angles[edges[usize::from(length(1) > length(0))]];
            let angle = following(&depth, [&stops[0], &stops[2]], above);
            let straight = edges.map(|edge| if edge < own { angles[edge] } else { 0.0 });
            let is_even = |x| shape(&stops, x).is_even(EVENNESS);
            (is_even([angles[edges[0]], angles[edges[1]], -angle])
                || is_even([straight[0], straight[1], 0.0]))
            .then_some(([a, b], stops, angle))
        };
        let ([a, b], stops, angle) = ears(&outline).find_map(sound)?;
        clipped.push((stops, [onward[a], onward[b], angles.len()]));
        onward[a] = angles.len();
        angles.push(angle);
        outline.remove(b);
        onward.remove(b);
    }
    let last = (
        [outline[0], outline[1], outline[2]],
        [onward[0], onward[1], onward[2]],
    );

    // From the deepest on, each slice straightens the edges above it as far as it must.
    let mut slices = Vec::new();
    let all = clipped
        .into_iter()
        .map(|x| (x, false))
        .chain([(last, true)]);
    for ((stops, edges), is_last) in all.rev() {
        let eased = |step: usize| {
            [0, 1, 2].map(|k| match angles[edges[k]] {
                angle if k == 2 && !is_last => -angle,
                angle if edges[k] < own => angle,
                angle => angle * (1.0 - step as f64 / EASINGS as f64),
            })
        };
        let found = (0..=EASINGS)
            .map(eased)
            .find(|&x| shape(&stops, x).is_even(EVENNESS))?;
        (0..2 + usize::from(is_last)).for_each(|k| angles[edges[k]] = found[k]);
        slices.push((stops.map(|stop| stop.node), shape(&stops, found)));
    }
    Some(slices)
}
