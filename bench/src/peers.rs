//! NGSolve, GetDP and CHOLMOD, run through the programs in `bench/peers`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::machine::{has, output};
use crate::waveforms::Waveforms;

/// A program that steps a case through time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Peer {
    NgSolve,
    GetDp,
}

impl Peer {
    pub const ALL: [Self; 2] = [Self::NgSolve, Self::GetDp];

    pub fn name(self) -> &'static str {
        match self {
            Self::NgSolve => "NGSolve",
            Self::GetDp => "GetDP",
        }
    }

    /// `None` unless the peer is installed, with all that its script needs.
    fn version(self) -> Option<String> {
        output(&mut python("import meshio, numpy, tomllib")).ok()?;
        match self {
            Self::NgSolve => output(&mut python("import ngsolve; print(ngsolve.__version__)")).ok(),
            Self::GetDp => output(Command::new("getdp").arg("--version")).ok(),
        }
    }
}

/// Some periods stepped from zero.
#[derive(Clone)]
pub struct Stepped {
    pub periods: usize,
    /// The CPU time of a period, without start-up and compilation.
    pub seconds: f64,
    /// The currents and flux linkages of the last period.
    pub waveforms: Waveforms,
    /// Whether the peer used another element, which is faster for it.
    pub own_element: bool,
}

/// What `cholmod.c` prints.
#[derive(Deserialize)]
pub struct Cholmod {
    pub factor: f64,
    pub solve: f64,
    pub entries: usize,
    pub residual: f64,
    pub version: String,
    pub openblas: String,
}

/// Runs each peer once a case.
pub struct Peers {
    out: PathBuf,
    versions: HashMap<Peer, Option<String>>,
    runs: HashMap<(Peer, PathBuf), Stepped>,
}

fn python(code: &str) -> Command {
    let mut command = Command::new("python3");
    command.args(["-c", code]);
    command
}

fn on_one_thread(command: &mut Command) -> &mut Command {
    // CHOLMOD names its own number of threads, which only the limit overrides.
    command.envs(
        [
            "OMP_NUM_THREADS",
            "OMP_THREAD_LIMIT",
            "OPENBLAS_NUM_THREADS",
        ]
        .map(|name| (name, "1")),
    )
}

fn source(name: &str) -> PathBuf {
    crate::root().join("bench/peers").join(name)
}

impl Peers {
    pub fn new(scratch: &Path) -> Self {
        Self {
            out: scratch.join("peer"),
            versions: HashMap::new(),
            runs: HashMap::new(),
        }
    }

    fn version(&mut self, peer: Peer) -> Option<&str> {
        self.versions
            .entry(peer)
            .or_insert_with(|| peer.version())
            .as_deref()
    }

    /// A sentence with the versions.
    pub fn versions(&mut self) -> String {
        let described = Peer::ALL.map(|peer| {
            format!(
                "{} {}",
                peer.name(),
                self.version(peer).unwrap_or("is not installed")
            )
        });
        described.join("; ") + ".\n"
    }

    /// `None` if the peer is not installed.
    pub fn step(&mut self, peer: Peer, case: &Path, quick: bool) -> Result<Option<Stepped>> {
        let key = (peer, case.to_owned());
        if self.version(peer).is_none() || self.runs.contains_key(&key) {
            return Ok(self.runs.get(&key).cloned());
        }
        let (script, periods) = match peer {
            Peer::NgSolve => ("ngsolve_transient.py", if quick { 1 } else { 3 }),
            Peer::GetDp => ("getdp_transient.py", 1),
        };
        let own_element =
            peer == Peer::GetDp && std::fs::read_to_string(case)?.contains("\"axisymmetric\"");
        let mut command = Command::new("python3");
        command
            .arg("-B")
            .arg(source(script))
            .arg(case)
            .arg(&self.out);
        command
            .arg(format!("--periods={periods}"))
            .args(own_element.then_some("--own-axisymmetry"));
        let printed = output(on_one_thread(&mut command))?;
        let seconds = printed
            .strip_suffix(" s per period")
            .and_then(|text| text.rsplit(' ').next()?.parse().ok());
        let stepped = Stepped {
            periods,
            seconds: seconds.with_context(|| format!("{script} printed no time: {printed}"))?,
            waveforms: Waveforms::read(&self.out.join("waveforms.csv"))?.of_circuits(),
            own_element,
        };
        self.runs.insert(key, stepped.clone());
        Ok(Some(stepped))
    }

    /// Factorizes a Matrix Market file. `None` without a C compiler, CHOLMOD's headers or OpenBLAS:
    /// on the reference BLAS, CHOLMOD is several times slower than its users know it.
    pub fn cholmod(&self, matrix: &Path, repeats: usize) -> Result<Option<Cholmod>> {
        let program = self.out.with_file_name("cholmod");
        let mut compile = Command::new("cc");
        compile
            .args(["-O2", "-I/usr/include/suitesparse", "-o"])
            .arg(&program)
            .arg(source("cholmod.c"));
        if !has("cc")
            || output(compile.args(["-lcholmod", "-ldl", "-lm"]))
                .inspect_err(|error| eprintln!("{error}"))
                .is_err()
        {
            return Ok(None);
        }
        let mut command = Command::new(program);
        on_one_thread(command.arg(matrix).arg(repeats.to_string()));
        let bundled = "import ngsolve_openblas as m, pathlib; print(next(pathlib.Path(m.__path__[0]).glob('libopenblas*.so')))";
        if let Ok(library) = output(&mut python(bundled)) {
            command.env("LD_PRELOAD", library);
        }
        let cholmod: Cholmod = serde_json::from_str(&output(&mut command)?)?;
        Ok(Some(cholmod).filter(|cholmod| !cholmod.openblas.is_empty()))
    }
}
