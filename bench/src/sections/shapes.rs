//! Error against time on the cases of shapes, beside NGSolve on meshes that were tuned for each.

use std::fs;

use anyhow::Result;
use steadycycle_plot::{Axis, Chart, Figure, Marker, Series};

use super::switched::worst_figure;
use crate::Bench;
use crate::table::{Table, count, duration, error};

const CASES: [&str; 8] = [
    "coax",
    "wires",
    "team2",
    "enclosure",
    "sphere",
    "coils",
    "pot-core",
    "coax-saturated",
];
const TOLERANCES: [f64; 3] = [1e-2, 1e-3, 1e-4];
/// The error at which the table compares the times.
const DEFAULT: f64 = 1e-3;
const PICTURE: &str = "shapes.svg";

pub fn measure(bench: &Bench) -> Result<String> {
    let folder = crate::root().join("tests/cases/shapes");
    let mut table = Table::new(
        "case | tolerance | estimated error | true error of the figures | order | unknowns | meshes | time | NGSolve's time to that tolerance",
    );
    let mut figure = Figure::new(4);
    for name in bench.choose(&CASES[..], &CASES[..1]) {
        let (rungs, mut ours) = (bench.peers.ladder(&folder, name)?, Vec::new());
        for tolerance in TOLERANCES {
            let flags = format!("--threads 2 --tolerance {tolerance}");
            let run = (bench.program).time(&folder.join(format!("{name}.toml")), &flags)?;
            let true_error = worst_figure(&run, &folder, name)?;
            let enough = rungs.iter().flatten().filter(|x| x.error <= tolerance);
            let theirs = match (&rungs, enough.map(|x| x.seconds).reduce(f64::min)) {
                (None, _) => "not installed".into(),
                (_, None) => "not reached".into(),
                (_, Some(seconds)) => duration(seconds),
            };
            table.row(&[
                &if tolerance == TOLERANCES[0] { name } else { "" },
                &format!("{tolerance:e}"),
                &error(run.number("/estimated_error")?),
                &error(true_error),
                &run.count("/mesh/order")?,
                &count(run.count("/unknowns")?),
                &run.count("/mesh/meshes")?,
                &duration(run.seconds),
                &theirs,
            ]);
            ours.push((run.seconds, true_error));
        }
        let theirs = rungs.iter().flatten().map(|x| (x.seconds, x.error));
        let chart = Chart::new(
            Axis::log("Time (s)"),
            Axis::log("True error").range(1e-7, 1e-1),
        )
        .with(Series::line("steadycycle", ours).marked(Marker::Circle))
        .with(Series::line("NGSolve", theirs).marked(Marker::Square))
        .with(Series::level("1e-3", DEFAULT));
        figure = figure.with(chart.title(*name).size(340, 300));
    }
    fs::write(bench.pages.join(PICTURE), figure.to_svg())?;
    Ok(format!("![Error against time]({PICTURE})\n\n{table}"))
}
