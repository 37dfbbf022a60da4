//! Development tasks.

mod sweep;

use std::process::ExitCode;

use clap::Parser;

/// Development tasks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Regenerate the figures and the table of the paper
    Repro(steadycycle_repro::Options),
    /// Check `auto` against tighter runs on seeded random cases
    Sweep(sweep::Options),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Repro(options) => steadycycle_repro::run(&options),
        Task::Sweep(options) => sweep::run(&options),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
