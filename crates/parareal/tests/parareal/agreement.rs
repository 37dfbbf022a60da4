//! All methods reach the solution that plain stepping reaches.

use proptest::prelude::*;
use steadycycle_parareal::timestepping::{
    Checkpoint, Linearisation, Observer, Scheme, Silent, sequential, waveform_error,
};
use steadycycle_parareal::{estimate_error, pp_pc_mh};

use crate::systems::{Chain, PARALLEL, SCHEMES, chains, converged, seeded, settings};

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn all_methods_reach_the_same_periodic_solution(
        chain in chains(-1.5..0.3, 0.1),
        steps in 20..70_usize,
        windows in 1..9_usize,
        scheme in prop::sample::select(&SCHEMES[..]),
    ) {
        let (problem, settings) = (chain.problem(), settings(steps, scheme, windows, 1e-9));
        let stepped = converged(sequential, &problem, &settings);
        for (name, solver) in PARALLEL {
            let error = waveform_error(&problem, &converged(solver, &problem, &settings).waveforms, &stepped.waveforms);
            prop_assert!(error < 1e-6, "{name}: {error:e}");
        }
    }
}

#[test]
fn every_linearisation_reaches_the_same_solution() {
    let chain = Chain::mixed(0.1, 0.4);
    let (problem, mut settings) = (chain.problem(), settings(40, Scheme::Euler, 8, 1e-9));
    let stepped = converged(sequential, &problem, &settings);
    let matrix = vec![3.5, -1.0, 0.0, -1.0, 3.5, -1.0, 0.0, -1.0, 3.5];
    for linearisation in [
        Linearisation::Mean,
        Linearisation::At(vec![0.2; 3]),
        Linearisation::Matrix(matrix),
    ] {
        settings.linearisation = linearisation;
        let solution = converged(pp_pc_mh, &problem, &settings);
        assert!(waveform_error(&problem, &solution.waveforms, &stepped.waveforms) < 1e-7);
    }
}

#[derive(Default)]
struct Keeper(Vec<Checkpoint>);

impl Observer for Keeper {
    fn wants_checkpoint(&mut self) -> bool {
        true
    }

    fn checkpoint(&mut self, checkpoint: &Checkpoint) {
        self.0.push(checkpoint.clone());
    }
}

#[test]
fn every_checkpoint_leads_to_the_same_solution() {
    for (bias, scheme) in [0.0, 0.3]
        .into_iter()
        .flat_map(|bias| SCHEMES.map(|scheme| (bias, scheme)))
    {
        let chain = Chain::mixed(0.3, bias);
        let problem = chain.problem();
        for (name, solver) in PARALLEL {
            let (mut settings, mut keeper) = (settings(60, scheme, 7, 1e-8), Keeper::default());
            let whole = solver(&problem, &settings, &mut keeper).unwrap();
            assert!(!keeper.0.is_empty(), "{name}");
            for checkpoint in keeper.0 {
                settings.resume = Some(checkpoint);
                let resumed = converged(solver, &problem, &settings);
                assert!(
                    waveform_error(&problem, &resumed.waveforms, &whole.waveforms) < 1e-6,
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn the_error_of_unfinished_stepping_is_estimated() {
    // The slow mode loses a tenth in a period, so the last change is a tenth of the error.
    let chain = Chain {
        masses: vec![30.0, 0.0],
        ..Chain::mixed(0.1, 0.4)
    };
    let (problem, mut settings) = (chain.problem(), settings(64, Scheme::Euler, 1, 1e-9));
    let periodic = converged(sequential, &problem, &settings);
    settings.periods = Some(40);
    let early = sequential(&problem, &settings, &mut Silent).unwrap();
    let error = waveform_error(&problem, &early.waveforms, &periodic.waveforms);
    let estimate = estimate_error(&problem, &settings, &early)
        .unwrap()
        .unwrap();
    assert!(error > 1e-2);
    approx::assert_relative_eq!(estimate, error, max_relative = 0.1);
}
