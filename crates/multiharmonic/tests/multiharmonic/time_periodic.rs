//! TP MH on nonlinear systems.

use std::f64::consts::TAU;

use proptest::prelude::*;
use steadycycle_multiharmonic::timestepping::{
    Checkpoint, Error, Linearisation, Observer, Ode, Scheme, Silent, Solution,
};
use steadycycle_multiharmonic::tp_mh;

use crate::support::{SCHEMES, System, config, distance, settings, system};

/// A force that saturates, with a slope between 0 and 0.2.
fn extra(u: f64) -> f64 {
    0.2 * (u - u.atan())
}

/// It has a mean, and even and odd harmonics.
fn source(time: f64, unknown: usize) -> f64 {
    0.3 + (time + unknown as f64).sin() + 0.5 * (2.0 * time).cos()
}

fn row_by_row(matrix: &faer::Mat<f64>) -> Vec<f64> {
    matrix
        .row_iter()
        .flat_map(|row| row.iter().copied())
        .collect()
}

/// `M u' + K u + extra(u) = source`.
fn nonlinear(system: &System) -> Ode<'_> {
    let size = system.size();
    Ode::new(
        TAU,
        row_by_row(&system.mass),
        move |_, u, f| {
            for (i, f) in f.iter_mut().enumerate() {
                *f = extra(u[i])
                    + (0..size)
                        .map(|j| system.stiffness[(i, j)] * u[j])
                        .sum::<f64>();
            }
        },
        move |_, u, tangent| {
            tangent.copy_from_slice(&row_by_row(&system.stiffness));
            (0..size).for_each(|i| tangent[i * (size + 1)] += 0.2 - 0.2 / (1.0 + u[i] * u[i]));
        },
        |t, j| {
            j.iter_mut()
                .enumerate()
                .for_each(|(i, j)| *j = source(t, i))
        },
    )
}

/// `u' + u + u³ = amplitude sin t`.
fn cubic(amplitude: f64) -> Ode<'static> {
    Ode::new(
        TAU,
        vec![1.0],
        |_, u, f| f[0] = u[0] + u[0].powi(3),
        |_, u, tangent| tangent[0] = 1.0 + 3.0 * u[0] * u[0],
        move |t, j| j[0] = amplitude * t.sin(),
    )
}

fn states(solution: &Solution) -> Vec<Vec<f64>> {
    let state = |n: usize| solution.waveforms.iter().map(|values| values[n]).collect();
    (0..solution.steps).map(state).collect()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn every_constant_matrix_leads_to_the_root_of_the_scheme(system in system(), half in 0..8_usize, scheme in 0..3_usize) {
        let (steps, scheme) = (2 * half + 1, SCHEMES[scheme]);
        let (problem, step) = (nonlinear(&system), TAU / steps as f64);
        let stiffer = row_by_row(&system.stiffness).iter().map(|k| 1.5 * k).collect();
        for linearisation in [Linearisation::Zero, Linearisation::Mean, Linearisation::At(vec![1.0; system.size()]), Linearisation::Matrix(stiffer)] {
            let mut settings = settings(steps, scheme, 1e-10);
            settings.linearisation = linearisation;
            let solution = tp_mh(&problem, &settings, &mut Silent).unwrap();
            prop_assert!(solution.converged);
            let states = states(&solution);
            let rest = |(n, state): (usize, &Vec<f64>)| {
                state.iter().enumerate().map(|(i, &u)| source(n as f64 * step, i) - extra(u)).collect()
            };
            let sources: Vec<Vec<f64>> = states.iter().enumerate().map(rest).collect();
            prop_assert!(distance(&states.concat(), &system.solve_densely(scheme, step, &sources)) < 1e-7);
        }
    }
}

#[test]
fn work_is_counted_as_in_the_paper_and_as_performed() {
    let mut settings = settings(100, Scheme::Euler, 1e-6);
    settings.windows = Some(8);
    let solution = tp_mh(&cubic(0.5), &settings, &mut Silent).unwrap();
    let (iterations, work) = (solution.iterations as u64, &solution.work);
    assert_eq!(work.total().frequencies, 100 * iterations);
    assert_eq!(work.effective().frequencies, 13 * iterations);
    // Conjugates, even harmonics and vanishing ones need no solve, and factors are kept.
    assert!(work.total().solves <= 12 * iterations, "{work:?}");
    assert!(work.total().factorizations <= 12, "{work:?}");
}

#[test]
fn divergence_is_recognised_early() {
    match tp_mh(&cubic(5.0), &settings(32, Scheme::Euler, 1e-3), &mut Silent) {
        Err(Error::FrozenDiverged { iteration, reached }) => {
            assert!(iteration <= 8);
            // The first iterate solves u' + u = 5 sin t, whose amplitude is 5/√2.
            assert!((reached[0].abs() - 3.5).abs() < 0.2, "{reached:?}");
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_threads_change_no_result() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let solve = || tp_mh(&cubic(0.6), &settings(300, Scheme::Bdf2, 1e-9), &mut Silent);
        pool.unwrap().install(solve).unwrap().waveforms
    });
    assert_eq!(one, three);
}

#[test]
fn a_checkpoint_continues_the_iteration() {
    struct Keeper(Vec<Checkpoint>);
    impl Observer for Keeper {
        fn wants_checkpoint(&mut self) -> bool {
            true
        }
        fn checkpoint(&mut self, checkpoint: &Checkpoint) {
            self.0.push(checkpoint.clone());
        }
    }
    let (mut settings, mut keeper) = (settings(30, Scheme::Euler, 1e-8), Keeper(Vec::new()));
    let whole = tp_mh(&cubic(0.6), &settings, &mut keeper).unwrap();
    settings.resume = Some(keeper.0.swap_remove(2));
    let resumed = tp_mh(&cubic(0.6), &settings, &mut Silent).unwrap();
    assert_eq!(resumed.iterations, whole.iterations);
    assert_eq!(resumed.history.len(), whole.iterations - 3);
    assert!(distance(&resumed.waveforms[0], &whole.waveforms[0]) < 1e-12);
}
