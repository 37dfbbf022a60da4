//! Singular, badly scaled and degenerate matrices.

use approx::assert_relative_eq;
use steadycycle_linalg::{
    Analysis, Complex64, Factor, Hints, Pattern, Scalar, Singular, Workspace,
};

use crate::systems::{System, grid, noise};

/// Solves `(1 + shift) A x = b`, for `A` given by its entries.
fn solve<T: Scalar>(
    border: usize,
    entries: &[(usize, usize, f64)],
    shift: T,
    mut b: Vec<T>,
) -> Result<Vec<T>, Singular> {
    let pattern = Pattern::new(b.len(), border, entries.iter().map(|&(i, j, _)| (i, j)));
    let mut values = vec![0.0; pattern.slots()];
    for &(i, j, value) in entries {
        values[pattern.slot(i, j).unwrap()] += value;
    }
    let analysis = Analysis::new(pattern);
    let (mut factor, mut workspace) = (Factor::new(&analysis), Workspace::new(&analysis));
    factor.factorize(&values, shift, &values, &mut workspace)?;
    factor.solve(&mut b, &mut workspace);
    Ok(b)
}

/// The unknown at which both the real and the complex factorization fail.
fn failure(size: usize, border: usize, entries: &[(usize, usize, f64)]) -> usize {
    let real = solve(border, entries, 0.0, vec![1.0; size]).unwrap_err();
    let complex = solve(border, entries, Complex64::I, vec![Complex64::ONE; size]).unwrap_err();
    assert_eq!(real, complex);
    real.unknown
}

#[test]
fn an_empty_row_is_named() {
    for border in 0..=3 {
        assert_eq!(failure(3, border, &[(0, 0, 1.0), (2, 2, 1.0)]), 1);
    }
}

#[test]
fn a_value_that_is_not_finite_is_an_error() {
    for bad in [f64::NAN, f64::INFINITY] {
        for border in 0..=2 {
            for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                assert!(failure(2, border, &[(0, 0, 2.0), (1, 1, 2.0), (i, j, bad)]) < 2);
            }
        }
    }
}

#[test]
fn an_indefinite_real_core_is_an_error() {
    let entries = [(0, 0, 1.0), (1, 1, 1.0), (0, 1, 2.0)];
    assert!(solve(0, &entries, 0.0, vec![1.0; 2]).is_err());
}

#[test]
fn a_floating_network_is_singular_despite_rounding() {
    for side in [2, 5, 20, 60] {
        for seed in 0..4 {
            let (size, edges) = grid(&[side, side]);
            let mut next = noise(seed);
            let conductance = |(i, j)| {
                let g = 1.5 + next();
                [(i, i, g), (j, j, g), (i, j, -g)]
            };
            let entries: Vec<_> = edges.into_iter().flat_map(conductance).collect();
            assert!(failure(size, 0, &entries) < size);
        }
    }
}

#[test]
fn a_network_that_may_float_is_solved_for_a_balanced_load() {
    let (size, edges) = grid(&[20, 20]);
    let pattern = Pattern::new(size, 0, edges.iter().copied());
    let (mut values, mut next) = (vec![0.0; pattern.slots()], noise(1));
    for (i, j) in edges {
        let g = 1.5 + next();
        for (row, column, value) in [(i, i, g), (j, j, g), (i, j, -g)] {
            values[pattern.slot(row, column).unwrap()] += value;
        }
    }
    let truth: Vec<_> = (0..size).map(|_| next()).collect();
    let mut x = vec![0.0; size];
    pattern.multiply_add(&values, 1.0, &truth, &mut x);
    let mut hints = Hints::default();
    hints.semidefinite = true;
    let analysis = Analysis::with_hints(pattern, &hints);
    let (mut factor, mut workspace) = (Factor::new(&analysis), Workspace::new(&analysis));
    factor
        .factorize(&values, 0.0, &values, &mut workspace)
        .unwrap();
    factor.solve(&mut x, &mut workspace);
    for i in 0..size {
        assert_relative_eq!(x[i] - x[0], truth[i] - truth[0], epsilon = 1e-11);
    }
    // A matrix that is plainly indefinite still fails.
    values[0] *= 0.5;
    assert!(
        factor
            .factorize(&values, 0.0, &values, &mut workspace)
            .is_err()
    );
}

#[test]
fn two_ideal_coils_on_one_flux_are_singular() {
    let entries = [
        (0, 0, 0.7),
        (0, 1, -0.1),
        (1, 0, 0.1),
        (0, 2, -0.3),
        (2, 0, 0.3),
    ];
    assert_eq!(failure(3, 2, &entries), 2);
}

#[test]
fn the_border_pivots_whatever_its_units() {
    // A zero on the diagonal, and rows and columns that differ by up to 1e24.
    let matrix = [[0.0, 2.0, 1.0], [1e-14, 1.0, 3.0], [4.0, 1.0, -1.0]];
    let (rows, columns) = ([1.0, 1e18, 1e-6], [1e3, 1e-6, 1.0]);
    let entry = |k: usize| {
        (
            k / 3,
            k % 3,
            rows[k / 3] * matrix[k / 3][k % 3] * columns[k % 3],
        )
    };
    let entries: Vec<_> = (0..9).map(entry).collect();
    let b = (0..3)
        .map(|i| rows[i] * matrix[i].iter().sum::<f64>())
        .collect();
    for (x, column) in solve(3, &entries, 0.0, b).unwrap().into_iter().zip(columns) {
        assert_relative_eq!(x * column, 1.0, max_relative = 1e-12);
    }
}

#[test]
fn a_weakly_grounded_chain_is_not_taken_for_singular() {
    let (size, edges) = grid(&[200]);
    let links = edges
        .into_iter()
        .flat_map(|(i, j)| [(i, i, 1e9), (j, j, 1e9), (i, j, -1e9)]);
    let entries: Vec<_> = links.chain([(0, 0, 1.0)]).collect();
    let mut b = vec![0.0; size];
    b[size - 1] = 1.0;
    assert_relative_eq!(
        solve(0, &entries, 0.0, b).unwrap()[0],
        1.0,
        max_relative = 1e-5
    );
}

#[test]
fn a_matrix_may_be_empty() {
    assert_eq!(solve(0, &[], 0.0, Vec::new()), Ok(Vec::new()));
}

#[test]
fn a_failure_leaves_nothing_behind() {
    let (size, edges) = grid(&[15, 15]);
    let System {
        pattern,
        stiffness,
        mass,
    } = System::new(size, 1, &edges, 2);
    let mut b = vec![0.0; size];
    pattern.multiply_add(&stiffness, 1.0, &vec![1.0; size], &mut b);
    let analysis = Analysis::new(pattern);
    let mut factor = Factor::new(&analysis);
    // A workspace of another analysis adapts.
    let mut workspace = Workspace::new(&Analysis::new(Pattern::dense(1)));
    factor
        .factorize(&stiffness, 0.0, &mass, &mut workspace)
        .unwrap();
    factor.solve(&mut vec![f64::NAN; size], &mut workspace);
    let mut broken = stiffness.clone();
    broken[100] = f64::NAN;
    assert!(
        factor
            .refactorize(&broken, 0.0, &mass, &mut workspace)
            .is_err()
    );
    factor
        .refactorize(&stiffness, 0.0, &mass, &mut workspace)
        .unwrap();
    factor.solve(&mut b, &mut workspace);
    assert!(b.iter().all(|x| (x - 1.0).abs() < 1e-13));
}
