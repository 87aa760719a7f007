//! A command with `--master` does what it does without.

use serde_json::Value;

use super::{QUICK, desk};
use crate::harness::{Daemon, Folder, Master, Outcome, hosts};
use crate::models::{BRANCHING, OVERFLOWING, QUEUES_MEASURES, queue_mean, queues_answers};

fn full_desk() -> Folder {
    desk()
        .with("branching.mod", BRANCHING)
        .with("overflowing.sm", OVERFLOWING)
        .with("queue.csl", "\"full\": S=? [ \"full\" ];\n")
        .with("two.tra", "2 2\n0 1 1\n1 0 3\n")
        .with("two.sta", "(up)\n0:(1)\n1:(0)\n")
        .with("two.lab", "0=\"init\" 1=\"down\"\n0: 0\n1: 1\n")
}

/// Standard output, without what tells the time or the traffic.
fn results(outcome: &Outcome) -> Vec<String> {
    let steady = |line: &str| match serde_json::from_str(line) {
        Ok(Value::Object(mut report)) => {
            report.retain(|key, _| key != "seconds" && key != "bytes");
            Some(Value::Object(report).to_string())
        }
        _ => (!["time ", "traffic "].iter().any(|label| line.starts_with(label))).then(|| line.into()),
    };
    outcome.stdout.lines().filter_map(steady).collect()
}

/// Standard error, without what depends on how long the run takes.
fn messages(outcome: &Outcome) -> Vec<&str> {
    outcome.stderr.lines().filter(|line| !line.starts_with('[') && !line.starts_with("note: this is job")).collect()
}

#[test]
fn every_command_gives_the_same_output_files_and_status() {
    let slave = Daemon::start();
    let master = Master::start(&slave.address, &[]);
    let cases = [
        ("solve queue.sm queue.csl --distribution n --measure n --csv out.csv --plot out.svg", 0),
        ("solve queue.sm --const K=1:4 --json --csv out.csv", 0),
        ("solve queue.sm --export out.csv --json", 0),
        ("solve two.tra --type ctmc --measure up --prop S=?[\"down\"] --json", 0),
        ("transient queue.sm --times 0,0.5,2 --plot out.svg --json", 0),
        ("passage branching.mod --no-cache --json --csv out.csv", 0),
        ("simulate queue.sm --seed 5 --precision 0.05 --json", 0),
        ("generate queue.sm --export out.tra --json", 0),
        ("solve overflowing.sm --csv out.csv", 1),
        ("solve queue.sm --measure nothing", 1),
        ("solve queue.sm --const K=-1:1 --json", 1),
        ("solve missing.sm", 1),
        ("solve queue.sm --csv queue.sm", 2),
        ("solve queue.sm --const K=1 --prop S>=0.5[n=1] --const arrival=2 --json", 3),
    ];
    for (line, status) in cases {
        let (words, here, there) = (line.split(' ').collect::<Vec<_>>(), full_desk(), full_desk());
        let on_slave = if words[0] == "simulate" { vec![] } else { vec!["--hosts", &slave.address] };
        let direct = here.run(&[&words[..], &on_slave].concat());
        slave.wait_until_idle();
        let queued = master.run(&there, &words);
        assert_eq!(results(queued.exits(status)), results(direct.exits(status)), "{line}");
        assert_eq!(messages(&queued), messages(&direct), "{line}");
        assert_eq!(there.names(), here.names(), "{line}");
        here.names().iter().for_each(|name| assert_eq!(there.read(name), here.read(name), "{line}: {name}"));
    }
    assert!(master.home.names().iter().all(|name| name == "state" || name == "cache"), "{:?}", master.home.names());
}

#[test]
fn a_job_uses_every_slave_with_the_key() {
    let keys = Folder::new();
    keys.run(&["keygen", "right"]).exits(0);
    keys.run(&["keygen", "wrong"]).exits(0);
    let [right, wrong] = ["right", "wrong"].map(|name| keys.path(name).display().to_string());
    let slaves = [(); 2].map(|()| Daemon::with(&["--threads", "1", "--key-file", &right]));
    let (master, desk) = (Master::start(&hosts(&slaves), &["--key-file", &right]), desk());

    master.run(&desk, &QUICK).fails(3).says("it uses a key");
    master.ask(&["jobs", "--key-file", &wrong]).fails(3).says("its key is not the one given here");
    let words =
        [&["solve", "queues.sm", "--json", "--pools", "a < 2; else", "--key-file", &right], &QUEUES_MEASURES[..]];
    master.run(&desk, &words.concat()).gives(&queues_answers(7)).has("/pools", vec![128, 384]);
    master.run(&desk, &["simulate", "queue.sm", "--precision", "0.1", "--key-file", &right]).exits(0);

    let secret = keys.read("right");
    let record = master.home.read("state/jobs/1/job.json");
    assert!(!record.contains(&right) && !record.contains(secret.trim()), "{record}");
}

#[test]
fn a_file_of_several_pieces_goes_each_way() {
    let slave = Daemon::start();
    let master = Master::start(&slave.address, &[]);
    let padded = format!("{}{}", format!("// {}\n", "é".repeat(500)).repeat(1100), crate::models::QUEUE);
    let desk = Folder::new().with("queue.sm", padded);
    master.run(&desk, &QUICK).gives(&[queue_mean(0.5, 3)]);

    master.run(&desk, &["generate", "queue.sm", "--const", "K=50000", "--export", "big.mtx"]).exits(0);
    desk.run(&["generate", "queue.sm", "--const", "K=50000", "--export", "same.mtx"]).exits(0);
    assert!(desk.read("big.mtx").len() > 1 << 20 && desk.read("big.mtx") == desk.read("same.mtx"));
}
