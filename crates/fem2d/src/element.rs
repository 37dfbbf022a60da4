//! The linear triangle.
//!
//! Planar: `B = (∂A/∂y, -∂A/∂x)`, `dV = depth dx dy`.
//! Axisymmetric: `B = (-∂A/∂y, ∂A/∂x + A/x)`, `dV = 2πx dx dy`.

use std::array::from_fn;
use std::f64::consts::TAU;

/// Barycentric coordinates, which are also the values of the three shape functions.
pub(crate) type Barycentric = [f64; 3];

pub(crate) const CENTROID: Barycentric = [1.0 / 3.0; 3];

/// A rule with equal weights that is exact for quadratics.
pub(crate) const THREE_POINTS: [Barycentric; 3] = [
    [2.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0],
    [1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0],
    [1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0],
];

/// How the plane is swept into a volume.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sweep {
    /// The depth in metres, or `None` for a turn about the y axis.
    pub depth: Option<f64>,
    /// The number of copies of the model in the whole device.
    pub symmetry: f64,
}

impl Sweep {
    pub fn axisymmetric(self) -> bool {
        self.depth.is_none()
    }

    /// The length of the path through `x` normal to the plane, over all copies.
    pub fn length(self, x: f64) -> f64 {
        self.symmetry * self.depth.unwrap_or(TAU * x)
    }

    /// The points at which terms in B alone are integrated.
    pub fn flux_rule(self) -> &'static [Barycentric] {
        if self.axisymmetric() {
            &THREE_POINTS
        } else {
            &[CENTROID]
        }
    }

    /// `e × b` for the unit vector `e` along z or φ.
    pub fn normal_cross(self, [bx, by]: [f64; 2]) -> [f64; 2] {
        if self.axisymmetric() {
            [by, -bx]
        } else {
            [-by, bx]
        }
    }
}

/// A triangle with its shape functions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Element {
    pub corners: [[f64; 2]; 3],
    pub area: f64,
    pub gradients: [[f64; 2]; 3],
}

impl Element {
    pub fn new(corners: [[f64; 2]; 3]) -> Self {
        let [p, q, r] = corners;
        let determinant = (q[0] - p[0]) * (r[1] - p[1]) - (r[0] - p[0]) * (q[1] - p[1]);
        let inverse = 1.0 / determinant;
        let gradient =
            |a: [f64; 2], b: [f64; 2]| [(a[1] - b[1]) * inverse, (b[0] - a[0]) * inverse];
        Self {
            corners,
            area: determinant.abs() / 2.0,
            gradients: [gradient(q, r), gradient(r, p), gradient(p, q)],
        }
    }

    pub fn position(&self, at: Barycentric) -> [f64; 2] {
        from_fn(|axis| dot(at, self.corners.map(|corner| corner[axis])))
    }

    pub fn locate(&self, point: [f64; 2]) -> Barycentric {
        from_fn(|i| {
            let zero = self.corners[(i + 1) % 3];
            dot(self.gradients[i], [point[0] - zero[0], point[1] - zero[1]])
        })
    }

    /// The length of the edge opposite a corner.
    pub fn edge_length(&self, corner: usize) -> f64 {
        2.0 * self.area * dot(self.gradients[corner], self.gradients[corner]).sqrt()
    }

    /// The unit normal of the edge opposite a corner, pointing into the triangle.
    pub fn inward_normal(&self, corner: usize) -> [f64; 2] {
        let gradient = self.gradients[corner];
        gradient.map(|g| g / dot(gradient, gradient).sqrt())
    }

    /// The volume that one point of a rule with `points` points stands for.
    pub fn volume(&self, sweep: Sweep, at: Barycentric, points: usize) -> f64 {
        sweep.length(self.position(at)[0]) * self.area / points as f64
    }

    /// The map from the potentials at the corners to B.
    pub fn curl(&self, sweep: Sweep, at: Barycentric) -> [[f64; 3]; 2] {
        let g = self.gradients;
        if sweep.axisymmetric() {
            let radius = self.position(at)[0];
            [from_fn(|i| -g[i][1]), from_fn(|i| g[i][0] + at[i] / radius)]
        } else {
            [from_fn(|i| g[i][1]), from_fn(|i| -g[i][0])]
        }
    }
}

pub(crate) fn dot<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    a.iter().zip(&b).map(|(a, b)| a * b).sum()
}

pub(crate) fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}
