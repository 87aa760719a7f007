//! Unlimited queues: where they are cut, and when they are refused.

use sojourn_model::{Inputs, Purpose, Question};

use crate::support::*;

const UNIT: &str = "service = { rate = 1 }";

fn line(rate: f64, stations: &[&str]) -> Inputs {
    inputs(&row(&arriving(rate), stations, "exit"))
}

#[test]
fn the_first_guess_is_long_enough_and_not_much_longer() {
    for load in [0.01, 0.5, 0.9, 0.999_f64] {
        let cut = &problem(&line(load, &[UNIT])).cuts[0];
        let error = f64::from(cut.length + 1) * load.powi(cut.length as i32) * (1.0 - load);
        assert!((1e-10..1e-6).contains(&error), "{cut:?}");
    }
    let length = |rate, keys| problem(&line(rate, &[keys])).cuts[0].length;
    assert!(length(0.8, "service = { erlang = 9, mean = 1 }") < length(0.8, UNIT));
    assert!(length(0.8, "service = { mean = 1, scv = 9 }") > 4 * length(0.8, UNIT));
    assert!((10_400..10_700).contains(&length(1e4, "servers = \"infinite\"\nservice = { rate = 1 }")));
}

#[test]
fn the_first_guess_lies_beyond_the_lengths_in_the_questions() {
    let lengths = |question, text: &str| {
        let mut inputs = line(0.5, &[UNIT; 2]);
        let source = inputs.add("flag", text);
        inputs.questions.push((question, source));
        problem(&inputs).cuts.iter().map(|cut| cut.length / 100).collect::<Vec<_>>()
    };
    assert_eq!(lengths(Question::Mean, "s0 * s1"), [0, 0]);
    assert_eq!(lengths(Question::Mean, "max(s0 - 200, 0)"), [2, 0]);
    assert_eq!(lengths(Question::Property, "S<0.5 [ s1.job / 100 = 3 ]"), [0, 3]);
    assert_eq!(lengths(Question::Distribution, "s0 + 2 * s1 > 400"), [4, 2]);
}

#[test]
fn given_lengths_are_used() {
    let inputs = Inputs { cuts: vec![3, 5], ..line(0.5, &[UNIT, &format!("capacity = 1\n{UNIT}"), UNIT]) };
    let problem = problem(&inputs);
    let all = explore(&problem).unwrap();
    assert_eq!((all.len(), problem.cuts[1].length, problem.cuts[1].name.as_str()), (4 * 2 * 6, 5, "s2"));
}

#[test]
fn an_overloaded_station_is_refused_with_its_load() {
    refused(&line(1.0, &[UNIT]), &["`s0` is overloaded: its load is 1\n", "n.toml:3:"]);
    refused(
        &line(3.0, &["servers = 4\nservice = { rate = 1 }", "servers = 2\nservice = { rate = 1 }"]),
        &["`s1`", "1.5"],
    );
    refused(&inputs(&row(&arriving(0.1), &[UNIT; 2], "s0")), &["piles up"]);
    refused(&line(0.999_999_99, &[UNIT]), &["past the limit", "0.99999999"]);
}

#[test]
fn losses_upstream_count_towards_the_load() {
    // The first station passes on 9/10 of a customer in a unit of time.
    let gate = format!("capacity = 1\n{UNIT}");
    assert_eq!(problem(&line(9.0, &[&gate, UNIT])).cuts[0].length, problem(&line(0.9, &[UNIT])).cuts[0].length);
    refused(&line(9.0, &[&gate, "service = { rate = 0.75 }"]), &["its load is 1.2\n"]);
    let uneven = "capacity = 5\nservice = { erlang = 2, mean = 1 }";
    refused(&line(9.0, &[uneven, "service = { rate = 0.75 }"]), &["its load is at least 1.2\n"]);
    assert_eq!(problem(&line(9.0, &["service = { rate = 20 }", &gate, UNIT])).cuts.len(), 2);
}

#[test]
fn a_station_that_blocks_can_be_overloaded() {
    let blocking = format!("capacity = 4\nwhen_full = \"block\"\n{UNIT}");
    refused(&line(2.0, &["service = { rate = 20 }", &blocking]), &["`s1` is overloaded: its load is 2\n"]);
    assert!(problem(&line(2.0, &["capacity = 9\nservice = { rate = 20 }", &blocking])).cuts.is_empty());
}

#[test]
fn a_long_line_of_several_classes_can_only_be_simulated() {
    let mixed = inputs(&one_station(&[0, 0, 0], UNIT));
    refused(&mixed, &["their order matters", "sojourn simulate"]);
    let simulated = problem(&Inputs { purpose: Purpose::Simulation(Default::default()), ..mixed });
    assert!(simulated.cuts.is_empty() && simulated.model.invariants.len() == 1);
}
