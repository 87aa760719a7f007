//! `simulate`, against closed forms and as a check of the numerical answers.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::harness::{Folder, Outcome, passage, run, simulate};
use crate::laws::Law;
use crate::models::*;

/// So that none of the many intervals misses by chance.
const SURE: [&str; 4] = ["--confidence", "0.99999", "--precision", "0.03"];

fn simulate_surely(model: &str, flags: &[&str]) -> Outcome {
    simulate(model, &[flags, &SURE].concat())
}

/// The interval holds the value, and is narrow enough for that to mean something.
#[track_caller]
fn check_holds(outcome: &Outcome, pointer: &str, expected: f64) {
    let interval = outcome.exits(0).numbers(pointer);
    let holds = (interval[0]..=interval[1]).contains(&expected) && interval[1] - interval[0] < 0.5 * expected.abs();
    assert!(holds, "expected a narrow interval around {expected:e} at {pointer}\n{outcome}");
}

#[test]
fn intervals_hold_the_long_run() {
    let questions =
        ["--measure", "n", "--prop", "R{\"served\"}=? [ S ]", "--distribution", "n", "--prop", "S<0.5 [ \"full\" ]"];
    let outcome = simulate_surely(QUEUE, &questions);
    check_holds(&outcome, "/results/0/interval", queue_mean(0.5, 3));
    check_holds(&outcome, "/results/1/interval", 14.0 / 15.0);
    for length in 0..=3 {
        check_holds(&outcome, &format!("/results/2/value/{length}/interval"), queue_probability(0.5, 3, length));
    }
    let interval = outcome.has("/results/3/value", true).numbers("/results/0/interval");
    outcome.has_about("/results/0/error", (interval[1] - interval[0]) / 2.0).has("/results/0/certified", false);
    assert_eq!(outcome.has("/seed", 1).keys(""), "constants results passages seed confidence jumps seconds");
}

#[test]
fn intervals_hold_a_passage_that_may_fail() {
    let outcome = simulate_surely(BRANCHING, &["--avoid", "branch == 2", "--times", "2", "--quantiles", "0.2,0.5"]);
    let law = Law(vec![(0.3, 3, 2.0)]);
    check_holds(&outcome, "/passages/0/probability_interval", 0.3);
    check_holds(&outcome, "/passages/0/cdf_intervals/0", law.cdf(2.0));
    check_holds(&outcome, "/passages/0/quantiles/0/interval", law.quantile(0.2));
    outcome.has("/passages/0/moments/0", "Infinity").has("/passages/0/quantiles/1/time", "Infinity");
    assert!(outcome.keys("/passages/0").starts_with(&passage(BRANCHING, &[]).keys("/passages/0")), "{outcome}");
}

fn check_against_the_solvers(example: &str, constants: &[&str]) {
    let model = &fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(example)).unwrap();
    let solved = passage(model, &[constants, &["--quantiles", "0.3,0.6,0.9"]].concat());
    let times = [0, 1, 2].map(|index| solved.exits(0).number(&format!("/passages/0/quantiles/{index}/time")));
    // Away from the quantiles, which may lie on a jump of the distribution.
    let times = times.map(|time| (1.1 * time).to_string()).join(",");
    let flags = [constants, &["--quantiles", "0.3,0.6,0.9", "--times", &times]].concat();
    let (solved, sampled) = (passage(model, &flags), simulate_surely(model, &flags));
    for index in 0..3 {
        for (interval, value) in [
            ("moment_intervals/#", "moments/#"),
            ("cdf_intervals/#", "cdf/#"),
            ("quantiles/#/interval", "quantiles/#/time"),
        ] {
            let pointer = |key: &str| format!("/passages/0/{}", key.replace('#', &index.to_string()));
            check_holds(&sampled, &pointer(interval), solved.number(&pointer(value)));
        }
    }
    let solved = run("solve", model, constants);
    for index in 0..solved.exits(0).length("/results") {
        check_holds(&sampled, &format!("/results/{index}/interval"), solved.number(&format!("/results/{index}/value")));
    }
}

#[test]
fn simulation_agrees_on_the_tree_network() {
    check_against_the_solvers("tree.mod", &["--const", "CUSTOMERS=4"]);
}

#[test]
fn simulation_agrees_on_the_protocol_with_a_time_out() {
    // With fewer losses, giving up is too rare to simulate quickly.
    check_against_the_solvers("timeout.mod", &["--const", "LOSS=0.5"]);
}

#[test]
fn a_seed_repeats_on_any_number_of_threads() {
    let results = |seed, threads| {
        let outcome = simulate(
            QUEUE,
            &["--measure", "n", "--to", "n = K", "--precision", "0.03", "--seed", seed, "--threads", threads],
        );
        ["/results", "/passages", "/jumps"].map(|pointer| outcome.exits(0).get(pointer))
    };
    let expected = results("7", "1");
    assert_eq!(results("7", "2"), expected);
    assert_eq!(results("7", "5"), expected);
    assert_ne!(results("8", "1"), expected);
}

#[test]
fn a_spent_budget_is_a_warning_unless_it_leaves_a_threshold_undecided() {
    let budget = ["--precision", "1e-6", "--max-jumps", "1e5"];
    simulate(QUEUE, &[&budget[..], &["--measure", "n"]].concat()).exits(0).says("warning: ");
    simulate(QUEUE, &[&budget[..], &["--prop", "S>1/15 [ \"full\" ]", "--confidence", "0.99999"]].concat())
        .exits(3)
        .says("--max-jumps")
        .has("/results/0/value", Value::Null);
}

#[test]
fn results_go_to_a_table_a_spreadsheet_and_a_plot() {
    let folder = Folder::with_model(QUEUE).with("props", "\"busy\": S=? [ n > 0 ];");
    let flags = ["--to", "n = K", "--precision", "0.05", "--csv", "out.csv", "--plot", "out.svg"];
    let outcome = folder.run(&[&["simulate", "model.sm", "props"], &flags[..]].concat());
    outcome
        .exits(0)
        .prints("result value 95% interval")
        .prints("busy 0.4")
        .prints("mean ")
        .prints("density")
        .prints("seed 1");
    let csv = folder.read("out.csv");
    assert!(
        csv.starts_with("name,part,value,error\n\"busy\",,0.4") && csv.contains("\n\npassage,time,pdf,cdf\n"),
        "{csv}"
    );
    assert!(folder.read("out.svg").contains("distribution"));
}

#[test]
fn a_wrong_flag_is_named() {
    for flags in
        [["--confidence", "95"], ["--seed", "-1"], ["--max-jumps", "0"], ["--precision", "0"], ["--solver", "sor"]]
    {
        simulate(QUEUE, &flags).fails(2).says(flags[0]);
    }
}
