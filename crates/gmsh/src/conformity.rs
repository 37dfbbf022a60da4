//! Finds parts of a mesh that touch or overlap without sharing nodes.
//!
//! The number of counter-clockwise triangles over a point changes only across the outline. So
//! every such fault shows on the outline: it meets itself, runs through a triangle, or encloses a
//! sliver. With n triangles and b sides in the outline the search takes O(n log b).

use std::collections::HashSet;

use crate::Mesh;
use crate::box_tree::BoxTree;
use crate::outline::{Side, holes, outline};
use crate::plane::{Bounds, Point, along, distance_to_segment, show, turn};

/// A gap under this fraction of the edges beside it is contact.
const CONTACT: f64 = 1e-3;
/// Distances under this fraction of an edge are rounding.
const ROUNDING: f64 = 1e-11;
/// A hole is a sliver if the way round is under this multiple of its longest edge. An arc of 90°
/// over its chord gives 2.11.
const SLIVER: f64 = 2.12;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Defect {
    /// A node lies on an edge or a node of another part.
    Contact,
    /// Two parts cover the same area.
    Overlap,
    /// One edge faces several along a curve.
    Sliver,
}

/// A defect between two triangles.
pub(crate) struct Clash {
    pub defect: Defect,
    pub triangles: [usize; 2],
    pub near: Point,
}

/// Checks the mesh; returns a note if it has holes that look unintended.
pub(crate) fn check(mesh: &Mesh) -> Result<Option<String>, Clash> {
    let outline = outline(mesh).map_err(|[first, second]| {
        clash(
            Defect::Overlap,
            &first,
            second.triangle,
            middle(mesh, &first),
        )
    })?;
    if let Some(clash) = self_contact(mesh, &outline).or_else(|| covered_side(mesh, &outline)) {
        return Err(clash);
    }
    let holes = holes(mesh, &outline);
    match holes.iter().find_map(|hole| sliver(mesh, hole)) {
        Some(clash) => Err(clash),
        None => Ok(note_on_holes(mesh, &holes)),
    }
}

fn clash(defect: Defect, side: &Side, triangle: usize, near: Point) -> Clash {
    Clash {
        defect,
        triangles: [side.triangle.min(triangle), side.triangle.max(triangle)],
        near,
    }
}

fn middle(mesh: &Mesh, side: &Side) -> Point {
    let [a, b] = side.ends(mesh);
    along(a, b, 0.5)
}

/// A node of the outline that lies on another of its sides, or else two sides that cross.
fn self_contact(mesh: &Mesh, outline: &[Side]) -> Option<Clash> {
    let mut shortest = vec![f64::INFINITY; mesh.nodes.len()];
    for side in outline {
        for node in [side.from, side.to] {
            shortest[node] = shortest[node].min(side.length(mesh));
        }
    }
    let reach = |side: &Side| Bounds::of(side.ends(mesh)).widened(CONTACT * side.length(mesh));
    let tree = BoxTree::new(outline.iter().map(reach));
    let contact = |side: &Side, other: &Side| {
        let ([a, b], length, node) = (side.ends(mesh), side.length(mesh), mesh.nodes[other.from]);
        // A node on the meshed side belongs to a thin layer, or else to an overlap.
        let touches = ![side.from, side.to].contains(&other.from)
            && turn(a, b, node) <= ROUNDING * length * length
            && distance_to_segment(node, a, b) <= CONTACT * length.min(shortest[other.from]);
        touches.then(|| clash(Defect::Contact, side, other.triangle, node))
    };
    let crossing = |side: &Side, other: &Side| {
        let ([a, b], [c, d]) = (side.ends(mesh), other.ends(mesh));
        let margin = ROUNDING * side.length(mesh) * other.length(mesh);
        let apart = |p: f64, q: f64| p.min(q) < -margin && p.max(q) > margin;
        let (at_a, at_b) = (turn(c, d, a), turn(c, d, b));
        let crosses = apart(at_a, at_b) && apart(turn(a, b, c), turn(a, b, d));
        crosses.then(|| {
            clash(
                Defect::Overlap,
                side,
                other.triangle,
                along(a, b, at_a / (at_a - at_b)),
            )
        })
    };
    outline.iter().find_map(|side| {
        let bounds = reach(side);
        let test = |other: usize| {
            contact(side, &outline[other]).or_else(|| crossing(side, &outline[other]))
        };
        tree.find(|other| other.meets(&bounds), test)
    })
}

/// A side of the outline whose middle lies in a triangle other than its own.
fn covered_side(mesh: &Mesh, outline: &[Side]) -> Option<Clash> {
    let tree = BoxTree::new(outline.iter().map(|side| Bounds::of([middle(mesh, side)])));
    mesh.triangles
        .iter()
        .enumerate()
        .find_map(|(triangle, nodes)| {
            let [a, b, c] = nodes.map(|node| mesh.nodes[node]);
            let bounds = Bounds::of([a, b, c]);
            let covers = |other: &Bounds| {
                other.meets(&bounds)
                    && other.reaches_left_of(a, b)
                    && other.reaches_left_of(b, c)
                    && other.reaches_left_of(c, a)
            };
            tree.find(covers, |side| {
                let side = &outline[side];
                (side.triangle != triangle)
                    .then(|| clash(Defect::Overlap, side, triangle, middle(mesh, side)))
            })
        })
}

fn sliver(mesh: &Mesh, hole: &[Side]) -> Option<Clash> {
    let (index, chord) = hole
        .iter()
        .enumerate()
        .max_by(|a, b| a.1.length(mesh).total_cmp(&b.1.length(mesh)))?;
    let perimeter: f64 = hole.iter().map(|side| side.length(mesh)).sum();
    let facing = hole[(index + 1) % hole.len()];
    // A narrow slot has a second edge as long as the first; an arc's edges are all shorter.
    let long_edges = hole
        .iter()
        .filter(|side| side.length(mesh) > 0.9 * chord.length(mesh))
        .count();
    (perimeter < SLIVER * chord.length(mesh) && long_edges == 1)
        .then(|| clash(Defect::Sliver, chord, facing.triangle, middle(mesh, chord)))
}

/// Gmsh leaves out a surface that is in no physical group, so a hole whose rim is in no group
/// either may be a forgotten region.
fn note_on_holes(mesh: &Mesh, holes: &[Vec<Side>]) -> Option<String> {
    if holes.is_empty() {
        return None;
    }
    let named: HashSet<_> = mesh
        .curves
        .iter()
        .flat_map(|curve| &curve.edges)
        .flat_map(|&[a, b]| [(a, b), (b, a)])
        .collect();
    let mut unnamed = holes.iter().filter(|hole| {
        hole.iter()
            .any(|side| !named.contains(&(side.from, side.to)))
    });
    let bounds = Bounds::of(unnamed.next()?.iter().map(|side| mesh.nodes[side.from]));
    let others = match unnamed.count() {
        0 => String::new(),
        count => format!(" (and {count} more)"),
    };
    Some(format!(
        "the mesh has a hole between {} and {}{others}; if a surface belongs there, put it into a \
         Physical Surface, since Gmsh saves no others; if the hole is meant, put its rim into a Physical Curve",
        show(bounds.min),
        show(bounds.max)
    ))
}
