//! How far the points of the layered regions lie under their surfaces.

use crate::Mesher;
use crate::graph::{Graph, Segment};
use crate::triangulation::Triangle;
use crate::vector::Point;

impl Segment {
    pub fn add_levels(&mut self, levels: impl Iterator<Item = f64>) {
        self.levels.extend(levels);
        self.levels.sort_by(f64::total_cmp);
        self.levels.dedup();
    }
}

/// For each point of the roots, the segments of a surface that end there, or else a nearest one.
pub struct Depths<'a> {
    graph: &'a Graph,
    nearest: Vec<Vec<usize>>,
}

impl Mesher {
    pub(crate) fn is_layered(&self, triangle: &Triangle) -> bool {
        (triangle.region).is_some_and(|region| self.layered.get(region) == Some(&true))
    }

    /// Each point takes the nearest of its neighbours' segments, until none finds a nearer one.
    pub(crate) fn depths(&self) -> Depths<'_> {
        let graph = &self.graph;
        let mut nearest = graph.incident();
        (nearest.iter_mut()).for_each(|own| own.retain(|&k| graph.segments[k].is_surface()));
        let depth = |own: &Vec<usize>| if own.is_empty() { f64::INFINITY } else { 0.0 };
        let mut depths: Vec<_> = nearest.iter().map(depth).collect();
        let mut neighbours = vec![Vec::new(); nearest.len()];
        for (_, triangle) in self.roots.inner().filter(|x| self.is_layered(x.1)) {
            for [a, b] in [0, 1, 2].map(|corner| triangle.edge(corner)) {
                neighbours[a].push(b);
                neighbours[b].push(a);
            }
        }
        let mut open: std::collections::VecDeque<_> =
            (0..nearest.len()).filter(|&k| depths[k] == 0.0).collect();
        while let Some(point) = open.pop_front() {
            for &other in &neighbours[point] {
                for segment in nearest[point].clone() {
                    if depths[other] == 0.0 {
                        break;
                    }
                    let depth = graph.arc(segment).distance(graph.points[other]);
                    if depth < depths[other] {
                        (depths[other], nearest[other]) = (depth, vec![segment]);
                        open.push_back(other);
                    }
                }
            }
        }
        Depths { graph, nearest }
    }
}

impl Depths<'_> {
    pub fn is_on_surface(&self, point: usize) -> bool {
        let mut nearest = self.nearest[point].iter();
        nearest.any(|&k| self.graph.segments[k].ends.contains(&point))
    }

    /// The segments that are nearest to some points of the roots.
    pub fn over(&self, points: &[usize]) -> Vec<usize> {
        let mut segments: Vec<_> = points
            .iter()
            .flat_map(|&k| &self.nearest[k])
            .copied()
            .collect();
        segments.sort_unstable();
        segments.dedup();
        segments
    }

    /// The distance of a point from the nearest of some segments.
    pub fn under(&self, segments: &[usize], point: Point) -> f64 {
        let each = segments.iter().map(|&k| self.graph.arc(k).distance(point));
        each.fold(f64::INFINITY, f64::min)
    }

    /// The one of them that is nearest.
    pub fn nearest(&self, segments: &[usize], point: Point) -> Option<usize> {
        let distance = |&k: &usize| self.graph.arc(k).distance(point);
        (segments.iter().copied()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The levels of all of some segments, rising.
    pub fn levels(&self, segments: &[usize]) -> Vec<f64> {
        let mut all = Segment::new([0; 2], 0.0, [None; 2], None);
        all.add_levels(
            segments
                .iter()
                .flat_map(|&k| &self.graph.segments[k].levels)
                .copied(),
        );
        all.levels
    }
}
