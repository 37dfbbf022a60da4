//! The DFT along time of a period that is spread over ranks.
//!
//! A rank holds a block of the steps, or its share of the frequencies `0..=N/2`. In between, one
//! all-to-all gives each rank all steps of a block of the unknowns, and another returns them.

use std::sync::Arc;

use num_complex::Complex64;
use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use serde::Serialize;
use serde::de::DeserializeOwned;
use steadycycle_timestepping::Tally;
use steadycycle_timestepping::internal::{Collective, share};

/// The unknowns that one task transforms: enough to use whole cache lines of each row.
const BLOCK: usize = 32;

/// The plans of both directions, and who holds what.
pub struct Transform<'a> {
    team: Collective<'a>,
    size: usize,
    /// The rank that holds each step, and each frequency.
    step_owners: Vec<usize>,
    frequency_owners: Vec<usize>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl<'a> Transform<'a> {
    /// For `steps` states of `size` unknowns.
    pub fn new(team: Collective<'a>, steps: usize, size: usize) -> Self {
        let (ranks, mut planner) = (team.0.size(), RealFftPlanner::new());
        Self {
            team,
            size,
            step_owners: (0..ranks)
                .flat_map(|rank| share(steps, ranks, rank).map(move |_| rank))
                .collect(),
            // Dealt round in pairs, since low and odd frequencies carry most of the work.
            frequency_owners: (0..=steps / 2).map(|k| k / 2 % ranks).collect(),
            forward: planner.plan_fft_forward(steps),
            inverse: planner.plan_fft_inverse(steps),
        }
    }

    /// The frequencies that this rank holds, rising.
    pub fn frequencies(&self) -> Vec<usize> {
        let mine = |k: &usize| self.frequency_owners[*k] == self.team.0.rank();
        (0..self.frequency_owners.len()).filter(mine).collect()
    }

    /// From this rank's steps to its frequencies, scaled so that frequency 0 is the mean.
    pub fn forward(&self, rows: Vec<Vec<f64>>, tally: &mut Tally) -> Vec<Vec<Complex64>> {
        let slab = self.to_slab(rows, &self.step_owners);
        let scale = 1.0 / self.step_owners.len() as f64;
        let scratch = || self.forward.make_scratch_vec();
        let slab = along_time(
            slab,
            self.frequency_owners.len(),
            tally,
            scratch,
            |line, out, scratch| {
                self.forward
                    .process_with_scratch(line, out, scratch)
                    .expect("the lengths are the plan's");
                out.iter_mut().for_each(|x| *x *= scale);
            },
        );
        self.to_rows(slab, &self.frequency_owners)
    }

    /// The inverse of [`forward`](Self::forward).
    pub fn inverse(&self, rows: Vec<Vec<Complex64>>, tally: &mut Tally) -> Vec<Vec<f64>> {
        let slab = self.to_slab(rows, &self.frequency_owners);
        let steps = self.step_owners.len();
        let scratch = || self.inverse.make_scratch_vec();
        let slab = along_time(slab, steps, tally, scratch, |line, out, scratch| {
            line[0].im = 0.0;
            if steps.is_multiple_of(2) {
                line[steps / 2].im = 0.0;
            }
            self.inverse
                .process_with_scratch(line, out, scratch)
                .expect("the spectrum is that of real data");
        });
        self.to_rows(slab, &self.step_owners)
    }

    /// From some whole rows to this rank's columns of all rows.
    fn to_slab<T: Copy + Serialize + DeserializeOwned>(
        &self,
        rows: Vec<Vec<T>>,
        owners: &[usize],
    ) -> Vec<Vec<T>> {
        let ranks = self.team.0.size();
        if ranks == 1 {
            return rows;
        }
        let mut outgoing = vec![Vec::new(); ranks];
        for row in rows {
            for (rank, pieces) in outgoing.iter_mut().enumerate() {
                pieces.push(row[share(self.size, ranks, rank)].to_vec());
            }
        }
        let mut incoming: Vec<_> = self
            .team
            .exchange(outgoing)
            .into_iter()
            .map(Vec::into_iter)
            .collect();
        owners
            .iter()
            .filter_map(|&owner| incoming[owner].next())
            .collect()
    }

    /// The inverse of [`to_slab`](Self::to_slab).
    fn to_rows<T: Copy + Serialize + DeserializeOwned>(
        &self,
        slab: Vec<Vec<T>>,
        owners: &[usize],
    ) -> Vec<Vec<T>> {
        let mut outgoing = vec![Vec::new(); self.team.0.size()];
        slab.into_iter()
            .zip(owners)
            .for_each(|(piece, &owner)| outgoing[owner].push(piece));
        let append = |mut rows: Vec<Vec<T>>, pieces: Vec<Vec<T>>| {
            rows.iter_mut()
                .zip(pieces)
                .for_each(|(row, piece)| row.extend(piece));
            rows
        };
        self.team
            .exchange(outgoing)
            .into_iter()
            .reduce(append)
            .unwrap_or_default()
    }
}

/// Maps each column of `rows` to a column of `length` values.
fn along_time<A, B>(
    rows: Vec<Vec<A>>,
    length: usize,
    tally: &mut Tally,
    scratch: impl Fn() -> Vec<Complex64> + Sync,
    transform: impl Fn(&mut [A], &mut [B], &mut [Complex64]) + Sync,
) -> Vec<Vec<B>>
where
    A: Copy + Default + Sync,
    B: Copy + Default + Send,
{
    let width = rows[0].len();
    let mut result = vec![vec![B::default(); width]; length];
    let mut blocks: Vec<Vec<&mut [B]>> = (0..width.div_ceil(BLOCK)).map(|_| Vec::new()).collect();
    for row in &mut result {
        blocks
            .iter_mut()
            .zip(row.chunks_mut(BLOCK))
            .for_each(|(block, piece)| block.push(piece));
    }
    let task = |(index, mut block): (usize, Vec<&mut [B]>)| {
        let (first, columns) = (index * BLOCK, block[0].len());
        let mut lines = vec![A::default(); columns * rows.len()];
        let (mut transformed, mut scratch) = (vec![B::default(); columns * length], scratch());
        for (n, row) in rows.iter().enumerate() {
            (0..columns).for_each(|c| lines[c * rows.len() + n] = row[first + c]);
        }
        for (line, out) in lines
            .chunks_mut(rows.len())
            .zip(transformed.chunks_mut(length))
        {
            transform(line, out, &mut scratch);
        }
        for (k, piece) in block.iter_mut().enumerate() {
            (0..columns).for_each(|c| piece[c] = transformed[c * length + k]);
        }
    };
    let timed = |block| Tally::timed(|_| task(block)).1.seconds;
    tally.seconds += blocks.into_par_iter().enumerate().map(timed).sum::<f64>();
    result
}
