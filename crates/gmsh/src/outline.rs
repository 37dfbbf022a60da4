//! The outline of a mesh: the edges that have a triangle on one side only.

use crate::Mesh;
use crate::plane::{Point, distance, turn};

/// An edge with a triangle on its left.
#[derive(Clone, Copy, Default)]
pub(crate) struct Side {
    pub from: usize,
    pub to: usize,
    pub triangle: usize,
}

impl Side {
    pub fn ends(&self, mesh: &Mesh) -> [Point; 2] {
        [mesh.nodes[self.from], mesh.nodes[self.to]]
    }

    pub fn length(&self, mesh: &Mesh) -> f64 {
        distance(mesh.nodes[self.from], mesh.nodes[self.to])
    }
}

/// The sides with nothing on their right, or two sides whose triangles lie left of the same edge.
pub(crate) fn outline(mesh: &Mesh) -> Result<Vec<Side>, [Side; 2]> {
    // Sides are filed under their lower node, as 3 × triangle + corner.
    let side = |index: usize| {
        let (triangle, corner) = (index / 3, index % 3);
        let nodes = &mesh.triangles[triangle];
        Side {
            from: nodes[corner],
            to: nodes[(corner + 1) % 3],
            triangle,
        }
    };
    let edges = || {
        mesh.triangles
            .iter()
            .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)])
    };
    let mut starts = vec![0; mesh.nodes.len() + 1];
    edges().for_each(|(from, to)| starts[from.min(to)] += 1);
    for node in 1..starts.len() {
        starts[node] += starts[node - 1];
    }
    // The key is 2 × the higher node + the direction.
    let mut filed = vec![(0, 0); 3 * mesh.triangles.len()];
    edges().enumerate().for_each(|(index, (from, to))| {
        let start = &mut starts[from.min(to)];
        *start -= 1;
        filed[*start] = (2 * from.max(to) + usize::from(from > to), index);
    });
    let mut outline = Vec::new();
    for range in starts.windows(2) {
        let at_node = &mut filed[range[0]..range[1]];
        at_node.sort_unstable_by_key(|&(key, _)| key);
        for at_edge in at_node.chunk_by(|a, b| a.0 / 2 == b.0 / 2) {
            if let [(_, alone)] = at_edge {
                outline.push(side(*alone));
            } else if let Some(pair) = at_edge.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                return Err([
                    side(pair[0].1.min(pair[1].1)),
                    side(pair[0].1.max(pair[1].1)),
                ]);
            }
        }
    }
    Ok(outline)
}

/// The loops of the outline that enclose unmeshed space. Two that meet at a node stay apart.
pub(crate) fn holes(mesh: &Mesh, outline: &[Side]) -> Vec<Vec<Side>> {
    let bearing = |from: usize, to: usize| {
        let (a, b) = (mesh.nodes[from], mesh.nodes[to]);
        (b[1] - a[1]).atan2(b[0] - a[0])
    };
    let mut sorted: Vec<_> = outline
        .iter()
        .map(|&side| (side, bearing(side.from, side.to)))
        .collect();
    sorted.sort_unstable_by(|a, b| a.0.from.cmp(&b.0.from).then(a.1.total_cmp(&b.1)));
    // Seen from a side's end, the void opens counter-clockwise from the way back.
    let next = |side: Side| {
        let back = (side.to, bearing(side.to, side.from));
        let after = sorted.partition_point(|(other, bearing)| (other.from, *bearing) <= back);
        match sorted.get(after) {
            Some((other, _)) if other.from == side.to => after,
            _ => sorted.partition_point(|(other, _)| other.from < side.to),
        }
    };
    let mut visited = vec![false; sorted.len()];
    let mut holes = Vec::new();
    for first in 0..sorted.len() {
        let (mut index, mut sides) = (first, Vec::new());
        while visited.get(index) == Some(&false) {
            visited[index] = true;
            sides.push(sorted[index].0);
            index = next(sorted[index].0);
        }
        let origin = mesh.nodes[sorted[first].0.from];
        let area: f64 = sides
            .iter()
            .map(|side| turn(origin, mesh.nodes[side.from], mesh.nodes[side.to]))
            .sum();
        if area < 0.0 {
            holes.push(sides);
        }
    }
    holes
}
