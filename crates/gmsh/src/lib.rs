//! A reader of 2D Gmsh meshes, formats 2.2 and 4.1, text and binary.
//!
//! [`read`] returns a conforming mesh of counter-clockwise triangles, each in exactly one region,
//! or an [`Error`] that gives the place and the remedy. Quadrangles are split and elements of
//! higher order are reduced to their corners; [`Mesh::notes`] says so, and names whatever else
//! in the file is not used.
//!
//! ```
//! let file = "$MeshFormat\n2.2 0 8\n$EndMeshFormat
//! $PhysicalNames\n1\n2 7 \"iron core\"\n$EndPhysicalNames
//! $Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes
//! $Elements\n2\n1 2 2 7 1 1 2 3\n2 2 2 7 1 1 3 4\n$EndElements\n";
//! let mesh = steadycycle_gmsh::read(file.as_bytes())?;
//! assert_eq!(mesh.triangles.len(), 2);
//! assert_eq!(mesh.surfaces[0].label(), "iron core");
//! # Ok::<(), steadycycle_gmsh::Error>(())
//! ```

mod assemble;
mod box_tree;
mod conformity;
mod cursor;
mod element;
mod error;
mod groups;
mod omissions;
mod outline;
mod periodic;
mod plane;
mod sections;
mod version2;
mod version4;
mod write;

pub use error::{Error, ErrorKind, Place};
pub use write::write;

/// The largest file that [`read`] accepts, in bytes.
pub const MAX_FILE_BYTES: usize = 1 << 30;
/// The most nodes that a file may hold.
pub const MAX_NODES: usize = 20_000_000;
/// The most elements that a file may hold.
pub const MAX_ELEMENTS: usize = 40_000_000;

/// A planar mesh of triangles with its physical groups.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The x and y of the triangles' corners, in the file's units and order.
    pub nodes: Vec<[f64; 2]>,
    /// Indices into `nodes`, counter-clockwise.
    pub triangles: Vec<[usize; 3]>,
    /// For each triangle, the index of its group in `surfaces`.
    pub triangle_groups: Vec<usize>,
    /// The surface groups that hold triangles, by rising number.
    pub surfaces: Vec<Group>,
    /// The curve groups that lie on the mesh, by rising number.
    pub curves: Vec<Curve>,
    /// What the reader changed or assumed, for the user to see.
    pub notes: Vec<String>,
    /// Those of the `notes` which say that the mesh may not be the model that was meant.
    pub warnings: Vec<String>,
    /// The edges of the mesh's boundary that `$Periodic` pairs with other such edges, as indices
    /// into `nodes`. The field may be meant to repeat there.
    pub periodic_edges: Vec<[usize; 2]>,
    /// The ends of each edge of an element of higher order, with a point of it between them.
    pub curved_edges: Vec<([usize; 2], [f64; 2])>,
}

impl Mesh {
    fn warn(&mut self, warning: String) {
        self.notes.push(warning.clone());
        self.warnings.push(warning);
    }
}

/// A physical group. Curves and surfaces are numbered apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// The group's number in the file.
    pub number: i64,
    /// The group's name, if it has one.
    pub name: Option<String>,
}

impl Group {
    /// The name, or the number as text.
    pub fn label(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.number.to_string())
    }
}

/// A physical group of line elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Curve {
    /// The group's number and name.
    pub group: Group,
    /// The ends of each line element, as indices into [`Mesh::nodes`].
    pub edges: Vec<[usize; 2]>,
}

/// Reads and validates the contents of a `.msh` file, in time nearly linear in its size.
///
/// # Errors
///
/// The file is damaged, passes a limit, or is no valid planar mesh: see [`ErrorKind`].
pub fn read(bytes: &[u8]) -> Result<Mesh, Error> {
    assemble::mesh(sections::parse(bytes)?)
}
