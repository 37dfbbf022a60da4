//! Factors that are kept in single precision, against those that are not.

use steadycycle_linalg::{Analysis, Complex64, Factor, Hints, Scalar, Workspace};

use crate::factors::{distance, vector};
use crate::systems::{System, grid};

const VARYING: usize = 200;

fn system(side: usize) -> (System, Analysis) {
    let (size, edges) = grid(&[side; 3]);
    let system = System::new(size, 2, &edges, 1);
    let mut hints = Hints::default();
    hints.varying = Some((0..VARYING).collect());
    let analysis = Analysis::with_hints(system.pattern.clone(), &hints);
    (system, analysis)
}

/// The largest distance from the exact factor's solutions, over batches for every kernel.
fn error<T: Scalar + Into<Complex64>>(
    factor: &Factor<T>,
    analysis: &Analysis,
    system: &System,
    shift: T,
) -> f64 {
    let (mut exact, mut workspace) = (Factor::new(analysis), Workspace::new(analysis));
    exact
        .factorize(&system.stiffness, shift, &system.mass, &mut workspace)
        .unwrap();
    let errors = [1, 3, 8].map(|count| {
        let mut x = vector(count * system.pattern.size(), shift);
        let mut expected = x.clone();
        factor.solve_many(&mut x, &mut workspace);
        exact.solve_many(&mut expected, &mut workspace);
        distance(&x, &expected)
    });
    errors.into_iter().max_by(f64::total_cmp).unwrap()
}

fn error_of_new<T: Scalar + Into<Complex64>>(
    analysis: &Analysis,
    system: &System,
    shift: T,
) -> f64 {
    let (mut factor, mut workspace) = (Factor::approximate(analysis), Workspace::new(analysis));
    factor
        .factorize(&system.stiffness, shift, &system.mass, &mut workspace)
        .unwrap();
    error(&factor, analysis, system, shift)
}

#[test]
fn a_large_factor_has_half_the_bytes_and_seven_digits() {
    let (system, analysis) = system(17);
    assert!(analysis.approximate_bytes::<f64>() < analysis.factor_bytes::<f64>() * 52 / 100);
    assert!((1e-9..2e-7).contains(&error_of_new(&analysis, &system, 0.7)));
    assert!((1e-9..2e-7).contains(&error_of_new(&analysis, &system, Complex64::new(0.2, 3.0))));
}

#[test]
fn a_small_factor_stays_exact() {
    let (system, analysis) = system(8);
    assert_eq!(
        analysis.approximate_bytes::<f64>(),
        analysis.factor_bytes::<f64>()
    );
    assert_eq!(error_of_new(&analysis, &system, 0.7), 0.0);
}

#[test]
fn so_does_one_beyond_the_range_of_single_precision() {
    let (system, analysis) = system(17);
    for scale in [1e-42, 1e42] {
        let mut scaled = system.clone();
        scaled
            .stiffness
            .iter_mut()
            .for_each(|value| *value *= scale);
        assert_eq!(error_of_new(&analysis, &scaled, 0.0), 0.0);
    }
}

#[test]
fn factors_that_share_a_workspace_refactorize_their_own_matrices() {
    let (system, analysis) = system(17);
    let mut workspace = Workspace::new(&analysis);
    let mut kept = [0.7, 5.0].map(|shift| (Factor::approximate(&analysis), system.clone(), shift));
    for turn in [0, 0, 1, 0, 1, 1] {
        let (factor, system, shift) = &mut kept[turn];
        (0..VARYING).for_each(|i| system.stiffness[system.pattern.slot(i, i).unwrap()] *= 1.5);
        factor
            .refactorize(&system.stiffness, *shift, &system.mass, &mut workspace)
            .unwrap();
        assert!(error(factor, &analysis, system, *shift) < 2e-7);
    }
}
