//! The steady state by `auto`, against stepping until it is as accurate.

use anyhow::{Result, bail};

use crate::Bench;
use crate::peers::Peer;
use crate::program::Program;
use crate::table::{ACCURACY, Table, at_accuracy, count, duration, error, figure, verdict};
use crate::waveforms::Waveforms;

/// Each case, where the search for its periods of stepping starts, and the target against NGSolve.
const CASES: [(&str, usize, Option<usize>); 6] = [
    ("coax", 255, Some(1000)),
    ("coax-saturated", 320, Some(1000)),
    ("transformer-dc-bias", 710, Some(1000)),
    ("transformer", 13, Some(50)),
    ("billet", 2, Some(5)),
    ("coax-linear", 133, None),
];

pub fn measure(bench: &mut Bench) -> Result<String> {
    let mut table = Table::new(
        "case | `auto` | its error | periods of stepping | our stepping (gain) | NGSolve (gain) | GetDP (gain) | target against NGSolve",
    );
    for &(name, guess, target) in bench.choose(&CASES[..], &CASES[3..4]) {
        let (case, expected) = (bench.case(name)?, Waveforms::expected(name)?);
        let auto = bench.program.time(&case, "")?;
        let accuracy = auto.waveforms.distance(&expected)?;

        let (circuits, mut own_period) = (expected.of_circuits(), f64::INFINITY);
        let periods = periods_to_settle(guess, |periods| {
            let run = bench.program.once(&case, &Program::stepping(periods))?;
            own_period = own_period.min(run.seconds / periods as f64);
            run.waveforms.distance(&circuits)
        })?;
        let gain = |period: f64| period * periods as f64 / auto.seconds;
        let cell = |period: Option<f64>| {
            period.map_or("not installed".into(), |period| {
                format!(
                    "{} ({})",
                    duration(period * periods as f64),
                    figure(gain(period))
                )
            })
        };
        let [ngsolve, getdp] = Peer::ALL.map(|peer| bench.peers.step(peer, &case, bench.quick));
        let [ngsolve, getdp] = [ngsolve?, getdp?].map(|run| run.map(|run| run.seconds));
        let target = target.map_or(String::new(), |target| match ngsolve {
            Some(period) => at_accuracy(count(target), gain(period) >= target as f64, accuracy),
            None => verdict(count(target), None),
        });
        table.row(&[
            &format!("`{name}`"),
            &duration(auto.seconds),
            &error(accuracy),
            &periods,
            &cell(Some(own_period)),
            &cell(ngsolve),
            &cell(getdp),
            &target,
        ]);
    }
    Ok(format!(
        "{table}\nEach time of stepping is a measured period times the count of periods. {}",
        bench.peers.versions()
    ))
}

/// The fewest periods after which the error is within [`ACCURACY`], by the secant method on its
/// logarithm. A large count is interpolated, or extrapolated by at most 3%.
fn periods_to_settle(
    guess: usize,
    mut error_after: impl FnMut(usize) -> Result<f64>,
) -> Result<usize> {
    let mut excess =
        |periods: usize| anyhow::Ok((periods, (error_after(periods)? / ACCURACY).ln()));
    let (mut before, mut last) = (excess(guess.max(2) * 3 / 4)?, excess(guess.max(2))?);
    for _ in 0..12 {
        let slope = (last.1 - before.1) / (last.0 as f64 - before.0 as f64);
        let next = if slope < 0.0 {
            (last.0 as f64 - last.1 / slope)
                .ceil()
                .clamp(1.0, 4.0 * last.0 as f64) as usize
        } else if last.1 < 0.0 {
            last.0.min(before.0).div_ceil(2)
        } else {
            2 * last.0.max(before.0)
        };
        if [before, last]
            .iter()
            .any(|point| next.abs_diff(point.0) * 33 <= point.0)
        {
            return Ok(next);
        }
        (before, last) = (last, excess(next)?);
    }
    bail!(
        "stepping does not settle: after {} periods the error is {:e}",
        last.0,
        ACCURACY * last.1.exp()
    )
}

#[cfg(test)]
mod tests {
    use super::periods_to_settle;

    #[test]
    fn the_count_of_periods_does_not_depend_on_the_guess() {
        for rate in [4.0, 0.55, 0.02] {
            let error = |periods: usize| {
                (-rate * periods as f64).exp() + 9.0 * (-3.0 * rate * periods as f64).exp()
            };
            let truth = (1..).find(|&periods| error(periods) <= 1e-3).unwrap();
            for guess in [1, truth, 3 * truth] {
                let found = periods_to_settle(guess, |periods| Ok(error(periods))).unwrap();
                assert!(found.abs_diff(truth) * 100 <= truth, "{found} for {truth}");
            }
        }
    }
}
