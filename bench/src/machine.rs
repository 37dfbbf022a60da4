//! The machine, and the running of tools on it.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The hardware and the compiler, as one line under a table.
pub fn description() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let processor = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(':'))
        .map_or(std::env::consts::ARCH, |(_, name)| name.trim());
    let compiler = output(Command::new("rustc").arg("--version")).unwrap_or_default();
    let version = compiler.split(' ').nth(1).unwrap_or("of unknown version");
    format!("<sub>{processor}, {} cores; Rust {version}.</sub>", cores())
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// What a command prints. It is an error, with the end of its messages, if it fails.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output();
    let output =
        output.with_context(|| format!("cannot start {}", command.get_program().display()))?;
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let lines: Vec<_> = stderr.lines().collect();
    let last = lines[lines.len().saturating_sub(30)..].join("\n");
    ensure!(
        output.status.success(),
        "{command:?} failed ({}):\n{last}",
        output.status
    );
    Ok(if stdout.is_empty() { stderr } else { stdout }
        .trim()
        .to_owned())
}

/// Whether a tool is installed.
pub fn has(tool: &str) -> bool {
    output(Command::new(tool).arg("--version")).is_ok()
}
