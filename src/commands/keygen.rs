//! `keygen`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;

use sojourn_protocol::Key;

use crate::arguments;
use crate::failure::Failure;

pub fn keygen(arguments: &arguments::Keygen) -> Result<(), Failure> {
    let (path, name) = (&arguments.path, arguments.path.display());
    let key = Key::generate().map_err(|error| Failure::no_answer(format!("cannot draw a random key: {error}")))?;
    let complaint = |error: io::Error| format!("cannot write {name}: {error}");
    // Private from its first moment, and never through a link that someone has planted.
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(path).map_err(|error| {
        if error.kind() == io::ErrorKind::AlreadyExists {
            Failure::usage(format!("{name} exists already"))
                .help("a cluster may depend on it; to replace it, remove it")
        } else {
            Failure::usage(complaint(error))
        }
    })?;
    file.write_all(key.to_file_text().as_bytes()).and_then(|()| file.sync_all()).map_err(|error| {
        let _ = fs::remove_file(path);
        Failure::no_answer(complaint(error))
    })
}
