//! `--detach`, `jobs`, `wait`, `fetch`, `cancel`, `status --master` and Ctrl-C.

use std::os::unix::process::ExitStatusExt;

use serde_json::Value;

use super::{ENDLESS, QUICK, desk};
use crate::harness::{Daemon, Folder, Master, Vacancy};
use crate::models::{OVERFLOWING, queue_mean};

const SIGINT: i32 = 2;

#[test]
fn jobs_wait_their_turn_and_can_be_listed_cancelled_and_fetched() {
    let slave = Daemon::start();
    let (master, desk) = (Master::start(&slave.address, &[]), desk().with("overflowing.sm", OVERFLOWING));
    master.ask(&["jobs"]).prints("no jobs");
    let ids = [&ENDLESS[..], &QUICK, &QUICK, &["solve", "overflowing.sm"]].map(|words| master.detach(&desk, words));
    assert_eq!(ids, ["1", "2", "3", "4"]);
    master.wait_for("1 running, 2 queued, 3 queued, 4 queued");

    let listed = master.ask(&["jobs", "3", "--json"]);
    assert_eq!(listed.keys("/jobs/0"), "id state status activity user command submitted started ended files");
    listed.has("/jobs/0/activity", "queued behind 2 jobs").has("/jobs/0/command", "solve queue.sm --measure=n --json");
    master.ask(&["jobs"]).prints("job state user age ran for command").prints("2 queued").prints("job 1, ");
    let status = master.ask(&["status", "--json"]);
    status.exits(0).has("/master/job/id", 1).has("/master/queued", 3).has("/slaves/0/host", slave.address.as_str());
    master.ask(&["status"]).prints("master version cores memory queued job").prints(&slave.address);
    master.ask(&["fetch", "2"]).fails(3).says("job 2 has not ended: queued behind 1 job");

    let fetching = master.begin(&desk, &["fetch", "2", "--wait"]);
    master
        .ask(&["cancel", "1", "3", "--json"])
        .exits(0)
        .has("/jobs/0/state", "cancelled")
        .has("/jobs/1/started", Value::Null);
    fetching.finish().gives(&[queue_mean(0.5, 3)]);
    master.ask(&["wait", "2", "--json"]).exits(0).has("/jobs/0/status", 0);
    master.ask(&["wait", "2", "4"]).exits(1).prints("4 failed (1)").says("job 4 failed");
    master.ask(&["fetch", "4"]).fails(1).says("overflowing.sm:4:");
    master.ask(&["fetch", "3"]).fails(3).says("job 3 was cancelled");
    master.ask(&["cancel", "2"]).exits(0).says("job 2 had ended already");
    assert_eq!(master.states(), "1 cancelled, 2 done, 3 cancelled, 4 failed");
    assert_eq!(master.children(), [0; 0]);
    for command in ["jobs", "wait", "fetch", "cancel"] {
        master.ask(&[command, "5"]).fails(2).says("has no job 5");
    }
}

#[test]
fn fetch_writes_into_one_folder_and_replaces_only_when_told() {
    let slave = Daemon::start();
    let (master, desk, elsewhere) = (Master::start(&slave.address, &[]), desk(), Folder::new());
    let named = desk.path("out.csv").display().to_string();
    let id = master.detach(&desk, &[&QUICK[..], &["--csv", &named]].concat());
    master.run(&elsewhere, &["fetch", &id, "--wait"]).gives(&[queue_mean(0.5, 3)]).says("wrote ./out.csv");
    assert!(elsewhere.read("out.csv").contains("\"n\",,0.7333333"), "{}", elsewhere.read("out.csv"));
    assert_eq!(desk.names(), ["queue.sm", "queues.sm"]);

    let elsewhere = elsewhere.with("out.csv", "mine");
    master.run(&elsewhere, &["fetch", &id]).fails(2).says("out.csv is there already");
    master.run(&elsewhere, &["fetch", &id, "--into", "new/folder"]).exits(0);
    assert_eq!(elsewhere.read("out.csv"), "mine");
    master.run(&elsewhere, &["fetch", &id, "--force"]).exits(0);
    assert_eq!(elsewhere.read("out.csv"), elsewhere.read("new/folder/out.csv"));
}

#[test]
fn ctrl_c_cancels_an_attached_job_and_nothing_else_does() {
    let (nobody, desk) = (Vacancy::new(), desk());
    let master = Master::start(&nobody.address, &[]);
    let attach = || {
        let mut client = master.begin(&desk, &ENDLESS);
        client.wait_for(|so_far| so_far.stderr.contains("Ctrl-C cancels it") && so_far.stderr.contains("jumps/s"));
        client
    };
    let client = attach();
    client.signal("INT");
    assert_eq!(client.finish().says("cancelled job 1").status.unwrap().signal(), Some(SIGINT));
    assert_eq!(master.states(), "1 cancelled");

    attach().kill();
    let mut waiting = master.begin(&desk, &["fetch", "2", "--wait"]);
    waiting.wait_for(|so_far| so_far.stderr.contains("job 2, simulating"));
    waiting.kill();
    assert_eq!(master.states(), "1 cancelled, 2 running");
}

#[test]
fn a_mistake_is_found_before_the_job_is_queued() {
    let (nobody, desk) = (Vacancy::new(), desk().with("broken.sm", "ctmc module"));
    let master = Master::start(&nobody.address, &[]);
    master.run(&desk, &["solve", "broken.sm", "--detach"]).fails(1).says("broken.sm:1:");
    master.run(&desk, &["solve", "queue.sm", "--hosts", &nobody.address]).fails(2);
    desk.run(&["solve", "queue.sm", "--detach"]).fails(2).says("--master");
    assert_eq!(master.states(), "");
}

#[test]
fn a_wrong_address_is_named_for_what_it_is() {
    let (nobody, slave, desk) = (Vacancy::new(), Daemon::start(), desk());
    let master = Master::start(&slave.address, &[]);
    desk.run(&["solve", "queue.sm", "--master", &nobody.address]).fails(3).says("cannot reach the master");
    desk.run(&["solve", "queue.sm", "--master", &slave.address]).fails(3).says("it is a slave");
    desk.run(&["solve", "queue.sm", "--hosts", master.address()]).fails(3).says("it is a master daemon");
}

#[test]
fn a_master_needs_slaves_a_folder_of_its_own_and_beyond_loopback_a_key() {
    let nobody = Vacancy::new();
    let master = Master::start(&nobody.address, &[]);
    let start = |listen, folder| {
        master.home.run(&["master", "--listen", listen, "--hosts", &nobody.address, "--state-dir", folder])
    };
    start("127.0.0.1:0", "state").fails(3).says("another master daemon uses it");
    start("127.0.0.1:0", "state/lock/below").fails(2).says("cannot keep jobs in");
    start("0.0.0.0:0", "other").fails(2).says("--key-file");
    master.home.run(&["master", "--listen", "127.0.0.1:0", "--state-dir", "other"]).fails(2).says("--hosts");
}
