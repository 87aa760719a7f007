//! Passage times against closed forms.

use crate::harness::{Outcome, passage};
use crate::laws::Law;
use crate::models::*;
use crate::solvers::NAMED;

pub const METHODS: [&str; 4] = ["auto", "laguerre", "euler", "uniformization"];

#[track_caller]
fn check_every_method(model: &str, flags: &[&str], law: &Law) {
    for method in METHODS {
        let outcome = passage(model, &[flags, &["--method", method]].concat());
        let used = law.check(&outcome).get("/passages/0/method");
        assert!(if method == "auto" { used != "auto" } else { used == method }, "{outcome}");
    }
}

/// From 0 to 1 or 2, with probabilities 1/4 and 3/4, and on by these commands.
fn fork(commands: &str) -> String {
    format!("ctmc module fork x : [0..3]; [] x = 0 -> 1 : (x' = 1) + 3 : (x' = 2); {commands} endmodule")
}

#[test]
fn every_method_works_in_any_unit_of_time() {
    // Seconds, microseconds and years.
    for pace in [2.0, 2e6, 2.0 / 3.15e7] {
        let times = [0.0, 1.0, 3.0, 8.0, 20.0].map(|time: f64| (time / pace).to_string()).join(",");
        let [lower, upper] = ["pace", "PACE"].map(|name| format!("{name}={pace:e}"));
        check_every_method(RING, &["--to", "x = N", "--const", &lower, "--times", &times], &Law::erlang(3, pace));
        check_every_method(BRANCHING, &["--const", &upper, "--times", &times], &branching_law(pace));
    }
}

#[test]
fn every_solver_serves_every_method() {
    for solver in NAMED {
        check_every_method(RING, &["--to", "\"last\"", "--times", "0.5,2", "--solver", solver], &Law::erlang(3, 2.0));
        check_every_method(BRANCHING, &["--solver", solver], &branching_law(2.0));
    }
}

#[test]
fn every_solver_agrees_on_a_chain_with_cycles() {
    let question = ["--const", "K=4", "--from", "a = 0", "--to", "b = K", "--times", "5,20,60"];
    let expected = passage(QUEUES, &[&question[..], &["--method", "uniformization"]].concat());
    for solver in NAMED {
        passage(QUEUES, &[&question[..], &["--method", "euler", "--solver", solver]].concat())
            .has_passage_of(&expected)
            .has("/solver", solver);
    }
}

#[test]
fn without_times_the_whole_curve_is_shown() {
    for method in METHODS {
        let outcome = passage(RING, &["--to", "x = N", "--method", method]);
        let cdf = Law::erlang(3, 2.0).check(&outcome).numbers("/passages/0/cdf");
        assert!(
            cdf.len() >= 100 && cdf[0] < 0.01 && cdf[cdf.len() / 4] < 0.99 && cdf[cdf.len() - 1] > 0.99,
            "{outcome}"
        );
    }
}

#[test]
fn times_moments_and_quantiles_are_as_asked() {
    let flags = ["--times", "5,0:0.1:0.3,1,1", "--moments", "100", "--quantiles", "0.999999,0.001"];
    for method in METHODS {
        let outcome = passage(BRANCHING, &[&flags[..], &["--method", method]].concat());
        branching_law(2.0).check(&outcome).has("/passages/0/times", [5.0, 0.0, 0.1, 0.2, 0.3, 1.0, 1.0]);
        assert_eq!(outcome.has("/passages/0/quantiles/1/p", 0.001).length("/passages/0/moments"), 100);
    }
    let outcome = passage(BRANCHING, &["--moments", "0"]);
    assert_eq!(outcome.exits(0).has("/passages/0/times", [0.5, 3.0, 5.5, 8.0]).length("/passages/0/moments"), 0);
}

#[test]
fn a_source_that_is_a_target_gives_a_return_time() {
    check_every_method(RING, &["--from", "x = 1", "--to", "x == 1", "--times", "0,1,4"], &Law::erlang(4, 2.0));
}

#[test]
fn sources_are_weighted_by_how_often_they_are_entered() {
    let model = fork("[] x = 1 -> 1 : (x' = 0); [] x = 2 -> 5 : (x' = 0);");
    let flags = ["--from", "x > 0", "--to", "x = 0", "--times", "0,0.2,3"];
    check_every_method(&model, &flags, &Law(vec![(0.25, 1, 1.0), (0.75, 1, 5.0)]));
    passage(&model, &flags).has("/passages/0/sources", 2);
}

#[test]
fn transient_sources_are_weighted_by_their_visits() {
    let model = fork("[] x = 1 | x = 2 -> 2 : (x' = x + 1);");
    let flags = ["--from", "x = 1 | x = 2", "--to", "x = 3", "--times", "0.2,3"];
    check_every_method(&model, &flags, &Law(vec![(0.2, 2, 2.0), (0.8, 1, 2.0)]));
}

#[test]
fn a_target_may_be_missed() {
    let quantiles = ["--quantiles", "0.1,0.29,0.5"];
    for ends in [["--to", "left = 0 & branch = 1"], ["--avoid", "branch = 2 && left = 3"]] {
        check_every_method(BRANCHING, &[ends, quantiles].concat(), &Law(vec![(0.3, 3, 2.0)]));
    }
    passage(BRANCHING, &["--avoid", "left = 1 & branch > 0"])
        .exits(0)
        .has("/passages/0/probability", 0.0)
        .has("/passages/0/moments/0", "Infinity");
}

#[test]
fn a_stiff_repairable_system_is_solved() {
    let model = "ctmc const double wear; module pair down : [0..2];
        [] down < 2 -> (2 - down) * wear : (down' = down + 1); [] down > 0 -> 1 : (down' = down - 1); endmodule";
    for wear in [1e-3f64, 1e-7] {
        // The rates of the two exponential stages that take the same time.
        let (sum, product) = (1.0 + 3.0 * wear, 2.0 * wear * wear);
        let fast = f64::midpoint(sum, (sum * sum - 4.0 * product).sqrt());
        let slow = product / fast;
        let law = Law(vec![(fast / (fast - slow), 1, slow), (-slow / (fast - slow), 1, fast)]);
        let times = [0.01, 1.0, 5.0].map(|means: f64| (means / slow).to_string()).join(",");
        law.check(&passage(model, &["--const", &format!("wear={wear:e}"), "--to", "down = 2", "--times", &times]));
    }
}

fn hold(transform: &str, flags: &[&str]) -> Outcome {
    passage(&held_for(transform), &[&["--to", "done == 1"], flags].concat())
}

#[test]
fn semi_markov_delays_mix_and_follow_each_other() {
    let transform = "0.3 * erlangLT(2, 3, s) + 0.7 * gammaLT(2, 6, s) * expLT(2, s)";
    for method in ["auto", "laguerre", "euler"] {
        let flags = ["--method", method, "--times", "0.5,2,6", "--moments", "6"];
        branching_law(2.0).check(&hold(transform, &flags));
        Law(vec![(0.3, 4, 2.0), (0.7, 8, 2.0)])
            .check(&hold(transform, &[&flags[..], &["--from", "done == 1"]].concat()));
    }
}

#[test]
fn a_jump_comes_with_a_warning_and_an_honest_error() {
    let outcome = hold("uniformLT(0, 2, s) * detLT(1, s)", &["--times", "0.5,1,1.5,2,3,4"]);
    outcome.exits(0).says("warning: ").has("/passages/0/method", "euler");
    for (index, moment) in [2.0, 13.0 / 3.0, 10.0].into_iter().enumerate() {
        outcome.has_about(&format!("/passages/0/moments/{index}"), moment);
    }
    let error = outcome.number("/passages/0/error");
    let cdf = outcome.numbers("/passages/0/cdf").into_iter().zip([0.0, 0.0, 0.25, 0.5, 1.0, 1.0]);
    let worst = cdf.map(|(found, exact)| (found - exact).abs()).fold(0.0, f64::max);
    assert!(worst <= 2.0 * error && error < 0.02, "off by {worst:e}\n{outcome}");
}

#[test]
fn questions_without_an_answer_are_refused() {
    passage(PERIODIC, &["--to", "x = 3"]).fails(1).says("F<=");
    passage(RING, &[]).fails(1).says("--to");
    passage(RING, &["--to", "x = nobody"]).fails(1).says("--to:1:5");
    passage(RING, &["--to", "x = 1", "--from", "x > N"]).fails(1).says("source");
    let outcome = hold("detLT(1, s)", &["--method", "uniformization"]);
    assert!(outcome.says("uniformization").stdout.is_empty() && outcome.code() != Some(0), "{outcome}");
}

#[test]
fn a_wrong_flag_is_named() {
    let cases = [
        ["--times", "-1"],
        ["--times", "0:1e-9:1"],
        ["--moments", "101"],
        ["--moments", "-1"],
        ["--quantiles", "1"],
        ["--method", "talbot"],
        ["--group-size", "0"],
        ["--plot", "curve.png"],
        ["--measure", "left"],
    ];
    for flags in cases {
        passage(BRANCHING, &flags).fails(2).says(flags[0]);
    }
}
