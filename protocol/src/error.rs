//! Why a link could not be opened, or has ended.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("the connection was closed")]
    Closed,
    #[error("no answer for {0} seconds")]
    Silent(u64),
    #[error("{0}")]
    Io(io::Error),
    #[error("it sent {0}")]
    Garbled(String),
    #[error("it does not speak sojourn's protocol")]
    Foreign,
    #[error("it runs {theirs}, and this is {ours}")]
    Version { ours: String, theirs: String },
    #[error("it uses a key, and none was given here")]
    NoKeyHere,
    #[error("it has no key, and one was given here")]
    NoKeyThere,
    #[error("its key is not the one given here")]
    WrongKey,
    /// The daemon's own words.
    #[error("{0}")]
    Refused(String),
}

impl LinkError {
    pub(crate) fn oversized(bytes: u64) -> Self {
        LinkError::Garbled(format!("a frame of {bytes} bytes, which is over the limit"))
    }

    /// What the user can do, where the daemon is there and calling again would not help.
    pub fn advice(&self) -> Option<&'static str> {
        match self {
            LinkError::NoKeyHere => Some("give --key-file, with a copy of the file that the daemon was started with"),
            LinkError::NoKeyThere => Some("start the daemon with the same --key-file, or leave the flag out here"),
            LinkError::WrongKey => Some("copy one key file to every machine, and restart the daemons that had another"),
            LinkError::Version { .. } => Some("install the same version on every machine, and restart the daemons"),
            LinkError::Refused(_) => Some("name slaves with --hosts, and a master daemon with --master"),
            _ => None,
        }
    }
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            UnexpectedEof | ConnectionReset | BrokenPipe => LinkError::Closed,
            _ => LinkError::Io(error),
        }
    }
}
