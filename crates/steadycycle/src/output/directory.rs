//! A folder of results that is replaced as a whole, or not at all.
//!
//! A *manifest* (`summary.json`) lists the files that are ours; no other file is ever replaced
//! or removed. New results are written to `.steadycycle/staging`, and the renaming of that
//! folder to `ready` commits them. They are then moved into place, the old manifest leaving
//! first and the new one arriving last, so a folder that has a manifest is consistent. If the
//! moves are interrupted, the next run finishes them.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::Deserialize;
use serde_json::Value;

use crate::Error;

/// The manifest of `solve`.
pub(crate) const SUMMARY: &str = "summary.json";
/// The manifest of `sweep`.
pub(crate) const SWEEP: &str = "sweep.json";
/// The value of `program` in a manifest.
pub(crate) const PROGRAM: &str = "steadycycle";

const WORK: &str = ".steadycycle";
const RETIRED: &str = "retired-manifest";

/// What a manifest says about its folder.
#[derive(Debug, Default, Deserialize)]
pub(crate) struct Manifest {
    program: String,
    files: Vec<String>,
    #[serde(default)]
    converged: bool,
    /// Set if the run was asked for a number of periods rather than for convergence.
    periods: Option<u64>,
}

impl Manifest {
    pub fn is_success(&self) -> bool {
        self.converged || self.periods.is_some()
    }

    /// `None` if the file is missing or not ours.
    fn read(path: &Path) -> Option<Self> {
        let mut manifest: Self = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
        manifest.files.retain(|name| {
            Path::new(name)
                .file_name()
                .is_some_and(|plain| plain == &**name)
        });
        (manifest.program == PROGRAM).then_some(manifest)
    }
}

/// An output folder, locked against other runs for as long as this value lives.
#[derive(Debug)]
pub(crate) struct Directory {
    path: PathBuf,
    manifest: &'static str,
    /// True of a folder that this run made.
    goes_if_empty: bool,
    _lock: File,
}

impl Directory {
    /// Creates and locks the folder, and tidies up after a killed run.
    pub fn open(path: &Path, manifest: &'static str) -> Result<Self, Error> {
        if path.exists() && !path.is_dir() {
            return Err(Error::Input(format!(
                "{} is a file; --out needs a folder",
                path.display()
            )));
        }
        let goes_if_empty = !path.exists();
        let directory = Self {
            _lock: lock(path)?,
            path: path.into(),
            manifest,
            goes_if_empty,
        };
        let _ = fs::remove_dir_all(directory.work("staging"));
        let _ = fs::remove_file(directory.scratch());
        directory.move_into_place()?;
        Ok(directory)
    }

    /// Opens another folder for the same kind of results.
    pub fn alike(&self, path: &Path) -> Result<Self, Error> {
        Self::open(path, self.manifest)
    }

    /// Whether another folder holds the same kind of results.
    pub fn has_results_in(&self, path: &Path) -> bool {
        Manifest::read(&path.join(self.manifest)).is_some()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A path of ours on the same file system, for a file that is about to be renamed.
    pub fn scratch(&self) -> PathBuf {
        self.work("scratch")
    }

    fn work(&self, name: &str) -> PathBuf {
        self.path.join(WORK).join(name)
    }

    /// The manifest of the results that are here now.
    pub fn earlier(&self) -> Option<Manifest> {
        Manifest::read(&self.path.join(self.manifest))
    }

    /// Refuses if a foreign file has one of `names`, or the manifest's name.
    pub fn claim(&self, names: &[String]) -> Result<(), Error> {
        self.refuse_foreign(names, self.manifest, self.earlier().as_ref())
    }

    fn refuse_foreign(
        &self,
        names: &[String],
        manifest: &str,
        earlier: Option<&Manifest>,
    ) -> Result<(), Error> {
        let ours = |name: &str| {
            earlier.is_some_and(|e| name == manifest || e.files.iter().any(|f| f == name))
        };
        for name in names.iter().map(String::as_str).chain([manifest]) {
            let path = self.path.join(name);
            if path
                .symlink_metadata()
                .is_ok_and(|found| found.is_dir() || !ours(name))
            {
                return Err(foreign(&path));
            }
        }
        Ok(())
    }

    /// Starts a new set of results.
    pub fn stage(&self) -> Result<Staging<'_>, Error> {
        let folder = self.work("staging");
        fs::create_dir(&folder).map_err(|error| Error::io("write to", &self.path, error))?;
        Ok(Staging {
            directory: self,
            folder,
            files: Mutex::default(),
        })
    }

    /// Removes the results that are here, and the folder if nothing else is in it.
    pub fn remove(mut self) {
        self.goes_if_empty = true;
        if let Some(earlier) = self.earlier() {
            let files = earlier
                .files
                .iter()
                .map(String::as_str)
                .filter(|name| *name != self.manifest);
            for name in files.chain([self.manifest]) {
                let _ = fs::remove_file(self.path.join(name));
            }
        }
    }

    /// Moves committed results into place. It can be interrupted and repeated at any point.
    fn move_into_place(&self) -> Result<(), Error> {
        let ready = self.work("ready");
        let committed = [SUMMARY, SWEEP]
            .into_iter()
            .find_map(|name| Some((name, Manifest::read(&ready.join(name))?)));
        if let Some((manifest, new)) = committed {
            let (current, retired) = (self.path.join(manifest), ready.join(RETIRED));
            let earlier = Manifest::read(&retired).or_else(|| Manifest::read(&current));
            let waiting = |name: &&String| *name != manifest && ready.join(name).exists();
            let waiting: Vec<String> = new.files.iter().filter(waiting).cloned().collect();
            self.refuse_foreign(&waiting, manifest, earlier.as_ref())?;

            let moves = || {
                if current.exists() {
                    fs::rename(&current, &retired)?;
                }
                for stale in earlier
                    .iter()
                    .flat_map(|e| &e.files)
                    .filter(|name| !new.files.contains(name))
                {
                    let _ = fs::remove_file(self.path.join(stale));
                }
                for name in &waiting {
                    fs::rename(ready.join(name), self.path.join(name))?;
                }
                fs::rename(ready.join(manifest), &current)
            };
            moves().map_err(|error| Error::io("move the results into", &self.path, error))?;
            // Not every system can sync a folder.
            let _ = File::open(&self.path).and_then(|folder| folder.sync_all());
        }
        let _ = fs::remove_dir_all(ready);
        Ok(())
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.work("lock"));
        let _ = fs::remove_dir(self.path.join(WORK));
        if self.goes_if_empty {
            let _ = fs::remove_dir(&self.path);
        }
    }
}

/// The refusal to touch `path`.
pub(crate) fn foreign(path: &Path) -> Error {
    Error::Input(format!(
        "{} is in the way, and is not a result of steadycycle; move it, or choose another --out",
        path.display()
    ))
}

fn lock(folder: &Path) -> Result<File, Error> {
    let (work, failed) = (folder.join(WORK), |error| {
        Error::io("write to", folder, error)
    });
    if work.symlink_metadata().is_ok_and(|found| !found.is_dir()) {
        return Err(foreign(&work));
    }
    let path = work.join("lock");
    // A run that ends removes its lock file, perhaps just after it was opened here.
    for _ in 0..100 {
        fs::create_dir_all(&work).map_err(failed)?;
        let file = match OpenOptions::new().create(true).append(true).open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            opened => opened.map_err(failed)?,
        };
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => break,
            // Some cluster file systems have no locks.
            Err(TryLockError::Error(_)) => return Ok(file),
            Ok(()) => {
                let held = file
                    .try_clone()
                    .and_then(same_file::Handle::from_file)
                    .map_err(failed)?;
                if same_file::Handle::from_path(&path).is_ok_and(|named| named == held) {
                    return Ok(file);
                }
            }
        }
    }
    Err(Error::Input(format!(
        "another run of steadycycle is writing to {}; wait for it, or choose another --out",
        folder.display()
    )))
}

/// Results that are being written. Dropping them leaves the folder as it was.
pub(crate) struct Staging<'a> {
    directory: &'a Directory,
    folder: PathBuf,
    files: Mutex<Vec<String>>,
}

impl Staging<'_> {
    /// Writes the file `name`. Several threads may do so at once.
    pub fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        write_file(&self.folder.join(name), content).map_err(|error| self.failure(name, &error))?;
        self.files
            .lock()
            .expect("pushing does not panic")
            .push(name.into());
        Ok(())
    }

    pub fn write_text(&self, name: &str, text: &str) -> Result<(), Error> {
        self.write(name, |out| out.write_all(text.as_bytes()))
    }

    fn failure(&self, name: &str, error: &io::Error) -> Error {
        let path = self.directory.path.join(name);
        Error::Other(format!(
            "cannot write {}: {error}; earlier results are unchanged",
            path.display()
        ))
    }

    /// Waits until the disk has `names`. Waiting for several at once lets it serve them together.
    fn sync(&self, names: &[String]) -> Result<(), Error> {
        const AT_ONCE: usize = 8;
        let sync = |names: &[String]| {
            names.iter().try_for_each(|name| {
                let file = OpenOptions::new().write(true).open(self.folder.join(name));
                file.and_then(|file| file.sync_data())
                    .map_err(|error| self.failure(name, &error))
            })
        };
        std::thread::scope(|scope| {
            let shares: Vec<_> = names
                .chunks(names.len().div_ceil(AT_ONCE))
                .map(|share| {
                    (
                        share,
                        std::thread::Builder::new().spawn_scoped(scope, || sync(share)),
                    )
                })
                .collect();
            shares
                .into_iter()
                .try_for_each(|(share, thread)| match thread {
                    Ok(thread) => thread.join().expect("syncing does not panic"),
                    Err(_) => sync(share),
                })
        })
    }

    /// Writes `manifest` with the list of files, and replaces the earlier results.
    pub fn commit(mut self, mut manifest: Value) -> Result<(), Error> {
        let directory = self.directory;
        let mut files = std::mem::take(self.files.get_mut().expect("pushing does not panic"));
        files.sort();
        files.push(directory.manifest.into());
        manifest["program"] = PROGRAM.into();
        manifest["version"] = env!("CARGO_PKG_VERSION").into();
        manifest["files"] = files.as_slice().into();
        self.write(directory.manifest, |out| {
            serde_json::to_writer_pretty(&mut *out, &manifest)?;
            writeln!(out)
        })?;
        self.sync(&files)?;
        fs::rename(&self.folder, directory.work("ready"))
            .map_err(|error| Error::io("write to", &directory.path, error))?;
        directory.move_into_place()
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

fn write_file(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<File> {
    let mut out = BufWriter::with_capacity(1 << 16, File::create(path)?);
    content(&mut out)?;
    Ok(out.into_inner()?)
}

/// Writes a file and waits until the disk has it.
pub(crate) fn write_synced(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    write_file(path, content)?.sync_data()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn publish(folder: &Path, names: &[&str], content: &str) {
        let directory = Directory::open(folder, SUMMARY).unwrap();
        let staging = directory.stage().unwrap();
        for name in names {
            staging
                .write(name, |out| out.write_all(content.as_bytes()))
                .unwrap();
        }
        staging.commit(json!({ "content": content })).unwrap();
    }

    fn listing(folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(folder).unwrap();
        let mut names: Vec<_> = entries
            .map(|e| e.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    #[test]
    fn the_next_run_finishes_moves_that_were_interrupted_at_any_point() {
        for done in 0..=5 {
            let root = tempfile::tempdir().unwrap();
            let (out, new) = (root.path().join("out"), root.path().join("new"));
            publish(&out, &["kept", "stale"], "old");
            publish(&new, &["kept", "added"], "new");
            let ready = out.join(WORK).join("ready");
            fs::create_dir(out.join(WORK)).unwrap();
            fs::rename(new, &ready).unwrap();
            let moves = [
                (out.join(SUMMARY), ready.join(RETIRED)),
                (out.join("stale"), root.path().join("removed")),
                (ready.join("kept"), out.join("kept")),
                (ready.join("added"), out.join("added")),
                (ready.join(SUMMARY), out.join(SUMMARY)),
            ];
            for (from, to) in &moves[..done] {
                fs::rename(from, to).unwrap();
            }

            Directory::open(&out, SUMMARY)
                .unwrap()
                .claim(&["kept".into(), "added".into()])
                .unwrap();
            assert_eq!(
                listing(&out),
                ["added", "kept", SUMMARY],
                "after {done} moves"
            );
            for name in listing(&out) {
                assert!(fs::read_to_string(out.join(name)).unwrap().contains("new"));
            }
        }
    }

    #[test]
    fn a_manifest_cannot_claim_files_outside_its_folder() {
        let root = tempfile::tempdir().unwrap();
        let (out, outside) = (root.path().join("out"), root.path().join("outside"));
        fs::create_dir(&out).unwrap();
        fs::write(&outside, "mine").unwrap();
        let manifest = json!({ "program": PROGRAM, "files": ["../outside", outside] });
        fs::write(out.join(SUMMARY), manifest.to_string()).unwrap();
        publish(&out, &["a"], "new");
        assert!(outside.exists());
    }

    #[test]
    fn a_foreign_file_that_appears_during_the_run_is_kept_and_so_are_the_results() {
        let root = tempfile::tempdir().unwrap();
        let directory = Directory::open(root.path(), SUMMARY).unwrap();
        let staging = directory.stage().unwrap();
        staging.write("a", |out| out.write_all(b"ours")).unwrap();
        fs::write(root.path().join("a"), "mine").unwrap();
        assert_eq!(staging.commit(json!({})).unwrap_err().status(), 2);
        drop(directory);

        fs::rename(root.path().join("a"), root.path().join("b")).unwrap();
        Directory::open(root.path(), SUMMARY).unwrap();
        assert_eq!(fs::read_to_string(root.path().join("a")).unwrap(), "ours");
        assert_eq!(fs::read_to_string(root.path().join("b")).unwrap(), "mine");
    }
}
