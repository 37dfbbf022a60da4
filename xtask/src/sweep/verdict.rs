//! How each draw went, and the summary of them all.

use std::fmt;

use super::truth::Worst;

/// One draw in this many may fail to converge, as long as it says so.
pub const DRAWS_A_REFUSAL: usize = 1000;
/// The same for shapes, among which some put a force on iron that touches iron at a sharp corner.
pub const SHAPES_A_REFUSAL: usize = 100;

pub enum Verdict {
    /// The run converged, and the reference vouches for itself.
    Judged(Run),
    NotConverged(String),
    /// The run converged, but there is no reference, for this reason.
    Unjudged(String),
}

pub struct Run {
    pub worst: Worst,
    pub tolerance: f64,
    pub estimated_error: Option<f64>,
    pub steps: usize,
    pub passes: usize,
    pub solves: u64,
    pub seconds: f64,
}

const OK: &str = "ok";
const SILENT_MISS: &str = "SILENT MISS";
const NOT_CONVERGED: &str = "not converged";
const UNJUDGED: &str = "unjudged";

impl Verdict {
    fn name(&self) -> &'static str {
        match self {
            Self::Judged(run) if run.worst.error <= run.tolerance => OK,
            Self::Judged(_) => SILENT_MISS,
            Self::NotConverged(_) => NOT_CONVERGED,
            Self::Unjudged(_) => UNJUDGED,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.name())?;
        match self {
            Self::Judged(run) => write!(
                f,
                "{:.3} tolerances in {}; {} steps, {} passes, {} solves, {:.2} s",
                run.worst.error / run.tolerance,
                run.worst.place,
                run.steps,
                run.passes,
                run.solves,
                run.seconds
            ),
            Self::NotConverged(reason) | Self::Unjudged(reason) => f.write_str(reason),
        }
    }
}

fn count(verdicts: &[(u64, Verdict)], name: &str) -> usize {
    verdicts.iter().filter(|each| each.1.name() == name).count()
}

/// Prints the tables and the closing line for these seeds' verdicts.
pub fn print_summary(verdicts: &[(u64, Verdict)]) {
    println!("\n| verdict | draws | seeds |\n|---|---|---|");
    for name in [OK, SILENT_MISS, NOT_CONVERGED, UNJUDGED] {
        let listed = (verdicts.iter()).filter(|each| name != OK && each.1.name() == name);
        let seeds: Vec<_> = listed.map(|each| each.0.to_string()).collect();
        let count = count(verdicts, name);
        println!("| {name} | {count} | {} |", seeds.join(","));
    }
    let spread = |name: &str, of: fn(&Run) -> Option<f64>| {
        let values = verdicts.iter().filter_map(|each| match &each.1 {
            Verdict::Judged(run) => of(run),
            _ => None,
        });
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        if let Some(last) = values.len().checked_sub(1) {
            let cells = [0, 50, 95, 100].map(|rank| format!("{:.2}", values[last * rank / 100]));
            println!("| {name} | {} |", cells.join(" | "));
        }
    };
    println!(
        "\n| of the judged | least | median | 95th percentile | most |\n|---|---|---|---|---|"
    );
    spread("true error over the tolerance", |run| {
        Some(run.worst.error / run.tolerance)
    });
    spread("true over estimated error", |run| {
        // An estimate far below the tolerance is also below what the reference resolves.
        let estimate = run.estimated_error?;
        (estimate >= 0.01 * run.tolerance).then(|| run.worst.error / estimate)
    });
    spread("steps", |run| Some(run.steps as f64));
    spread("passes", |run| Some(run.passes as f64));
    spread("thousands of solves", |run| Some(1e-3 * run.solves as f64));
    spread("seconds", |run| Some(run.seconds));
    let passed = count(verdicts, OK);
    println!(
        "\nsweep: {passed} passed, {} failed",
        verdicts.len() - passed
    );
}

/// Why the sweep as a whole fails, if it does.
pub fn failure(verdicts: &[(u64, Verdict)], draws_a_refusal: usize) -> Option<&'static str> {
    let is_frequent = |name| count(verdicts, name) * draws_a_refusal > verdicts.len();
    if count(verdicts, SILENT_MISS) > 0 {
        Some("a run missed its tolerance in silence")
    } else if is_frequent(NOT_CONVERGED) {
        Some("too many runs did not converge")
    } else if is_frequent(UNJUDGED) {
        Some("too many runs have no reference")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judged(error: f64) -> Verdict {
        Verdict::Judged(Run {
            worst: Worst {
                error,
                place: String::new(),
            },
            tolerance: 1e-3,
            estimated_error: None,
            steps: 1,
            passes: 1,
            solves: 1,
            seconds: 0.0,
        })
    }

    fn fails(good: u64, other: Verdict) -> bool {
        let good = (0..good).map(|seed| (seed, judged(1e-3)));
        failure(
            &good.chain([(0, other)]).collect::<Vec<_>>(),
            DRAWS_A_REFUSAL,
        )
        .is_some()
    }

    #[test]
    fn one_refusal_in_a_thousand_is_borne_and_no_silent_miss() {
        assert!(fails(5000, judged(1.01e-3)));
        for refusal in [Verdict::NotConverged, Verdict::Unjudged] {
            assert!(!fails(999, refusal(String::new())));
            assert!(fails(998, refusal(String::new())));
        }
    }
}
