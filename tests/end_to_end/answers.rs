//! Results in one process, against closed forms.

use serde_json::{Value, json};

use crate::harness::{Folder, generate, solve};
use crate::models::*;

#[test]
fn a_queue_has_its_closed_form() {
    let flags = ["--const", "K=20,arrival=1.5", "--measure", "n", "--prop", "S=? [ \"full\" ]", "--prop", "R=? [ S ]"];
    let full = queue_probability(0.75, 20, 20);
    solve(QUEUE, &flags)
        .gives(&[queue_mean(0.75, 20), full, 1.5 * (1.0 - full)])
        .has("/constants", json!({"K": 20, "arrival": 1.5}))
        .has("/states", 21)
        .has("/transitions", 40);
}

#[test]
fn with_no_question_each_variable_label_and_reward_is_measured() {
    solve(QUEUE, &[]).gives(&[11.0 / 15.0, 1.0 / 15.0, 14.0 / 15.0]);
}

#[test]
fn independent_queues_multiply_on_any_number_of_threads() {
    for threads in ["1", "3"] {
        let flags = [&QUEUES_MEASURES[..], &["--const", "K=29", "--threads", threads]].concat();
        solve(QUEUES, &flags).gives(&queues_answers(29)).has("/states", 27_000);
    }
}

#[test]
fn a_gambler_ends_in_one_of_two_deadlocks() {
    let flags = ["--prop", "S=? [ stake = 10 ]", "--prop", "S=? [ stake = 5 ]"];
    solve(GAMBLER, &flags).gives(&[gambler_wins(3), 0.0]).has("/deadlocks", 2);
}

#[test]
fn bottom_components_are_weighted() {
    solve(TWO_FATES, &TWO_FATES_MEASURES).gives(&two_fates_answers());
}

#[test]
fn several_initial_states_give_a_range() {
    solve(GAMBLER, &["--const", "LOW=2", "--const", "HIGH=6", "--prop", "S=? [ stake = 10 ]"])
        .exits(0)
        .has_about("/results/0/value/min", gambler_wins(2))
        .has_about("/results/0/value/max", gambler_wins(6));
}

#[test]
fn filters_look_at_other_states() {
    let filter = |property| solve(GAMBLER, &["--prop", property]);
    filter("filter(state, S=? [ stake = 10 ], stake = 7)").gives(&[gambler_wins(7)]);
    filter("filter(max, S=? [ stake = 10 ], stake < 9)").gives(&[gambler_wins(8)]);
    filter("filter(avg, S=? [ stake = 10 ], stake = 1 | stake = 2)")
        .gives(&[(gambler_wins(1) + gambler_wins(2)) / 2.0]);
    filter("filter(count, S>0.5 [ stake = 10 ])").exits(0).has("/results/0/value", 2);
    filter("filter(forall, S<0.9 [ stake = 10 ], stake < 10)").exits(0).has("/results/0/value", true);
    filter("filter(range, S=? [ stake = 10 ], stake > 0)")
        .exits(0)
        .has_about("/results/0/value/min", gambler_wins(1))
        .has_about("/results/0/value/max", 1.0);
}

#[test]
fn a_distribution_has_values_of_its_type() {
    let outcome = solve(QUEUE, &["--distribution", "n", "--distribution", "n > 0", "--distribution", "n / 2"]);
    for length in 0..=3 {
        outcome
            .exits(0)
            .has(&format!("/results/0/value/{length}/value"), length)
            .has_about(&format!("/results/0/value/{length}/probability"), queue_probability(0.5, 3, length))
            .has(&format!("/results/2/value/{length}/value"), f64::from(length) / 2.0);
    }
    outcome.has("/results/1/value/1/value", true).has_about("/results/1/value/1/probability", 7.0 / 15.0);
}

#[test]
fn questions_keep_their_order_and_may_start_with_a_minus() {
    let flags = ["--measure", "-n", "--prop", "-1 + 3", "--distribution", "-n", "--measure", "n", "--prop", "5"];
    solve(QUEUE, &flags)
        .exits(0)
        .has_about("/results/0/value", -11.0 / 15.0)
        .has("/results/1/value", 2)
        .has("/results/2/value/0/value", -3)
        .has_about("/results/3/value", 11.0 / 15.0)
        .has("/results/4/value", 5);
}

#[test]
fn a_threshold_is_decided_unless_it_is_too_close() {
    let flags = ["--prop", "S>0.5 [ n = 0 ]", "--prop", "S>0.6 [ n = 0 ]"];
    solve(QUEUE, &flags).exits(0).has("/results/0/value", true).has("/results/1/value", false);

    solve(QUEUE, &["--prop", "S>=8/15 [ n = 0 ]", "--measure", "n"])
        .exits(3)
        .says("error: ")
        .has("/results/0/value", Value::Null)
        .has_about("/results/1/value", 11.0 / 15.0);
}

#[test]
fn properties_are_selected_by_name_or_number() {
    let properties = "\"idle\": S=? [ n = 0 ];\n\"busy\": 1 - \"idle\";\n\"faulty\": S=? [ nobody = 0 ];\n";
    let folder = Folder::with_model(QUEUE).with("queue.csl", properties);
    let select = |name| folder.run(&["solve", "model.sm", "queue.csl", "--json", "--select", name]);
    select("busy").gives(&[7.0 / 15.0]).has("/results/0/name", "busy");
    select("1").gives(&[8.0 / 15.0]);
    select("faulty").fails(1).says("queue.csl:3:");
}

#[test]
fn generate_counts_without_solving() {
    generate(QUEUES, &[])
        .exits(0)
        .has("/states", 512)
        .has("/transitions", 2688)
        .has("/pools", [512])
        .has("/halos", [0]);
}

#[test]
fn the_repair_example_has_the_answer_that_it_states() {
    let weights =
        (0..=10).scan(1.0, |weight, broken| Some(std::mem::replace(weight, *weight * 0.1 * f64::from(10 - broken))));
    let idle = 1.0 / weights.sum::<f64>();
    solve(include_str!("../../examples/repair.sm"), &["--prop", "S=? [ \"idle\" ]"]).gives(&[idle]);
}

#[test]
fn the_red_example_is_solved_with_its_properties() {
    let folder = Folder::with_model(include_str!("../../examples/red.sm"));
    let folder = folder.with("red.csl", include_str!("../../examples/red.csl"));
    folder.run(&["solve", "model.sm", "red.csl", "--const", "BUFFER=5,FEEDBACK=3"]).exits(0).prints("delay 0.");
}
