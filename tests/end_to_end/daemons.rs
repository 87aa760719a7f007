//! A daemon's life: job after job, bad callers, and deaths on either side.

mod indices;
mod keys;
mod strangers;
mod support;
mod tap;
mod upkeep;

use std::net::TcpStream;

use serde_json::Value;
use sojourn_protocol::VERSION;

use crate::harness::{Daemon, Folder, Process, Vacancy, generate, hosts, solve, status};
use crate::models::*;

#[track_caller]
fn check_serves(daemons: &[Daemon]) {
    let flags = ["--hosts", &hosts(daemons), "--solver", "gmres"];
    solve(QUEUES, &[&QUEUES_MEASURES[..], &flags].concat()).gives(&queues_answers(7));
}

/// Starts a job on two slaves and waits until it explores. Each step crosses the network, so it never gets far.
fn start_endless_job(folder: &Folder, daemons: &[Daemon]) -> Process {
    let flags = ["--hosts", &hosts(daemons), "--pools", "mod(x, 2) = 0; else"];
    let mut master = folder.start(&[&["solve", "model.sm"], &flags[..]].concat());
    master.wait_for(|outcome| outcome.stderr.contains("states/s"));
    master
}

#[test]
fn status_shows_each_slave() {
    let daemon = Daemon::with(&["--threads", "3", "--memory", "1G"]);
    status(&daemon.address)
        .exits(0)
        .has("/slaves/0/host", daemon.address.as_str())
        .has("/slaves/0/version", VERSION)
        .has("/slaves/0/cores", 3)
        .has("/slaves/0/memory", 1 << 30)
        .has("/slaves/0/job", Value::Null);

    let vacancy = Vacancy::new();
    Folder::new()
        .run(&["status", "--hosts", &hosts(&[&vacancy.address, &daemon.address])])
        .exits(3)
        .prints(&format!("{} unreachable", vacancy.address))
        .prints(&format!("{} {VERSION} 3 ", daemon.address))
        .says(&vacancy.address);
}

#[test]
fn a_port_in_use_is_reported() {
    let daemon = Daemon::start();
    Folder::new().run(&["slave", "--listen", &daemon.address]).fails(3).says(&daemon.address);
}

#[test]
fn a_daemon_serves_job_after_job_even_if_some_fail() {
    let daemons = Daemon::several(2);
    for _ in 0..5 {
        check_serves(&daemons);
        generate(OVERFLOWING, &["--hosts", &hosts(&daemons)]).fails(1).says("model.sm:4:").says("x=2");
    }
    check_serves(&daemons);
}

#[test]
fn a_daemon_outlives_garbage_and_silence() {
    let daemons = Daemon::several(1);
    let _silent = TcpStream::connect(&daemons[0].address).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for greeting in [String::new(), format!("{:64}", "sojourn 0.0.0"), format!("{VERSION:64}\0")] {
        for length in [0, 3, 5000] {
            let garbage: Vec<u8> = greeting.bytes().chain((0..length).map(|_| random.u8(..))).collect();
            support::send_raw(&daemons[0], &garbage);
        }
    }
    check_serves(&daemons);
}

#[test]
fn a_busy_slave_refuses_other_jobs_until_its_master_dies() {
    let (daemons, folder) = (Daemon::several(2), Folder::with_model(COUNTER));
    let mut master = start_endless_job(&folder, &daemons);
    let busy = status(&daemons[0].address);
    assert!(busy.exits(0).get("/slaves/0/job").is_string(), "{busy}");
    solve(QUEUE, &["--hosts", &daemons[0].address]).fails(3).says(&daemons[0].address).says("busy");

    master.kill();
    daemons.iter().for_each(Daemon::wait_until_idle);
    check_serves(&daemons);
}

#[test]
fn an_unreachable_slave_is_named() {
    let (daemons, vacancy) = (Daemon::several(1), Vacancy::new());
    let hosts = hosts(&[&daemons[0].address, &vacancy.address]);
    solve(QUEUE, &["--hosts", &hosts]).fails(3).says(&vacancy.address).says("help: ");
    check_serves(&daemons);
}

#[test]
fn a_slave_that_runs_out_of_memory_ends_only_the_job() {
    let daemons = [Daemon::with(&["--threads", "1", "--memory", "48M"])];
    solve(COUNTER, &["--hosts", &daemons[0].address]).fails(3).says(" states").says("--memory");
    daemons[0].wait_until_idle();
    check_serves(&daemons);
}
