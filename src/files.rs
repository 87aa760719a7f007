//! Reading the user's files, replacing them safely, and the place of the cache.

use std::env;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{self, Path, PathBuf};

use sojourn_model::Source;
use tempfile::NamedTempFile;

use crate::failure::Failure;
use crate::output::quantity;

/// A job's texts travel to each slave in one message, which has room for a few of this size.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// Reads text in the encoding of its byte-order mark; else in UTF-8 if it is that, and else in windows-1252. Any
/// kind of line end becomes a newline.
pub fn read(path: &Path) -> Result<Source, Failure> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Failure::input(format!("cannot read {name}: {error}")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(Failure::input(format!("cannot read {name}: it is over {}", quantity::bytes(MAX_FILE_BYTES))));
    }
    let unless_marked = if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let (text, ..) = unless_marked.decode(&bytes);
    Ok(Source { name, text: text.replace("\r\n", "\n").replace('\r', "\n") })
}

/// As the XDG base directory specification has it: a variable that is empty or relative counts as unset.
pub fn cache_folder() -> Option<PathBuf> {
    let absolute = |variable| env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let caches = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?;
    Some(caches.join("sojourn"))
}

/// A file for results, found to be writable before the work that fills it.
pub struct Destination {
    path: PathBuf,
    /// Where the path leads, so that a symbolic link stays one.
    target: PathBuf,
}

impl Destination {
    pub fn check(path: &Path, inputs: &[&Path]) -> Result<Self, Failure> {
        let within_folder = || Some(path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
        let target = path.canonicalize().ok().or_else(within_folder).unwrap_or_else(|| path.to_owned());
        let destination = Destination { path: path.to_owned(), target };
        if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == destination.target)) {
            return Err(Failure::usage(format!("cannot write {}: it is one of the inputs", path.display())));
        }
        destination.probe().map_err(|error| Failure::usage(destination.complaint(&error)))?;
        Ok(destination)
    }

    pub fn would_replace(&self, other: &Destination) -> bool {
        self.target == other.target && !self.is_stream()
    }

    /// Readers see the old contents or the new, never a part.
    pub fn write(&self, text: &str) -> Result<(), Failure> {
        let written = if self.is_stream() { self.append(text) } else { self.replace(text) };
        written.map_err(|error| Failure::no_answer(self.complaint(&error)))
    }

    fn complaint(&self, error: &io::Error) -> String {
        format!("cannot write {}: {error}", self.path.display())
    }

    /// A pipe or a device is written to, not replaced. So is a file that the shell has opened, perhaps to add to it.
    fn is_stream(&self) -> bool {
        let is_open = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| self.path.starts_with(name));
        fs::metadata(&self.path).is_ok_and(|metadata| !metadata.is_dir() && (is_open || !metadata.is_file()))
    }

    fn append(&self, text: &str) -> io::Result<()> {
        File::options().append(true).open(&self.path)?.write_all(text.as_bytes())
    }

    /// Leaves nothing behind, as the run may be interrupted.
    fn probe(&self) -> io::Result<()> {
        if self.is_stream() {
            return Ok(());
        }
        if self.path.to_string_lossy().ends_with(path::is_separator) {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        match File::options().append(true).open(&self.target) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => self.draft().map(drop),
        }
    }

    fn replace(&self, text: &str) -> io::Result<()> {
        let mut draft = self.draft()?;
        if let Ok(old) = fs::metadata(&self.target) {
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.write_all(text.as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(&self.target)?;
        Ok(())
    }

    /// Made like any new file, because a temporary one would be private to its owner.
    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder = self.target.parent().unwrap_or(Path::new(""));
        tempfile::Builder::new().prefix(".sojourn-").make_in(folder, |path| File::create_new(path))
    }
}
