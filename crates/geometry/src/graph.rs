//! The points of a mesh, and the segments between them that it must keep.

use std::f64::consts::PI;

use crate::arc::Arc;
use crate::vector::{Point, turn};

/// The widest arc of one triangle. Polynomials of low order still follow it closely.
pub const WIDEST_ARC: f64 = PI / 5.9;
/// Directions that differ by less than this many radians are the same.
const SAME_DIRECTION: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Segment {
    pub ends: [usize; 2],
    pub angle: f64,
    /// The regions on its left and on its right; `None` is outside the mesh.
    pub sides: [Option<usize>; 2],
    pub tag: Option<usize>,
    /// The depths, rising, at which layers run under it.
    pub levels: Vec<f64>,
}

impl Segment {
    pub fn new(
        ends: [usize; 2],
        angle: f64,
        sides: [Option<usize>; 2],
        tag: Option<usize>,
    ) -> Self {
        Self {
            ends,
            angle,
            sides,
            tag,
            levels: Vec::new(),
        }
    }

    pub fn is_rim(&self) -> bool {
        self.sides.contains(&None)
    }

    /// A rim without a tag is a plane of symmetry, which layers meet at right angles.
    pub fn is_surface(&self) -> bool {
        !self.is_rim() || self.tag.is_some()
    }

    /// The same segment, leaving from one of its ends.
    pub fn leaving(&self, end: usize) -> Self {
        let mut turned = self.clone();
        if self.ends[0] != end {
            turned.ends.reverse();
            turned.sides.reverse();
            turned.angle = -self.angle;
        }
        turned
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub points: Vec<Point>,
    pub segments: Vec<Segment>,
}

impl Graph {
    pub fn arc_of(&self, segment: &Segment) -> Arc {
        let [from, to] = segment.ends.map(|end| self.points[end]);
        Arc::new(from, to, segment.angle)
    }

    pub fn arc(&self, segment: usize) -> Arc {
        self.arc_of(&self.segments[segment])
    }

    /// Splits a segment at this part of its length. It keeps its start.
    pub fn split(&mut self, segment: usize, part: f64) {
        let middle = self.points.len();
        self.points.push(self.arc(segment).at(part));
        let first = &mut self.segments[segment];
        let mut second = first.clone();
        (first.ends[1], second.ends[0]) = (middle, middle);
        (first.angle, second.angle) = (part * first.angle, (1.0 - part) * first.angle);
        self.segments.push(second);
    }

    /// The segments that end at each point.
    pub fn incident(&self) -> Vec<Vec<usize>> {
        let mut incident = vec![Vec::new(); self.points.len()];
        for (k, segment) in self.segments.iter().enumerate() {
            segment.ends.iter().for_each(|&end| incident[end].push(k));
        }
        incident
    }

    /// How far a path turns at a point, as it comes along one segment and leaves along another.
    pub fn kink(&self, point: usize, pair: [usize; 2]) -> f64 {
        let [back, on] = pair.map(|k| self.arc_of(&self.segments[k].leaving(point)).heading());
        turn(back.map(|x| -x), on)
    }

    /// Joins segments that continue each other, the shortest first, and drops the points that no
    /// segment ends at. What hidden outlines have cut would otherwise show in the mesh.
    pub fn simplify(&mut self) {
        let mut incident = self.incident();
        let shortest = |own: &Vec<usize>| own.iter().map(|&k| self.arc(k).chord()).reduce(f64::min);
        let mut order: Vec<_> = incident.iter().map(shortest).zip(0..).collect();
        order.sort_by(|a, b| a.0.unwrap_or(0.0).total_cmp(&b.0.unwrap_or(0.0)));
        let mut dropped = vec![false; self.segments.len()];
        for (_, point) in order {
            let &[first, second] = &incident[point][..] else {
                continue;
            };
            let [back, on] = [first, second].map(|k| self.segments[k].leaving(point));
            let mut joined = back.leaving(back.ends[1]);
            (joined.ends[1], joined.angle) = (on.ends[1], on.angle - back.angle);
            let heading = |segment: &Segment| self.arc_of(segment).heading();
            let departs = turn(heading(&back.leaving(back.ends[1])), heading(&joined));
            let is_smooth =
                self.kink(point, [first, second]).abs().max(departs.abs()) <= SAME_DIRECTION;
            if is_smooth && joined.angle.abs() < 1.1 * PI && back.tag == on.tag {
                incident[on.ends[1]]
                    .iter_mut()
                    .filter(|k| **k == second)
                    .for_each(|k| *k = first);
                (self.segments[first], dropped[second]) = (joined, true);
            }
        }
        let mut dropped = dropped.into_iter();
        self.segments.retain(|_| dropped.next() == Some(false));
        let (old, mut renumbered) = (std::mem::take(&mut self.points), vec![None; incident.len()]);
        for end in self
            .segments
            .iter_mut()
            .flat_map(|segment| &mut segment.ends)
        {
            *end = *renumbered[*end].get_or_insert_with(|| {
                self.points.push(old[*end]);
                self.points.len() - 1
            });
        }
    }

    /// Divides each arc evenly into parts that one triangle can take.
    pub fn divide_arcs(&mut self) {
        for k in 0..self.segments.len() {
            let count = (self.segments[k].angle.abs() / WIDEST_ARC).ceil() as usize;
            (2..=count)
                .rev()
                .for_each(|parts| self.split(k, 1.0 - 1.0 / parts as f64));
        }
    }
}
