//! GMRES against true residuals and known counts.

use std::convert::Infallible;

use proptest::prelude::*;
use steadycycle_linalg::{Krylov, gmres};

use crate::systems::{config, noise, systems};

fn diagonal(values: &[f64], rhs: &[f64]) -> Krylov {
    let apply = |x: &[f64], y: &mut [f64]| {
        (0..x.len()).for_each(|i| y[i] = values[i] * x[i]);
        Ok::<_, Infallible>(())
    };
    gmres(apply, rhs, &vec![1.0; rhs.len()], 1e-12, 50).unwrap()
}

#[test]
fn it_takes_one_iteration_for_each_eigenvalue() {
    let values: Vec<_> = (0..30).map(|i| [1.0, -2.0, 5.0][i % 3]).collect();
    let krylov = diagonal(&values, &values);
    assert_eq!(krylov.iterations, 3);
    assert!(krylov.solution.iter().all(|x| (x - 1.0).abs() < 1e-12));
}

#[test]
fn a_zero_right_hand_side_needs_no_iteration() {
    let krylov = diagonal(&[1.0, 2.0], &[0.0, 0.0]);
    assert_eq!(
        (krylov.iterations, krylov.residual, krylov.solution),
        (0, 0.0, vec![0.0; 2])
    );
}

#[test]
fn a_singular_operator_leaves_the_least_residual() {
    let krylov = diagonal(&[2.0, 0.0], &[4.0, 3.0]);
    assert!((krylov.residual - 0.6).abs() < 1e-12);
    assert!((krylov.solution[0] - 2.0).abs() < 1e-12);
}

#[test]
fn failures_reach_the_caller() {
    assert!(diagonal(&[f64::NAN], &[1.0]).residual.is_nan());
    assert!(diagonal(&[1.0], &[f64::INFINITY]).residual.is_nan());
    assert_eq!(
        gmres(|_, _| Err("stop"), &[1.0], &[1.0], 0.1, 5).unwrap_err(),
        "stop"
    );
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn the_report_is_true(system in systems(), limit in prop_oneof![0..8_usize, Just(300)]) {
        let n = system.pattern.size();
        let mut next = noise(9);
        let rhs: Vec<_> = (0..n).map(|_| next()).collect();
        let weights: Vec<_> = (0..n).map(|_| 10_f64.powf(2.0 * next())).collect();
        let mut directions = Vec::new();
        let apply = |x: &[f64], y: &mut [f64]| {
            directions.push(x.to_vec());
            system.pattern.multiply_add(&system.stiffness, 1.0, x, y);
            Ok::<_, Infallible>(())
        };
        let krylov = gmres(apply, &rhs, &weights, 1e-8, limit).unwrap();
        prop_assert_eq!(krylov.iterations, directions.len());
        prop_assert!(krylov.residual <= 1e-8 || (krylov.iterations == limit && limit < n));

        let norm = |x: &[f64]| x.iter().zip(&weights).map(|(x, w)| w * x * x).sum::<f64>().sqrt();
        let mut residual = rhs.clone();
        system.pattern.multiply_add(&system.stiffness, -1.0, &krylov.solution, &mut residual);
        prop_assert!((norm(&residual) / norm(&rhs) - krylov.residual).abs() < 1e-11);
        for (i, x) in krylov.solution.iter().enumerate() {
            let sum: f64 = krylov.coefficients.iter().zip(&directions).map(|(c, v)| c * v[i]).sum();
            prop_assert!((sum - x).abs() < 1e-11);
        }
    }
}
