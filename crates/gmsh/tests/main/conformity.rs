//! Parts that touch or overlap without sharing nodes, and valid meshes that come close to that.

use std::f64::consts::TAU;

use steadycycle_gmsh::{ErrorKind, Mesh, read};

use crate::{file, refusal};

/// A mesh made of separately meshed pieces.
#[derive(Default)]
pub struct Pieces {
    nodes: Vec<[f64; 2]>,
    faces: Vec<(i64, Vec<usize>)>,
    /// Whether corners at the same place become one node.
    welds: bool,
}

impl Pieces {
    fn welded() -> Self {
        Self {
            welds: true,
            ..Self::default()
        }
    }

    /// Adds the quadrangles between the points `at(i, j)`, or triangles where two corners meet.
    pub fn grid(
        mut self,
        group: i64,
        [columns, rows]: [usize; 2],
        at: impl Fn(f64, f64) -> [f64; 2],
    ) -> Self {
        let first = if self.welds { 0 } else { self.nodes.len() };
        for (i, j) in (0..columns).flat_map(|i| (0..rows).map(move |j| (i, j))) {
            let mut node = |(i, j): (usize, usize)| {
                let point = at(i as f64 / columns as f64, j as f64 / rows as f64);
                let is_here =
                    |other: &[f64; 2]| (other[0] - point[0]).hypot(other[1] - point[1]) < 1e-12;
                first
                    + self.nodes[first..]
                        .iter()
                        .position(is_here)
                        .unwrap_or_else(|| {
                            self.nodes.push(point);
                            self.nodes.len() - 1 - first
                        })
            };
            let mut corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
                .map(&mut node)
                .to_vec();
            corners.dedup();
            self.faces.push((group, corners));
        }
        self
    }

    fn rectangle(self, group: i64, [x, y, width, height]: [f64; 4], cells: [usize; 2]) -> Self {
        self.grid(group, cells, |s, t| [x + s * width, y + t * height])
    }

    fn ring(self, group: i64, [inner, outer]: [f64; 2], segments: usize, phase: f64) -> Self {
        self.grid(group, [segments, 1], |s, t| {
            let (radius, angle) = (inner + t * (outer - inner), TAU * s + phase);
            [radius * angle.cos(), radius * angle.sin()]
        })
    }

    pub fn text(&self) -> String {
        file(&self.nodes, &self.faces)
    }

    #[track_caller]
    fn assert_refused(&self, part: &str) {
        let error = refusal(self.text());
        assert_eq!(error.kind(), ErrorKind::NotConforming, "{error}");
        assert!(
            error.place().is_some() && error.to_string().contains(part),
            "{error}"
        );
    }

    #[track_caller]
    fn accepted(&self) -> Mesh {
        read(self.text().as_bytes()).unwrap()
    }
}

const UNIT: [f64; 4] = [0.0, 0.0, 1.0, 1.0];

#[test]
fn doubled_nodes() {
    let beside = |pieces: Pieces, group, gap: f64| {
        pieces
            .rectangle(1, UNIT, [2, 2])
            .rectangle(group, [1.0 + gap, 0.0, 1.0, 1.0], [2, 2])
    };
    for gap in [0.0, 1e-7, -1e-7] {
        beside(Pieces::default(), 2, gap).assert_refused("regions \"1\" and \"2\"");
    }
    beside(Pieces::default(), 1, 0.0)
        .assert_refused("two parts of region \"1\" touch without sharing nodes near (1, ");
    beside(Pieces::welded(), 2, 0.0).accepted();
    beside(Pieces::default(), 2, 0.01).accepted();
}

#[test]
fn hanging_nodes() {
    for rows in [2, 3, 4] {
        Pieces::welded()
            .rectangle(1, UNIT, [1, 1])
            .rectangle(2, [1.0, 0.0, 1.0, 1.0], [1, rows])
            .assert_refused("touch without");
    }
    Pieces::default()
        .rectangle(1, UNIT, [1, 1])
        .rectangle(2, [1.0, 0.4, 0.1, 0.1], [1, 1])
        .assert_refused("touch without");
}

#[test]
fn curved_interfaces() {
    for (inner, outer, phase) in [
        (8, 16, 0.0),
        (16, 8, 0.0),
        (4, 40, 0.0),
        (12, 17, 0.0),
        (16, 16, 0.1),
        (200, 300, 0.0),
    ] {
        for pieces in [Pieces::default(), Pieces::welded()] {
            pieces
                .ring(1, [0.0, 1.0], inner, phase)
                .ring(2, [1.0, 2.0], outer, 0.0)
                .assert_refused("without sharing nodes");
        }
    }
    Pieces::welded()
        .ring(1, [0.0, 1.0], 16, 0.0)
        .ring(2, [1.0, 2.0], 16, 0.0)
        .accepted();
}

#[test]
fn surfaces_on_top_of_each_other() {
    Pieces::default()
        .rectangle(1, UNIT, [3, 3])
        .rectangle(2, [0.4, 0.35, 0.02, 0.01], [1, 1])
        .assert_refused("overlap");
    Pieces::welded()
        .rectangle(1, UNIT, [4, 4])
        .rectangle(2, [0.25, 0.25, 0.5, 0.5], [1, 1])
        .assert_refused("overlap");
    // Two bars that cross far from their nodes and from the middles of their edges.
    Pieces::default()
        .rectangle(1, [0.0, 1.0, 9.0, 0.1], [1, 1])
        .rectangle(2, [1.0, 0.0, 0.1, 9.0], [1, 1])
        .assert_refused("overlap");
}

#[test]
fn a_folded_element() {
    let nodes = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.2, 0.2]];
    assert_eq!(
        refusal(file(&nodes, &[(1, vec![0, 1, 2]), (1, vec![1, 3, 2])])).kind(),
        ErrorKind::NotConforming
    );
}

#[test]
fn thin_layers_narrow_slots_and_shared_corners_are_valid() {
    Pieces::default()
        .rectangle(1, [0.0, 0.0, 1.0, 1e-6], [3, 2])
        .accepted();
    Pieces::welded()
        .rectangle(1, UNIT, [1, 1])
        .rectangle(2, [1.0, 1.0, 1.0, 1.0], [1, 1])
        .accepted();
    let lines = [[0.0, 1.0, 2.0, 3.0], [0.0, 1.0, 1.0001, 2.0]];
    let mut slotted = Pieces::welded().grid(1, [3, 3], |s, t| {
        [
            lines[0][(3.0 * s).round() as usize],
            lines[1][(3.0 * t).round() as usize],
        ]
    });
    slotted.faces.remove(4);
    slotted.accepted();
}

#[test]
fn a_hole_gets_a_note_unless_its_rim_is_in_a_group() {
    let mut ring = Pieces::default().ring(1, [1.0, 2.0], 4, 0.0);
    assert!(
        ring.accepted()
            .notes
            .iter()
            .any(|note| note.contains("hole between (-1, -1) and (1, 1)"))
    );
    let rim: Vec<_> = ring
        .faces
        .iter()
        .map(|(_, corners)| (7, corners[..2].to_vec()))
        .collect();
    ring.faces.extend(rim);
    assert!(
        ring.accepted()
            .notes
            .iter()
            .all(|note| !note.contains("hole"))
    );
}
