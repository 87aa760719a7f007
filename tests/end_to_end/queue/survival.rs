//! Jobs outlive the daemon's death, their own process's, and the loss of slaves.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::{Pid, Signal, kill_process};

use super::{ENDLESS, QUICK, desk};
use crate::harness::{
    Daemon, Folder, Master, Switchboard, Vacancy, hosts, let_time_pass, living_parent_of, wait_until,
};
use crate::models::{QUEUE, queue_mean};

/// A call for a slave's status is shorter than this, and a job is made longer.
const JOB_BYTES: usize = 4000;

/// Has `board` hold up the next job on its way to `slave`. Returns a desk for that job, and a wait for the hold-up.
fn hold_up(board: &Switchboard, slave: &Daemon) -> (Folder, impl Fn() + use<>) {
    let is_held = Arc::new(AtomicBool::new(false));
    let noted = is_held.clone();
    board.connect_until(&slave.address, move |bytes| bytes > JOB_BYTES && !noted.swap(true, Ordering::SeqCst));
    let desk = Folder::new().with("queue.sm", format!("// {}\n{QUEUE}", "-".repeat(JOB_BYTES)));
    (desk, move || assert!(wait_until(|| is_held.load(Ordering::SeqCst))))
}

fn crash(worker: u32) {
    kill_process(Pid::from_raw(worker as i32).unwrap(), Signal::KILL).unwrap();
}

#[test]
fn after_kill_9_results_remain_jobs_go_on_and_clients_find_them_again() {
    let (slave, board) = (Daemon::start(), Switchboard::new());
    board.connect(&slave.address);
    let mut master = Master::start(&board.address, &[]);
    let first = master.run(&desk(), &[&QUICK[..], &["--csv", "first.csv"]].concat());

    let (desk, until_held) = hold_up(&board, &slave);
    let mut attached = master.begin(&desk, &[&QUICK[..], &["--const", "K=5", "--csv", "second.csv"]].concat());
    until_held();
    master.detach(&desk, &[&QUICK[..], &["--const", "K=9"]].concat());
    master.detach(&desk, &QUICK);
    master.ask(&["cancel", "4"]).exits(0);
    assert_eq!(master.states(), "1 done, 2 running, 3 queued, 4 cancelled");

    let worker = master.worker_after(None);
    master.kill();
    assert!(wait_until(|| living_parent_of(worker).is_none()), "the job's process is an orphan");
    attached.wait_for(|so_far| so_far.stderr.contains("trying again"));
    master.restart();
    attached.finish().gives(&[queue_mean(0.5, 5)]);
    master.ask(&["fetch", "3", "--wait"]).gives(&[queue_mean(0.5, 9)]);
    assert_eq!(master.run(&desk, &["fetch", "1"]).exits(0).stdout, first.stdout);
    assert_eq!(desk.names(), ["first.csv", "queue.sm", "second.csv"]);
    assert_eq!(master.states(), "1 done, 2 done, 3 done, 4 cancelled");
}

#[test]
fn a_restarted_job_resumes_from_its_checkpoint() {
    let (slave, other, board) = (Daemon::start(), Daemon::start(), Switchboard::new());
    let mut master = Master::start(&hosts(&[&board.address, &other.address]), &[]);
    let folder = master.home.path("cache/sojourn/checkpoints");
    let has_checkpoint = move || {
        let mut files = fs::read_dir(&folder).into_iter().flatten().flatten();
        files.any(|file| file.path().extension().is_some_and(|extension| extension == "checkpoint"))
    };
    let is_deaf = has_checkpoint.clone();
    board.connect_until(&slave.address, move |_| {
        let_time_pass();
        is_deaf()
    });

    // A Poisson process, whose mean is its time.
    let counter = "ctmc module m x : [0..3000]; [] x < 3000 -> 1 : (x' = x + 1); endmodule";
    let desk = Folder::new().with("counter.sm", counter);
    let id =
        master.detach(&desk, &["transient", "counter.sm", "--times", "2000", "--checkpoint-interval", "0", "--json"]);
    assert!(wait_until(&has_checkpoint));
    master.kill();
    board.connect(&slave.address);
    master.restart();
    master.ask(&["fetch", &id, "--wait"]).gives(&[2000.0]).says("resuming from a checkpoint");
}

#[test]
fn a_job_waits_for_a_slave_does_without_one_and_takes_it_back() {
    let (slaves, boards, desk) = (Daemon::several(2), [Switchboard::new(), Switchboard::new()], desk());
    let master = Master::start(&format!("{},{}", boards[0].address, boards[1].address), &[]);
    let words = [&QUICK[..], &["--pools", "n < 1; else"]].concat();
    let mut client = master.begin(&desk, &words);
    client.wait_for(|so_far| so_far.stderr.contains(&format!("job 1, waiting for a slave: {} (", boards[0].address)));
    master.run(&desk, &["simulate", "queue.sm", "--precision", "0.1"]).exits(0);
    master.wait_for("1 waiting, 2 done");
    assert!(master.ask(&["status", "--json"]).exits(0).get("/slaves/0/failure").is_string());

    boards[1].connect(&slaves[1].address);
    let alone = client.finish();
    alone.gives(&[queue_mean(0.5, 3)]).has("/pools", vec![4]).says(&format!("runs without {}", boards[0].address));
    boards[0].connect(&slaves[0].address);
    master.run(&desk, &words).gives(&[queue_mean(0.5, 3)]).has("/pools", vec![1, 3]);
}

#[test]
fn a_job_that_loses_its_only_slave_waits_for_the_next() {
    let (mut slave, board) = (Daemon::start(), Switchboard::new());
    let master = Master::start(&board.address, &[]);
    let (desk, until_held) = hold_up(&board, &slave);
    let client = master.begin(&desk, &[&QUICK[..], &["--const", "K=1:2"]].concat());
    until_held();
    board.disconnect();
    slave.process.kill();
    master.wait_for("1 waiting");

    let successor = Daemon::start();
    board.connect(&successor.address);
    let outcome = client.finish();
    outcome.exits(0).says(&format!("started again, because the slave {} was lost", board.address));
    let mean = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["results"][0]["value"].as_f64().unwrap();
    let errors: Vec<_> =
        outcome.stdout.lines().zip(1..).map(|(line, size)| mean(line) - queue_mean(0.5, size)).collect();
    assert!(errors.len() == 2 && errors.iter().all(|error| error.abs() < 1e-7), "{outcome}");
    assert!(!outcome.stderr.contains("error:"), "{outcome}");
}

#[test]
fn a_job_that_crashes_gets_one_more_run_and_does_not_stop_the_next() {
    let (slave, desk) = (Daemon::start(), desk());
    let master = Master::start(&slave.address, &[]);
    let [doomed, next] = [&ENDLESS[..], &QUICK].map(|words| master.detach(&desk, words));
    let first = master.worker_after(None);
    crash(first);
    crash(master.worker_after(Some(first)));
    master.ask(&["fetch", &doomed, "--wait"]).fails(3).says("started again").says("crashed (signal: 9");
    master.ask(&["fetch", &next, "--wait"]).gives(&[queue_mean(0.5, 3)]);
}

fn home_with_sample() -> Folder {
    fn copy(from: &Path, to: &Path) {
        fs::create_dir(to).unwrap();
        for entry in fs::read_dir(from).unwrap().flatten() {
            let (from, to) = (entry.path(), to.join(entry.file_name()));
            if from.is_dir() { copy(&from, &to) } else { _ = fs::copy(from, to).unwrap() }
        }
    }
    let home = Folder::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/end_to_end/queue/version-1"), &home.path("state"));
    home
}

const FOR_EVER: [&str; 2] = ["--keep-days", "36500"];

#[test]
fn a_state_folder_of_version_1_is_read() {
    let (slave, desk) = (Daemon::start(), desk());
    let master = Master::start_in(home_with_sample(), &slave.address, &FOR_EVER);
    master.ask(&["jobs", "3", "--json"]).has("/jobs/0/user", "ada").has("/jobs/0/ended", 1_700_000_009);
    master.run(&desk, &["fetch", "3"]).exits(0).prints("up 0.75").says("warning: the job runs without");
    assert_eq!(desk.read("up.csv"), "name,part,value,error\nup,,0.75,0\n");
    master.ask(&["fetch", "4", "--wait"]).gives(&[0.75]);
    assert_eq!(master.detach(&desk, &QUICK), "8");
}

#[test]
fn old_results_are_removed_and_their_ids_are_not_given_again() {
    let nobody = Vacancy::new();
    let master = Master::start_in(home_with_sample(), &nobody.address, &[]);
    master.wait_for("4 waiting");
    assert_eq!(master.stored("jobs"), ["4"]);
    assert_eq!(master.detach(&desk(), &QUICK), "8");
}

#[test]
fn a_damaged_or_later_record_costs_only_its_own_job() {
    let (slave, home) = (Daemon::start(), home_with_sample());
    let later = home.read("state/jobs/3/result.json").replace("\"version\":1", "\"version\":2");
    fs::create_dir(home.path("state/jobs/9")).unwrap();
    let home = home.with("state/jobs/3/result.json", &later).with("state/jobs/9/job.json", "{\"vers");
    let mut master = Master::start_in(home.with("state/jobs/4/input-0", "ctmc"), &slave.address, &FOR_EVER);
    master.log().says("result.json has version 2").says("job.json is damaged");
    master.ask(&["fetch", "4", "--wait"]).fails(3).says("its copy of machine.sm is missing or damaged");
    master.run(&desk(), &QUICK).gives(&[queue_mean(0.5, 3)]);
    assert_eq!(master.states(), "4 failed, 10 done");
    assert_eq!(master.home.read("state/jobs/3/result.json"), later);
}
