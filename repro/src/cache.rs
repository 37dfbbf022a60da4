//! Finished experiments on disk, so that an interrupted run continues.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::experiment::Experiment;
use crate::record::{Record, States};
use crate::{Result, files};

#[derive(Serialize, Deserialize)]
struct Entry {
    /// Hashes of the settings, of the program that solved them, and of the file of states.
    settings: u64,
    build: u64,
    states: Option<u64>,
    record: Record,
}

/// A folder with a record of each experiment, and the states of those that are references.
pub struct Cache {
    folder: PathBuf,
    build: u64,
    /// The beginnings of the names of experiments that another build may have solved.
    keep: Vec<String>,
}

impl Cache {
    /// `build` identifies this program.
    pub fn open(folder: &Path, build: u64, keep: &[String]) -> Result<Self> {
        files::create_folder(folder)?;
        Ok(Self {
            folder: folder.into(),
            build,
            keep: keep.into(),
        })
    }

    fn path(&self, experiment: &Experiment, extension: &str) -> PathBuf {
        self.folder.join(experiment.name() + extension)
    }

    fn keeps(&self, experiment: &Experiment) -> bool {
        let name = experiment.name();
        self.keep.iter().any(|start| name.starts_with(start))
    }

    /// A folder for the files of the case that is being read.
    pub fn scratch(&self) -> PathBuf {
        self.folder.join("case")
    }

    /// Removes the record, unless it is to be kept.
    pub fn forget(&self, experiment: &Experiment) -> Result<()> {
        let path = self.path(experiment, ".json");
        if path.exists() && !self.keeps(experiment) {
            files::remove(&path)?;
        }
        Ok(())
    }

    /// The record, unless it is missing, damaged, or of other settings or another build.
    pub fn record(&self, experiment: &Experiment) -> Option<Record> {
        let text = std::fs::read(self.path(experiment, ".json")).ok()?;
        let entry: Entry = serde_json::from_slice(&text).ok()?;
        let whole = |hash| {
            std::fs::read(self.path(experiment, ".states")).is_ok_and(|file| xxh3_64(&file) == hash)
        };
        let valid = entry.settings == experiment.fingerprint()
            && (entry.build == self.build || self.keeps(experiment))
            && entry.states.is_none_or(whole);
        valid.then_some(entry.record)
    }

    /// The states of a reference whose record is valid.
    pub fn states(&self, experiment: &Experiment) -> Result<States> {
        let bytes = files::read(&self.path(experiment, ".states"))?;
        let numbers = bytes.as_chunks().0.iter();
        Ok(numbers.map(|&number| f64::from_le_bytes(number)).collect())
    }

    pub fn store(&self, experiment: &Experiment, record: &Record, states: &States) -> Result<()> {
        let mut entry = Entry {
            settings: experiment.fingerprint(),
            build: self.build,
            states: None,
            record: record.clone(),
        };
        if experiment.is_reference() {
            let bytes: Vec<u8> = states.iter().flat_map(|x| x.to_le_bytes()).collect();
            files::write(&self.path(experiment, ".states"), &bytes)?;
            entry.states = Some(xxh3_64(&bytes));
        }
        files::write(&self.path(experiment, ".json"), serde_json::to_vec(&entry)?)
    }
}

/// A hash of the running program.
pub fn this_build() -> Result<u64> {
    Ok(xxh3_64(&files::read(&std::env::current_exe()?)?))
}

#[cfg(test)]
mod tests {
    use steadycycle::Method;
    use steadycycle::timestepping::Silent;

    use super::*;
    use crate::experiment::{Model, Size};

    #[test]
    fn a_record_serves_only_its_settings_and_its_build() {
        let folder = tempfile::tempdir().unwrap();
        let open = |build, keep: &[String]| Cache::open(folder.path(), build, keep).unwrap();
        let (cache, keep) = (open(1, &[]), ["cable".to_owned()]);
        let experiment = Experiment::periodic(Size::Quick, Model::LinearCable);
        let case = experiment.load(&cache.scratch()).unwrap();
        let (record, states) = Record::measure(&experiment, &case, &[], &mut Silent).unwrap();
        assert!(cache.record(&experiment).is_none());
        cache.store(&experiment, &record, &states).unwrap();
        assert_eq!(cache.record(&experiment).unwrap().total(), record.total());
        assert_eq!(cache.states(&experiment).unwrap(), states);

        assert!(open(2, &[]).record(&experiment).is_none());
        assert!(open(2, &keep).record(&experiment).is_some());

        let other = Experiment {
            method: Method::PpPcMh,
            ..experiment
        };
        assert_eq!(other.name(), experiment.name());
        assert!(open(1, &keep).record(&other).is_none());

        std::fs::write(cache.path(&experiment, ".states"), [0; 8]).unwrap();
        assert!(cache.record(&experiment).is_none());
    }
}
