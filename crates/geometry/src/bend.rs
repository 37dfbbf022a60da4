//! The exact map of a triangle whose edges are arcs.
//!
//! In barycentric coordinates `λ`, an arc from corner `a` to corner `b` adds `λa λb D(λb - λa)` to
//! the straight triangle. `D` is smooth, and makes that edge the arc at constant speed. The two long
//! edges take `1 - 2 λa` for `λb - λa`, where `a` is the corner between them. Their bulges then
//! agree, so a curved triangle can be far thinner than it bulges.

use crate::vector::{Point, cross, distance, left, minus, plus};

/// The terms of the series of `D`, which then is exact to round-off up to a half circle.
const TERMS: usize = 10;

/// The barycentric coordinates of a triangle's own corners.
const CORNERS: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// A curved triangle: the whole or a part of one whose edges are lines and arcs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bend {
    corners: [Point; 3],
    /// The angle of the edge opposite each corner, as it is passed in the order of the corners.
    angles: [f64; 3],
    /// The corner opposite the shortest edge.
    tip: usize,
    /// The barycentric coordinates of the part's corners.
    part: [[f64; 3]; 3],
}

impl Bend {
    /// The triangle whose edge opposite each corner is an arc that turns by that angle in radians,
    /// counter-clockwise, as it is passed in the order of the corners.
    pub fn new(corners: [Point; 3], angles: [f64; 3]) -> Self {
        let length = |k: usize| distance(corners[(k + 1) % 3], corners[(k + 2) % 3]);
        Self {
            corners,
            angles,
            tip: (1..3).fold(0, |tip, k| if length(k) < length(tip) { k } else { tip }),
            part: CORNERS,
        }
    }

    pub(crate) fn part(self, part: [[f64; 3]; 3]) -> Self {
        Self { part, ..self }
    }

    /// The same with all lengths multiplied by `factor`.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        let corners = self.corners.map(|corner| corner.map(|x| x * factor));
        Self { corners, ..self }
    }

    /// The point with these barycentric coordinates, and its derivatives along the edges from the
    /// first corner to the second and to the third.
    pub fn map(&self, at: [f64; 3]) -> (Point, [Point; 2]) {
        let at = [0, 1, 2].map(|i| (0..3).map(|k| at[k] * self.part[k][i]).sum::<f64>());
        let mut slopes = self.corners.map(|corner| minus(corner, self.corners[0]));
        let mut point = (1..3).fold(self.corners[0], |sum, i| plus(sum, at[i], slopes[i]));
        for corner in (0..3).filter(|&corner| self.angles[corner] != 0.0) {
            let (a, b) = ((corner + 1) % 3, (corner + 2) % 3);
            let chord = minus(self.corners[b], self.corners[a]);
            let (s, [by_a, by_b]) = match self.tip {
                tip if tip == a => (1.0 - 2.0 * at[a], [-2.0, 0.0]),
                tip if tip == b => (2.0 * at[b] - 1.0, [0.0, 2.0]),
                _ => (at[b] - at[a], [-1.0, 1.0]),
            };
            let [bulge, rate] = bulge(0.5 * self.angles[corner], s)
                .map(|[along, across]| plus(chord.map(|x| x * along), across, left(chord)));
            point = plus(point, at[a] * at[b], bulge);
            slopes[a] = plus(plus(slopes[a], at[b], bulge), by_a * at[a] * at[b], rate);
            slopes[b] = plus(plus(slopes[b], at[a], bulge), by_b * at[a] * at[b], rate);
        }
        let towards = |k: usize| {
            let step = |i: usize| self.part[k][i] - self.part[0][i];
            (0..3).fold([0.0; 2], |sum, i| plus(sum, step(i), slopes[i]))
        };
        (point, [towards(1), towards(2)])
    }

    pub(crate) fn is_straight(&self) -> bool {
        self.angles == [0.0; 3]
    }

    /// Whether the area around each corner and the middle of each edge is at least this `share` of
    /// the largest of them, and that is more than round-off.
    pub(crate) fn is_even(&self, share: f64) -> bool {
        const ROUND_OFF: f64 = 1e-10;
        let middles = CORNERS.map(|at| at.map(|x| 0.5 - 0.5 * x));
        let (mut least, mut most) = (f64::INFINITY, 0.0_f64);
        for at in CORNERS.into_iter().chain(middles) {
            let [first, second] = self.map(at).1;
            let area = cross(first, second);
            (least, most) = (least.min(area), most.max(area));
        }
        let long = distance(self.corners[self.tip], self.corners[(self.tip + 1) % 3]);
        least >= share * most && most > ROUND_OFF * long * long
    }

    /// The area around a point, over what it is in the straight triangle.
    pub(crate) fn stretch(&self, at: [f64; 3]) -> f64 {
        let ([a, b, c], (_, [first, second])) = (self.corners, self.map(at));
        cross(first, second) / cross(minus(b, a), minus(c, a))
    }
}

/// `D(s)` and `D'(s)` along the chord and to its left, in chords, for an arc that turns by `2 φ`.
///
/// They are `2 (sin sφ - s sin φ)` and `-2 (cos sφ - cos φ)`, over `(1 - s²) sin φ`. Their series
/// in `φ` cancel the `1 - s²`, so they lose no digits at the corners.
fn bulge(phi: f64, s: f64) -> [[f64; 2]; 2] {
    let (mut value, mut rate) = ([0.0; 2], [0.0; 2]);
    // 1 + s² + ... + s^(2k - 2), its derivative, and the term ±φ^(2k) / (2k)!.
    let (mut sum, mut slope, mut even) = (1.0, 0.0, phi * phi / phi.sin());
    for k in 1..=TERMS {
        let odd = even * phi / (2 * k + 1) as f64;
        value = [value[0] + odd * s * sum, value[1] - even * sum];
        rate = [rate[0] + odd * (sum + s * slope), rate[1] - even * slope];
        (sum, slope) = (1.0 + s * s * sum, s * (2.0 * sum + s * slope));
        even = -odd * phi / (2 * k + 2) as f64;
        if even.abs() < f64::EPSILON * phi.abs() {
            break;
        }
    }
    [value, rate]
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn a_quarter_of_a_disc_has_its_arc_and_its_derivatives() {
        let quarter = std::f64::consts::FRAC_PI_2;
        let bend = Bend::new([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], [quarter, 0.0, 0.0]);
        for t in [0.0, 0.1, 0.5, 0.77, 1.0] {
            let (point, (sin, cos)) = (bend.map([0.0, 1.0 - t, t]).0, (t * quarter).sin_cos());
            assert_abs_diff_eq!(&point[..], &[cos, sin][..], epsilon = 1e-14);
        }
        let bend = bend.part([[0.5, 0.5, 0.0], [0.0, 0.9, 0.1], [0.2, 0.1, 0.7]]);
        let (step, slopes) = (1e-6, bend.map([0.2, 0.3, 0.5]).1);
        for (k, [u, v]) in [[step, 0.0], [0.0, step]].into_iter().enumerate() {
            let [after, before] =
                [1.0, -1.0].map(|x| bend.map([0.2 - x * step, 0.3 + x * u, 0.5 + x * v]).0);
            let difference = minus(after, before).map(|x| x / (2.0 * step));
            assert_abs_diff_eq!(&difference[..], &slopes[k][..], epsilon = 1e-9);
        }
    }
}
