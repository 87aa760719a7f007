//! The commands that use a master daemon's queue.

mod fetch;
mod submit;
mod watch;

use sojourn_master::daemon::{Client, ClientError, State, Summary};

use crate::arguments::{Contact, Jobs, KeyFile};
use crate::failure::Failure;
use crate::output::jobs;
use crate::progress::Progress;
use crate::terminal;

pub use fetch::fetch;
pub use submit::Remote;

pub fn jobs(arguments: &Jobs) -> Result<(), Failure> {
    let (_, listed) = look_up(arguments)?;
    show(&listed, arguments)
}

/// Fails as the first of the jobs that failed did.
pub fn wait(arguments: &Jobs) -> Result<(), Failure> {
    let (client, listed) = look_up(arguments)?;
    let progress = Progress::start(&client.runtime)?;
    let ended = listed.iter().map(|job| watch::silently(&client, job, &progress)).collect::<Result<Vec<_>, _>>()?;
    drop(progress);
    show(&ended, arguments)?;
    let failure = |job: &Summary| match job.state {
        State::Cancelled => Some(cancelled(job)),
        State::Failed => {
            let failure = Failure::with_status(job.status?, format!("job {} failed", job.id));
            Some(failure.help(format!("`sojourn fetch {}` shows why", job.id)))
        }
        _ => None,
    };
    ended.iter().filter_map(failure).reduce(Failure::and).map_or(Ok(()), Err)
}

pub fn cancel(arguments: &Jobs) -> Result<(), Failure> {
    let (client, listed) = look_up(arguments)?;
    // From the back, or each would start as the one before it is cancelled.
    let ended = listed.iter().rev().map(|job| client.cancel(job.id).map_err(|error| failure(&client, error)));
    let mut ended = ended.collect::<Result<Vec<_>, _>>()?;
    ended.reverse();
    for job in ended.iter().filter(|job| job.state != State::Cancelled) {
        terminal::tell(&terminal::labelled("warning", format!("job {} had ended already", job.id)));
    }
    show(&ended, arguments)
}

/// `status --master`. A slave that is down is no failure, as the daemon does without it.
pub fn status(master: &str, key: &KeyFile, json: bool) -> Result<(), Failure> {
    let client = client(master, key)?;
    let overview = client.overview().map_err(|error| failure(&client, error))?;
    terminal::print(&if json { jobs::overview_json(master, &overview) } else { jobs::overview_text(master, &overview) })
}

fn client(master: &str, key: &KeyFile) -> Result<Client, Failure> {
    Ok(Client { runtime: super::runtime()?.handle().clone(), address: master.into(), key: key.read()? })
}

fn look_up(Jobs { ids, contact: Contact { master, key }, .. }: &Jobs) -> Result<(Client, Vec<Summary>), Failure> {
    let client = client(master, key)?;
    let listed = client.list(ids).map_err(|error| failure(&client, error))?;
    Ok((client, listed))
}

fn show(listed: &[Summary], arguments: &Jobs) -> Result<(), Failure> {
    terminal::print(&if arguments.json { jobs::json(listed) } else { jobs::text(listed) })
}

fn cancelled(job: &Summary) -> Failure {
    Failure::no_answer(format!("job {} was cancelled", job.id))
}

fn failure(client: &Client, error: ClientError) -> Failure {
    let master = &client.address;
    match error {
        ClientError::Unreachable(cause) => Failure::no_answer(format!("cannot reach the master {master}: {cause}"))
            .help(cause.advice().unwrap_or("check that `sojourn master` listens there, or name another with --master")),
        ClientError::Lost(cause) => Failure::no_answer(format!("lost the master {master}: {cause}")),
        ClientError::NoSuchJob(id) => Failure::usage(format!("the master {master} has no job {id}"))
            .help("`sojourn jobs` lists those that it has; old results are removed"),
        ClientError::NotNow(reason) => {
            Failure::no_answer(format!("the master {master} refuses for now: {reason}")).help("try again later")
        }
        ClientError::Never(reason) => Failure::no_answer(format!("the master {master} refuses: {reason}")),
        ClientError::File(cause) => Failure::no_answer(cause),
    }
}
