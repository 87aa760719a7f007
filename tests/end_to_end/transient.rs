//! `transient`, against closed forms.

use crate::harness::{Daemon, Folder, Outcome, hosts, run};
use crate::models::{PERIODIC, QUEUES, held_for, queue_mean};

const SWITCH: &str = "ctmc
const double up = 1;
module switch
    on : [0..1];
    [] on = 0 -> up : (on' = 1);
    [] on = 1 -> 3 : (on' = 0);
endmodule
";

/// Counts events of rate 2, up to a limit that it hardly ever reaches.
const POISSON: &str = "ctmc
module counter
    n : [0..100];
    [] n < 100 -> 2 : (n' = n + 1);
endmodule
";

fn switched_on(up: f64, time: f64) -> f64 {
    up / (up + 3.0) * (1.0 - (-(up + 3.0) * time).exp())
}

fn poisson(mean: f64, count: u32) -> f64 {
    (1..=count).fold((-mean).exp(), |probability, k| probability * mean / f64::from(k))
}

fn transient(model: &str, times: &str, flags: &[&str]) -> Outcome {
    run("transient", model, &[&["--times", times], flags].concat())
}

#[test]
fn each_measure_has_its_times_in_the_order_given() {
    let outcome = transient(SWITCH, "2,0,0.1", &["--measure", "on", "--measure", "1 - on"]);
    let on = [2.0, 0.0, 0.1].map(|time| switched_on(1.0, time));
    outcome.gives(&[on, on.map(|on| 1.0 - on)].concat()).has("/solver", "uniformization");
    outcome.has("/results/2/time", 0.1).has("/results/3/time", 2.0).has("/results/3/name", "1 - on");
    assert!(outcome.number("/iterations") > 0.0, "{outcome}");
}

#[test]
fn a_counter_is_poisson() {
    transient(POISSON, "0.5,10", &[]).gives(&[1.0, 20.0]);
    let outcome = transient(POISSON, "1.5", &["--distribution", "n"]);
    for count in 0..10 {
        outcome.exits(0).has_about(&format!("/results/0/value/{count}/probability"), poisson(3.0, count));
    }
}

#[test]
fn a_rare_event_keeps_its_relative_precision() {
    let tail = (30..100).map(|count| poisson(1.0, count)).sum();
    transient(POISSON, "0.5", &["--measure", "n >= 30"]).gives(&[tail]);
}

#[test]
fn the_times_of_a_dtmc_are_steps() {
    transient(PERIODIC, "0:1:4", &[]).gives(&[0.0, 1.75, 3.0, 0.0, 1.75]);
    transient(PERIODIC, "1.5", &[]).fails(2).says("whole number");
}

#[test]
fn slaves_give_the_same_answers() {
    let slaves = Daemon::several(2);
    let flags = ["--measure", "a + b", "--hosts", &hosts(&slaves)];
    let early = transient(QUEUES, "1", &flags[..2]).number("/results/0/value");
    let outcome = transient(QUEUES, "1,1000", &flags);
    outcome.gives(&[early, queue_mean(0.5, 7) + queue_mean(0.8, 7)]);
    assert_eq!(outcome.length("/pools"), 2);
}

#[test]
fn what_it_cannot_do_is_refused() {
    transient(&held_for("uniformLT(1, 2, s)"), "1", &["--measure", "done"]).fails(1).says("not exponential");
    transient(SWITCH, "-1", &[]).fails(2);
    transient(SWITCH, "1", &["--prop", "S=? [ on = 1 ]"]).fails(2);
    transient(SWITCH, "1", &["--solver", "gmres"]).fails(2);
    run("transient", SWITCH, &[]).fails(2).says("--times");
}

#[test]
fn the_table_csv_and_plot_have_a_row_or_point_for_each_time() {
    let folder = Folder::with_model(POISSON);
    let flags = ["--times", "0:1:2", "--measure", "n", "--measure", "-n", "--csv", "out.csv", "--plot", "out.svg"];
    let outcome = folder.run(&[&["transient", "model.sm"], &flags[..]].concat());
    outcome.exits(0).prints("time n -n").prints("2 4 -4").prints("solver uniformization,");
    let csv = folder.read("out.csv");
    assert!(csv.starts_with("time,n,\"'-n\"\n0,0,0\n1,") && csv.lines().count() == 4, "{csv}");
    assert_eq!(folder.read("out.svg").matches("<circle").count(), 6);
}

#[test]
fn a_wide_table_is_turned_or_split() {
    let folder = Folder::with_model(POISSON);
    let table = |times| folder.run(&["transient", "model.sm", "--times", times, "--distribution", "min(n, 12)"]);
    let (turned, split) = (table("1,2"), table("1:1:20"));
    turned.exits(0).prints("time 1 2").prints("P(min(n, 12) = 0) 0.1353353 0.01831564");
    assert!(split.stdout.matches("\n20 ").count() > 1, "{split}");
    assert!(split.stdout.lines().all(|line| line.len() <= 120), "{split}");
}

#[test]
fn a_sweep_has_a_row_for_each_point_and_time() {
    let outcome = Folder::with_model(SWITCH).run(&["transient", "model.sm", "--times", "0,1", "--const", "up=1:2"]);
    outcome.exits(0).prints("up time on").prints("1 0 0").prints(&format!("2 1 {:.6}", switched_on(2.0, 1.0) - 5e-7));
}
