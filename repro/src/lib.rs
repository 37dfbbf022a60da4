//! The experiments of arXiv 1908.05245, with its figures and its table.

/// The arguments of `cargo xtask repro`.
#[derive(Debug, clap::Args)]
pub struct Options {}

/// Runs the experiments.
///
/// # Errors
/// Always, until the experiments are written.
pub fn run(_options: &Options) -> Result<(), Box<dyn std::error::Error>> {
    Err("the experiments are not written yet".into())
}
