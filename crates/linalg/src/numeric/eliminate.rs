//! Left-looking elimination: each block gathers the updates of earlier ones, then its panels are
//! factorized in turn.

use super::quad::Quad;
use super::simd::Isa;
use super::update::{self, Target};
use super::{Ldl, Matrix, Scratch};
use crate::Scalar;
use crate::symbolic::{Layout, NONE, Update};

/// A pivot this small, relative to its entry of the matrix, is rounding error. The errors of all
/// earlier columns add up in it at random, so the bound grows with the root of their number.
const CANCELLATION: f64 = 16.0 * f64::EPSILON;

/// In a semidefinite core, a failed pivot up to this part of its entry is taken for zero. It is
/// generous, because the errors come from entries that may be far larger.
const VANISHING: f64 = 1e-6;

/// Factorizes the core. The error is the column without a pivot.
#[inline(always)]
pub fn all<I: Isa, T: Scalar>(
    isa: I,
    factor: &mut Ldl<T>,
    layout: &Layout,
    matrix: Matrix<'_, T>,
    only_varying: bool,
    scratch: &mut Scratch<T>,
) -> Result<(), usize> {
    let diagonals = layout.diagonals.as_chunks::<4>().0;
    let noise = CANCELLATION * (layout.columns.len() as f64).sqrt();
    for (b, block) in layout.blocks.iter().enumerate() {
        if only_varying && !block.varying {
            continue;
        }
        let panels = &layout.panels[block.panels.clone()];
        let depths = &layout.depths[panels[0].depths..][..panels[0].height];
        for (position, &depth) in depths.iter().enumerate() {
            scratch.positions[depth as usize] = position as u32;
        }
        let (earlier, values) = factor.values[..block.values.end].split_at_mut(block.values.start);
        let (constant, varying) = layout.updates.get(b).split_at(block.cached_updates);
        if constant.is_empty() {
            values.fill(T::Quad::ZERO);
        } else {
            let cache = &mut factor.cache[block.cache..][..values.len()];
            if !only_varying {
                cache.fill(T::Quad::ZERO);
                let target = Target {
                    panels,
                    values: cache,
                    positions: &scratch.positions,
                };
                update::all(
                    isa,
                    layout,
                    earlier,
                    constant,
                    target,
                    &mut scratch.multipliers,
                );
            }
            values.copy_from_slice(cache);
        }
        for &(slot, place) in layout.couplings.get(b) {
            let (row, lane) = (&mut values[place as usize / 4], place as usize % 4);
            row.set(lane, row.get(lane) + matrix.at(slot as usize));
        }
        let target = Target {
            panels,
            values,
            positions: &scratch.positions,
        };
        update::all(
            isa,
            layout,
            earlier,
            varying,
            target,
            &mut scratch.multipliers,
        );

        for (k, panel) in panels.iter().enumerate() {
            let (earlier, rest) = factor.values.split_at_mut(panel.values);
            let values = &mut rest[..panel.height];
            if k > 0 {
                let within = Update {
                    source: block.panels.start as u32,
                    row: 4 * k as u32,
                    source_panels: k as u8,
                    target: k as u8,
                    lanes: 0b1111,
                };
                let target = Target {
                    panels,
                    values,
                    positions: &scratch.positions,
                };
                update::within(
                    isa,
                    layout,
                    earlier,
                    within,
                    target,
                    &mut scratch.multipliers,
                );
            }
            let index = block.panels.start + k;
            let mut diagonal = [T::from(1.0); 4];
            for lane in 0..4 {
                if diagonals[index][lane] != NONE {
                    diagonal[lane] = matrix.at(diagonals[index][lane] as usize);
                }
            }
            while let Err((lane, pivot)) = factorize_panel(isa, values, diagonal, noise) {
                // A spring on this unknown makes its mode regular, and carries no load.
                let entry = diagonal[lane];
                let vanishes = pivot.magnitude() < VANISHING * entry.magnitude();
                if !(layout.semidefinite && vanishes && entry.is_pivot_above(0.0)) {
                    return Err(4 * index + lane);
                }
                diagonal[lane] += entry;
            }
        }
    }
    Ok(())
}

/// `A₁₁ = L₁₁ D L₁₁ᵀ` and `L₂₁ = A₂₁ L₁₁⁻ᵀ D⁻¹`, for a panel that lacks only the matrix's diagonal.
/// The error is the lane whose pivot failed, with that pivot; the panel is then unchanged.
#[inline(always)]
fn factorize_panel<I: Isa, T: Scalar>(
    isa: I,
    panel: &mut [T::Quad],
    diagonal: [T; 4],
    noise: f64,
) -> Result<(), (usize, T)> {
    let (head, below) = panel
        .split_first_chunk_mut::<4>()
        .expect("a diagonal block");
    let (zero, one) = (T::default(), T::from(1.0));

    // `uᵢⱼ = lᵢⱼ dⱼ`, and `rⱼ = 1 / dⱼ`.
    let d0 = head[0].get(0) + diagonal[0];
    let r0 = one / d0;
    let (u10, u20, u30) = (head[1].get(0), head[2].get(0), head[3].get(0));
    let (l10, l20, l30) = (u10 * r0, u20 * r0, u30 * r0);
    let d1 = head[1].get(1) + diagonal[1] - l10 * u10;
    let r1 = one / d1;
    let (u21, u31) = (head[2].get(1) - l20 * u10, head[3].get(1) - l30 * u10);
    let (l21, l31) = (u21 * r1, u31 * r1);
    let d2 = head[2].get(2) + diagonal[2] - l20 * u20 - l21 * u21;
    let r2 = one / d2;
    let u32 = head[3].get(2) - l30 * u20 - l31 * u21;
    let l32 = u32 * r2;
    let d3 = head[3].get(3) + diagonal[3] - l30 * u30 - l31 * u31 - l32 * u32;
    let r3 = one / d3;
    let pivots = [d0, d1, d2, d3];
    for k in 0..4 {
        if !pivots[k].is_pivot_above(noise * diagonal[k].magnitude()) {
            return Err((k, pivots[k]));
        }
    }

    // The entries of `L₁₁⁻¹` that are not simply `−lᵢⱼ`.
    let m20 = l21 * l10 - l20;
    let m31 = l32 * l21 - l31;
    let m30 = l31 * l10 - l30 - l32 * m20;
    *head = [
        T::Quad::new([zero, -l10, m20, m30]),
        T::Quad::new([zero, zero, -l21, m31]),
        T::Quad::new([zero, zero, zero, -l32]),
        T::Quad::new(pivots),
    ];
    let reciprocals = T::Quad::new([r0, r1, r2, r3]);
    let map = [
        T::Quad::new([one, -l10, m20, m30]).mul(isa, reciprocals),
        T::Quad::new([zero, one, -l21, m31]).mul(isa, reciprocals),
        T::Quad::new([zero, zero, one, -l32]).mul(isa, reciprocals),
        T::Quad::new([zero, zero, zero, r3]),
    ];
    for row in below {
        *row = (row.spread(0).mul(isa, map[0]))
            .add_product(isa, row.spread(1), map[1])
            .add_product(isa, row.spread(2), map[2])
            .add_product(isa, row.spread(3), map[3]);
    }
    Ok(())
}
