//! `--export`: what it writes, that it reads back, and that it writes all or nothing.

use std::fs;
use std::path::Path;

use crate::harness::{DEFAULT_PRECISION, Daemon, Folder, Outcome, hosts};

/// Two independent queues with room for `N`, whose lengths are geometric with ratios 1/2 and 1/4.
const QUEUES: &str = r#"ctmc
const N = 39;
module a x : [0..N] init 1; [in] x < N -> 1 : (x'=x+1); [] x > 0 -> 2 : (x'=x-1); endmodule
module b y : [0..N]; [] y < N -> 1 : (y'=y+1); [out] y > 0 -> 3 : (y'=y-1) + 1 : (y'=y-1); endmodule
label "empty" = x + y = 0;
rewards "cost" [in] true : 5; [out] true : 0.5; x > 0 : 2; endrewards
"#;

/// Each of the two commands for x = 0 is taken half the time, and x = 3 is a deadlock that is never left.
const STEPS: &str = r#"dtmc
module m x : [0..3] init 1;
  [a] x = 0 -> 0.5 : true + 0.5 : (x'=1);
  [b] x = 0 -> (x'=1);
  [] x = 1 -> 0.2 : (x'=0) + 0.6 : (x'=2) + 0.2 : (x'=3);
  [] x = 2 -> (x'=2);
endmodule
rewards [a] true : 4; [b] true : 1; [] x = 2 : 8; endrewards
"#;

fn export(folder: &Folder, command: &str, file: &str, flags: &[&str]) -> Outcome {
    folder.run(&[&[command, "model.sm", "--json", "--export", file], flags].concat())
}

fn without_comments(text: &str) -> Vec<&str> {
    text.lines().filter(|line| !line.starts_with(['#', '%'])).collect()
}

/// Every state is there, in order, with its product-form probability.
#[track_caller]
fn check_distribution(text: &str) {
    let geometric = |ratio: f64, length: i32| ratio.powi(length) * (1.0 - ratio) / (1.0 - ratio.powi(40));
    let mut lines = text.lines();
    assert_eq!((lines.next(), lines.clone().count()), (Some("x,y,probability,error"), 1600));
    for (index, line) in (0..).zip(lines) {
        let (x, y) = (index / 40, index % 40);
        let expected = geometric(0.5, x) * geometric(0.25, y);
        let (found, _) = line.strip_prefix(&format!("{x},{y},")).and_then(|rest| rest.split_once(',')).expect(line);
        assert!((found.parse::<f64>().unwrap() / expected - 1.0).abs() <= DEFAULT_PRECISION, "{line}: {expected:e}");
    }
}

#[test]
fn an_exported_chain_reads_back_with_its_labels_and_rewards() {
    let folder = Folder::with_model(QUEUES);
    export(&folder, "generate", "q.tra", &[]).exits(0);
    assert_eq!(folder.names(), ["model.sm", "q.lab", "q.srew", "q.sta", "q.tra", "q.trew"]);
    folder.run(&["solve", "q.tra", "--json"]).gives(&[1.0, 1.0 / 3.0, 0.375, 6.5]).has("/results/3/name", "cost");

    export(&folder, "generate", "alone.mtx", &[]).exits(0);
    folder.run(&["solve", "alone.mtx", "--json", "--prop", "S=? [ x = 0 ]", "--prop", "x"]).gives(&[0.375, 40.0]);

    folder.run(&["generate", "q.tra", "--export", "again.tra"]).exits(0);
    for extension in ["tra", "sta", "lab", "srew", "trew"] {
        assert!(folder.read(&format!("again.{extension}")) == folder.read(&format!("q.{extension}")), "{extension}");
    }
}

#[test]
fn a_dtmc_keeps_its_loops_and_deadlocks() {
    let folder = Folder::with_model(STEPS);
    export(&folder, "generate", "d.tra", &[]).exits(0);
    export(&folder, "generate", "d.mtx", &[]).exits(0);
    let transitions = ["4 6", "0 0 0.25", "0 1 0.75", "1 0 0.2", "1 2 0.6", "1 3 0.2", "2 2 1.0"];
    assert_eq!(without_comments(&folder.read("d.tra")), transitions);
    // From 0 to 1, a third of the steps are `a` and two thirds are `b`.
    assert_eq!(without_comments(&folder.read("d.trew")), ["4 3", "0 0 4.0", "0 1 2.0", "2 2 8.0"]);
    assert_eq!(without_comments(&folder.read("d.lab"))[1..], ["1: 0", "3: 1"]);
    assert_eq!(without_comments(&folder.read("d.mtx")).last(), Some(&"4 4 1.0"));
    for file in ["d.tra", "d.mtx"] {
        folder
            .run(&["solve", file, "--json", "--prop", "S=? [ \"deadlock\" ]", "--prop", "R=? [ S ]"])
            .gives(&[0.25, 6.0]);
    }
    export(&folder, "solve", "d.csv", &[]).exits(0);
    let rows = folder.read("d.csv");
    let probabilities = rows.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse::<f64>().unwrap());
    let gaps: Vec<_> =
        probabilities.zip([0.0, 0.0, 0.75, 0.25]).map(|(found, exact)| (found - exact).abs() <= 1e-6 * exact).collect();
    assert_eq!(gaps, [true; 4], "{rows}");
}

#[test]
fn every_probability_is_accurate_however_small() {
    let folder = Folder::with_model(QUEUES);
    for solver in ["direct", "gmres"] {
        export(&folder, "solve", "p.csv", &["--solver", solver, "--measure", "x"]).gives(&[1.0]);
        check_distribution(&folder.read("p.csv"));
    }
}

#[test]
fn exports_are_the_same_on_any_pools() {
    let (folder, daemons) = (Folder::with_model(QUEUES), Daemon::several(3));
    export(&folder, "generate", "here.tra", &[]).exits(0);
    export(&folder, "generate", "here.mtx", &[]).exits(0);
    for pools in ["auto", "hash", "false; mod(x + y, 2) = 0; else"] {
        for (command, file) in [("generate", "there.tra"), ("generate", "there.mtx"), ("solve", "there.csv")] {
            export(&folder, command, file, &["--hosts", &hosts(&daemons), "--pools", pools]).exits(0);
            daemons.iter().for_each(Daemon::wait_until_idle);
        }
        for extension in ["tra", "sta", "lab", "srew", "trew", "mtx"] {
            let [here, there] = ["here", "there"].map(|stem| folder.read(&format!("{stem}.{extension}")));
            assert!(here == there, "the .{extension} files differ on the pools {pools}");
        }
        check_distribution(&folder.read("there.csv"));
    }
}

#[test]
fn a_file_of_several_messages_is_whole() {
    let folder = Folder::with_model(
        "ctmc module m x : [0..99999]; [] x < 99999 -> 1/3 : (x'=x+1); [] x > 0 -> 2/3 : (x'=x-1); endmodule",
    );
    export(&folder, "generate", "long.tra", &[]).exits(0);
    let mut expected = vec!["100000 199998".to_owned()];
    for x in 0..100_000 {
        expected.extend((x > 0).then(|| format!("{x} {} 0.6666666666666666", x - 1)));
        expected.extend((x < 99_999).then(|| format!("{x} {} 0.3333333333333333", x + 1)));
    }
    assert!(without_comments(&folder.read("long.tra")) == expected);
}

/// The samples were written in the first version of the format, and must never change.
#[test]
fn the_first_format_is_read_and_written() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/end_to_end/samples/export-1");
    let sample = |name: &str| samples.join(name).display().to_string();
    let folder = Folder::new();
    // The queue's lengths have the weights 9, 6 and 4, and `b` is a fair coin.
    let means = [14.0, 9.5, 4.0, 14.0 + 0.3 * 2.0 * 15.0 + 5.0 * 0.7 * 4.5, 3.1 * 14.0].map(|sum| sum / 19.0);
    folder.run(&["solve", &sample("chain.tra"), "--json"]).gives(&means);
    folder.run(&["solve", &sample("chain.mtx"), "--json"]).gives(&means[..3]);
    for file in ["chain.tra", "chain.mtx", "chain.dot"] {
        folder.run(&["generate", &sample("chain.sm"), "--export", file]).exits(0);
    }
    assert_eq!(folder.names().len(), 9);
    for name in folder.names() {
        assert_eq!(folder.read(&name), fs::read_to_string(sample(&name)).unwrap(), "{name}");
    }
}

#[test]
fn a_failure_leaves_the_old_files_and_no_new_ones() {
    let faulty = QUEUES.replace("x > 0 : 2;", "x > 0 : 30 - x;");
    let folder = Folder::with_model(&faulty).with("q.tra", "old");
    export(&folder, "generate", "q.tra", &[]).fails(1).says("a reward must be finite and not negative");
    assert_eq!((folder.names(), folder.read("q.tra")), (vec!["model.sm".into(), "q.tra".into()], "old".into()));
}

#[test]
fn what_cannot_be_written_is_refused_before_the_run() {
    let folder = Folder::with_model(QUEUES);
    fs::create_dir(folder.path("taken.trew")).unwrap();
    let endless = ["--const", "N=1000000000"];
    for (command, file, expected) in [
        ("generate", "missing/q.tra", "cannot write missing/q.tra"),
        ("generate", "taken.tra", "cannot write taken.trew"),
        ("generate", "q.csv", ".tra, .mtx or .dot"),
        ("generate", "q.dot", "more than 1000 states"),
        ("solve", "missing/q.csv", "cannot write missing/q.csv"),
        ("solve", "q.tra", "end in .csv"),
    ] {
        export(&folder, command, file, &endless).fails(2).says(expected);
    }
    export(&folder, "generate", "q.tra", &["--const", "N=2:3"]).fails(2).says("a sweep has one for each point");
    export(&folder, "solve", "q.csv", &["--csv", "q.csv"]).fails(2).says("both write q.csv");
    assert_eq!(folder.names(), ["model.sm", "taken.trew"]);

    export(&folder, "generate", "q.tra", &["--const", "N=2"]).exits(0);
    folder.run(&["generate", "q.tra", "--export", "q.tra"]).fails(2).says("one of the inputs");
}

#[test]
fn several_initial_states() {
    let folder = Folder::with_model("ctmc module m x : [0..2]; [] x = 1 -> (x'=2); endmodule init x < 2 endinit");
    export(&folder, "generate", "m.tra", &[]).exits(0);
    folder.run(&["solve", "m.tra", "--json", "--prop", "filter(count, \"init\")"]).gives(&[2.0]);
    export(&folder, "generate", "m.mtx", &[]).exits(0).says("2 initial states");
    export(&folder, "solve", "m.csv", &[]).fails(1).says("depends on the initial state");
}
