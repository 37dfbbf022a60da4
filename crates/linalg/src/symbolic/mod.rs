//! From the graph of the core to the layout of its factor.

mod cost;
mod etree;
mod layout;
mod lists;
mod ordering;
mod supernodes;

pub(crate) use layout::{Layout, Panel, Update};
pub(crate) use lists::Lists;

/// No index: the parent of a root, or a padding column.
pub(crate) const NONE: u32 = u32::MAX;

/// The most panels in one block.
pub(crate) const BLOCK_PANELS: usize = 16;

/// The neighbours of each unknown of the core, in ascending order.
type Graph = Lists<u32>;
