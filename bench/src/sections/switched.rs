//! `auto` under switched and tabulated sources, against figures that are exact in time.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::Bench;
use crate::program::Run;
use crate::table::{Table, count, duration, error};

struct Row {
    label: &'static str,
    /// Its file in `tests/cases/switched`.
    case: &'static str,
    flags: &'static str,
    /// Whether the expected figures of that file hold with these flags.
    has_reference: bool,
}

impl Row {
    const fn new(label: &'static str, case: &'static str) -> Self {
        Self {
            label,
            case,
            flags: "",
            has_reference: true,
        }
    }
}

const ROWS: [Row; 7] = [
    Row::new("square wave", "square"),
    Row::new("PWM, 41 pulses", "pwm-41"),
    Row {
        flags: "--scheme bdf2 --steps 131072",
        ..Row::new("the same, equal BDF2 steps", "pwm-41")
    },
    Row::new("PWM, 200 pulses", "pwm-200"),
    Row {
        flags: "--set coils.primary.voltage.pulses=201",
        has_reference: false,
        ..Row::new("PWM, 201 pulses", "pwm-200")
    },
    Row::new("table with a doublet", "doublet"),
    Row::new("table with ripple", "ripple"),
];

pub fn measure(bench: &Bench) -> Result<String> {
    let mut table = Table::new(
        "source | steps a period | half-wave symmetry | passes | solves | factorizations | time | estimated error | true error of the figures",
    );
    for row in bench.choose(&ROWS[..], &ROWS[..1]) {
        let case = folder().join(format!("{}.toml", row.case));
        let run = bench.program.time(&case, row.flags)?;
        let mut estimate = error(run.number("/estimated_error")?);
        if run.summary["scheme"] != "adaptive" {
            estimate += ", without that of the steps";
        }
        let true_error = if row.has_reference {
            error(worst_figure(&run, &folder(), row.case)?)
        } else {
            "no reference".into()
        };
        table.row(&[
            &row.label,
            &count(run.count("/own_steps")?),
            &run.half_wave(),
            &run.count("/iterations")?,
            &count(run.count("/work/solves")?),
            &count(run.count("/work/factorizations")?),
            &duration(run.seconds),
            &estimate,
            &true_error,
        ]);
    }
    Ok(table.to_string())
}

fn folder() -> PathBuf {
    crate::root().join("tests/cases/switched")
}

/// The largest error of an expected figure, relative to that figure.
pub fn worst_figure(run: &Run, folder: &Path, case: &str) -> Result<f64> {
    let path = folder.join(format!("expected/{case}.json"));
    let text = fs::read(&path).with_context(|| path.display().to_string())?;
    let expected: BTreeMap<String, f64> = serde_json::from_slice(&text)?;
    ensure!(!expected.is_empty(), "{} has no figures", path.display());
    expected.iter().try_fold(0.0, |worst: f64, (key, value)| {
        let found = run.number(&format!("/{}", key.replace('.', "/")))?;
        Ok(worst.max((found / value - 1.0).abs()))
    })
}
