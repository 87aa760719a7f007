//! Serves one client's request.

use std::fs::File;
use std::io;
use std::time::Duration;

use sojourn_protocol::LinkError;

use super::conversation::{Conversation, Overview, Refusal, Reply, Request, TransferError};
use super::job::{JobId, Order, Said, State};
use super::queue::Queue;
use super::{Daemon, roll};

/// How often a client that follows a job hears from the daemon, if the job does not end sooner.
const NEWS_PERIOD: Duration = Duration::from_millis(200);

/// Why a request was not carried out.
enum Stop {
    Refused(Refusal),
    Link(LinkError),
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Stop::Refused(refusal)
    }
}

impl From<LinkError> for Stop {
    fn from(error: LinkError) -> Self {
        Stop::Link(error)
    }
}

pub fn attend(daemon: &Daemon, mut client: Conversation) -> Result<(), LinkError> {
    match answer(daemon, &mut client) {
        Ok(()) => {}
        Err(Stop::Refused(refusal)) => client.send(&Reply::Refused(refusal))?,
        // Users may stop waiting whenever they like.
        Err(Stop::Link(LinkError::Closed)) => return Ok(()),
        Err(Stop::Link(error)) => return Err(error),
    }
    client.close();
    Ok(())
}

fn answer(daemon: &Daemon, client: &mut Conversation) -> Result<(), Stop> {
    let queue = &daemon.queue;
    match client.receive()? {
        Request::Submit(order) => submit(queue, client, order),
        Request::List(ids) => Ok(client.send(&Reply::Jobs(queue.list(&ids)?))?),
        Request::Overview => Ok(client.send(&Reply::Overview(overview(daemon)?))?),
        Request::Follow { id, output } => follow(queue, client, id, output),
        Request::Download { id, file } => download(queue, client, id, file),
        Request::Cancel(id) => {
            queue.cancel(id)?;
            follow(queue, client, id, false)
        }
    }
}

fn submit(queue: &Queue, client: &mut Conversation, order: Order) -> Result<(), Stop> {
    let unstored = |error: io::Error| {
        tracing::warn!("cannot store a job: {error}");
        Refusal::NotNow(format!("it cannot store the job: {error}"))
    };
    let promise = queue.promise(&order)?;
    let draft = queue.store.draft().map_err(unstored)?;
    client.send(&Reply::Ready)?;
    for (index, input) in order.inputs.iter().enumerate() {
        let mut file = draft.create_input(index).map_err(unstored)?;
        match client.receive_file(input.bytes, &mut file) {
            Ok(()) => file.sync_all().map_err(unstored)?,
            Err(TransferError::File(error)) => return Err(unstored(error).into()),
            Err(TransferError::Link(error)) => return Err(error.into()),
        }
    }
    Ok(client.send(&Reply::Job(promise.keep(draft, order).map_err(unstored)?))?)
}

fn overview(daemon: &Daemon) -> Result<Overview, Refusal> {
    let settings = &daemon.settings;
    let answers = roll::ask(daemon, &settings.hosts, |_| None).into_iter();
    let slaves = settings.hosts.iter().cloned().zip(answers.map(|answer| answer.map_err(|error| error.to_string())));
    let unended = daemon.queue.list(&[])?.into_iter().filter(|job| !job.has_ended());
    let (running, queued): (Vec<_>, Vec<_>) = unended.partition(|job| job.state == State::Running);
    Ok(Overview {
        threads: settings.threads,
        memory: settings.memory,
        queued: queued.len(),
        job: running.into_iter().chain(queued).next(),
        slaves: slaves.collect(),
    })
}

fn follow(queue: &Queue, client: &Conversation, id: JobId, output: bool) -> Result<(), Stop> {
    let (mut run, mut sent) = (None, 0);
    loop {
        let news = queue.news(id, run, sent)?;
        if output {
            if run.replace(news.run) != Some(news.run) {
                client.send(&Reply::Run(news.run))?;
                sent = 0;
            }
            let printed: Box<dyn Iterator<Item = io::Result<Said>>> = match news.printed {
                Some(fresh) => Box::new(fresh.into_iter().map(|said| Ok(Said::clone(&said)))),
                None => Box::new(queue.store.printed(id).map_err(unreadable)?.skip(sent)),
            };
            for said in printed {
                client.send(&Reply::Said(said.map_err(unreadable)?))?;
                sent += 1;
            }
        }
        let has_ended = news.summary.has_ended();
        client.send(&Reply::Job(news.summary))?;
        if has_ended {
            return Ok(());
        }
        queue.wait_for_end(id, NEWS_PERIOD);
    }
}

fn download(queue: &Queue, client: &Conversation, id: JobId, index: usize) -> Result<(), Stop> {
    let files = queue.news(id, None, 0)?.summary.files;
    let bytes = files.get(index).ok_or_else(|| Refusal::Never(format!("job {id} has no such file")))?.bytes;
    let file = File::open(queue.store.output(id, index)).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() != bytes {
        return Err(unreadable(io::Error::other("a file has changed its length")).into());
    }
    client.send(&Reply::Ready)?;
    client.send_file(file).map_err(|error| match error {
        TransferError::Link(error) => Stop::Link(error),
        // In the middle of a file, only hanging up tells the client that something is wrong.
        TransferError::File(error) => Stop::Link(LinkError::Io(error)),
    })
}

fn unreadable(error: io::Error) -> Refusal {
    Refusal::Never(format!("it cannot read the job's results: {error}"))
}
