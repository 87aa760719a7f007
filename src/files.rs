//! Reading the user's files, replacing them safely, and the place of the cache.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{self, Path, PathBuf};
use std::{env, iter};

use sojourn_languages::limits::MAX_INPUT_BYTES;
use sojourn_languages::text;
use sojourn_model::Source;
use tempfile::NamedTempFile;

use crate::failure::Failure;
use crate::output::quantity;
use crate::queued;

pub fn read(path: &Path) -> Result<Source, Failure> {
    read_text(path).map_err(|error| unreadable(path, &error))
}

/// The file that has `suffix` in place of the extension of `path`, if there is one. The suffix may be in either case,
/// and may have the `.txt` after it that Notepad and browsers add.
pub fn read_beside(path: &Path, suffix: &str) -> Result<Option<Source>, Failure> {
    let path = if has_extension(path, "txt") { path.with_extension("") } else { path.to_owned() };
    let spellings = [suffix.to_owned(), suffix.to_ascii_uppercase(), format!("{suffix}.txt")];
    for candidate in iter::once(beside(&path, suffix)).chain(spellings.map(|suffix| with_suffix(&path, &suffix))) {
        match read_text(&candidate) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            read => return read.map(Some).map_err(|error| unreadable(&candidate, &error)),
        }
    }
    Ok(None)
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Failure::input(format!("cannot read {}: {error}", path.display()))
}

fn read_text(path: &Path) -> io::Result<Source> {
    if let Some(job) = queued::job() {
        return job.read(path);
    }
    let (file, limit) = (File::open(path)?, MAX_INPUT_BYTES as u64);
    let too_long = || io::Error::other(format!("it is over the limit of {}", quantity::bytes(limit)));
    // A pipe does not know its length.
    let known_length = file.metadata()?.len();
    if known_length > limit {
        return Err(too_long());
    }
    let mut bytes = Vec::with_capacity(known_length as usize);
    if file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(too_long());
    }
    Ok(Source { name: path.display().to_string(), text: text::decode(bytes).map_err(io::Error::other)? })
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// `path` with `suffix` in place of its extension and the dot, in capitals if that is.
pub fn beside(path: &Path, suffix: &str) -> PathBuf {
    let in_capitals =
        path.extension().is_some_and(|own| own != own.to_ascii_lowercase() && own == own.to_ascii_uppercase());
    with_suffix(path, &if in_capitals { suffix.to_ascii_uppercase() } else { suffix.to_owned() })
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.with_extension("").into_os_string();
    name.push(suffix);
    name.into()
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
        // The path is one on the client's machine, where it has been checked.
        if queued::job().is_some() {
            return Ok(Destination { path: path.to_owned(), target: PathBuf::new() });
        }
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

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn write(&self, text: &str) -> Result<(), Failure> {
        self.write_with(|out| out.write_all(text.as_bytes()))
    }

    /// Readers see the old contents or the new, never a part.
    pub fn write_with(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        self.stage(fill)?.publish()
    }

    /// Does all of a write but its last step, so that several files can appear together.
    pub fn stage(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Staged<'_>, Failure> {
        let draft = match queued::job() {
            Some(job) => job.write(&self.path, fill).map(|()| None),
            None if self.is_stream() => {
                File::options().append(true).open(&self.path).and_then(|mut stream| fill(&mut stream)).map(|()| None)
            }
            None => self.filled_draft(fill).map(Some),
        };
        Ok(Staged { destination: self, draft: draft.map_err(|error| Failure::no_answer(self.complaint(&error)))? })
    }

    /// A file without a name on the same disk, of which nothing is left however the process ends.
    pub fn scratch(&self) -> Result<File, Failure> {
        let made = if self.is_stream() { tempfile::tempfile() } else { tempfile::tempfile_in(self.folder()) };
        made.map_err(|error| Failure::usage(self.complaint(&error)))
    }

    fn folder(&self) -> &Path {
        self.target.parent().unwrap_or(Path::new(""))
    }

    fn complaint(&self, error: &io::Error) -> String {
        format!("cannot write {}: {error}", self.path.display())
    }

    /// A pipe or a device is written to, not replaced. So is a file that the shell has opened, perhaps to add to it.
    fn is_stream(&self) -> bool {
        // A queued job's files go down the pipe to its daemon.
        if queued::job().is_some() {
            return true;
        }
        let is_open = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| self.path.starts_with(name));
        fs::metadata(&self.path).is_ok_and(|metadata| !metadata.is_dir() && (is_open || !metadata.is_file()))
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

    fn filled_draft(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<NamedTempFile> {
        let mut draft = self.draft()?;
        if let Ok(old) = fs::metadata(&self.target) {
            draft.as_file().set_permissions(old.permissions())?;
        }
        fill(draft.as_file_mut())?;
        draft.as_file().sync_all()?;
        Ok(draft)
    }

    /// Made like any new file, because a temporary one would be private to its owner.
    fn draft(&self) -> io::Result<NamedTempFile> {
        tempfile::Builder::new().prefix(".sojourn-").make_in(self.folder(), |path| File::create_new(path))
    }
}

/// New contents that are on the disk, but not yet under their name. Dropping them removes them.
pub struct Staged<'a> {
    destination: &'a Destination,
    /// A stream has none.
    draft: Option<NamedTempFile>,
}

impl Staged<'_> {
    pub fn publish(self) -> Result<(), Failure> {
        let renamed = self.draft.map_or(Ok(()), |draft| draft.persist(&self.destination.target).map(drop));
        renamed.map_err(|failed| Failure::no_answer(self.destination.complaint(&failed.error)))
    }
}
