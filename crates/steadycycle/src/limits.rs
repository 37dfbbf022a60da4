//! The stated limits on a case, and the memory that this process may use.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

/// Steps a period.
pub(crate) const STEPS: usize = 10_000_000;
/// Windows of the parallel methods.
pub(crate) const WINDOWS: usize = 100_000;
/// Iterations, or periods of stepping.
pub(crate) const ITERATIONS: usize = 100_000_000;
/// Unknowns of a model.
pub(crate) const UNKNOWNS: usize = 20_000_000;
/// The order of a harmonic, and pulses a period.
pub(crate) const HARMONIC: usize = 100_000;
/// Field snapshots a period.
pub(crate) const SNAPSHOTS: usize = 10_000;
/// Points of a sweep.
pub(crate) const SWEEP_POINTS: usize = 100_000;
/// Threads of one process.
pub(crate) const THREADS: usize = 1024;
/// Bytes of a case file.
pub(crate) const CASE_BYTES: u64 = 10_000_000;
/// Bytes of a table.
pub(crate) const TABLE_BYTES: u64 = steadycycle_tables::MAX_FILE_BYTES as u64;
/// Bytes of a mesh.
pub(crate) const MESH_BYTES: u64 = steadycycle_gmsh::MAX_FILE_BYTES as u64;

/// Reads a file of at most `limit` bytes. The message names the file.
pub(crate) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let failed = |error| format!("cannot read {}: {error}", path.display());
    let too_large = || {
        let limit = bytes(limit as f64);
        format!(
            "{} is larger than the limit of {limit}; is it the right file?",
            path.display()
        )
    };
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limit {
        return Err(too_large());
    }
    // A pipe or device has no size, so the limit is applied while reading too.
    let mut content = Vec::with_capacity(size as usize + 1);
    file.take(limit + 1)
        .read_to_end(&mut content)
        .map_err(failed)?;
    if content.len() as u64 > limit {
        Err(too_large())
    } else {
        Ok(content)
    }
}

/// A number of bytes, in decimal units.
pub(crate) fn bytes(count: f64) -> String {
    match count {
        ..1e6 => format!("{:.0} kB", (count / 1e3).ceil()),
        ..1e9 => format!("{:.0} MB", count / 1e6),
        _ => format!("{:.1} GB", count / 1e9),
    }
}

/// The bytes that this process may use, if it is one of `processes` on its machine.
pub(crate) fn memory(processes: usize) -> u64 {
    /// Assumed on systems that do not tell.
    const UNKNOWN: u64 = 16_000_000_000;
    let share = shared_memory().unwrap_or(UNKNOWN) / processes as u64;
    share.min(address_space().unwrap_or(u64::MAX))
}

/// The bytes that are free on this machine and in this process's control groups.
fn shared_memory() -> Option<u64> {
    let machine = number_after(Path::new("/proc/meminfo"), "MemAvailable:").map(|kib| kib * 1024);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group_limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| number_after(&Path::new(root).join(group).join(file), "");
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(limit)
            .min()
    });
    group_limits.chain(machine).min()
}

/// The bytes that the limits on this process's address space and data (`ulimit -v`, `-d`) leave.
fn address_space() -> Option<u64> {
    let left = |(limit, used)| {
        let limit = number_after(Path::new("/proc/self/limits"), limit)?;
        let used = number_after(Path::new("/proc/self/status"), used).unwrap_or(0) * 1024;
        Some(limit.saturating_sub(used))
    };
    [
        ("Max address space", "VmSize:"),
        ("Max data size", "VmData:"),
    ]
    .into_iter()
    .filter_map(left)
    .min()
}

/// The number that follows `label` at the start of a line of a file.
fn number_after(path: &Path, label: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// Refuses work that needs more than the `available` bytes.
pub(crate) fn fits(needed: f64, available: u64, remedy: &str) -> Result<(), String> {
    if needed <= available as f64 {
        return Ok(());
    }
    Err(format!(
        "this needs about {} of memory, and {} are available (`solver.memory_limit` sets that); {remedy}",
        bytes(needed),
        bytes(available as f64)
    ))
}
