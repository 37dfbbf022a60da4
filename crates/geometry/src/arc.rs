//! A straight line or a circular arc between two points.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::vector::{
    Point, between, bounds, cross, distance, dot, left, minus, plus, turn, turned,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arc {
    pub from: Point,
    pub to: Point,
    /// How far its direction turns, counter-clockwise: it then bulges to the right. A line has 0.
    pub angle: f64,
}

impl Arc {
    pub fn new(from: Point, to: Point, angle: f64) -> Self {
        Self { from, to, angle }
    }

    pub fn reversed(self) -> Self {
        Self::new(self.to, self.from, -self.angle)
    }

    pub fn chord(self) -> f64 {
        distance(self.from, self.to)
    }

    /// How far its middle lies from the chord.
    pub fn sagitta(self) -> f64 {
        0.5 * self.chord() * (0.25 * self.angle.abs()).tan()
    }

    /// The point at this part of its length.
    pub fn at(self, part: f64) -> Point {
        if self.angle == 0.0 {
            return between(self.from, self.to, part);
        }
        let half = 0.5 * self.angle;
        let chord = turned(minus(self.to, self.from), (part - 1.0) * half);
        plus(self.from, (part * half).sin() / half.sin(), chord)
    }

    /// The direction in which it leaves its start.
    pub fn heading(self) -> Point {
        turned(minus(self.to, self.from), -0.5 * self.angle)
    }

    /// So many equal parts of it.
    pub fn divided(self, count: usize) -> impl Iterator<Item = Self> {
        let at = move |k: usize| match k == count {
            true => self.to,
            false => self.at(k as f64 / count as f64),
        };
        (0..count).map(move |k| Self::new(at(k), at(k + 1), self.angle / count as f64))
    }

    /// The centre and the radius, unless it is a line.
    pub fn circle(self) -> Option<(Point, f64)> {
        (self.angle != 0.0).then(|| {
            let (middle, chord) = (between(self.from, self.to, 0.5), minus(self.to, self.from));
            let centre = plus(middle, 0.5 / (0.5 * self.angle).tan(), left(chord));
            (centre, distance(centre, self.from))
        })
    }

    /// The part of its length at which it comes nearest to a point, if it went on beyond its ends.
    pub fn foot(self, point: Point) -> f64 {
        let chord = minus(self.to, self.from);
        let Some((centre, _)) = self.circle() else {
            return dot(minus(point, self.from), chord) / dot(chord, chord);
        };
        let outward = left(chord).map(|x| -x * self.angle.signum());
        0.5 + turn(outward, minus(point, centre)) / self.angle
    }

    pub fn distance(self, point: Point) -> f64 {
        match (self.foot(point), self.circle()) {
            (..=0.0, _) => distance(point, self.from),
            (1.0.., _) => distance(point, self.to),
            (_, Some((centre, radius))) => (distance(point, centre) - radius).abs(),
            (_, None) => {
                cross(minus(self.to, self.from), minus(point, self.from)).abs() / self.chord()
            }
        }
    }

    /// The angle through which it is seen to move from a point that is not on it.
    pub fn sweep(self, point: Point) -> f64 {
        let direct = turn(minus(self.from, point), minus(self.to, point));
        match self.circle() {
            Some((centre, radius)) if distance(point, centre) < radius => {
                self.angle.signum() * (self.angle.signum() * direct).rem_euclid(TAU)
            }
            _ => direct,
        }
    }

    /// Its share of the area that a loop encloses, counted from `origin`.
    pub fn area(self, origin: Point) -> f64 {
        let lens = |(_, radius): (Point, f64)| radius * radius * (self.angle - self.angle.sin());
        let triangle = cross(minus(self.from, origin), minus(self.to, origin));
        0.5 * (triangle + self.circle().map_or(0.0, lens))
    }

    pub fn bounds(self) -> [Point; 2] {
        let extremes = self.circle().into_iter().flat_map(|(centre, radius)| {
            (0..4).map(move |k| plus(centre, radius, turned([1.0, 0.0], f64::from(k) * FRAC_PI_2)))
        });
        let passed = extremes.filter(|&point| (0.0..=1.0).contains(&self.foot(point)));
        bounds(passed.chain([self.from, self.to]))
    }

    /// Where it meets another, within `resolution`: where they cross or touch, and where one ends
    /// on the other.
    pub fn meetings(self, other: Self, resolution: f64) -> impl Iterator<Item = Point> {
        let ends = [self.from, self.to, other.from, other.to].into_iter();
        let crossings = match (self.circle(), other.circle()) {
            (None, None) => lines(self, other, resolution),
            (None, Some(circle)) => line_and_circle(self, circle, resolution),
            (Some(circle), None) => line_and_circle(other, circle, resolution),
            (Some(first), Some(second)) => circles(first, second, resolution),
        };
        (ends.chain(crossings))
            .filter(move |&point| self.distance(point).max(other.distance(point)) <= resolution)
    }
}

fn lines(first: Arc, second: Arc, resolution: f64) -> Vec<Point> {
    let side = |line: Arc, point| cross(minus(line.to, line.from), minus(point, line.from));
    // Lines of which one has an end on the other's extension can meet only there, or run together.
    let straddles = |line: Arc, other: Arc| {
        let [a, b] = [other.from, other.to].map(|end| side(line, end) / line.chord());
        (a.min(b) < -resolution && a.max(b) > resolution).then(|| a / (a - b))
    };
    let part = straddles(second, first).filter(|_| straddles(first, second).is_some());
    part.map(|part| first.at(part)).into_iter().collect()
}

fn line_and_circle(line: Arc, (centre, radius): (Point, f64), resolution: f64) -> Vec<Point> {
    let foot = line.at(line.foot(centre));
    let (offset, along) = (distance(foot, centre), minus(line.to, line.from));
    if offset >= radius - resolution {
        return vec![foot];
    }
    let reach = ((radius - offset) * (radius + offset)).sqrt() / line.chord();
    vec![plus(foot, reach, along), plus(foot, -reach, along)]
}

fn circles(first: (Point, f64), second: (Point, f64), resolution: f64) -> Vec<Point> {
    // The points are placed on the smaller circle, which loses the fewest digits.
    let ((centre, radius), (other, larger)) = match first.1 <= second.1 {
        true => (first, second),
        false => (second, first),
    };
    let (apart, towards) = (distance(centre, other), minus(other, centre));
    if apart <= resolution {
        return Vec::new();
    }
    let along = ((apart - larger) * (apart + larger) + radius * radius) / (2.0 * apart);
    let overlap = (radius + larger - apart).min(apart - (larger - radius));
    if overlap <= resolution {
        return vec![plus(centre, radius.copysign(along) / apart, towards)];
    }
    let foot = plus(centre, along / apart, towards);
    let reach = ((radius - along) * (radius + along)).max(0.0).sqrt() / apart;
    [reach, -reach].map(|x| plus(foot, x, left(towards))).into()
}
