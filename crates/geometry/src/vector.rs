//! Arithmetic on points of the plane.

pub type Point = [f64; 2];

pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

/// `a + factor b`.
pub fn plus(a: Point, factor: f64, b: Point) -> Point {
    [a[0] + factor * b[0], a[1] + factor * b[1]]
}

pub fn between(a: Point, b: Point, part: f64) -> Point {
    plus(a, part, minus(b, a))
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// Turned by a right angle, counter-clockwise.
pub fn left(a: Point) -> Point {
    [-a[1], a[0]]
}

pub fn turned(a: Point, angle: f64) -> Point {
    let (sin, cos) = angle.sin_cos();
    [cos * a[0] - sin * a[1], sin * a[0] + cos * a[1]]
}

pub fn distance(a: Point, b: Point) -> f64 {
    dot(minus(a, b), minus(a, b)).sqrt()
}

/// The turn from `a` to `b`, between -π and π.
pub fn turn(a: Point, b: Point) -> f64 {
    cross(a, b).atan2(dot(a, b))
}

/// The lowest and the highest corner of the box around some points.
pub fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    let empty = [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]];
    points.into_iter().fold(empty, |[low, high], p| {
        [
            [low[0].min(p[0]), low[1].min(p[1])],
            [high[0].max(p[0]), high[1].max(p[1])],
        ]
    })
}

/// The distance below which two points of this box count as one.
pub fn resolution([low, high]: [Point; 2]) -> f64 {
    /// Far above the round-off of an intersection, and far below any feature.
    const OF_SIZE: f64 = 1e-9;
    /// The same for a small drawing that lies far from the origin.
    const OF_OFFSET: f64 = 1e-13;
    (OF_SIZE * distance(low, high)).max(OF_OFFSET * distance(low, [0.0; 2]))
}
