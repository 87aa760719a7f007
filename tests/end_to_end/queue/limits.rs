//! The daemon's limits, and a disk that takes no more.

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};

use super::{QUICK, desk};
use crate::harness::{Daemon, Master, Switchboard, Vacancy, wait_until};
use crate::models::{QUEUE, queue_mean};

/// Past this size, the daemon's writes fail as on a full disk.
fn limit_files(master: &Master, bytes: Option<u64>) {
    let usual = getrlimit(Resource::Fsize);
    let limit = Rlimit { current: bytes.or(usual.current), ..usual };
    prlimit(Pid::from_raw(master.process.id() as i32), Resource::Fsize, limit).unwrap();
}

#[test]
fn a_full_queue_refuses_jobs_until_one_ends() {
    let nobody = Vacancy::new();
    let padded = |bytes| format!("// {}\n{QUEUE}", "-".repeat(bytes));
    let desk = desk().with("large.sm", padded(600_000)).with("huge.sm", padded(1_100_000));
    let master = Master::start(&nobody.address, &["--max-jobs", "2", "--storage", "4M"]);
    master.run(&desk, &["solve", "huge.sm"]).fails(3).says("--storage leaves 1.0 MiB for a job's files");
    master.detach(&desk, &["solve", "large.sm"]);
    master.run(&desk, &["solve", "large.sm"]).fails(3).says("its queue is full, at 1.0 MiB");
    master.detach(&desk, &QUICK);
    master.run(&desk, &QUICK).fails(3).says("its queue is full, at --max-jobs 2");
    let long = format!("--measure=n{}", " ".repeat(100_000));
    master.run(&desk, &["solve", "queue.sm", &long, &long, &long]).fails(3).says("at most 256 KiB");
    master.ask(&["cancel", "1"]).exits(0);
    assert_eq!(master.detach(&desk, &["solve", "large.sm"]), "3");
}

#[test]
fn results_stay_within_the_storage() {
    let (slave, desk) = (Daemon::start(), desk().with("old.mtx", "old"));
    let master = Master::start(&slave.address, &["--storage", "64K"]);
    let export = |size, name| master.run(&desk, &["generate", "queue.sm", "--json", "--const", size, "--export", name]);
    export("K=5000", "old.mtx").exits(3).has("/states", 5001).says("the master cannot keep old.mtx");
    assert_eq!(desk.read("old.mtx"), "old");

    let sweep = master.run(&desk, &["solve", "queue.sm", "--json", "--const", "K=1:100"]);
    sweep.exits(3).says("the job printed more than");
    for _ in 0..3 {
        export("K=400", "new.mtx").exits(0);
        assert!((11_000..16_000).contains(&desk.read("new.mtx").len()), "{}", desk.read("new.mtx").len());
    }
    master.wait_for("4 done, 5 done");
    assert!(wait_until(|| master.stored("jobs") == ["4", "5"]));
}

#[test]
fn a_full_disk_refuses_new_jobs_and_loses_no_answer() {
    let (slave, board, desk) = (Daemon::start(), Switchboard::new(), desk());
    let mut master = Master::start(&board.address, &[]);
    let id = master.detach(&desk, &[&QUICK[..], &["--csv", "out.csv"]].concat());
    limit_files(&master, Some(10));
    master.run(&desk, &QUICK).fails(3).says("it cannot store the job");

    board.connect(&slave.address);
    let fetched = master.run(&desk, &["fetch", &id, "--wait"]);
    fetched.exits(3).has_about("/results/0/value", queue_mean(0.5, 3)).says("the master cannot keep out.csv");
    assert_eq!(master.stored("jobs/1"), ["input-0", "job.json"]);
    assert_eq!(desk.names(), ["queue.sm", "queues.sm"]);

    limit_files(&master, None);
    assert!(wait_until(|| master.stored("jobs/1") == ["job.json", "printed.jsonl", "result.json"]));
    master.restart();
    assert_eq!(master.ask(&["fetch", &id]).exits(3).stdout, fetched.stdout);
    master.run(&desk, &QUICK).gives(&[queue_mean(0.5, 3)]);
}
