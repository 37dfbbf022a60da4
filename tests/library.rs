//! The program as a library.

use steadycycle::timestepping::{Checkpoint, Observer, Silent};
use steadycycle::{Case, Error, Method, Override};

use crate::support::Sandbox;

#[test]
fn the_library_gives_the_waveforms_of_the_program() {
    let sandbox = Sandbox::small();
    let overrides = [Override::new("coils.wire.current.amplitude", 300)];
    let case = Case::load(sandbox.path("small.toml"), &overrides).unwrap();
    let outcome = case.solve(&mut Silent).unwrap();
    let written = sandbox.solve("small.toml --set coils.wire.current.amplitude=300", "out");
    assert_eq!(outcome.results.columns.len() + 1, written.0.len());
    for column in &outcome.results.columns {
        assert_eq!(column.values, written.get(&column.name()));
    }
}

#[test]
fn failures_are_errors_of_their_kind() {
    let sandbox = Sandbox::small();
    let load = |amplitude| {
        let overrides = [Override::new("coils.wire.current.amplitude", amplitude)];
        Case::load(sandbox.path("small.toml"), &overrides)
    };
    assert!(matches!(load("nan"), Err(Error::Input(_))));
    let mut case = load("5000").unwrap();
    case.method = Method::TpMh;
    assert!(matches!(
        case.solve(&mut Silent),
        Err(Error::NotConverged(_))
    ));
}

/// Keeps every checkpoint.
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
fn every_method_resumes_from_each_of_its_checkpoints() {
    let sandbox = Sandbox::small();
    let mut case = Case::load(sandbox.path("small.toml"), &[]).unwrap();
    (
        case.estimate,
        case.settings.tolerance,
        case.settings.windows,
    ) = (false, 1e-6, Some(4));
    for method in [
        Method::Auto,
        Method::Sequential,
        Method::PpIc,
        Method::PpPc,
        Method::PpPcMh,
        Method::TpMh,
    ] {
        (case.method, case.settings.resume) = (method, None);
        let mut keeper = Keeper(Vec::new());
        let loss = case.solve(&mut keeper).unwrap().results.balance.eddy_loss;
        assert!(!keeper.0.is_empty(), "{method:?}");
        for checkpoint in keeper.0 {
            case.settings.resume = Some(checkpoint);
            let resumed = case.solve(&mut Silent).unwrap();
            assert!(resumed.solution.converged, "{method:?}");
            approx::assert_relative_eq!(
                resumed.results.balance.eddy_loss,
                loss,
                max_relative = 1e-5
            );
        }
    }
}
