//! Delaunay refinement: adds points until the triangles are well shaped and small enough.
//!
//! It is Ruppert's method, except in a narrow channel between two outlines. There the points of one
//! side are mirrored on the other, and the long right-angled triangles between them stay. So a gap
//! costs what its field needs and not what its width would ask, and a cusp ends in one triangle.

use std::collections::BTreeMap;

use crate::triangulation::{Triangle, Triangulation};
use crate::vector::{Point, cross, distance, dot, left, minus, plus};
use crate::{Error, Mesher};

/// The largest circumradius over the shortest edge. Its smallest angle is 20.7°, for which
/// Ruppert's method is sure to end.
const SLENDEREST: f64 = std::f64::consts::SQRT_2;
/// The most that a segment may be longer than one that it meets. Above 2, halving cannot overshoot.
const STEEPEST_GRADING: f64 = 4.1;

/// What one round adds: the part at which to split some segments, and some free points.
pub struct Additions {
    pub splits: BTreeMap<usize, f64>,
    pub points: Vec<Point>,
}

impl Mesher {
    /// Adds points until no rule asks for more.
    pub(crate) fn settle(&mut self) -> Result<(), Error> {
        loop {
            self.roots = Triangulation::following_arcs(&mut self.graph)?;
            let inner = self.roots.inner();
            let mirrored =
                inner.filter_map(|(_, x)| self.roots.mirror(&self.graph, x, self.finest));
            let mut additions = Additions {
                splits: mirrored.collect(),
                points: Vec::new(),
            };
            if additions.splits.is_empty() {
                additions = self.improvements();
            }
            if additions.splits.is_empty() && additions.points.is_empty() {
                return Ok(());
            }
            self.add(additions)?;
        }
    }

    pub(crate) fn add(&mut self, additions: Additions) -> Result<(), Error> {
        for (segment, part) in additions.splits {
            self.graph.split(segment, part);
        }
        self.graph.points.extend(additions.points);
        match self.graph.points.len() > self.most_points {
            true => Err(Error::TooLarge(self.most_points)),
            false => Ok(()),
        }
    }

    /// Halves segments, but of those that face each other only one: the others will mirror it.
    pub(crate) fn halve(&self, mut wanted: Vec<usize>) -> BTreeMap<usize, f64> {
        let mut facing = vec![Vec::new(); self.graph.segments.len()];
        for [a, b] in self
            .roots
            .inner()
            .filter_map(|(_, triangle)| self.roots.walls(triangle))
        {
            facing[a].push(b);
            facing[b].push(a);
        }
        wanted.retain(|&segment| self.graph.arc(segment).chord() > 2.0 * self.finest);
        let (mut splits, mut mirrors) = (BTreeMap::new(), vec![false; facing.len()]);
        for segment in wanted {
            if !mirrors[segment] {
                splits.insert(segment, 0.5);
            }
            let mut open = vec![segment];
            while let Some(k) = open.pop() {
                if !std::mem::replace(&mut mirrors[k], true) {
                    open.extend(&facing[k]);
                }
            }
        }
        splits
    }

    /// Halves the segments that are too long, and inserts the circumcentres of poor triangles.
    fn improvements(&self) -> Additions {
        let (graph, roots) = (&self.graph, &self.roots);
        let mut longest = vec![f64::INFINITY; graph.points.len()];
        for (&corner, &size) in &self.corner_sizes {
            longest[corner] = size;
        }
        for (k, segment) in graph.segments.iter().enumerate() {
            let allowed = STEEPEST_GRADING * graph.arc(k).chord();
            (segment.ends.iter()).for_each(|&end| longest[end] = longest[end].min(allowed));
        }
        let is_too_long = |&k: &usize| {
            let (arc, [a, b]) = (graph.arc(k), graph.segments[k].ends);
            arc.chord()
                > longest[a]
                    .min(longest[b])
                    .min(self.size_around(&[arc.from, arc.to]))
        };
        let mut wanted: Vec<_> = (0..graph.segments.len()).filter(is_too_long).collect();

        let mut points = Vec::new();
        let [mut claimed, mut chosen] = [(); 2].map(|()| vec![false; roots.triangles.len()]);
        for (k, triangle) in roots.inner() {
            let (corners, lengths) = (roots.corners(triangle), roots.lengths(triangle));
            let (centre, radius) = circumcircle(corners);
            let shortest = lengths.into_iter().fold(f64::INFINITY, f64::min);
            let is_large = lengths.into_iter().any(|x| x > self.size_around(&corners));
            let is_poor = radius > SLENDEREST * shortest
                && shortest > self.finest
                && !self.is_wedge(triangle);
            if claimed[k] || !(is_large || is_poor) {
                continue;
            }
            if let Some([wall, _]) = self.roots.walls(triangle) {
                wanted.extend(is_large.then_some(wall));
                continue;
            }
            let (cavity, encroached) = self.cavity(k, centre);
            if encroached.is_empty() && !cavity.iter().any(|&x| chosen[x]) {
                cavity.into_iter().for_each(|x| claimed[x] = true);
                chosen[k] = true;
                points.push(centre);
            }
            wanted.extend(encroached);
        }
        let splits = self.halve(wanted);
        Additions { splits, points }
    }

    /// Whether its smallest angle lies between two segments, and so was drawn.
    fn is_wedge(&self, triangle: &Triangle) -> bool {
        let lengths = self.roots.lengths(triangle);
        let tip = (0..3)
            .min_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))
            .unwrap_or(0);
        (1..3).all(|step| triangle.segments[(tip + step) % 3].is_some())
    }

    /// The triangles that a new point would replace, starting with one of them, and the segments
    /// around those that it lies behind or too close to.
    fn cavity(&self, first: usize, point: Point) -> (Vec<usize>, Vec<usize>) {
        let (mut cavity, mut encroached, mut next) = (vec![first], Vec::new(), 0);
        while let Some(&k) = cavity.get(next) {
            let triangle = &self.roots.triangles[k];
            for (corner, segment) in triangle.constraints() {
                let [a, b] = triangle
                    .edge(corner)
                    .map(|end| minus(self.roots.points[end], point));
                if dot(a, b) < 0.0 || cross(a, b) <= 0.0 {
                    encroached.push(segment);
                }
            }
            for other in triangle.open_neighbours() {
                let (centre, radius) =
                    circumcircle(self.roots.corners(&self.roots.triangles[other]));
                if distance(centre, point) < radius && !cavity.contains(&other) {
                    cavity.push(other);
                }
            }
            next += 1;
        }
        (cavity, encroached)
    }
}

fn circumcircle([a, b, c]: [Point; 3]) -> (Point, f64) {
    let (u, v) = (minus(b, a), minus(c, a));
    let towards = left(plus(u.map(|x| x * dot(v, v)), -dot(u, u), v));
    let centre = plus(a, 0.5 / cross(u, v), towards);
    (centre, distance(centre, a))
}
