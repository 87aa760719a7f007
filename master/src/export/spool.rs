//! One file of an export, while it waits on the disk for its header and for the others.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::sync::{Mutex, PoisonError};

use sojourn_protocol::export::Part;

use crate::Error;

pub struct Spool {
    pub(super) part: Part,
    /// Of the file that it will be, for messages.
    name: String,
    body: File,
    /// There once the body is whole.
    header: Mutex<Option<String>>,
}

impl Spool {
    /// `body` is open for reading and writing.
    pub fn new(part: Part, name: String, body: File) -> Self {
        Spool { part, name, body, header: Mutex::default() }
    }

    /// Writes the whole file, and gives the spool's space back.
    pub fn empty_into(&self, out: &mut dyn Write) -> io::Result<()> {
        let header = self.replace_header(None).ok_or_else(|| io::Error::other("the export was not finished"))?;
        out.write_all(header.as_bytes())?;
        (&self.body).rewind()?;
        io::copy(&mut &self.body, out)?;
        self.body.set_len(0)
    }

    /// A job may start again, after a lost slave or with longer queues.
    pub(super) fn clear(&self) -> Result<(), Error> {
        self.replace_header(None);
        self.body.set_len(0).and_then(|()| (&self.body).rewind()).map_err(|error| self.complaint(&error))
    }

    pub(super) fn append(&self, text: &str) -> Result<(), Error> {
        (&self.body).write_all(text.as_bytes()).map_err(|error| self.complaint(&error))
    }

    pub(super) fn close(&self, header: String) {
        self.replace_header(Some(header));
    }

    fn replace_header(&self, header: Option<String>) -> Option<String> {
        std::mem::replace(&mut self.header.lock().unwrap_or_else(PoisonError::into_inner), header)
    }

    fn complaint(&self, error: &io::Error) -> Error {
        Error::no_answer(format!("cannot write {}: {error}", self.name), "make room on that disk, or export to another")
    }
}
