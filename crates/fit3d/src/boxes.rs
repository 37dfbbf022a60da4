//! Boxes of material: a cell belongs to the last box that holds its centre.

use std::ops::Range;

use crate::grid::{AXES, Grid, indices};
use crate::space::{FACES, Face, Faces};
use crate::{Errors, Fault, Item};

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub region: String,
    pub min: [f64; 3],
    pub max: [f64; 3],
}

/// Checks that two corners span a volume that meets the grid along an axis.
pub(crate) fn check_extent(grid: &Grid, axis: usize, min: f64, max: f64) -> Result<(), Fault> {
    let [first, last] = grid.span(axis);
    if !(min.is_finite() && max.is_finite() && min < max) {
        Err(Fault::Inverted {
            axis: AXES[axis],
            min,
            max,
        })
    } else if min >= last {
        Err(grid.outside(axis, max))
    } else if max <= first {
        Err(grid.outside(axis, min))
    } else {
        Ok(())
    }
}

impl Block {
    /// The cells of the box along an axis.
    fn range(&self, grid: &Grid, axis: usize) -> Result<Range<usize>, Fault> {
        let (min, max, [first, last]) = (self.min[axis], self.max[axis], grid.span(axis));
        check_extent(grid, axis, min, max)?;
        let below = |x: f64| {
            (0..grid.cells()[axis])
                .take_while(|&i| grid.centre(axis, i) < x)
                .count()
        };
        let range = below(min)..below(max);
        let (min, max) = (min.max(first), max.min(last));
        let narrowest = range
            .clone()
            .map(|i| grid.width(axis, i))
            .fold(f64::INFINITY, f64::min);
        if max - min < 0.99 * narrowest {
            return Err(Fault::Thin {
                axis: AXES[axis],
                min,
                max,
            });
        }
        Ok(range)
    }

    /// The cells of box number `index`; none if it is at fault.
    pub fn cells(
        &self,
        index: usize,
        grid: &Grid,
        faces: &Faces,
        errors: &mut Errors,
        notes: &mut Vec<String>,
    ) -> Vec<usize> {
        let item = Item::Box(index);
        let ranges = [0, 1, 2].map(|axis| {
            self.range(grid, axis)
                .map_err(|fault| errors.add(&item, fault))
                .unwrap_or_default()
        });
        let mut moved = Vec::new();
        for (axis, range) in ranges
            .iter()
            .enumerate()
            .filter(|(_, range)| !range.is_empty())
        {
            for (side, given, line) in [
                (0, self.min[axis], range.start),
                (1, self.max[axis], range.end),
            ] {
                let ([first, last], taken) = (grid.span(axis), grid.lines[axis][line]);
                if (given - taken).abs() <= grid.tolerance(axis) {
                    continue;
                }
                if (first..=last).contains(&given) {
                    moved.push(format!("{} = {given} to {taken}", AXES[axis]));
                } else if faces[axis][side] == Face::Unlisted {
                    notes.push(format!(
                        "{item} (`{}`) is cut off at the face `{}`; extend the grid, or list that \
                         face as a boundary if it is a plane of symmetry",
                        self.region, FACES[axis][side]
                    ));
                }
            }
        }
        if !moved.is_empty() {
            notes.push(format!(
                "{item} (`{}`) misses the grid lines, so its faces move from {}; add grid lines there",
                self.region,
                moved.join(", ")
            ));
        }
        let cell = |at: [usize; 3]| grid.cell([0, 1, 2].map(|axis| ranges[axis].start + at[axis]));
        indices(ranges.clone().map(|range| range.len()))
            .map(cell)
            .collect()
    }
}
