//! The update `A[I, J] −= L[I, K] D[K] L[J, K]ᵀ` of a block `J` by an earlier block `K`.
//!
//! The *multipliers* `D[K] L[J, K]ᵀ` are laid out like the target's rows, with zeros for columns
//! that the source lacks. Every product then lands on a whole row of a panel, and the scatter is
//! part of the kernel.

use super::quad::Quad;
use super::simd::Isa;
use crate::symbolic::{BLOCK_PANELS, Layout, Panel, Update};

/// The block that is being updated.
pub struct Target<'a, Q> {
    pub panels: &'a [Panel],
    pub values: &'a mut [Q],
    /// For each depth, its row in the first panel.
    pub positions: &'a [u32],
}

/// Rows of the source in one tile: with two vectors each, they fill twelve of sixteen registers.
const TILE_ROWS: usize = 6;

/// Applies updates from the `earlier` values to a block.
#[inline(always)]
pub fn all<I: Isa, Q: Quad>(
    isa: I,
    layout: &Layout,
    earlier: &[Q],
    mut updates: &[Update],
    mut target: Target<'_, Q>,
    multipliers: &mut [[Q; 4]],
) {
    while let Some(&update) = updates.first() {
        let mut count = 1;
        if update.source_panels == 1 {
            by_panel(isa, layout, earlier, update, &mut target);
        } else {
            while count < updates.len() && updates[count].source == update.source {
                count += 1;
            }
            by_block(
                isa,
                layout,
                earlier,
                &updates[..count],
                &mut target,
                multipliers,
            );
        }
        updates = &updates[count..];
    }
}

/// The multipliers of one source panel, for the target columns in `lanes`.
#[inline(always)]
fn multipliers_of<I: Isa, Q: Quad>(isa: I, panel: &[Q], mut row: usize, lanes: u8) -> [Q; 4] {
    let zero = Q::ZERO;
    let mut rows = [zero; 4];
    for lane in 0..4 {
        let present = lanes >> lane & 1 == 1;
        let candidate = &panel[row.min(panel.len() - 1)];
        rows[lane] = std::hint::select_unpredictable(present, candidate, &zero).mul(isa, panel[3]);
        row += usize::from(present);
    }
    Q::transpose(isa, rows)
}

/// The update by a single panel, whose multipliers stay in registers.
#[inline(always)]
fn by_panel<I: Isa, Q: Quad>(
    isa: I,
    layout: &Layout,
    earlier: &[Q],
    update: Update,
    target: &mut Target<'_, Q>,
) {
    let (source, first) = (layout.panels[update.source as usize], update.row as usize);
    let rows = &earlier[source.values..][..source.height];
    let depths = &layout.depths[source.depths..][..source.height];
    let multipliers = multipliers_of(isa, rows, first, update.lanes);
    let values = &mut target.values[origin(target.panels, update.target)..];
    for (row, &depth) in rows[first..].iter().zip(&depths[first..]) {
        let value = &mut values[target.positions[depth as usize] as usize];
        *value = value.sub_combination(isa, row, &multipliers);
    }
}

/// Where a panel would start in its block if it had all the rows of the first.
#[inline(always)]
fn origin(panels: &[Panel], panel: u8) -> usize {
    panels[panel as usize].values - panels[0].values - 4 * panel as usize
}

/// A block as the source of updates.
struct Source<'a, Q> {
    /// Each panel from the first row that is used.
    panels: [&'a [Q]; BLOCK_PANELS],
    count: usize,
    depths: &'a [u32],
}

impl<'a, Q: Quad> Source<'a, Q> {
    /// Also writes the multipliers: for each update, those of each panel.
    #[inline(always)]
    fn new(
        isa: impl Isa,
        layout: &'a Layout,
        earlier: &'a [Q],
        updates: &[Update],
        multipliers: &mut [[Q; 4]],
    ) -> Self {
        let (first, count) = (updates[0].row as usize, updates[0].source_panels as usize);
        let sources = &layout.panels[updates[0].source as usize..][..count];
        let mut panels = [&earlier[..0]; BLOCK_PANELS];
        for (k, source) in sources.iter().enumerate() {
            let rows = &earlier[source.values..][..source.height];
            panels[k] = &rows[first - 4 * k..];
            for (u, update) in updates.iter().enumerate() {
                let row = update.row as usize - 4 * k;
                multipliers[u * count + k] = multipliers_of(isa, rows, row, update.lanes);
            }
        }
        let depths = &layout.depths[sources[0].depths..][first..sources[0].height];
        Self {
            panels,
            count,
            depths,
        }
    }

    /// `−L[I, K] ·` multipliers, for `R` rows from `row` and `C` target panels.
    #[inline(always)]
    fn tile<const R: usize, const C: usize>(
        &self,
        isa: impl Isa,
        row: usize,
        multipliers: &[[Q; 4]],
    ) -> [[Q; R]; C] {
        let mut columns = [multipliers; C];
        for c in 0..C {
            columns[c] = &multipliers[c * self.count..][..self.count];
        }
        let mut sums = [[Q::ZERO; R]; C];
        for (k, panel) in self.panels[..self.count].iter().enumerate() {
            let rows = &panel[row..row + R];
            isa.prefetch(rows.as_ptr(), 2 * R as isize, R);
            for lane in 0..4 {
                for r in 0..R {
                    let weight = rows[r].spread(lane);
                    for c in 0..C {
                        sums[c][r] = sums[c][r].sub_product(isa, weight, columns[c][k][lane]);
                    }
                }
            }
        }
        sums
    }
}

/// The updates by one block of several panels.
#[inline(always)]
fn by_block<I: Isa, Q: Quad>(
    isa: I,
    layout: &Layout,
    earlier: &[Q],
    updates: &[Update],
    target: &mut Target<'_, Q>,
    multipliers: &mut [[Q; 4]],
) {
    let source = Source::new(isa, layout, earlier, updates, multipliers);
    let mut row = 0;
    while row + TILE_ROWS <= source.depths.len() {
        strip::<I, Q, TILE_ROWS>(isa, &source, row, updates, target, multipliers);
        row += TILE_ROWS;
    }
    while row + 2 <= source.depths.len() {
        strip::<I, Q, 2>(isa, &source, row, updates, target, multipliers);
        row += 2;
    }
    if row < source.depths.len() {
        strip::<I, Q, 1>(isa, &source, row, updates, target, multipliers);
    }
}

/// Updates `R` rows in every target panel that has some of them.
#[inline(always)]
fn strip<I: Isa, Q: Quad, const R: usize>(
    isa: I,
    source: &Source<'_, Q>,
    row: usize,
    updates: &[Update],
    target: &mut Target<'_, Q>,
    multipliers: &[[Q; 4]],
) {
    let mut positions = [0; R];
    for r in 0..R {
        positions[r] = target.positions[source.depths[row + r] as usize] as usize;
    }
    let mut u = 0;
    while u < updates.len() && 4 * updates[u].target as usize <= positions[R - 1] {
        let multipliers = &multipliers[u * source.count..];
        if Q::REGISTERS == 1 && u + 1 < updates.len() {
            prefetch(isa, &positions, updates[u].target, target);
            prefetch(isa, &positions, updates[u + 1].target, target);
            let [left, right] = source.tile::<R, 2>(isa, row, multipliers);
            scatter(isa, left, &positions, updates[u].target, target);
            scatter(isa, right, &positions, updates[u + 1].target, target);
            u += 2;
        } else {
            prefetch(isa, &positions, updates[u].target, target);
            let [sums] = source.tile::<R, 1>(isa, row, multipliers);
            scatter(isa, sums, &positions, updates[u].target, target);
            u += 1;
        }
    }
}

/// Asks for rows of a panel, which then arrive while their tile is computed.
#[inline(always)]
fn prefetch<I: Isa, Q: Quad>(isa: I, positions: &[usize], panel: u8, target: &Target<'_, Q>) {
    let values = &target.values[origin(target.panels, panel)..];
    for &position in positions {
        isa.prefetch(values.as_ptr(), position as isize, 1);
    }
}

/// Adds rows to a panel, except those above its diagonal block.
#[inline(always)]
fn scatter<I: Isa, Q: Quad, const R: usize>(
    isa: I,
    sums: [Q; R],
    positions: &[usize; R],
    panel: u8,
    target: &mut Target<'_, Q>,
) {
    let values = &mut target.values[origin(target.panels, panel)..];
    for r in 0..R {
        if positions[r] >= 4 * panel as usize {
            values[positions[r]] = values[positions[r]].add(isa, sums[r]);
        }
    }
}

/// The update of one panel, the target's values, by the earlier panels of its own block.
#[inline(always)]
pub fn within<I: Isa, Q: Quad>(
    isa: I,
    layout: &Layout,
    earlier: &[Q],
    update: Update,
    target: Target<'_, Q>,
    multipliers: &mut [[Q; 4]],
) {
    let source = Source::new(isa, layout, earlier, &[update], multipliers);
    let (tiles, rest) = target.values.as_chunks_mut::<TILE_ROWS>();
    let mut row = 0;
    for values in tiles {
        let [sums] = source.tile::<TILE_ROWS, 1>(isa, row, multipliers);
        for r in 0..TILE_ROWS {
            values[r] = values[r].add(isa, sums[r]);
        }
        row += TILE_ROWS;
    }
    for value in rest {
        let [[sum]] = source.tile::<1, 1>(isa, row, multipliers);
        *value = value.add(isa, sum);
        row += 1;
    }
}
