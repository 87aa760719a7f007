//! A user's side of the master daemon. Each request has a link of its own.

use std::io::{self, Write};

use sojourn_protocol::{Key, LinkError, Purpose};
use tokio::runtime::Handle;

use super::conversation::{Conversation, Overview, Refusal, Reply, Request, TransferError, encode, out_of_turn};
use super::job::{JobId, Order, Said, Summary};
use super::limits::MAX_REQUEST_BYTES;

#[derive(Clone)]
pub struct Client {
    pub runtime: Handle,
    /// With its port.
    pub address: String,
    pub key: Option<Key>,
}

#[derive(Debug)]
pub enum ClientError {
    /// No link was opened, so the request has had no effect.
    Unreachable(LinkError),
    /// The link ended before the answer did.
    Lost(LinkError),
    NoSuchJob(JobId),
    /// With the daemon's reason. The same request may succeed later.
    NotNow(String),
    Never(String),
    /// The file on this side could not be written.
    File(io::Error),
}

/// What a client hears of a job that it follows.
pub enum Update {
    Job(Summary),
    /// What follows is all that this run of the job has printed, from its start.
    Run(u64),
    Said(Said),
}

impl From<LinkError> for ClientError {
    fn from(error: LinkError) -> Self {
        ClientError::Lost(error)
    }
}

impl From<TransferError> for ClientError {
    fn from(error: TransferError) -> Self {
        match error {
            TransferError::Link(error) => ClientError::Lost(error),
            TransferError::File(error) => ClientError::File(error),
        }
    }
}

impl Client {
    /// `texts` are the contents of the order's inputs. The job is on the daemon's disk when this returns.
    pub fn submit(&self, order: &Order, texts: &[&str]) -> Result<Summary, ClientError> {
        let mut daemon = self.ask(&Request::Submit(order.clone()))?;
        let Reply::Ready = hear(&mut daemon)? else { return Err(out_of_turn().into()) };
        texts.iter().try_for_each(|text| daemon.send_file(text.as_bytes()))?;
        let Reply::Job(job) = hear(&mut daemon)? else { return Err(out_of_turn().into()) };
        Ok(job)
    }

    /// All jobs, if none is named.
    pub fn list(&self, ids: &[JobId]) -> Result<Vec<Summary>, ClientError> {
        let Reply::Jobs(jobs) = hear(&mut self.ask(&Request::List(ids.into()))?)? else {
            return Err(out_of_turn().into());
        };
        Ok(jobs)
    }

    pub fn overview(&self) -> Result<Overview, ClientError> {
        let Reply::Overview(overview) = hear(&mut self.ask(&Request::Overview)?)? else {
            return Err(out_of_turn().into());
        };
        Ok(overview)
    }

    /// Returns the job once it has ended. With `output`, `observe` also gets what it prints.
    pub fn follow(&self, id: JobId, output: bool, observe: impl FnMut(Update)) -> Result<Summary, ClientError> {
        until_ended(self.ask(&Request::Follow { id, output })?, observe)
    }

    /// Returns the job once it has ended, which it may have done by itself.
    pub fn cancel(&self, id: JobId) -> Result<Summary, ClientError> {
        until_ended(self.ask(&Request::Cancel(id))?, drop)
    }

    /// Copies the job's file that has this index.
    pub fn download(&self, job: &Summary, file: usize, out: &mut dyn Write) -> Result<(), ClientError> {
        let mut daemon = self.ask(&Request::Download { id: job.id, file })?;
        let Reply::Ready = hear(&mut daemon)? else { return Err(out_of_turn().into()) };
        Ok(daemon.receive_file(job.files[file].bytes, out)?)
    }

    fn ask(&self, request: &Request) -> Result<Conversation, ClientError> {
        if encode(request).len() > MAX_REQUEST_BYTES {
            return Err(ClientError::Never(format!("a command line may have at most {} KiB", MAX_REQUEST_BYTES >> 10)));
        }
        let call = sojourn_protocol::call(&self.address, Purpose::Client, self.key.as_ref());
        let (link, _) = self.runtime.block_on(call).map_err(ClientError::Unreachable)?;
        let daemon = Conversation::with_daemon(&self.runtime, link);
        daemon.send(request)?;
        Ok(daemon)
    }
}

fn hear(daemon: &mut Conversation) -> Result<Reply, ClientError> {
    match daemon.receive()? {
        Reply::Refused(Refusal::NoSuchJob(id)) => Err(ClientError::NoSuchJob(id)),
        Reply::Refused(Refusal::NotNow(reason)) => Err(ClientError::NotNow(reason)),
        Reply::Refused(Refusal::Never(reason)) => Err(ClientError::Never(reason)),
        reply => Ok(reply),
    }
}

fn until_ended(mut daemon: Conversation, mut observe: impl FnMut(Update)) -> Result<Summary, ClientError> {
    loop {
        match hear(&mut daemon)? {
            Reply::Job(job) if job.has_ended() => return Ok(job),
            Reply::Job(job) => observe(Update::Job(job)),
            Reply::Run(run) => observe(Update::Run(run)),
            Reply::Said(said) => observe(Update::Said(said)),
            _ => return Err(out_of_turn().into()),
        }
    }
}
