//! Geometry in the plane.

pub(crate) type Point = [f64; 2];

/// Twice the area of the triangle `a b c`: positive if `c` lies to the left of the line from `a` to `b`.
pub(crate) fn turn(a: Point, b: Point, c: Point) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

pub(crate) fn distance_squared(a: Point, b: Point) -> f64 {
    (b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2)
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    distance_squared(a, b).sqrt()
}

/// The point `a + t (b - a)`.
pub(crate) fn along(a: Point, b: Point, t: f64) -> Point {
    [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])]
}

/// The distance of `p` from the segment `a b`.
pub(crate) fn distance_to_segment(p: Point, a: Point, b: Point) -> f64 {
    let t =
        ((p[0] - a[0]) * (b[0] - a[0]) + (p[1] - a[1]) * (b[1] - a[1])) / distance_squared(a, b);
    distance(p, along(a, b, t.clamp(0.0, 1.0)))
}

/// A point for a message, to six digits.
pub(crate) fn show(point: Point) -> String {
    let size = point[0].abs().max(point[1].abs());
    let [x, y] = point.map(|x| {
        if x.abs() <= 1e-12 * size {
            0.0
        } else {
            format!("{x:.5e}").parse().unwrap_or(x)
        }
    });
    format!("({x}, {y})")
}

/// A box with sides along the axes.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self {
            min: [f64::INFINITY; 2],
            max: [f64::NEG_INFINITY; 2],
        };
        points
            .into_iter()
            .fold(empty, |Self { min, max }, [x, y]| Self {
                min: [min[0].min(x), min[1].min(y)],
                max: [max[0].max(x), max[1].max(y)],
            })
    }

    pub fn widened(self, margin: f64) -> Self {
        Self {
            min: self.min.map(|x| x - margin),
            max: self.max.map(|x| x + margin),
        }
    }

    pub fn meets(&self, other: &Self) -> bool {
        (self.min[0] <= other.max[0])
            & (other.min[0] <= self.max[0])
            & (self.min[1] <= other.max[1])
            & (other.min[1] <= self.max[1])
    }

    /// Whether some of the box lies on or to the left of the line from `a` to `b`.
    pub fn reaches_left_of(&self, a: Point, b: Point) -> bool {
        let x = if b[1] > a[1] {
            self.min[0]
        } else {
            self.max[0]
        };
        let y = if b[0] > a[0] {
            self.max[1]
        } else {
            self.min[1]
        };
        turn(a, b, [x, y]) >= 0.0
    }
}
