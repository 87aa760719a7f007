//! Flags, and the passages of a file.

use sojourn_model::{Purpose, Question, Value};

use crate::support::{Job, QUEUE, job, model};

fn queue() -> Job {
    let rest = r"\performance{ \statemeasure{n}{ \estimator{mean stddev} \expression{n} } \countmeasure{out}{ \transition{serve} } }
        \passage{ \t_step{0.1} \t_start{0.1} \t_stop{0.3} \targetcondition{!free} \sourcecondition{n == 1} }
        \passage{ \sourcecondition{1} \targetcondition{!n} \excludedcondition{n > 2} }
        \moment{ \sourcecondition{n == 0} \targetcondition{n == 1} \max_moment{5} }
        \transient{ \sourcecondition{1} \targetcondition{n} \t_start{0} \t_stop{1} \t_step{1} }
        \generation{ \maxstates{10000000000} } \solution{ \method{sor} \relaxparameter{1.2} \startvector{a/b.c} }";
    job(&[QUEUE, rest].concat())
}

#[test]
fn the_purpose_and_the_selection_pick_what_is_asked() {
    let simulation = |to| queue().ends(Purpose::Simulation, ["", to, ""]);
    assert_eq!(queue().names(), ["n.mean", "n.stddev", "out"]);
    assert_eq!(queue().select("3").select("n").names(), ["out", "n.mean", "n.stddev"]);
    assert_eq!(queue().passage("", "").names(), ["passage 1", "passage 2", "moment"]);
    assert_eq!(queue().passage("", "").select("3").names(), ["moment"]);
    assert_eq!(queue().passage("n", "!n").names(), ["passage 1"]);
    assert_eq!(simulation("").names().len(), 6);
    assert_eq!(simulation("n").names().len(), 3);
    assert_eq!(simulation("n").ask(Question::Mean, "n").names().len(), 4);
    assert_eq!(job(QUEUE).names(), ["n.mean"]);
    queue().passage("", "").select("momnet").refused("did you mean `moment`?");
    job(QUEUE).passage("n", "").refused("names no passage");
}

#[test]
fn a_files_passages_keep_their_fields() {
    let problem = queue().passage("", "").problem();
    let [first, second, third] = &problem.passages[..] else { panic!("not three") };
    assert_eq!(first.times, Some(vec![0.1, 0.2, 0.3]));
    assert!(first.avoid.is_none() && second.avoid.is_some() && second.times.is_none());
    assert_eq!((third.moments, third.moments_only, first.moments_only), (Some(5), true, false));
    assert_eq!(problem.max_states, Some(10_000_000_000));
    model("", r"\passage{ \targetcondition{x} \t_start{1} \t_stop{2} \t_step{0} }").refused("above 0");
    model("", r"\passage{ \targetcondition{x} \t_start{1} \t_stop{2} \t_step{1e-9} }")
        .refused("more than 100000 times");
    model("", r"\transient{ \targetcondition{z} }").refused("unknown name `z`");
}

#[test]
fn flags_take_both_spellings_and_the_models_names() {
    for to in ["n == 2 && free", "n = 2 & free", "free = 1 | false", "n / 2 & n % 2 = 0"] {
        queue().passage("!n", to).takes(4.0);
    }
    queue()
        .ask(Question::Mean, "n / 2")
        .ask(Question::Property, "S=? [ free & n = ROOM - 1 ]")
        .gives(&[0.2, 2.0 / 15.0]);
    assert_eq!(queue().ask(Question::Mean, " n  > 1").ask(Question::Distribution, "\"d\": n").names(), ["n > 1", "d"]);
    queue().ask(Question::Mean, "n ^ 2").refused("pow(a, b)");
    queue().ask(Question::Mean, "m").ask(Question::Mean, "n").select("2").problem();
    job(&QUEUE.replace("ROOM", "S")).ask(Question::Property, "S=? [ n = S ]").gives(&[1.0 / 15.0]);

    let mut pooled = queue();
    pooled.0.pools = Some(pooled.0.add("--pools", "n = 0; free; else"));
    let holds: Vec<_> = pooled.problem().pools.iter().map(|pool| pool.evaluate(&[1], &[]).unwrap()).collect();
    assert_eq!(holds, [0.0, 1.0, 1.0]);
}

#[test]
fn a_constant_is_replaced_before_later_ones_are_worked_out() {
    let text = r"\constant{I}{3} \constant{R}{3.0} \constant{HALVES}{I / 2 + R / 2}";
    let halves = |name, value| {
        let problem = model(text, "").set(name, value).ask(Question::Mean, "HALVES").problem();
        (problem.constants[0].1, problem.queries[0].expr.constant_value().unwrap().number())
    };
    assert_eq!(halves("I", "5"), (Value::Int(5), 3.5));
    assert_eq!(halves("I", "5.0"), (Value::Real(5.0), 4.0));
    assert_eq!(halves("R", "5"), (Value::Real(5.0), 3.5));
    model(text, "").set("HALFS", "1").refused("did you mean `HALVES`?");
    model(text, "").set("I", "many").refused("--const sets `I`");
}

#[test]
fn prism_models_take_passages_too() {
    let prism = |kind: &str| {
        let text = "formula top = x = 2; module m x : [0..2]; [] !top -> (x'=x+1); endmodule label \"low\" = x = 0;";
        let mut job = job(&format!("{kind} {text}"));
        job.0.sources[0].name = "m.sm".into();
        job
    };
    prism("ctmc").passage("\"low\" && x == 0", "top").takes(2.0);
    prism("ctmc").passage("", "S>0.5 [ top ]").refused("state alone");
    prism("ctmc").passage("", "top; top").refused("one condition");
    prism("dtmc").passage("", "top").refused("F<=k");
}
