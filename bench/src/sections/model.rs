//! A model of the run time on one core a window, from measured tasks and messages.

use std::collections::BTreeMap;

use anyhow::Result;
use steadycycle::Override;
use steadycycle::timestepping::PhaseWork;

use crate::Bench;
use crate::program::Run;
use crate::table::{Table, count, duration, figure, memory};
use crate::traffic::{BANDWIDTH, LATENCY, Traffic};

/// Each case with its method and steps.
const CASES: [(&str, &str, usize); 3] = [
    ("coax", "auto", 20_000),
    ("coax", "pp-pc-mh", 20_000),
    ("transformer3d", "auto", 4000),
];

pub fn measure(bench: &Bench) -> Result<String> {
    let mut table = Table::new(
        "case, method, steps | 1 core, measured | cores | modelled time | modelled gain | fine steps | other parallel work | serial | network (calls, data) | largest serial part",
    );
    for &(name, method, steps) in bench.choose(
        &CASES[..],
        &[("coax", "auto", 800), ("coax", "pp-pc-mh", 800)],
    ) {
        let case = bench.case(name)?;
        let flags = format!("--method {method} --steps {steps} --set solver.estimate=false");
        let single = bench.program.once(&case, &flags)?.seconds;
        for cores in bench.choose([50, 1000], [10, 50]) {
            let run = bench
                .program
                .once(&case, &format!("{flags} --windows {cores}"))?;
            let overrides = [
                Override::new("solver.method", method),
                Override::new("solver.estimate", false),
                Override::new("solver.windows", cores),
                Override::new("time.steps", steps),
            ];
            let (traffic, windows) = (Traffic::of(&case, &overrides)?, run.count("/windows")?);
            let (path, network, calls) = (
                CriticalPath::of(&run)?,
                traffic.seconds(windows),
                traffic.total(),
            );
            let serial = path.sweeps + path.rest;
            let total = path.fine + path.parallel + serial + network;
            let limit = if path.sweeps > path.rest {
                "coarse sweeps"
            } else {
                "set-up, vector work and output"
            };
            table.row(&[
                &format!("`{name}`, `{method}`, {}", count(steps)),
                &duration(single),
                &count(windows),
                &duration(total),
                &figure(single / total),
                &duration(path.fine),
                &duration(path.parallel),
                &duration(serial),
                &format!(
                    "{} ({}, {})",
                    duration(network),
                    count(calls.count),
                    memory(Some(calls.bytes as f64))
                ),
                &format!(
                    "{limit}, {:.0}% of the time",
                    100.0 * path.sweeps.max(path.rest) / total
                ),
            ]);
        }
    }
    Ok(format!(
        "{table}\n**A model, not a measurement.** The network is assumed to take {} µs a message and to carry {} GB/s.\n",
        1e6 * LATENCY,
        BANDWIDTH / 1e9
    ))
}

/// The seconds along the critical path of a run on one thread.
struct CriticalPath {
    fine: f64,
    /// The other phases that divide among the cores.
    parallel: f64,
    sweeps: f64,
    /// All of the process that no phase counts.
    rest: f64,
}

impl CriticalPath {
    fn of(run: &Run) -> Result<Self> {
        let phases: BTreeMap<String, PhaseWork> =
            serde_json::from_value(run.summary["work"]["phases"].clone())?;
        let mut path = Self {
            fine: 0.0,
            parallel: 0.0,
            sweeps: 0.0,
            rest: run.seconds,
        };
        for (name, work) in phases {
            path.rest -= work.total.seconds;
            let part = match name.as_str() {
                "fine" => &mut path.fine,
                "sweep" => &mut path.sweeps,
                _ => &mut path.parallel,
            };
            *part += work.effective.seconds;
        }
        Ok(path)
    }
}
