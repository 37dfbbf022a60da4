//! The tensor grid and its topological operators.

use std::array::from_fn;
use std::fmt;

use sprs::{CsMat, TriMat};

use crate::{Errors, Fault, Item};

/// The position of a node, or of the lowest node of an edge, face or cell.
pub(crate) type Index = [usize; 3];

/// A coordinate axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// The first.
    X,
    /// The second.
    Y,
    /// The third.
    Z,
}

pub(crate) const AXES: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["x", "y", "z"][*self as usize])
    }
}

/// The two axes that follow this one in a right-handed system.
pub(crate) fn across(axis: usize) -> [usize; 2] {
    [(axis + 1) % 3, (axis + 2) % 3]
}

pub(crate) fn step(mut index: Index, axis: usize, by: usize) -> Index {
    index[axis] += by;
    index
}

/// All indices below `shape`, x running fastest.
pub(crate) fn indices(shape: Index) -> impl Iterator<Item = Index> {
    (0..shape[2])
        .flat_map(move |k| (0..shape[1]).flat_map(move |j| (0..shape[0]).map(move |i| [i, j, k])))
}

fn flatten(shape: Index, [i, j, k]: Index) -> usize {
    i + shape[0] * (j + shape[1] * k)
}

fn count(shape: Index) -> usize {
    shape.iter().product()
}

/// A tensor grid.
///
/// Nodes and cells are numbered with x running fastest. So are edges and faces, first all that
/// point along x, then y, then z.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub(crate) lines: [Vec<f64>; 3],
}

impl Grid {
    /// The grid with these lines along x, y and z.
    ///
    /// # Errors
    /// If an axis has fewer than two lines, or they do not increase.
    pub fn new(lines: [Vec<f64>; 3]) -> Result<Self, Errors> {
        let mut errors = Errors::default();
        for (axis, lines) in AXES.into_iter().zip(&lines) {
            let item = Item::Lines(axis);
            // Lines that differ by rounding alone are one line given twice.
            let repeats = |w: &[f64]| w[1] - w[0] <= 1e-12 * w[0].abs().max(w[1].abs());
            if lines.len() < 2 {
                errors.add(&item, Fault::TooFewLines { count: lines.len() });
            } else if let Some(&value) = lines.iter().find(|x| !x.is_finite()) {
                errors.add(
                    &item,
                    Fault::OutOfRange {
                        quantity: "a line",
                        value,
                        range: "for each",
                    },
                );
            } else if let Some(i) = lines.windows(2).position(repeats) {
                let (previous, value) = (lines[i], lines[i + 1]);
                errors.add(
                    &item,
                    Fault::NotIncreasing {
                        index: i + 1,
                        previous,
                        value,
                    },
                );
            }
        }
        if errors.0.is_empty() {
            Ok(Self { lines })
        } else {
            Err(errors)
        }
    }

    /// The number of cells along each axis.
    pub fn cells(&self) -> [usize; 3] {
        from_fn(|axis| self.lines[axis].len() - 1)
    }

    /// The gradient: from values on the nodes to their differences along the edges.
    pub fn gradient(&self) -> CsMat<f64> {
        let mut matrix = TriMat::new((self.edge_count(), self.node_count()));
        for (row, (axis, at)) in self.edges().enumerate() {
            let [tail, head] = self.ends(axis, at);
            matrix.add_triplet(row, tail, -1.0);
            matrix.add_triplet(row, head, 1.0);
        }
        matrix.to_csr()
    }

    /// The curl: from integrals along the edges to their circulation around the faces.
    pub fn curl(&self) -> CsMat<f64> {
        let mut matrix = TriMat::new((self.face_count(), self.edge_count()));
        for axis in 0..3 {
            for at in indices(self.face_shape(axis)) {
                for (edge, sign) in self.rim(axis, at) {
                    matrix.add_triplet(self.face(axis, at), edge, sign);
                }
            }
        }
        matrix.to_csr()
    }

    /// The divergence: from fluxes through the faces to the net flux out of the cells.
    pub fn divergence(&self) -> CsMat<f64> {
        let mut matrix = TriMat::new((count(self.cells()), self.face_count()));
        for (row, at) in indices(self.cells()).enumerate() {
            for axis in 0..3 {
                matrix.add_triplet(row, self.face(axis, at), -1.0);
                matrix.add_triplet(row, self.face(axis, step(at, axis, 1)), 1.0);
            }
        }
        matrix.to_csr()
    }

    pub(crate) fn scaled(&self, scale: f64) -> Self {
        Self {
            lines: from_fn(|axis| self.lines[axis].iter().map(|x| x * scale).collect()),
        }
    }

    pub(crate) fn node_shape(&self) -> Index {
        self.cells().map(|n| n + 1)
    }

    pub(crate) fn edge_shape(&self, axis: usize) -> Index {
        from_fn(|a| self.lines[a].len() - usize::from(a == axis))
    }

    pub(crate) fn face_shape(&self, axis: usize) -> Index {
        step(self.cells(), axis, 1)
    }

    pub(crate) fn node_count(&self) -> usize {
        count(self.node_shape())
    }

    pub(crate) fn edge_count(&self) -> usize {
        (0..3).map(|axis| count(self.edge_shape(axis))).sum()
    }

    fn face_count(&self) -> usize {
        (0..3).map(|axis| count(self.face_shape(axis))).sum()
    }

    pub(crate) fn node(&self, at: Index) -> usize {
        flatten(self.node_shape(), at)
    }

    pub(crate) fn edge(&self, axis: usize, at: Index) -> usize {
        (0..axis).map(|a| count(self.edge_shape(a))).sum::<usize>()
            + flatten(self.edge_shape(axis), at)
    }

    fn face(&self, axis: usize, at: Index) -> usize {
        (0..axis).map(|a| count(self.face_shape(a))).sum::<usize>()
            + flatten(self.face_shape(axis), at)
    }

    pub(crate) fn cell(&self, at: Index) -> usize {
        flatten(self.cells(), at)
    }

    /// The axis and position of every edge, in order.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (usize, Index)> {
        (0..3).flat_map(|axis| indices(self.edge_shape(axis)).map(move |at| (axis, at)))
    }

    /// The tail and the head of an edge.
    pub(crate) fn ends(&self, axis: usize, at: Index) -> [usize; 2] {
        [self.node(at), self.node(step(at, axis, 1))]
    }

    /// The edges around a face, signed counter-clockwise about its axis.
    pub(crate) fn rim(&self, axis: usize, at: Index) -> [(usize, f64); 4] {
        let [u, v] = across(axis);
        [
            (self.edge(u, at), 1.0),
            (self.edge(v, step(at, u, 1)), 1.0),
            (self.edge(u, step(at, v, 1)), -1.0),
            (self.edge(v, at), -1.0),
        ]
    }

    /// The four edges of a cell along an axis.
    pub(crate) fn cell_edges(&self, axis: usize, at: Index) -> [usize; 4] {
        let [u, v] = across(axis);
        from_fn(|n| self.edge(axis, step(step(at, u, n % 2), v, n / 2)))
    }

    pub(crate) fn width(&self, axis: usize, cell: usize) -> f64 {
        self.lines[axis][cell + 1] - self.lines[axis][cell]
    }

    pub(crate) fn centre(&self, axis: usize, cell: usize) -> f64 {
        self.lines[axis][cell].midpoint(self.lines[axis][cell + 1])
    }

    pub(crate) fn area(&self, axis: usize, at: Index) -> f64 {
        across(axis).map(|a| self.width(a, at[a])).iter().product()
    }

    pub(crate) fn volume(&self, at: Index) -> f64 {
        self.width(0, at[0]) * self.area(0, at)
    }

    /// The first and the last line.
    pub(crate) fn span(&self, axis: usize) -> [f64; 2] {
        [
            self.lines[axis][0],
            self.lines[axis][self.lines[axis].len() - 1],
        ]
    }

    /// Coordinates closer than this count as equal: a thousandth of the narrowest cell.
    pub(crate) fn tolerance(&self, axis: usize) -> f64 {
        1e-3 * self.lines[axis]
            .windows(2)
            .map(|w| w[1] - w[0])
            .fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn outside(&self, axis: usize, at: f64) -> Fault {
        let [min, max] = self.span(axis);
        Fault::Outside {
            axis: AXES[axis],
            at,
            min,
            max,
        }
    }
}
