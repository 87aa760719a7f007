//! Messages whose numbers point outside the job. A go-between that has the key alters those of a real job.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sojourn_model::{Diagnostic, Span};
use sojourn_numerics::Halt;
use sojourn_protocol::{
    Caller, Failure, Frame, Key, LinkError, Message, Pools, Purpose, Receiver, Reply, Request, Sender, Subject,
};
use tokio::net::TcpListener;

use super::support::*;
use crate::harness::{Daemon, Outcome, hosts, solve};
use crate::models::*;

const FAR: usize = usize::MAX / 2;

/// Returns whether it altered the frame.
type Alteration = fn(&mut Frame) -> bool;

macro_rules! alter {
    ($pattern:pat => $change:expr) => {
        |frame| if let $pattern = &mut frame.message { ($change, true).1 } else { false }
    };
}

async fn forward(
    mut from: Receiver,
    to: Sender,
    alteration: Alteration,
    altered: &AtomicBool,
) -> Result<(), LinkError> {
    loop {
        let mut frame = from.next().await?;
        altered.fetch_or(alteration(&mut frame), Ordering::SeqCst);
        to.send_async(frame).await?;
    }
}

async fn go_between(
    caller: Caller,
    (address, key): (String, Key),
    alteration: Alteration,
    altered: Arc<AtomicBool>,
) -> Result<(), LinkError> {
    let (slave, status) = sojourn_protocol::call(address, caller.purpose, Some(&key)).await?;
    let master = caller.answer(&status).await?;
    tokio::select! {
        ended = forward(master.receiver, slave.sender, alteration, &altered) => ended,
        ended = forward(slave.receiver, master.sender, alteration, &altered) => ended,
    }
}

/// Solves on the daemons, with the first behind the go-between.
fn solve_altered(daemons: &[Daemon], key: &KeyFile, alteration: Alteration) -> Outcome {
    let (runtime, altered) = (runtime(), Arc::new(AtomicBool::new(false)));
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let hosts = hosts(&[listener.local_addr().unwrap().to_string(), daemons[1].address.clone()]);
    let (target, flag) = ((daemons[0].address.clone(), key.key()), altered.clone());
    let attend = move |caller| go_between(caller, target.clone(), alteration, flag.clone());
    runtime.spawn(sojourn_protocol::admit(listener, Some(key.key()), attend));
    let flags = ["--hosts", &hosts, "--key-file", &key.path, "--solver", "gmres", "--vectors", "master"];
    let outcome = solve(QUEUES, &[&QUEUES_MEASURES[..], &flags, &["--const", "K=3"]].concat());
    assert!(altered.load(Ordering::SeqCst), "no such frame came\n{outcome}");
    outcome
}

#[test]
fn a_number_out_of_range_is_an_error_and_never_a_panic() {
    use Message::Request as Asking;
    let alterations: [Alteration; _] = [
        alter!(Asking(Request::Start(job)) => job.rank = FAR),
        alter!(Asking(Request::Start(job)) => job.slaves.clear()),
        alter!(Asking(Request::Start(job)) => job.ranges.truncate(1)),
        alter!(Asking(Request::Start(job)) => job.inputs.sources.clear()),
        alter!(Asking(Request::Start(job)) => job.inputs.questions[0].1 = FAR),
        alter!(Asking(Request::Start(job)) => job.inputs.property_file = Some(FAR)),
        alter!(Asking(Request::Explore { pools: Pools::Hash { owners, .. }, .. }) => owners.fill(2)),
        alter!(Asking(Request::Explore { pools: Pools::Hash { mask, .. }, .. }) => mask.clear()),
        alter!(Asking(Request::Cut(Pools::Ranges { order, .. })) => order[0] = FAR),
        alter!(Asking(Request::Cut(Pools::Ranges { starts, .. })) => starts.push(0)),
        alter!(Asking(Request::Means(request)) => request.subjects[0].0 = Subject::Operator(FAR)),
        alter!(Asking(Request::Summarise(subject)) => *subject = Subject::Query(FAR)),
        alter!(Message::Reply(Reply::Unreachable(peers), _) => peers.push((FAR, String::new()))),
        alter!(Message::Idle { sent, .. } => sent.clear()),
        alter!(Message::Krylov { rows, .. } => *rows = FAR),
        alter!(Message::Krylov { rows, .. } => *rows = 0),
        alter!(message @ Message::Apply => *message = Message::Failed(Halt::Cancelled.into())),
        alter!(message @ Message::Krylov { .. } => *message = Message::Failed(Halt::Lost(FAR).into())),
        alter!(message @ Message::Krylov { .. } => {
            let nowhere = Span { source: 0, start: u32::MAX, end: 1 };
            *message = Message::Failed(Failure::Model(Diagnostic::at(nowhere, "a fault")));
        }),
        |frame| frame.message == Message::Apply && frame.relay.replace(FAR).is_none(),
        |frame| matches!(frame.message, Message::Reply(..)) && frame.relay.replace(FAR).is_none(),
        |frame| frame.message == Message::Reduced && frame.payload.pop().is_some(),
        |frame| frame.message == Message::States && frame.payload.pop().is_some(),
    ];
    let key = KeyFile::new();
    let mut daemons = [key.daemon(), key.daemon()];
    for (number, alteration) in alterations.into_iter().enumerate() {
        let outcome = solve_altered(&daemons, &key, alteration);
        // The master may go on with the other slave alone.
        match outcome.code() {
            Some(0) => drop(outcome.gives(&queues_answers(3))),
            code => assert!(matches!(code, Some(1 | 3)) && outcome.stderr.contains("error: "), "{number}\n{outcome}"),
        }
        assert!(!outcome.stderr.contains("panic"), "{number}\n{outcome}");
    }
    for daemon in &mut daemons {
        key.check_serves(daemon);
        assert!(!log_with(daemon, "ended").contains("panic"));
    }
}

#[test]
fn a_slave_takes_no_peer_of_another_job_and_no_user_of_a_master() {
    let daemon = Daemon::start();
    for (purpose, reason) in
        [(Purpose::Peer { job: 1, rank: 1 }, "it awaits no such peer"), (Purpose::Client, "it is a slave")]
    {
        let answer = runtime().block_on(sojourn_protocol::call(&daemon.address, purpose, None));
        assert!(matches!(answer, Err(LinkError::Refused(words)) if words.starts_with(reason)));
    }
}
