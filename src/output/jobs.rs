//! A master daemon and its jobs, as text and as JSON.

use serde_json::{Value, json};
use sojourn_master::daemon::{JobId, Overview, State, Summary, now};
use sojourn_protocol::{LinkError, Status, VERSION};

use super::json::{line, slaves};
use super::table::Align::{Left, Right};
use super::table::Table;
use super::{quantity, text};
use crate::terminal;

pub fn id_json(id: JobId) -> String {
    line(&json!({"id": id}))
}

pub fn json(jobs: &[Summary]) -> String {
    line(&json!({"jobs": jobs.iter().map(object).collect::<Value>()}))
}

fn object(job: &Summary) -> Value {
    json!({
        "id": job.id,
        "state": job.state.name(),
        "status": job.status,
        "activity": job.activity,
        "user": job.user,
        "command": job.command,
        "submitted": job.submitted,
        "started": job.started,
        "ended": job.ended,
        "files": job.files.iter().map(|file| json!({"name": file.name, "bytes": file.bytes})).collect::<Value>(),
    })
}

pub fn text(jobs: &[Summary]) -> String {
    if jobs.is_empty() {
        return "no jobs\n".into();
    }
    let mut table = Table::new([Right, Left, Left, Right, Right, Left]);
    table.row(["job", "state", "user", "age", "ran for", "command"]);
    for job in jobs {
        let state = match (job.state, job.status) {
            (State::Failed, Some(status)) => format!("failed ({status})"),
            (state, _) => state.name().into(),
        };
        let ran = job.started.map_or("-".into(), |started| span(started, job.ended.unwrap_or_else(now)));
        let user = if job.user.is_empty() { "-" } else { &job.user };
        table.row([&job.id.to_string(), &state, user, &span(job.submitted, now()), &ran, &job.command]);
    }
    let foremost = jobs.iter().find(|job| matches!(job.state, State::Running | State::Waiting));
    table.render() + &foremost.map_or(String::new(), activity)
}

fn activity(job: &Summary) -> String {
    format!("\njob {}, {}\n", job.id, terminal::safe_line(job.activity.as_deref().unwrap_or_default()))
}

/// In the largest unit that gives at least two.
fn span(from: u64, to: u64) -> String {
    let seconds = to.saturating_sub(from);
    let larger = [(86_400, "days"), (3600, "h"), (60, "min")].into_iter().find(|(unit, _)| seconds >= 2 * unit);
    let (unit, name) = larger.unwrap_or((1, "s"));
    format!("{} {name}", seconds / unit)
}

pub fn overview_json(master: &str, overview: &Overview) -> String {
    let (hosts, statuses) = roll(overview);
    line(&json!({
        "master": {
            "host": master,
            "version": VERSION,
            "cores": overview.threads,
            "memory": overview.memory,
            "queued": overview.queued,
            "job": overview.job.as_ref().map(object),
        },
        "slaves": slaves(&hosts, &statuses),
    }))
}

pub fn overview_text(master: &str, overview: &Overview) -> String {
    let mut table = Table::new([Left, Left, Right, Right, Right, Left]);
    table.row(["master", "version", "cores", "memory", "queued", "job"]);
    let running = overview.job.as_ref().filter(|job| job.state == State::Running);
    let job = running.map_or("idle".into(), |job| format!("{}: {}", job.id, job.command));
    let (cores, queued) = (overview.threads.to_string(), overview.queued.to_string());
    table.row([master, VERSION, &cores, &quantity::bytes(overview.memory), &queued, &job]);

    let (hosts, statuses) = roll(overview);
    let mut text = format!("{}\n{}", table.render(), text::statuses(&hosts, &statuses));
    for (host, status) in &overview.slaves {
        if let Err(cause) = status {
            text += &terminal::labelled(&terminal::safe_line(host), cause);
        }
    }
    text + &overview.job.as_ref().map_or(String::new(), activity)
}

/// The slaves as `status --hosts` has them.
fn roll(overview: &Overview) -> (Vec<String>, Vec<Result<Status, LinkError>>) {
    overview.slaves.iter().cloned().map(|(host, status)| (host, status.map_err(LinkError::Refused))).unzip()
}
