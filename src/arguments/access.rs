//! The flags that say who may talk to a daemon, and the reading of a key file.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use clap::Args;
use sojourn_languages::text::decode;
use sojourn_protocol::Key;

use crate::failure::Failure;
use crate::terminal;

/// Far more than a key and its white space.
const MAX_FILE_BYTES: u64 = 1024;

#[derive(Args)]
pub struct KeyFile {
    /// The cluster's shared key, from `sojourn keygen`; - reads it from standard input
    #[arg(long, value_name = "FILE", help_heading = "Cluster")]
    pub key_file: Option<PathBuf>,
}

/// What a daemon takes.
#[derive(Args)]
pub struct Access {
    #[command(flatten)]
    pub key: KeyFile,
    /// Listen beyond loopback with no key, so that anyone who reaches the port can run jobs
    #[arg(long, conflicts_with = "key_file", help_heading = "Cluster")]
    pub insecure: bool,
}

#[derive(Args)]
pub struct Keygen {
    /// Where to write the key. It must not exist yet
    #[arg(value_name = "FILE")]
    pub path: PathBuf,
}

impl KeyFile {
    /// The file may be a pipe, so call this once.
    pub fn read(&self) -> Result<Option<Key>, Failure> {
        self.key_file.as_deref().map(read).transpose()
    }
}

/// No message quotes the file's contents, nor a name that is itself a key.
fn read(path: &Path) -> Result<Key, Failure> {
    let name = path.display();
    let (text, metadata) = contents(path).map_err(|error| match Key::from_file_text(name.to_string().as_bytes()) {
        Some(_) => Failure::usage("--key-file takes the name of a file, and this looks like a key")
            .help("other users can see a command's arguments, so replace that key with `sojourn keygen FILE`"),
        None => Failure::usage(format!("cannot read the key file {name}: {error}")),
    })?;
    let key = decode(text).ok().and_then(|text| Key::from_file_text(text.as_bytes())).ok_or_else(|| {
        Failure::usage(format!("{name} is not a key file, which holds 64 hex digits and nothing else"))
            .help("make one with `sojourn keygen FILE`")
    })?;
    match exposure(metadata.mode(), metadata.uid()).filter(|_| metadata.is_file()) {
        Some(Exposure::Everyone) => Err(Failure::usage(format!("the key file {name} is open to every user"))
            .help("give it mode 600 with chmod; if someone may have read it, replace the key")),
        Some(Exposure::Group) => {
            let warning = format!("the key file {name} is open to its group; give it mode 600 unless that is meant");
            terminal::tell(&terminal::labelled("warning", warning));
            Ok(key)
        }
        None => Ok(key),
    }
}

fn contents(path: &Path) -> io::Result<(Vec<u8>, Metadata)> {
    // /dev/stdin cannot be opened where it is a socket or another user's pipe, as under ssh or Slurm.
    let file = if path == "-" { io::stdin().as_fd().try_clone_to_owned()?.into() } else { File::open(path)? };
    let mut text = Vec::new();
    (&file).take(MAX_FILE_BYTES).read_to_end(&mut text)?;
    Ok((text, file.metadata()?))
}

#[derive(Debug, PartialEq)]
enum Exposure {
    Group,
    Everyone,
}

/// A file of root's that a group may read is how an administrator lets users in, and how systemd's credentials look.
fn exposure(mode: u32, owner: u32) -> Option<Exposure> {
    let group_bits = if owner == 0 { 0o020 } else { 0o060 };
    if mode & 0o006 != 0 { Some(Exposure::Everyone) } else { (mode & group_bits != 0).then_some(Exposure::Group) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_root_shares_a_key_with_a_group_unremarked() {
        assert_eq!([exposure(0o600, 1000), exposure(0o640, 0), exposure(0o440, 0)], [None, None, None]);
        assert_eq!([exposure(0o640, 1000), exposure(0o660, 0)], [Some(Exposure::Group), Some(Exposure::Group)]);
        assert_eq!([exposure(0o644, 0), exposure(0o602, 1000)], [Some(Exposure::Everyone), Some(Exposure::Everyone)]);
    }
}
