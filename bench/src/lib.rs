//! `cargo xtask bench`: the program and its peers side by side, at equal accuracy.
//!
//! Each section measures one table of `docs/performance.md` or `docs/clusters.md`, and replaces
//! what stands there between its markers.

mod machine;
mod matrix;
mod page;
mod peers;
mod plan;
mod program;
mod sections;
mod table;
mod traffic;
mod trials;
mod waveforms;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::program::Program;
use crate::sections::Section;

/// What to measure.
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// Measure only these sections
    #[arg(long, value_name = "SECTION", value_delimiter = ',')]
    only: Vec<Section>,
    /// Try every measurement on small cases; the pages go to target/bench, not to docs
    #[arg(long)]
    quick: bool,
    /// Time this program instead of a release build of the checkout; `ranks` needs one with MPI
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
}

/// What the sections share.
struct Bench {
    quick: bool,
    program: Program,
    /// Whether the program was given, so that none is to be built.
    program_is_given: bool,
    peers: peers::Peers,
    /// Holds the cases and all results.
    scratch: PathBuf,
    /// Holds the pages and their pictures.
    pages: PathBuf,
}

impl Bench {
    /// One value for a full run, another for a quick one.
    fn choose<T>(&self, full: T, quick: T) -> T {
        if self.quick { quick } else { full }
    }

    /// Writes a built-in case as it is shipped, and returns its file.
    fn example(&self, name: &str) -> Result<PathBuf> {
        write_example(name, &self.scratch.join("shipped"))
    }

    /// The same, but where the tests have a copy with fixed steps it is that one, so that the
    /// program and its peers solve the same equations.
    fn case(&self, name: &str) -> Result<PathBuf> {
        let case = write_example(name, &self.scratch)?;
        let fixed = root().join(format!("tests/cases/{name}.toml"));
        if fixed.exists() {
            fs::copy(fixed, &case)?;
        }
        Ok(case)
    }
}

fn write_example(name: &str, folder: &Path) -> Result<PathBuf> {
    let example = steadycycle_examples::find(name).with_context(|| format!("no example {name}"))?;
    fs::create_dir_all(folder)?;
    Ok(example.write_to(folder)?)
}

/// The root of the checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("the crate lies in the workspace")
}

fn target() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or_else(|| root().join("target"), PathBuf::from)
}

/// Measures the chosen sections and rewrites them in the docs.
///
/// # Errors
/// If the program cannot be built, or a section cannot be measured. The others are still written.
/// A peer that is not installed is no error: the page says so.
pub fn run(options: &Options) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let pages = if options.quick {
        let copies = target().join("bench");
        fs::create_dir_all(&copies)?;
        for page in Section::value_variants()
            .iter()
            .map(|section| section.page())
        {
            fs::copy(root().join("docs").join(page), copies.join(page))?;
        }
        copies
    } else {
        root().join("docs")
    };
    let mut bench = Bench {
        quick: options.quick,
        program: match &options.program {
            Some(path) => Program::copy_of(path, "given", scratch.path())?,
            None => Program::build(None, scratch.path())?,
        },
        program_is_given: options.program.is_some(),
        peers: peers::Peers::new(scratch.path()),
        scratch: scratch.path().to_owned(),
        pages: pages.clone(),
    };

    let mut failed = Vec::new();
    for section in Section::value_variants() {
        if !options.only.is_empty() && !options.only.contains(section) {
            continue;
        }
        let (name, page) = (section.name(), pages.join(section.page()));
        println!("## {name}\n");
        let start = Instant::now();
        // A page without its markers should fail before the measurement, not after it.
        let outcome = page::check(&page, &name).and_then(|()| {
            let text = format!(
                "{}\n{}\n",
                section.measure(&mut bench)?,
                machine::description()
            );
            println!("{text}");
            page::rewrite(&page, &name, &text)
        });
        let seconds = start.elapsed().as_secs_f64();
        println!("`{name}` took {}.\n", table::duration(seconds));
        if let Err(error) = outcome {
            eprintln!("{name}: {error:#}\n");
            failed.push(name);
        }
    }
    ensure!(
        failed.is_empty(),
        "these sections failed and keep their old text: {}",
        failed.join(", ")
    );
    println!("The pages are in {}.", pages.display());
    Ok(())
}
