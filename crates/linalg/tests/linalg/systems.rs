//! Test matrices.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use steadycycle_linalg::{Pattern, Scalar};

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Numbers in `[-1, 1)` without a pattern.
pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed;
    move || {
        state = state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }
}

/// The edges of a grid, between neighbours along an axis.
pub fn grid(sides: &[usize]) -> (usize, Vec<(usize, usize)>) {
    let size = sides.iter().product();
    let mut edges = Vec::new();
    let mut stride = 1;
    for &side in sides {
        let inner = (0..size).filter(|i| i / stride % side + 1 < side);
        edges.extend(inner.map(|i| (i, i + stride)));
        stride *= side;
    }
    (size, edges)
}

/// `K` and `M` with a diagonally dominant core and an unsymmetric border.
#[derive(Clone, Debug)]
pub struct System {
    pub pattern: Pattern,
    pub stiffness: Vec<f64>,
    pub mass: Vec<f64>,
}

impl System {
    pub fn new(size: usize, border: usize, entries: &[(usize, usize)], seed: u64) -> Self {
        let pattern = Pattern::new(size, border, entries.iter().copied());
        let mut next = noise(seed);
        let mut matrix = |diagonal: f64| {
            let mut values = vec![0.0; pattern.slots()];
            let mut add = |i, j, value| values[pattern.slot(i, j).unwrap()] += value;
            (0..size).for_each(|i| add(i, i, diagonal));
            for (i, j) in entries.iter().flat_map(|&(i, j)| [(i, j), (j, i)]) {
                let value = next();
                add(i, j, value);
                add(i, i, value.abs());
                add(j, j, value.abs());
            }
            values
        };
        let (stiffness, mass) = (matrix(0.1), matrix(0.0));
        Self {
            pattern,
            stiffness,
            mass,
        }
    }

    /// An entry of `K + s M`.
    pub fn entry<T: Scalar>(&self, shift: T, row: usize, column: usize) -> T {
        let value = |slot: usize| shift * self.mass[slot] + T::from(self.stiffness[slot]);
        self.pattern.slot(row, column).map_or(T::default(), value)
    }
}

/// From diagonal to nearly full, and from no border to all border.
pub fn systems() -> impl Strategy<Value = System> {
    let sizes = prop_oneof![1..12_usize, 12..260_usize];
    let borders = prop_oneof![0..4_usize, 0..40_usize];
    (sizes, borders, 0..12_usize, any::<u64>()).prop_map(|(size, border, degree, seed)| {
        let mut next = noise(seed);
        let mut index = || (next().abs() * size as f64) as usize % size;
        let entries: Vec<_> = (0..size * degree / 2).map(|_| (index(), index())).collect();
        System::new(size, border.min(size), &entries, seed)
    })
}
