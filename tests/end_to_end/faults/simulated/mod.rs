//! Seeded schedules of faults against the real master and daemons, in one process. A seed fixes the command, the
//! faults and the delays; the threads still interleave as they will.

mod commands;
mod network;
mod schedule;

use std::collections::BTreeSet;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use commands::Command;
use fastrand::Rng;
use network::{Network, RESOURCES};
use schedule::{Fault, Harm, Phase, Schedule};
use sojourn_master::{Error, Event, Hosts, Roster};
use sojourn_protocol::Link;
use tokio::runtime::{Builder, Handle};

use crate::harness::{Folder, wait_until};

const SEEDS: u64 = 320;

/// Schedules mostly wait, so several run at once.
const LANES: u64 = 4;

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Default)]
struct History {
    struck: Vec<Fault>,
    gave_up: bool,
    resumed: bool,
}

/// Runs a command until it succeeds, as a user would who mends the machines after each failure.
fn play(seed: u64, runtime: &Handle) -> History {
    let (mut random, folder) = (Rng::with_seed(seed), Folder::new());
    let (schedule, command) = (Schedule::draw(&mut random), Command::draw(&mut random, &folder.path("")));
    let network = Network::new(&schedule, random.fork());
    let roster = |count: usize| Roster::new((0..count).map(|index| index.to_string()).collect(), network.dialer());
    let (mut history, mut slaves) = (History::default(), schedule.slaves);
    loop {
        let hosts = if slaves == 0 { own_slave(runtime.clone()) } else { Hosts::Daemons(roster(slaves)) };
        let (observer, events) = std::sync::mpsc::channel();
        let outcome = command.run(runtime, hosts, &|event| observer.send(event).unwrap());
        let mut warnings = Vec::new();
        for event in events.try_iter() {
            match event {
                Event::Warning(warning) => warnings.push(warning),
                Event::Note(_) => history.resumed = true,
                _ => {}
            }
        }
        let struck = network.mend();
        let story = format!("{command:?}\n{slaves} slaves\n{struck:#?}\n{warnings:#?}\n{outcome:?}");
        assert!(!warnings.iter().any(|warning| warning.contains("checkpoint")), "{story}");
        let is_free = || {
            // The last frames of a job may bring on another fault.
            history.struck.extend(network.mend());
            roster(schedule.slaves)
                .statuses(runtime)
                .iter()
                .all(|status| status.as_ref().is_ok_and(|up| up.job.is_none()))
        };
        assert!(wait_until(is_free), "a slave stayed busy\n{story}");
        history.struck.extend(network.mend().into_iter().chain(struck.iter().copied()));
        let Err(error) = outcome else { break };
        assert!(
            matches!(&error, Error::NoAnswer { message, .. } if message.starts_with("no slave is left")),
            "{story}"
        );
        assert!(is_hopeless(&struck, slaves), "it gave up with a slave unharmed\n{story}");
        (history.gave_up, slaves) = (true, random.usize(..=schedule.slaves));
    }
    assert!(folder.names().is_empty(), "{:?} stayed", folder.names());
    history
}

fn is_hopeless(struck: &[Fault], slaves: usize) -> bool {
    let is_harmed = |slave| struck.iter().any(|fault| fault.victim == slave && fault.harm != Harm::PeersCut);
    struck.iter().any(|fault| fault.harm == Harm::MasterDies) || (0..slaves).all(is_harmed)
}

fn own_slave(runtime: Handle) -> Hosts {
    Hosts::Local(Arc::new(move || {
        let (master, slave) = Link::pair();
        runtime.spawn(sojourn_slave::serve_link(slave, RESOURCES));
        master
    }))
}

fn play_in_time(seed: u64, runtime: &Handle) -> History {
    let ((tell, told), runtime) = (mpsc::channel(), runtime.clone());
    let player = thread::Builder::new().name(format!("seed {seed}")).stack_size(sojourn_model::STACK_BYTES);
    player.spawn(move || tell.send(play(seed, &runtime))).unwrap();
    told.recv_timeout(PATIENCE).unwrap_or_else(|cause| panic!("seed {seed} did not end well: {cause}"))
}

#[test]
fn every_schedule_ends_in_the_right_answer_or_a_clear_error() {
    let runtime = Builder::new_multi_thread().worker_threads(1).enable_time().build().unwrap();
    let runtime = runtime.handle();
    let histories: Vec<History> = thread::scope(|scope| {
        let seeds = |lane: u64| (lane..SEEDS).step_by(LANES as usize);
        let lane = |lane| scope.spawn(move || seeds(lane).map(|seed| play_in_time(seed, runtime)).collect::<Vec<_>>());
        (0..LANES).map(lane).collect::<Vec<_>>().into_iter().flat_map(|lane| lane.join().unwrap()).collect()
    });

    let count = |holds: fn(&History) -> bool| histories.iter().filter(|history| holds(history)).count();
    let struck = count(|history| !history.struck.is_empty());
    let (gave_up, resumed) = (count(|history| history.gave_up), count(|history| history.resumed));
    println!("{struck} schedules struck, {gave_up} needed another run, {resumed} resumed from a checkpoint");
    assert!(struck >= 200 && gave_up > 0 && resumed > 0);
    let faults = || histories.iter().flat_map(|history| &history.struck);
    assert_eq!(faults().map(|fault| fault.phase).collect::<BTreeSet<_>>(), Phase::ALL.map(|(phase, _)| phase).into());
    assert_eq!(faults().map(|fault| fault.harm).collect::<BTreeSet<_>>(), Harm::ALL.into());
}
