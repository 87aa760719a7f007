//! The state folder. docs/master.md has its layout.
//!
//! A job exists once its folder has been renamed into `jobs`, and has ended once `result.json` has been renamed into
//! that. Everything else is synced before either step, so a crash at any moment leaves one state or the other.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{self, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::{NamedTempFile, TempDir};

use super::job::{Ending, JobId, Order, Said};

/// Of `job.json`, and of `result.json` with the files that it describes.
const VERSION: u32 = 1;

const JOBS: &str = "jobs";
/// Emptied at each start, so it has a name that nothing else in the folder would have.
const DRAFTS: &str = ".sojourn-drafts";
const LAST_ID: &str = "last-id";
const JOB: &str = "job.json";
const RESULT: &str = "result.json";
const PRINTED: &str = "printed.jsonl";

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    record: T,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Accepted {
    pub submitted: u64,
    #[serde(flatten)]
    pub order: Order,
}

pub struct Store {
    root: PathBuf,
    last_id: Mutex<JobId>,
    /// The system lets go of it when the process ends, however that happens.
    _lock: File,
}

/// A job whose files are arriving. Dropping it removes them.
pub struct Draft(TempDir);

impl Store {
    pub fn open(root: &Path) -> io::Result<Store> {
        let root = path::absolute(root)?;
        make_private(&root.join(JOBS))?;
        let lock = File::options().create(true).append(true).open(root.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::new(io::ErrorKind::ResourceBusy, "another master daemon uses it"),
            TryLockError::Error(error) => error,
        })?;
        make_private(&root.join(DRAFTS))?;
        for draft in fs::read_dir(root.join(DRAFTS))? {
            remove_any(&draft?.path());
        }
        // So that the folders themselves outlive a power cut.
        sync_folder(&root)?;
        let _ = root.parent().map(sync_folder);

        let noted = fs::read_to_string(root.join(LAST_ID)).ok().and_then(|text| text.trim().parse().ok());
        let last_id = ids(&root)?.into_iter().chain(noted).max().unwrap_or(0);
        Ok(Store { root, last_id: Mutex::new(last_id), _lock: lock })
    }

    /// A job that cannot be read, perhaps because a later version wrote it, is left as it is.
    pub fn load(&self, mut found: impl FnMut(JobId, Accepted, Option<Ending>)) -> io::Result<()> {
        for id in ids(&self.root)? {
            let records = || Ok::<_, io::Error>((self.read(id, JOB)?, self.read::<Ending>(id, RESULT)?));
            match records() {
                Ok((None, _)) => tracing::warn!("left out {}: it has no {JOB}", self.folder(id).display()),
                Ok((Some(accepted), ending)) => {
                    ending.iter().for_each(|_| self.remove_inputs(id));
                    found(id, accepted, ending);
                }
                Err(error) => tracing::warn!("left out {}: {error}", self.folder(id).display()),
            }
        }
        Ok(())
    }

    pub fn draft(&self) -> io::Result<Draft> {
        TempDir::new_in(self.root.join(DRAFTS)).map(Draft)
    }

    /// When this returns, the job would outlive a power cut.
    pub fn accept(&self, mut draft: Draft, accepted: &Accepted) -> io::Result<JobId> {
        self.replace(draft.0.path(), JOB, |out| write_record(out, accepted))?;
        let mut last_id = self.last_id.lock().unwrap_or_else(PoisonError::into_inner);
        let id = last_id.checked_add(1).ok_or_else(|| io::Error::other("the jobs' numbers have run out"))?;
        self.replace(&self.root, LAST_ID, |out| writeln!(out, "{id}"))?;
        *last_id = id;
        fs::rename(draft.0.path(), self.folder(id))?;
        draft.0.disable_cleanup(true);
        sync_folder(&self.root.join(JOBS)).inspect_err(|_| self.remove(id))?;
        Ok(id)
    }

    pub fn order(&self, id: JobId) -> io::Result<Order> {
        Ok(self.read::<Accepted>(id, JOB)?.ok_or(io::ErrorKind::NotFound)?.order)
    }

    /// The job's output files must have been synced.
    pub fn end(&self, id: JobId, ending: &Ending, printed: &[Arc<Said>]) -> io::Result<()> {
        let folder = self.folder(id);
        self.replace(&folder, PRINTED, |out| printed.iter().try_for_each(|said| write_line(out, &**said)))?;
        self.replace(&folder, RESULT, |out| write_record(out, ending))?;
        self.remove_inputs(id);
        Ok(())
    }

    pub fn printed(&self, id: JobId) -> io::Result<impl Iterator<Item = io::Result<Said>> + use<>> {
        let lines = BufReader::new(File::open(self.folder(id).join(PRINTED))?).lines();
        Ok(lines.map(|line| Ok(serde_json::from_str(&line?)?)))
    }

    pub fn folder(&self, id: JobId) -> PathBuf {
        self.root.join(JOBS).join(id.to_string())
    }

    pub fn input(&self, id: JobId, index: usize) -> PathBuf {
        input_in(&self.folder(id), index)
    }

    pub fn output(&self, id: JobId, index: usize) -> PathBuf {
        self.folder(id).join(format!("output-{index}"))
    }

    pub fn remove_inputs(&self, id: JobId) {
        self.remove_named(id, "input-");
    }

    pub fn remove_outputs(&self, id: JobId) {
        self.remove_named(id, "output-");
    }

    pub fn remove(&self, id: JobId) {
        // In one step if the disk allows, so that a crash does not leave part of a job.
        let (folder, aside) = (self.folder(id), self.root.join(DRAFTS).join(id.to_string()));
        remove_any(if fs::rename(&folder, &aside).is_ok() { &aside } else { &folder });
    }

    fn remove_named(&self, id: JobId, prefix: &str) {
        let files = fs::read_dir(self.folder(id)).into_iter().flatten().flatten();
        files
            .filter(|file| file.file_name().to_string_lossy().starts_with(prefix))
            .for_each(|file| remove_any(&file.path()));
    }

    fn read<T: DeserializeOwned>(&self, id: JobId, name: &str) -> io::Result<Option<T>> {
        let text = match fs::read(self.folder(id).join(name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            text => text?,
        };
        let damaged = |error| io::Error::other(format!("{name} is damaged: {error}"));
        match serde_json::from_slice::<Versioned<serde_json::Value>>(&text).map_err(damaged)? {
            Versioned { version: VERSION, record } => serde_json::from_value(record).map(Some).map_err(damaged),
            Versioned { version, .. } => {
                Err(io::Error::other(format!("{name} has version {version}, and this program reads {VERSION}")))
            }
        }
    }

    fn replace(
        &self,
        folder: &Path,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let draft = NamedTempFile::new_in(self.root.join(DRAFTS))?;
        let mut out = BufWriter::new(draft.as_file());
        fill(&mut out)?;
        out.into_inner()?.sync_all()?;
        draft.persist(folder.join(name))?;
        sync_folder(folder)
    }
}

impl Draft {
    pub fn create_input(&self, index: usize) -> io::Result<File> {
        File::create_new(input_in(self.0.path(), index))
    }
}

fn input_in(folder: &Path, index: usize) -> PathBuf {
    folder.join(format!("input-{index}"))
}

fn ids(root: &Path) -> io::Result<Vec<JobId>> {
    let id_of = |name: &str| name.parse().ok().filter(|id: &JobId| id.to_string() == name);
    let entries = fs::read_dir(root.join(JOBS))?.collect::<io::Result<Vec<_>>>()?;
    Ok(entries.iter().filter_map(|entry| id_of(entry.file_name().to_str()?)).collect())
}

fn write_record(out: &mut dyn Write, record: &impl Serialize) -> io::Result<()> {
    write_line(out, &Versioned { version: VERSION, record })
}

fn write_line(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}

fn make_private(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

fn remove_any(path: &Path) {
    let removed = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    if let Some(error) = removed.err().filter(|error| error.kind() != io::ErrorKind::NotFound) {
        tracing::warn!("cannot remove {}: {error}", path.display());
    }
}
