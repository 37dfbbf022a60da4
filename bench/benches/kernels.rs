//! The parts of a nonlinear time step, on the built-in cases: `cargo bench -p steadycycle-bench`.

use criterion::{Criterion, criterion_group, criterion_main};
use steadycycle::Case;
use steadycycle::timestepping::internal::{Accuracy, Stepper, TimeGrid};
use steadycycle::timestepping::linalg::{Factor, Workspace};
use steadycycle::timestepping::{Iteration, Problem, Scheme, State, Tally};

const STEPS: usize = 256;

fn kernels(c: &mut Criterion, name: &str) {
    let folder = tempfile::tempdir().unwrap();
    let path = steadycycle_examples::find(name)
        .unwrap()
        .write_to(folder.path())
        .unwrap();
    let case = Case::load(path, &[]).unwrap();
    let (model, analysis) = (case.model(), case.model().analysis());
    let mut group = c.benchmark_group(name);
    group.sample_size(20);

    // The stepper runs on from sample to sample, so a step is the mean over the period.
    let grid = TimeGrid::new(model, STEPS, Scheme::Euler);
    let mut stepper = Stepper::new(model, Iteration::Newton);
    stepper.start(
        &State::at(vec![0.0; model.size()]),
        Accuracy::for_waveforms(1e-3, STEPS),
    );
    let (mut steps, mut tally) = ((1..=STEPS).cycle(), Tally::default());
    for n in steps.by_ref().take(STEPS / 8) {
        stepper.step(&grid, n, &mut tally).unwrap();
    }
    let state = stepper.state().value.clone();
    group.bench_function("step", |b| {
        b.iter(|| {
            stepper
                .step(&grid, steps.next().unwrap(), &mut tally)
                .unwrap()
        })
    });

    let (mut force, mut tangent) = (vec![0.0; model.size()], vec![0.0; model.mass().len()]);
    model.force(0.0, &state, &mut force);
    model.tangent(0.0, &state, &mut tangent);
    group.bench_function("assemble force", |b| {
        b.iter(|| model.force(0.0, &state, &mut force))
    });
    group.bench_function("assemble tangent", |b| {
        b.iter(|| model.tangent(0.0, &state, &mut tangent))
    });

    let (shift, mass) = (STEPS as f64 / model.period(), model.mass());
    let (mut workspace, mut x) = (Workspace::new(analysis), force.clone());
    for (kind, mut factor) in [
        ("exact", Factor::new(analysis)),
        ("approximate", Factor::approximate(analysis)),
    ] {
        factor
            .factorize(&tangent, shift, mass, &mut workspace)
            .unwrap();
        group.bench_function(format!("factorize {kind}"), |b| {
            b.iter(|| {
                factor
                    .factorize(&tangent, shift, mass, &mut workspace)
                    .unwrap()
            })
        });
        group.bench_function(format!("refactorize {kind}"), |b| {
            b.iter(|| {
                factor
                    .refactorize(&tangent, shift, mass, &mut workspace)
                    .unwrap()
            })
        });
        group.bench_function(format!("solve {kind}"), |b| {
            b.iter(|| {
                x.copy_from_slice(&force);
                factor.solve(&mut x, &mut workspace);
            });
        });
    }
    group.finish();
}

fn cases(c: &mut Criterion) {
    for name in ["coax-saturated", "transformer", "billet", "transformer3d"] {
        kernels(c, name);
    }
}

criterion_group!(all, cases);
criterion_main!(all);
