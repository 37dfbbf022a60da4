//! The shape functions of any order: those of one order are the first of the next.
//!
//! The corners come first. Each degree `k` from 2 on then adds one function for the edge opposite
//! each corner, and `k - 2` that vanish on all edges. With Gegenbauer's polynomials `C` of the
//! index 3/2, they are `λa λb C(λb - λa)` and `λ0 λ1 λ2 C(λ1 - λ0) C(2 λ2 - 1)`. Along an edge, the
//! slopes of the former are Legendre's polynomials, so the matrices stay well conditioned.

use std::array::from_fn;
use std::ops::Mul;

use crate::element::Barycentric;

/// A function at one point, with its derivatives by the barycentric coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub value: f64,
    pub slopes: [f64; 3],
}

impl Shape {
    const ONE: Self = Self {
        value: 1.0,
        slopes: [0.0; 3],
    };

    /// `a self + b other`.
    fn blend(self, a: f64, other: Self, b: f64) -> Self {
        Self {
            value: a * self.value + b * other.value,
            slopes: from_fn(|k| a * self.slopes[k] + b * other.slopes[k]),
        }
    }

    /// Gegenbauer's polynomial of this degree, at this function.
    fn gegenbauer(self, degree: usize) -> Self {
        let next = |(before, now): (Self, Self), n: f64| {
            let next = (self * now).blend((2.0 * n + 1.0) / n, before, -(n + 1.0) / n);
            (now, next)
        };
        let start = (Self::ONE.blend(0.0, Self::ONE, 0.0), Self::ONE);
        (1..=degree).map(|n| n as f64).fold(start, next).1
    }
}

impl Mul for Shape {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            ..self.blend(other.value, other, self.value)
        }
    }
}

/// The number of functions of an order. It is also where those of the next degree start.
pub(crate) const fn count(order: usize) -> usize {
    (order + 1) * (order + 2) / 2
}

/// All functions of an order at a point.
pub(crate) fn shapes(order: usize, at: Barycentric) -> Vec<Shape> {
    let corners: [Shape; 3] = from_fn(|i| Shape {
        value: at[i],
        slopes: from_fn(|k| f64::from(k == i)),
    });
    let mut shapes = Vec::with_capacity(count(order));
    shapes.extend(corners);
    let [a, b, c] = corners;
    let (along, across) = (b.blend(1.0, a, -1.0), c.blend(2.0, Shape::ONE, -1.0));
    for degree in 2..=order {
        let edge =
            |from: Shape, to: Shape| from * to * to.blend(1.0, from, -1.0).gegenbauer(degree - 2);
        shapes.extend([edge(b, c), edge(c, a), edge(a, b)]);
        let bubble = |i| a * b * c * along.gegenbauer(i) * across.gegenbauer(degree - 3 - i);
        shapes.extend((0..degree - 2).map(bubble));
    }
    shapes
}

/// One bit for each function that must be negated to fit its neighbour's. An edge runs from its
/// lower node to its higher.
pub(crate) fn flips(order: usize, nodes: [usize; 3]) -> u64 {
    let reversed = (0..3).filter(|corner| nodes[(corner + 1) % 3] > nodes[(corner + 2) % 3]);
    let edges: u64 = reversed.map(|corner| 1 << corner).sum();
    let odd = (3..=order).step_by(2);
    odd.map(|degree| edges << count(degree - 1)).sum()
}

/// The `count(divisions)` points that divide each edge into so many equal parts, row by row from
/// the edge opposite the last corner. Each is given by its barycentric coordinates times `divisions`.
pub(crate) fn lattice(divisions: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..=divisions).flat_map(move |j| (0..=divisions - j).map(move |i| [divisions - i - j, i, j]))
}
