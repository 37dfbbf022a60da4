//! The DFT along time and its inverse, for the 2,107 unknowns of the paper's cable:
//! `cargo bench -p steadycycle-multiharmonic`.

use criterion::{BatchSize, Criterion, Throughput};
use steadycycle_multiharmonic::internal::Transform;
use steadycycle_multiharmonic::timestepping::internal::Collective;
use steadycycle_multiharmonic::timestepping::{Tally, Threads};

const UNKNOWNS: usize = 2107;

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let mut group = criterion.benchmark_group("there_and_back");
    // The paper's coarse and fine steps, a power of two, and a prime.
    for steps in [50, 256, 2000, 1999] {
        let transform = Transform::new(Collective(&Threads), steps, UNKNOWNS);
        let row = |n: usize| (0..UNKNOWNS).map(|i| ((i * n) as f64).sin()).collect();
        let rows: Vec<Vec<f64>> = (0..steps).map(row).collect();
        let there_and_back = |rows| {
            let mut tally = Tally::default();
            transform.inverse(transform.forward(rows, &mut tally), &mut tally)
        };
        group.throughput(Throughput::Elements((steps * UNKNOWNS) as u64));
        group.bench_function(format!("{steps}_steps"), |bencher| {
            bencher.iter_batched(|| rows.clone(), there_and_back, BatchSize::PerIteration);
        });
    }
    group.finish();
    criterion.final_summary();
}
