//! Tables, JSON and CSV.

use serde_json::json;

use crate::harness::{Folder, solve};
use crate::models::*;

#[test]
fn the_table_rounds_to_the_precision() {
    let folder = Folder::with_model(QUEUE);
    folder
        .run(&["solve", "model.sm", "--const", "K=3", "--measure", "n", "--distribution", "n > 0"])
        .exits(0)
        .prints("result value error")
        .prints("n 0.7333333 ")
        .prints("= false 0.5333333 ")
        .prints("constants K=3")
        .prints("states 4")
        .prints("transitions 6")
        .prints("solver direct")
        .prints("time ");
    folder.run(&["solve", "model.sm", "--measure", "n", "--precision", "0.01"]).exits(0).prints("n 0.733 ");
}

#[test]
fn generate_prints_sizes() {
    let folder = Folder::with_model(GAMBLER);
    folder
        .run(&["generate", "model.sm", "--csv", "pools.csv"])
        .exits(0)
        .prints("this process 11 ")
        .prints("deadlocks 2");
    assert!(folder.read("pools.csv").starts_with("pool,states,transitions,halo,deadlocks\n\"this process\",11,"));
}

#[test]
fn json_is_one_line_with_the_documented_keys() {
    let outcome = solve(QUEUE, &["--measure", "n"]);
    assert_eq!(outcome.exits(0).stdout.lines().count(), 1);
    assert_eq!(
        outcome.keys(""),
        "constants states transitions deadlocks pools pool_transitions halos exchange bytes \
         results solver iterations steps seconds"
    );
    assert_eq!(outcome.keys("/results/0"), "name value error certified");
    assert_eq!(outcome.keys("/seconds"), "generate solve total");
    outcome.has("/results/0/certified", false).has("/bytes", json!({}));
}

#[test]
fn infinite_values_are_strings() {
    solve(QUEUE, &["--prop", "1 / 0", "--prop", "-1 / 0"])
        .exits(0)
        .has("/results/0/value", "Infinity")
        .has("/results/1/value", "-Infinity");
}

#[test]
fn csv_keeps_names_as_text() {
    let folder = Folder::with_model(QUEUE).with("out.csv", "old");
    let questions = ["--measure", "-max(n,1)", "--prop", "S=? [ \"full\" ]", "--distribution", "n>0"];
    folder.run(&[&["solve", "model.sm", "--csv", "out.csv"], &questions[..]].concat()).exits(0).prints("states 4");
    let csv = folder.read("out.csv");
    let starts = [
        "name,part,value,error",
        "\"'-max(n,1)\",,-1.266666666",
        "\"S=? [ \"\"full\"\" ]\",,0.066666666",
        "\"n>0\",false,0.533333333",
        "\"n>0\",true,0.466666666",
    ];
    assert_eq!(csv.lines().count(), starts.len(), "{csv}");
    assert!(csv.lines().zip(starts).all(|(line, start)| line.starts_with(start)), "{csv}");
    assert_eq!(folder.names(), ["model.sm", "out.csv"]);
}

#[test]
fn a_csv_file_that_cannot_be_written_is_refused_before_the_run() {
    let folder = Folder::with_model(OVERFLOWING);
    for name in ["missing/out.csv", "missing/", ".", "./model.sm"] {
        folder.run(&["solve", "model.sm", "--csv", name]).fails(2).says(&format!("cannot write {name}"));
    }
    assert_eq!(folder.read("model.sm"), OVERFLOWING);
}

#[test]
fn a_failed_run_leaves_the_csv_file_alone() {
    let folder = Folder::with_model(OVERFLOWING).with("old.csv", "old");
    for name in ["old.csv", "new.csv"] {
        folder.run(&["solve", "model.sm", "--csv", name]).fails(1);
    }
    assert_eq!(folder.read("old.csv"), "old");
    assert_eq!(folder.names(), ["model.sm", "old.csv"]);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    const CODES: &str = "\u{1b}[2J\u{9b}\u{7}";
    let folder = Folder::with_model(QUEUE).with("bad.sm", format!("ctmc {CODES}"));
    let commented = format!("max(n, // {CODES}\n 1)");
    let runs: [&[&str]; 7] = [
        &["solve", CODES],
        &["solve", "bad.sm"],
        &["solve", "model.sm", "--solver", CODES],
        &["solve", "model.sm", "--const", CODES],
        &["solve", "model.sm", "--select", CODES],
        &["solve", "model.sm", "--measure", &commented, "-v"],
        &["solve", "model.sm", "--measure", &commented, "--json"],
    ];
    for arguments in runs {
        let outcome = folder.run(arguments);
        let printed = format!("{}{}", outcome.stdout, outcome.stderr);
        assert!(!printed.is_empty() && !printed.contains(|c: char| c.is_control() && c != '\n'), "{printed:?}");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = Folder::with_model(QUEUE);
    let process = folder.start_with(&["solve", "model.sm", "--csv", "out.csv"], |command| _ = command.stdout(writer));
    let outcome = process.finish();
    assert!(!outcome.exits(0).stderr.contains("error"), "{outcome}");
    assert!(folder.read("out.csv").starts_with("name,"));
}

#[test]
fn a_closed_pipe_ends_a_sweep_unless_it_has_a_file_to_write() {
    let folder = Folder::with_model(QUEUE);
    let run = |flags: &[&str]| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        // The last point fails, which shows whether it was reached.
        let words = [&["solve", "model.sm", "--json", "--const", "K=3:-1:-1"], flags].concat();
        folder.start_with(&words, |command| _ = command.stdout(writer)).finish()
    };
    assert_eq!(run(&[]).exits(0).stderr, "");
    run(&["--csv", "out.csv"]).exits(1).says("K=-1");
}

#[test]
fn tracing_leaves_the_results_alone() {
    solve(QUEUE, &["--measure", "n", "-v"]).gives(&[11.0 / 15.0]).says("DEBUG");
}

#[test]
fn the_version_and_the_help_go_to_standard_output() {
    let folder = Folder::new();
    folder.run(&["--version"]).exits(0).prints(concat!("sojourn ", env!("CARGO_PKG_VERSION")));
    folder.run(&["solve", "--help"]).exits(0).prints("--distribution <EXPR>");
}
