//! Sweeps of constants in each form of output.

use serde_json::json;

use crate::harness::{Daemon, Folder, Outcome, generate, hosts, passage, simulate, solve};
use crate::models::{QUEUE, QUEUES, RING, queue_mean, queue_probability};

/// M/M/1/3, whose `n` leaves its range if FAULT is 3.
const FAULTY: &str = "ctmc
const int FAULT;
module queue
    n : [0..3];
    [] n < (FAULT = 3 ? 4 : 3) -> 1 : (n' = n + 1);
    [] n > 0 -> 2 : (n' = n - 1);
endmodule
";

/// The outcome with its `count` lines of JSON made into one list.
#[track_caller]
fn points(mut outcome: Outcome, count: usize) -> Outcome {
    outcome.stdout = format!("[{}]", outcome.stdout.lines().collect::<Vec<_>>().join(",\n"));
    assert!(outcome.length("") == count, "expected {count} lines\n{outcome}");
    outcome
}

fn solve_in(folder: &Folder, flags: &[&str]) -> Outcome {
    folder.run(&[&["solve", "model.sm"], flags].concat())
}

#[test]
fn json_has_a_line_for_each_point_in_order() {
    for threads in ["1", "4"] {
        let flags = ["--const", "K=1:6,arrival=0.1:0.2:0.9", "--measure", "n", "--threads", threads];
        let outcome = points(solve(QUEUE, &flags), 30);
        let settings = (1..=6).flat_map(|capacity| [0.1, 0.3, 0.5, 0.7, 0.9].map(|arrival| (capacity, arrival)));
        for (point, (capacity, arrival)) in settings.enumerate() {
            outcome.exits(0).has(&format!("/{point}/constants"), json!({"K": capacity, "arrival": arrival}));
            outcome.has_about(&format!("/{point}/results/0/value"), queue_mean(arrival / 2.0, capacity));
        }
    }
}

#[test]
fn the_table_and_csv_have_a_row_for_each_point() {
    let folder = Folder::with_model(QUEUE);
    let flags = ["--const", "K=2:-1:1,arrival=1", "--distribution", "n", "--measure", "n", "--csv", "out.csv"];
    let outcome = solve_in(&folder, &flags);
    outcome.exits(0).prints("K P(n = 0) P(n = 1) P(n = 2) n").prints("1 0.6666667 0.3333333 0 0.3333333");
    outcome.prints("constants arrival=1").prints("points 2").prints("states 2 to 3");
    let csv = folder.read("out.csv");
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0], ["K", "\"P(n = 0)\"", "\"P(n = 1)\"", "\"P(n = 2)\"", "n"]);
    assert_eq!((rows.len(), rows[1][0], rows[2][3]), (3, "2", "0"));
    assert!((rows[1][3].parse::<f64>().unwrap() / queue_probability(0.5, 2, 2) - 1.0).abs() < 1e-6, "{csv}");
}

#[test]
fn the_plot_has_a_panel_for_each_measure_and_a_line_for_each_other_value() {
    let folder = Folder::with_model(QUEUE);
    solve_in(&folder, &["--const", "K=1:4,arrival=1:2", "--plot", "out.svg", "--json"]).exits(0);
    let svg = folder.read("out.svg");
    assert!(["against K", "arrival=1", "arrival=2"].iter().all(|text| svg.contains(text)), "{svg}");
    assert_eq!(svg.matches("<circle").count(), 3 * 2 * 4);
}

#[test]
fn without_a_sweep_only_distributions_are_drawn() {
    let folder = Folder::with_model(QUEUE);
    solve_in(&folder, &["--plot", "out.svg"]).fails(2).says("--distribution");
    folder.run(&["generate", "model.sm", "--plot", "out.svg"]).fails(2).says("nothing for --plot");
    solve_in(&folder, &["--plot", "out.svg", "--distribution", "n"]).exits(0);
    assert_eq!(folder.read("out.svg").matches("<rect").count(), 1 + 4);
}

#[test]
fn a_failing_point_leaves_the_others_to_finish() {
    let outcome = points(solve(FAULTY, &["--const", "FAULT=1:5", "--threads", "3"]), 5);
    outcome.exits(1).says("at FAULT=3:\nerror: ").says("failed at 1 of 5 points: FAULT=3");
    assert_eq!(outcome.has("/2/constants/FAULT", 3).keys("/2"), "constants failure");
    assert!(outcome.get("/2/failure").as_str().unwrap().contains("model.sm:5"), "{outcome}");
    for point in [0, 1, 3, 4] {
        outcome.has_about(&format!("/{point}/results/0/value"), queue_mean(0.5, 3));
    }
    let folder = Folder::with_model(FAULTY);
    let outcome = solve_in(&folder, &["--const", "FAULT=2:4", "--csv", "out.csv"]);
    outcome.exits(1).prints("3 failed").prints("4 0.7333333").prints("points 3, of which 1 failed");
    assert!(folder.read("out.csv").contains("\n3,\n4,0.7333"));
}

#[test]
fn a_fault_at_every_point_is_shown_once() {
    let folder = Folder::with_model(QUEUE);
    let outcome = solve_in(&folder, &["--const", "K=1:300", "--measure", "missing", "--csv", "out.csv"]);
    outcome.fails(1).says("300 of 300 points");
    assert_eq!(outcome.stderr.matches("error: ").count(), 2, "{outcome}");
    assert_eq!(folder.names(), ["model.sm"]);
}

#[test]
fn a_point_at_the_memory_limit_does_not_take_others_with_it() {
    let model = "ctmc const int N; module m x : int init 0; [] N = 3 | x < 2 -> (x' = x + 1); endmodule";
    let outcome = generate(model, &["--const", "N=1:8", "--memory", "80M", "--threads", "3"]);
    outcome.exits(3).says("memory limit of 80.0 MiB").says("1 of 8 points: N=3");
}

#[test]
fn wrong_ranges_are_refused_before_any_work() {
    for range in ["K=3:1", "K=1:0:3", "K=1:inf", "K=1:x", "K=1:2:3:4"] {
        solve(QUEUE, &["--const", range]).fails(2).says(range);
    }
    for range in ["K=1:1000000000000", "K=1:1000,arrival=1:1000"] {
        solve(QUEUE, &["--const", range]).fails(2).says("at most 10,000 points");
    }
}

#[test]
fn slaves_take_the_points_one_after_another() {
    let slaves = Daemon::several(2);
    let outcome = points(solve(QUEUE, &["--const", "K=3:10", "--measure", "n", "--hosts", &hosts(&slaves)]), 8);
    for (point, capacity) in (3..=10).enumerate() {
        outcome.exits(0).has_about(&format!("/{point}/results/0/value"), queue_mean(0.5, capacity));
        assert_eq!(outcome.length(&format!("/{point}/pools")), 2);
    }
}

#[test]
fn generate_and_passage_sweep() {
    points(generate(QUEUES, &["--const", "K=1:2"]), 2).exits(0).has("/0/states", 8).has("/1/states", 27);
    let outcome = points(passage(RING, &["--const", "N=1:4", "--to", "x = N"]), 4);
    for point in 0..4 {
        outcome.exits(0).has_about(&format!("/{point}/passages/0/moments/0"), f64::from(point + 1) / 2.0);
    }
    let folder = Folder::with_model(RING);
    let sweep = ["passage", "model.sm", "--const", "N=1:2", "--to", "x = N", "--csv", "out.csv", "--plot", "out.svg"];
    folder.run(&sweep).exits(0).prints("N probability mean standard deviation").prints("1 1 0.5 0.5");
    assert!(folder.read("out.csv").starts_with("N,probability,mean,") && folder.read("out.svg").contains("N=2"));
    folder.run(&[&sweep[..], &["--times", "0,1"]].concat()).exits(0);
    let csv = folder.read("out.csv");
    assert!(csv.starts_with("N,passage,time,pdf,cdf\n1,") && csv.lines().count() == 5, "{csv}");
}

#[test]
fn a_simulated_point_is_the_same_as_a_run_of_its_own() {
    let run = |constant| simulate(QUEUE, &["--const", constant, "--measure", "n", "--precision", "0.05"]);
    let sweep = points(run("K=1:4"), 4);
    sweep.exits(0).has_within("/3/results/0/value", queue_mean(0.5, 4), 0.15);
    sweep.has("/3/results", run("K=4").get("/results"));
}
