//! The operators `P` and `R`, and proven errors, against closed forms.

use serde_json::Value;

use crate::harness::{Daemon, Folder, Outcome, hosts, passage, run, solve};
use crate::models::{QUEUE, QUEUES, QUEUES_MEASURES, WEAKLY_COUPLED, queues_answers};

/// Two stages of rates 2 and 1, beside a switch that flips a thousand times as fast.
const STAGES: &str = "ctmc
module work
    stage : [0..2];
    [] stage = 0 -> 2 : (stage' = 1);
    [done] stage = 1 -> 1 : (stage' = 2);
endmodule
module noise
    on : bool;
    [] stage < 2 -> 2000 : (on' = !on);
endmodule
rewards \"busy\"
    stage < 2 : 1;
endrewards
rewards \"done\"
    [done] true : 1;
endrewards
";

/// A walk on 0 to N from 1, which goes up with probability 1/4 and stops at both ends.
const RUIN: &str = "dtmc
const int N = 4;
module walk
    x : [0..N] init 1;
    [] x > 0 & x < N -> 0.25 : (x' = x + 1) + 0.75 : (x' = x - 1);
endmodule
rewards
    x > 0 & x < N : 1;
endrewards
";

fn unfinished(time: f64) -> f64 {
    2.0 * (-time).exp() - (-2.0 * time).exp()
}

fn ask(model: &str, properties: &[&str], flags: &[&str]) -> Outcome {
    let properties = properties.iter().flat_map(|property| ["--prop", property]);
    solve(model, &properties.chain(flags.iter().copied()).collect::<Vec<_>>())
}

fn values(outcome: &Outcome) -> Vec<Value> {
    (0..outcome.length("/results")).map(|index| outcome.get(&format!("/results/{index}/value"))).collect()
}

#[test]
fn each_operator_has_its_closed_form_in_one_process_and_on_slaves() {
    let cases = [
        ("P=? [ X stage = 1 ]", 2.0 / 2002.0),
        ("P=? [ F<=1.5 stage = 2 ]", 1.0 - unfinished(1.5)),
        ("P=? [ G<=30 stage < 2 ]", unfinished(30.0)),
        ("P=? [ F=0.5 stage = 1 ]", unfinished(0.5) - (-1f64).exp()),
        ("P=? [ stage < 2 U[1,2] stage = 2 ]", unfinished(1.0) - unfinished(2.0)),
        ("P=? [ stage < 2 U>=3 stage = 2 ]", unfinished(3.0)),
        ("P=? [ !on U stage = 1 ]", 2.0 / 2002.0),
        ("P=? [ stage = 0 W on ]", 2000.0 / 2002.0),
        ("R{\"busy\"}=? [ I=2 ]", unfinished(2.0)),
        ("R{\"done\"}=? [ C<=2 ]", 1.0 - unfinished(2.0)),
        ("R{\"busy\"}=? [ C ]", 1.5),
        ("R{\"busy\"}=? [ F stage = 1 ]", 0.5),
        ("filter(max, P=? [ F<=1 stage = 2 ], stage < 2)", 1.0 - (-1f64).exp()),
        ("P=? [ F<=1 P>0.6 [ F<=1 stage = 2 ] ]", 1.0 - (-2f64).exp()),
    ];
    let (properties, expected): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    let slaves = [Daemon::start(), Daemon::start()];
    for flags in [&[][..], &["--certify"], &["--solver", "bicgstab"], &["--hosts", &hosts(&slaves)]] {
        ask(STAGES, &properties, flags).gives(&expected).has("/results/2/certified", flags == ["--certify"]);
    }
}

#[test]
fn the_graph_decides_what_rounding_cannot() {
    let properties =
        ["P>=1 [ F x = 0 ]", "P>0 [ F x = N ]", "P>0 [ F=200 x = N ]", "P>0 [ F=7 x = 3 ]", "R=? [ F x = N ]"];
    let outcome = ask(RUIN, &properties, &["--const", "N=200"]);
    assert_eq!(
        values(outcome.exits(0)),
        [false.into(), true.into(), true.into(), false.into(), Value::from("Infinity")]
    );
    ask(RUIN, &["P=? [ F x = N ]"], &["--const", "N=200"]).gives(&[2.0 / (3f64.powi(200) - 1.0)]);
}

#[test]
fn a_value_that_equals_its_threshold_is_decided_only_without_rounding() {
    let exact = ["P>=0.75 [ X x = 0 ]", "P>0.0625 [ F<=2 x = 3 ]", "R>=1.25 [ C<=2 ]", "P>=0.25 [ x = 1 U x = 2 ]"];
    assert_eq!(values(ask(RUIN, &exact, &[]).exits(0)), [true, false, true, true]);
    let outcome = ask(RUIN, &["P>=1/40 [ F x = N ]", "P=? [ F x = N ]"], &[]);
    outcome.exits(3).says("too close to a threshold").has("/results/0/value", Value::Null);
    outcome.has_about("/results/1/value", 1.0 / 40.0);
}

/// One step, which fails with probability `p`.
const COIN: &str = "dtmc
const double p;
module coin
    s : [0..2];
    [] s = 0 -> 1 - p : (s' = 1) + p : (s' = 2);
endmodule
rewards
    true : 1e308;
endrewards
";

#[test]
fn a_rounded_probability_does_not_pass_for_an_exact_one() {
    let certain = ["P>=1 [ F s = 1 ]", "P>=1 [ F<=3 s = 1 ]", "P<1 [ X s = 1 ]", "P>0 [ F=200000000 s = 2 ]"];
    assert_eq!(values(ask(COIN, &certain, &["--const", "p=1e-17"]).exits(0)), [false, false, true, true]);
    ask(COIN, &["1 - P=? [ F s = 1 ]"], &["--const", "p=1e-12"]).exits(3).has("/results/0/value", Value::Null);
    ask(COIN, &["1 - P=? [ F s = 1 ] >= 0.1"], &["--const", "p=0.1"]).exits(3).has("/results/0/value", Value::Null);
    ask(COIN, &["R=? [ C<=100 ]"], &["--const", "p=0.1"]).exits(3).says("range of a double");
}

#[test]
fn a_vanishing_start_is_averaged_over_even_where_an_operator_is_nested_too() {
    let model = r"\model{\statevector{\type{int}{s}} \initial{s=0;}
        \transition{left}{\condition{s==0} \action{next->s=1;} \weight{1}}
        \transition{right}{\condition{s==0} \action{next->s=2;} \weight{3}}
        \transition{win}{\condition{s==1} \action{next->s=3;} \rate{1}}
        \transition{lose}{\condition{s==1 || s==2} \action{next->s=4;} \rate{2}}}";
    let properties =
        ["P=? [ F s=3 ]", "filter(max, P=? [ F s=3 ], s<3)", "S=? [ s=3 ]", "filter(max, S=? [ s=3 ], s<3)"];
    let flags: Vec<_> = properties.iter().flat_map(|property| ["--prop", property]).collect();
    run("solve", model, &flags).gives(&[1.0 / 12.0, 1.0 / 3.0, 1.0 / 12.0, 1.0 / 3.0]);
}

#[test]
fn a_fallback_leaves_nothing_that_misleads_the_next_point() {
    let switches = (0..12).map(|n| format!("module m{n} x{n} : bool; [] z = 0 -> 1 : (x{n}' = !x{n}); endmodule\n"));
    let fork = "ctmc const double p; module fork z : [0..2]; [] z = 0 -> 0.1 : (z' = 1) + 0.2 : (z' = 2); endmodule\n";
    let model = fork.to_owned() + &switches.collect::<String>();
    let mut outcome = ask(&model, &["P>=1/p [ F z = 1 ]", "P=? [ F z = 1 ]"], &["--const", "p=3:4"]);
    outcome.stdout = outcome.stdout.lines().last().unwrap_or_default().into();
    outcome.has("/results/0/value", true).has_about("/results/1/value", 1.0 / 3.0);
}

#[test]
fn a_nested_threshold_in_doubt_matters_only_where_it_changes_the_answer() {
    ask(RUIN, &["P=? [ X P>=1/40 [ F x = N ] ]"], &[]).gives(&[0.25]);
    ask(RUIN, &["P=? [ F=2 P>=1/40 [ F x = N ] ]"], &[]).exits(3).has("/results/0/value", Value::Null);
}

#[test]
fn a_property_with_no_answer_leaves_the_others() {
    let outcome = ask(STAGES, &["P=? [ F<=1e12 stage = 2 ]", "R{\"busy\"}=? [ C ]"], &[]);
    outcome.exits(3).says("steps of uniformization").has_about("/results/1/value", 1.5);
}

#[test]
fn a_sweep_over_a_time_bound_is_one_run() {
    let folder = Folder::with_model(STAGES).with("times.csl", "const double T;\nP=? [ F<=T stage = 2 ];\nR=? [ I=T ];");
    let points = |times: &str| {
        let mut outcome = folder.run(&["solve", "model.sm", "times.csl", "--json", "--const", times]);
        outcome.stdout = format!("[{}]", outcome.stdout.lines().collect::<Vec<_>>().join(","));
        outcome
    };
    let (sweep, longest) = (points("T=1:10"), points("T=10"));
    for time in 1..=10 {
        sweep.has_about(&format!("/{}/results/0/value", time - 1), 1.0 - unfinished(time.into()));
        sweep.has_about(&format!("/{}/results/1/value", time - 1), unfinished(time.into()));
    }
    // Both properties are on the same open states, and q t is 20,020.
    assert!(
        sweep.number("/9/steps") < 1.05 * longest.number("/0/steps") && longest.number("/0/steps") < 25_000.0,
        "{sweep}"
    );

    let failing = points("T=-1:1");
    failing.exits(1).has("/0/constants/T", -1).has("/1/results/0/value", 0.0);
    failing.has_about("/2/results/1/value", unfinished(1.0));
}

#[test]
fn certified_bounds_hold_the_closed_forms() {
    let slaves = [Daemon::start(), Daemon::start()];
    for flags in
        [&["--solver", "direct"][..], &["--solver", "gmres"], &["--solver", "bicgstab", "--hosts", &hosts(&slaves)]]
    {
        let outcome = solve(QUEUES, &[&QUEUES_MEASURES, flags, &["--certify"]].concat());
        for (index, expected) in queues_answers(7).into_iter().enumerate() {
            let [value, error] = ["value", "error"].map(|key| outcome.number(&format!("/results/{index}/{key}")));
            outcome.exits(0).has(&format!("/results/{index}/certified"), true);
            assert!((value - expected).abs() <= error && error <= 1e-6 * expected, "{outcome}");
        }
    }
    solve(QUEUES, &["--distribution", "a", "--certify", "--solver", "gmres"])
        .exits(0)
        .has("/results/0/certified", true);
    run("transient", QUEUE, &["--times", "1", "--certify"]).exits(0).has("/results/0/certified", true);
    let cycle = passage(STAGES, &["--to", "stage = 2", "--certify"]);
    cycle
        .exits(0)
        .says("are estimates")
        .has("/passages/0/moments_certified", true)
        .has_about("/passages/0/moments/0", 1.5);
}

#[test]
fn what_cannot_be_proven_is_not_called_so() {
    solve(WEAKLY_COUPLED, &["--const", "coupling=1e-14", "--measure", "ring", "--solver", "gmres", "--certify"])
        .exits(3);
    solve(QUEUES, &["--certify", "--precision", "1e-13"]).fails(2).says("1e-10 or more");
}
