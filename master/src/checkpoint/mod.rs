//! Keeps the slaves' snapshots on the master's disk, so that a job need not start from nothing after a loss. They pass
//! through in blocks, and are never held whole. docs/checkpoints.md describes the files.

mod file;
mod folder;
mod key;
mod results;
mod transfer;

use std::fs::{self, File};
use std::io::{self, BufReader, ErrorKind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use file::{Reader, Writer};
use foldhash::HashSet;
pub use results::{recall, remember};
use sojourn_model::Inputs;
use sojourn_protocol::{Checkpoint, Contents};
use tempfile::NamedTempFile;
pub use transfer::serve;

use crate::cache::Key;
use crate::cluster::Watch;
use crate::{Checkpointing, Event, Options};

/// The first checkpoint's cost is a guess: this many seconds for each state, which is 24 bytes at 1 Gb/s.
const STATE_SECONDS: f64 = 2e-7;

/// One job's checkpoints.
pub struct Shelf {
    choice: Checkpointing,
    inputs: Arc<Inputs>,
    options: Options,
    times: Vec<f64>,
    /// Most jobs never need it, and their texts may be long.
    key: OnceLock<Key>,
    has_complained: AtomicBool,
}

/// The checkpoints, as one set of slaves sees them.
pub struct Visit {
    shelf: Arc<Shelf>,
    states: u64,
    /// Labels with nothing to restore: these slaves saved them, or could not use them.
    spent: HashSet<String>,
    has_resumed: bool,
    /// The job's finished results, encoded end to end.
    results: Vec<u8>,
}

impl Shelf {
    /// `None` if the user wants no checkpoints. `times` are those that the job asks about.
    pub fn new(inputs: &Arc<Inputs>, options: &Options, times: &[f64]) -> Option<Arc<Shelf>> {
        Some(Arc::new(Shelf {
            choice: options.checkpoints.clone()?,
            inputs: inputs.clone(),
            options: options.clone(),
            times: times.to_vec(),
            key: OnceLock::new(),
            has_complained: AtomicBool::new(false),
        }))
    }

    fn key(&self) -> &Key {
        self.key.get_or_init(|| key::of(&self.inputs, &self.options, &self.times))
    }

    fn path(&self, label: &str) -> PathBuf {
        folder::path(&self.choice.folder, self.key(), label)
    }

    fn files(&self) -> Vec<PathBuf> {
        folder::tidy(&self.choice.folder).into_iter().filter(|path| folder::belongs_to(path, self.key())).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.files().is_empty()
    }

    /// What cannot be deleted expires.
    pub fn clear(&self) {
        self.files().into_iter().for_each(|path| drop(fs::remove_file(path)));
    }

    /// For slaves that have just built a chain of so many states.
    pub fn open(self: &Arc<Self>, states: u64) -> (Visit, Checkpoint) {
        let terms = Checkpoint::Terms {
            interval: self.choice.interval,
            cost: STATE_SECONDS * states as f64,
            stored: !self.is_empty(),
        };
        (
            Visit { shelf: self.clone(), states, spent: HashSet::default(), has_resumed: false, results: Vec::new() },
            terms,
        )
    }

    fn begin(&self, contents: &Contents) -> io::Result<Writer<NamedTempFile>> {
        Writer::new(folder::draft(&self.choice.folder)?, self.key(), contents)
    }

    fn finish(&self, writer: Writer<NamedTempFile>, label: &str) -> io::Result<()> {
        folder::put_in_place(writer.finish()?, &self.path(label))
    }

    fn read(&self, label: &str) -> io::Result<(Reader<BufReader<File>>, Contents)> {
        let path = self.path(label);
        // Opening a pipe would block.
        if !fs::metadata(&path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        let (reader, contents) = Reader::new(BufReader::new(file), self.key())?;
        if contents.label != label {
            return Err(io::Error::other("it is of another computation"));
        }
        // The slaves take memory on the header's word.
        if contents.states.saturating_mul(contents.record_bytes() as u64) > length {
            return Err(io::Error::other("it is cut short"));
        }
        Ok((reader, contents))
    }

    /// Tells the user why a file was of no use, if there was one.
    fn explain(&self, label: &str, error: &io::Error, watch: Watch) {
        if error.kind() != ErrorKind::NotFound {
            let warning = format!("ignoring the checkpoint {}: {error}", self.path(label).display());
            (watch.notify)(Event::Warning(warning));
        }
    }

    fn is_first_complaint(&self) -> bool {
        !self.has_complained.swap(true, Ordering::Relaxed)
    }
}
