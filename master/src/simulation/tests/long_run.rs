//! Simulated long-run measures against known answers.

use sojourn_model::Question::{Distribution, Mean, Property};

use super::{Job, QUEUE, assert_about_95_percent, assert_close, covers, number, queue_mean, queue_share};
use crate::simulation::MeasuredValue;

#[test]
fn a_queue_has_its_means_distribution_and_formulas() {
    let simulation = Job::new(QUEUE)
        .ask(Mean, "n")
        .ask(Mean, &format!("n - {}", queue_mean()))
        .ask(Property, "S=? [ n=1 ] / S=? [ n=0 ] + n")
        .ask(Property, "S>0.3 [ n=0 ]")
        .ask(Property, "S>0.4 [ n=0 ]")
        .ask(Distribution, "n")
        .run();
    assert_close(number(&simulation, 0), queue_mean());
    assert!(covers(number(&simulation, 1), 0.0));
    assert_close(number(&simulation, 2), 2.0 / 3.0);
    assert_eq!(simulation.results[3].value, MeasuredValue::Bool(Some(true)));
    assert_eq!(simulation.results[4].value, MeasuredValue::Bool(Some(false)));
    let MeasuredValue::Distribution(_, shares) = &simulation.results[5].value else { panic!("no distribution") };
    assert_eq!(shares.len(), 6);
    shares.iter().for_each(|&(n, share)| assert_close(share, queue_share(n as i32)));
}

#[test]
fn closed_classes_count_by_their_chance_and_not_their_speed() {
    let model = "ctmc module m x: [0..5];
        [] x=0 -> 1: (x'=1) + 2: (x'=3) + 1: (x'=5);
        [] x=1 -> 1000: (x'=2); [] x=2 -> 3000: (x'=1);
        [] x=3 -> 0.01: (x'=4); [] x=4 -> 0.01: (x'=3); endmodule";
    let simulation = Job::new(model).ask(Mean, "x").ask(Mean, "x!=5").run();
    assert_close(number(&simulation, 0), 0.25 * 1.25 + 0.5 * 3.5 + 0.25 * 5.0);
    assert_close(number(&simulation, 1), 0.75);
}

#[test]
fn absorbing_states_take_more_replications() {
    let model = "ctmc module m x: [0..2]; [] x=0 -> 1: (x'=1) + 9: (x'=2); [] x=1 -> true; endmodule";
    assert_close(number(&Job::new(model).ask(Mean, "x=1").run(), 0), 0.1);
}

#[test]
fn a_periodic_chain_has_its_time_average() {
    for period in [2, 3, 7, 300] {
        let model = format!("dtmc module m x: [0..{period}]; [] true -> (x'=mod(x+1, {period})); endmodule");
        assert_close(number(&Job::new(&model).ask(Mean, "x=1").run(), 0), 1.0 / f64::from(period));
    }
}

#[test]
fn a_discrete_chain_counts_the_steps_of_its_self_loops() {
    let model = "dtmc module m x: [0..1]; [] x=0 -> (x'=1); [] x=1 -> 0.25: (x'=0) + 0.75: true; endmodule";
    assert_close(number(&Job::new(model).ask(Mean, "x").run(), 0), 0.8);
}

#[test]
fn a_long_transient_is_waited_out_or_reported() {
    let model = "ctmc module m n: [0..1000]; [] n<1000 -> 2: (n'=n+1); [] n>0 -> 1: (n'=n-1); endmodule";
    let job = Job::new(model).ask(Mean, "n").with(|options| options.max_jumps = 100_000_000);
    assert_close(number(&job.run(), 0), 999.0);
    let hurried = job.with(|options| options.max_jumps = 2_000_000).warned("drifting");
    assert!(hurried.jumps <= 2_000_000);
}

#[test]
fn an_event_never_seen_keeps_an_interval() {
    let model = "ctmc module m x: [0..2]; [] x=0 -> 1: (x'=1) + 1e-12: (x'=2); [] x>0 -> (x'=0); endmodule";
    let found = number(&Job::new(model).ask(Mean, "x=2").warned("never seen"), 0);
    assert!(found.value == 0.0 && covers(found, 5e-13) && found.high < 0.01, "{found:?}");
}

#[test]
fn a_threshold_at_the_true_value_stays_open() {
    let job = Job::new(QUEUE).ask(Property, &format!("S>{} [ n=0 ]", queue_share(0)));
    let simulation = job.with(|options| options.max_jumps = 5_000_000).warned("short of the precision");
    assert_eq!(simulation.results[0].value, MeasuredValue::Bool(None));
}

#[test]
fn a_semi_markov_state_counts_by_its_mean_delay() {
    let model = r"\model{ \statevector{ \type{int}{at} } \initial{ at = 0; }
        \transition{go}{ \condition{at == 0} \action{ next->at = 1; } \weight{1} \sojourntimeLT{ return detLT(2, s); } }
        \transition{stay}{ \condition{at == 0} \action{ } \weight{1} \sojourntimeLT{ return uniformLT(0, 2, s); } }
        \transition{back}{ \condition{at == 1} \action{ next->at = 0; } \rate{1} } }";
    assert_close(number(&Job::new(model).ask(Mean, "at").run(), 0), 0.25);
}

#[test]
fn what_needs_the_whole_chain_is_refused() {
    Job::new(QUEUE).ask(Property, "P=? [ F n=5 ]").refused("any operator but");
    Job::new(QUEUE).ask(Property, "S=? [ S>0.5 [ n=0 ] ]").refused("inside another");
    Job::new(QUEUE).ask(Property, "filter(max, n)").refused("a filter");
    Job::new(QUEUE).ask(Mean, "1/n").refused("not a finite number");
    Job::new(&format!("{QUEUE} init n<2 endinit")).ask(Mean, "n").refused("one initial state");
    assert_close(number(&Job::new(&format!("{QUEUE} init n=2 endinit")).ask(Mean, "n").run(), 0), queue_mean());
}

/// The runs are short and the holding times uneven, which is where a biased ratio would show.
#[test]
fn about_95_percent_of_intervals_hold_the_truth() {
    let model = "ctmc module m x: [0..2]; [] x=0 -> 9: (x'=1) + 1: (x'=2);
        [] x=1 -> 10: (x'=0); [] x=2 -> 0.5: (x'=0); endmodule";
    let hit = |seed| {
        let job = Job::new(model).ask(Mean, "x=2").with(|options| {
            (options.seed, options.confidence, options.max_jumps) = (seed, 0.95, 250_000);
        });
        covers(number(&job.outcome().unwrap().0, 0), 2.0 / 3.9)
    };
    assert_about_95_percent(&(0..100).map(hit).collect::<Vec<_>>());
}
