//! A model of the kernels' time, in processor cycles. It chooses orderings and supernodes.

use super::BLOCK_PANELS;

/// Solves for each factorization that the layout is made for.
const SOLVES: f64 = 6.0;

/// Supernodes with fewer rows are factorized panel by panel, because all stays in the cache.
const BLOCKED_ROWS: usize = 48;

/// The panels in each block of a supernode with `panels` panels and `below` rows under them.
pub(super) fn block_panels(panels: usize, below: usize) -> usize {
    if 4 * panels + below < BLOCKED_ROWS {
        1
    } else {
        panels.div_ceil(panels.div_ceil(BLOCK_PANELS))
    }
}

/// One solve through `panels` panels with `rows` rows in all.
pub(super) fn solve(panels: f64, rows: f64) -> f64 {
    40.0 * panels + 3.0 * rows
}

/// How many times longer a solve takes because a factor with `entries` numbers outgrows the caches.
pub(super) fn memory_penalty(entries: usize) -> f64 {
    const CACHED_ENTRIES: f64 = 2e6;
    1.0 + 1.5 * (1.0 - CACHED_ENTRIES / entries as f64).max(0.0)
}

/// Assembling and factorizing `panels` panels with `rows` rows in all.
pub(super) fn pivots(panels: f64, rows: f64) -> f64 {
    150.0 * panels + 4.0 * rows
}

/// `count` updates of one panel each, by blocks of `panels` panels, with `rows` rows in all.
pub(super) fn updates(count: f64, panels: f64, rows: f64) -> f64 {
    25.0 * count * panels + (2.2 * panels + 1.0) * rows
}

/// One factorization and its solves, for a supernode with `below` rows under `columns` columns.
pub(super) fn supernode(columns: usize, below: usize) -> f64 {
    let panels = columns.div_ceil(4);
    let block = block_panels(panels, below) as f64;
    let (p, b) = (panels as f64, below as f64);
    let rows = p * (b + 2.0 * (p + 1.0));
    // Rows below the supernode meet their panels three at a time, on average.
    let outer = p / block * updates(b / 3.0, block, b * b / 6.0);
    let pairs = p * (p - 1.0) / 2.0;
    let inner = updates(
        pairs / block,
        block,
        pairs / block * (b + 4.0 * (p + 1.0) / 3.0),
    );
    SOLVES * solve(p, rows) + pivots(p, rows) + inner + outer
}
