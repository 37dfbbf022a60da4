//! The exact map of a triangle whose edges are arcs.
//!
//! In barycentric coordinates `λ`, an arc from corner `a` to corner `b` adds `λa λb D(λb - λa)` to
//! the straight triangle. `D` is smooth, and makes that edge the arc at constant speed.

use crate::vector::{Point, cross, left, minus, plus};

/// The terms of the series of `D`, which then is exact to round-off up to a half circle.
const TERMS: usize = 10;

/// The barycentric coordinates of a triangle's own corners.
pub(crate) const CORNERS: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// A curved triangle: the whole or a part of one whose edges are lines and arcs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bend {
    corners: [Point; 3],
    /// The angle of the edge opposite each corner, as it is passed in the order of the corners.
    angles: [f64; 3],
    /// The barycentric coordinates of the part's corners.
    part: [[f64; 3]; 3],
    /// How far the middle of the part's edge opposite each corner is moved, in those coordinates.
    offsets: [[f64; 3]; 3],
}

impl Bend {
    /// The triangle whose edge opposite each corner is an arc that turns by that angle in radians,
    /// counter-clockwise, as it is passed in the order of the corners.
    pub fn new(corners: [Point; 3], angles: [f64; 3]) -> Self {
        Self {
            corners,
            angles,
            part: CORNERS,
            offsets: [[0.0; 3]; 3],
        }
    }

    pub(crate) fn part(self, part: [[f64; 3]; 3], offsets: [[f64; 3]; 3]) -> Self {
        Self {
            part,
            offsets,
            ..self
        }
    }

    /// The coordinates in the whole of a point of the part, and their derivatives as in [`Self::map`].
    fn in_whole(&self, at: [f64; 3]) -> ([f64; 3], [[f64; 3]; 2]) {
        let bulge = |k: usize, i: usize| {
            let [a, b] = [(k + 1) % 3, (k + 2) % 3];
            4.0 * (at[a] * self.offsets[b][i] + at[b] * self.offsets[a][i])
        };
        let of_corner = |k: usize, i: usize| at[k] * (self.part[k][i] + 0.5 * bulge(k, i));
        let slope = |k: usize, i: usize| self.part[k][i] + bulge(k, i);
        (
            [0, 1, 2].map(|i| (0..3).map(|k| of_corner(k, i)).sum()),
            [1, 2].map(|k| [0, 1, 2].map(|i| slope(k, i) - slope(0, i))),
        )
    }

    /// Whether the offsets leave at least this `share` of the part's area everywhere. That area is
    /// a quadratic, and so no less than its least coefficient in Bernstein's form.
    pub(crate) fn keeps(&self, share: f64) -> bool {
        let [a, b, c] = self.part.map(|at| [at[1], at[2]]);
        let least = share * cross(minus(b, a), minus(c, a));
        let slopes = CORNERS.map(|at| self.in_whole(at).1.map(|slope| [slope[1], slope[2]]));
        let area = |i: usize, j: usize| cross(slopes[i][0], slopes[j][1]);
        (0..3).all(|i| (0..=i).all(|j| 0.5 * (area(i, j) + area(j, i)) >= least))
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
        let (at, steps) = self.in_whole(at);
        let mut slopes = self.corners.map(|corner| minus(corner, self.corners[0]));
        let mut point = (1..3).fold(self.corners[0], |sum, i| plus(sum, at[i], slopes[i]));
        for corner in (0..3).filter(|&corner| self.angles[corner] != 0.0) {
            let (a, b) = ((corner + 1) % 3, (corner + 2) % 3);
            let chord = minus(self.corners[b], self.corners[a]);
            let [bulge, rate] = bulge(0.5 * self.angles[corner], at[b] - at[a])
                .map(|[along, across]| plus(chord.map(|x| x * along), across, left(chord)));
            point = plus(point, at[a] * at[b], bulge);
            slopes[a] = plus(plus(slopes[a], at[b], bulge), -at[a] * at[b], rate);
            slopes[b] = plus(plus(slopes[b], at[a], bulge), at[a] * at[b], rate);
        }
        let towards =
            |step: [f64; 3]| (0..3).fold([0.0; 2], |sum, i| plus(sum, step[i], slopes[i]));
        (point, steps.map(towards))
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
        let offsets = [[0.02, -0.03, 0.01], [0.0; 3], [-0.01, -0.01, 0.02]];
        let bend = bend.part([[0.5, 0.5, 0.0], [0.0, 0.9, 0.1], [0.2, 0.1, 0.7]], offsets);
        let (step, slopes) = (1e-6, bend.map([0.2, 0.3, 0.5]).1);
        for (k, [u, v]) in [[step, 0.0], [0.0, step]].into_iter().enumerate() {
            let [after, before] =
                [1.0, -1.0].map(|x| bend.map([0.2 - x * step, 0.3 + x * u, 0.5 + x * v]).0);
            let difference = minus(after, before).map(|x| x / (2.0 * step));
            assert_abs_diff_eq!(&difference[..], &slopes[k][..], epsilon = 1e-9);
        }
    }
}
