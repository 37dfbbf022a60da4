//! The 3D transformer to its steady state, with the steps left to `auto`.

use anyhow::Result;

use crate::Bench;
use crate::table::{Table, at_accuracy, count, duration, error, memory, verdict};

const SECONDS: f64 = 300.0;
const BYTES: f64 = 8e9;

pub fn measure(bench: &Bench) -> Result<String> {
    let mut table = Table::new(
        "case | unknowns | steps chosen | estimated error | factorizations | solves | time | memory | targets",
    );
    for name in bench.choose(
        &["transformer3d", "transformer3d-full"][..],
        &["transformer3d"],
    ) {
        let run = bench.program.weigh(&bench.case(name)?, "--threads 2")?;
        let estimate = run.number("/estimated_error")?;
        let targets = [
            at_accuracy("5 minutes", run.seconds < SECONDS, estimate),
            verdict("8 GB", run.bytes.map(|bytes| bytes < BYTES)),
        ];
        table.row(&[
            &format!("`{name}`"),
            &count(run.count("/unknowns")?),
            &count(run.count("/steps")?),
            &error(estimate),
            &count(run.count("/work/factorizations")?),
            &count(run.count("/work/solves")?),
            &duration(run.seconds),
            &memory(run.bytes),
            &if name.ends_with("full") {
                targets.join("; ")
            } else {
                String::new()
            },
        ]);
    }
    Ok(table.to_string())
}
