//! One period of nonlinear stepping, against the peers.

use anyhow::Result;

use super::NONLINEAR;
use crate::Bench;
use crate::peers::Peer;
use crate::program::Program;
use crate::table::{Table, at_accuracy, duration, error, figure};

/// Against NGSolve.
const GAIN: f64 = 10.0;

pub fn measure(bench: &mut Bench) -> Result<String> {
    let mut table =
        Table::new("case | peer | its period | our period | difference | gain | target");
    for name in bench.choose(&NONLINEAR[..], &["transformer"]) {
        let (case, label) = (bench.case(name)?, format!("`{name}`"));
        for peer in Peer::ALL {
            let Some(theirs) = bench.peers.step(peer, &case, bench.quick)? else {
                table.row(&[&label, &peer.name(), &"not installed"]);
                continue;
            };
            let ours = bench
                .program
                .time(&case, &Program::stepping(theirs.periods))?;
            let period = ours.seconds / theirs.periods as f64;
            let (gain, difference) = (
                theirs.seconds / period,
                ours.waveforms.distance(&theirs.waveforms)?,
            );
            let remark = if theirs.own_element {
                " (its own element)"
            } else {
                ""
            };
            let target = match peer {
                Peer::NgSolve => at_accuracy(GAIN, gain >= GAIN, difference),
                Peer::GetDp => String::new(),
            };
            table.row(&[
                &label,
                &peer.name(),
                &duration(theirs.seconds),
                &duration(period),
                &(error(difference) + remark),
                &figure(gain),
                &target,
            ]);
        }
    }
    Ok(format!("{table}\n{}", bench.peers.versions()))
}
