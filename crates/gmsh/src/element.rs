//! Gmsh's element types.

use crate::cursor::Cursor;
use crate::{Error, ErrorKind};

/// An element type of dimension 0 to 2. Gmsh lists an element's corners before its other nodes.
#[derive(Clone, Copy)]
pub(crate) struct ElementType {
    pub corners: usize,
    pub nodes: usize,
    /// Of a face of higher order. Those of the edges follow the corners, edge by edge.
    pub nodes_an_edge: usize,
}

impl ElementType {
    /// The type with Gmsh's number `code`, which `cursor` has just read.
    pub fn from_code(code: i64, cursor: &Cursor) -> Result<Self, Error> {
        let (corners, nodes) = match code {
            15 => (1, 1),
            1 => (2, 2),
            8 => (2, 3),
            26..=28 => (2, code - 22),
            62..=66 => (2, code - 55),
            2 => (3, 3),
            9 => (3, 6),
            20 => (3, 9),
            21 => (3, 10),
            22 => (3, 12),
            23 | 24 => (3, 15),
            25 => (3, 21),
            42..=46 => (3, (code - 35) * (code - 34) / 2),
            52..=56 => (3, 3 * (code - 46)),
            3 => (4, 4),
            16 => (4, 8),
            10 => (4, 9),
            36..=38 => (4, (code - 32).pow(2)),
            39..=41 => (4, 4 * (code - 36)),
            47..=51 => (4, (code - 40).pow(2)),
            57..=61 => (4, 4 * (code - 51)),
            4..=7 | 11..=14 | 17..=19 | 29..=33 | 71..=75 | 79..=83 | 90..=132 => {
                let message = "this is a 3D mesh, with volume elements, but the model needs a 2D one; \
                               draw the cross-section in the xy plane and mesh it with `gmsh -2`";
                return Err(cursor.error(ErrorKind::NotPlanar, message));
            }
            _ => {
                let message =
                    format!("element type {code} is not read; mesh with triangles or quadrangles");
                return Err(cursor.error(ErrorKind::Unsupported, message));
            }
        };
        let is_complete = matches!(code, 9 | 10 | 21 | 23 | 25 | 36..=38 | 42..=51);
        let order = match corners {
            3 if is_complete => (2 * nodes as usize).isqrt() - 1,
            4 if is_complete => (nodes as usize).isqrt() - 1,
            _ => nodes as usize / corners,
        };
        Ok(Self {
            nodes_an_edge: order.max(2) - 1,
            corners,
            nodes: nodes as usize,
        })
    }

    pub fn dimension(self) -> i64 {
        self.corners.min(3) as i64 - 1
    }
}
