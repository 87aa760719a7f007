//! Runs of `passage` that share a cache. Every other run has an empty one of its own.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Folder, Outcome, Process};

pub struct Cached(Folder);

impl Cached {
    pub fn new(model: &str) -> Self {
        Cached(Folder::new().with("model", model))
    }

    pub fn start(&self, flags: &[&str]) -> Process {
        let arguments = [&["passage", "model", "--json"], flags].concat();
        self.0.start_with(&arguments, |command| _ = command.env("XDG_CACHE_HOME", self.0.path("cache")))
    }

    pub fn run(&self, flags: &[&str]) -> Outcome {
        self.start(flags).finish()
    }

    pub fn files(&self) -> Vec<PathBuf> {
        files_under(&self.0.path("cache/sojourn"))
    }

    pub fn bytes(&self) -> u64 {
        self.files().iter().flat_map(fs::metadata).map(|file| file.len()).sum()
    }
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}
