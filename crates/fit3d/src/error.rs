//! What can be wrong with a model, and where.

use std::fmt;

use crate::Axis;

/// The part of a model that is at fault, by the name that the caller gave it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// The grid as a whole, or its length scale.
    Grid,
    /// The grid lines along an axis.
    Lines(Axis),
    /// A box, counted from 0 in the order of adding.
    Box(usize),
    /// The symmetry factor.
    Symmetry,
    /// A region.
    Region(String),
    /// The list of boundaries as a whole.
    Boundaries,
    /// A boundary.
    Boundary(String),
    /// A winding.
    Coil(String),
    /// A probe.
    Probe(String),
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Grid => write!(f, "grid"),
            Self::Lines(axis) => write!(f, "grid lines along {axis}"),
            Self::Box(index) => write!(f, "box {}", index + 1),
            Self::Symmetry => write!(f, "symmetry"),
            Self::Region(name) => write!(f, "region `{name}`"),
            Self::Boundaries => write!(f, "boundaries"),
            Self::Boundary(name) => write!(f, "boundary `{name}`"),
            Self::Coil(name) => write!(f, "coil `{name}`"),
            Self::Probe(name) => write!(f, "probe `{name}`"),
        }
    }
}

/// What is wrong. The message ends with the remedy. Lengths are in the units of the grid.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the messages describe the variants and their fields"
)]
pub enum Fault {
    #[error("{quantity} is {value}; give a finite number {range}")]
    OutOfRange {
        quantity: &'static str,
        value: f64,
        range: &'static str,
    },
    #[error("there are {count}; give at least two")]
    TooFewLines { count: usize },
    #[error(
        "they must increase, but {value} (entry {}) follows {previous}; sort them and remove \
         duplicates", index + 1
    )]
    NotIncreasing {
        index: usize,
        previous: f64,
        value: f64,
    },
    #[error(
        "{} x {} x {} cells need at least {:.1} GB of memory, and {:.1} GB are available; use \
         fewer grid lines, or planes of symmetry",
        cells[0], cells[1], cells[2], *bytes as f64 / 1e9, *limit as f64 / 1e9
    )]
    TooLarge {
        cells: [usize; 3],
        bytes: u64,
        limit: u64,
    },
    #[error("no field fits between its boundaries; add grid lines")]
    NoUnknowns,
    #[error("it spans {axis} = {min} to {max}; give finite corners with min below max")]
    Inverted { axis: Axis, min: f64, max: f64 },
    #[error(
        "it is thinner than a cell along {axis}; add grid lines at {axis} = {min} and {axis} = {max}"
    )]
    Thin { axis: Axis, min: f64, max: f64 },
    #[error(
        "{axis} = {at} is outside the grid, which spans {axis} = {min} to {max}; move it or extend \
         the grid, and check the length unit"
    )]
    Outside {
        axis: Axis,
        at: f64,
        min: f64,
        max: f64,
    },
    #[error(
        "it reaches outside the grid through the face `{face}`; extend the grid, or, if that face \
         is a plane of symmetry through the middle of the coil, list it as a {kind} boundary"
    )]
    Cut {
        face: &'static str,
        kind: &'static str,
    },
    #[error("its wall of {wall} is more than half of its width of {width}; make the wall thinner")]
    WallTooThick { wall: f64, width: f64 },
    #[error("its corner radius of {radius} is more than half of its width of {width}; reduce it")]
    CornerTooRound { radius: f64, width: f64 },
    #[error("no flux of this grid links it; add grid lines through it, and air around it")]
    Unresolved,
    #[error("its region `{name}` has no material; add it to the regions")]
    NoMaterial { name: String },
    #[error("no box belongs to it; add a box, or remove it from the regions")]
    NoBox,
    #[error("it is listed twice; keep one of the two")]
    Repeated,
    #[error("the grid has no such face; use one of xmin, xmax, ymin, ymax, zmin, zmax")]
    UnknownFace,
    #[error(
        "a conductor of {edges} edges in cross-section joins the only two flux-parallel faces, and \
         at most {limit} are supported; make a third face flux-parallel, or use fewer grid lines"
    )]
    WideBridge { edges: usize, limit: usize },
}

/// One fault of one item.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{item}: {fault}")]
#[non_exhaustive]
pub struct Error {
    /// Where it is.
    pub item: Item,
    /// What it is.
    pub fault: Fault,
}

/// All the faults that were found, one a line when displayed.
#[derive(Clone, Debug, Default, PartialEq, thiserror::Error)]
#[error("{}", .0.iter().map(Error::to_string).collect::<Vec<_>>().join("\n"))]
pub struct Errors(pub Vec<Error>);

impl Errors {
    pub(crate) fn add(&mut self, item: &Item, fault: Fault) {
        self.0.push(Error {
            item: item.clone(),
            fault,
        });
    }

    pub(crate) fn require_positive(&mut self, item: &Item, quantity: &'static str, value: f64) {
        if !(value.is_finite() && value > 0.0) {
            self.add(
                item,
                Fault::OutOfRange {
                    quantity,
                    value,
                    range: "above 0",
                },
            );
        }
    }

    pub(crate) fn require_not_negative(&mut self, item: &Item, quantity: &'static str, value: f64) {
        if !(value.is_finite() && value >= 0.0) {
            self.add(
                item,
                Fault::OutOfRange {
                    quantity,
                    value,
                    range: "of at least 0",
                },
            );
        }
    }
}
