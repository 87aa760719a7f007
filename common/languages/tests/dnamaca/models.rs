//! Measures and passages of Markov models, against closed forms.

use sojourn_model::Question;

use crate::support::{QUEUE, hop, job, model};

#[test]
fn state_and_count_measures_of_a_queue() {
    let measures = r"\performance{
      \statemeasure{n}{ \expression{n} \estimator{mean variance stddev distribution} }
      \statemeasure{fixed}{ \estimator{variance stddev} \expression{0.1 * ROOM} }
      \countmeasure{offered}{ \estimator{mean} \transition{arrive, lose, arrive} }
      \countmeasure{queued}{ \estimator{mean} \precondition{n} \transition{arrive} }
      \countmeasure{full}{ \estimator{mean} \postcondition{!free} \transition{all} }
    }";
    let variance = 21.0 / 15.0 - 121.0 / 225.0_f64;
    job(&[QUEUE, measures].concat()).gives(&[11.0 / 15.0, variance, variance.sqrt(), 0.0, 0.0, 1.0, 0.4, 0.2]);
}

#[test]
fn a_tiny_variance_about_a_large_mean_is_accurate() {
    let climb = r"\transition{up}{ \condition{x < 500} \action{ next->x++; } \rate{1} }";
    let slip = hop("slip", 500, 499, r"\rate{1e-14}");
    let measure = r"\performance{ \statemeasure{x}{ \estimator{variance} \expression{1e6 + x} } }";
    model(&[climb, &slip].concat(), measure).gives(&[1e-14]);
}

#[test]
fn immediate_transitions_and_priorities_decide_what_stays() {
    let transitions = [
        hop("start", 0, 1, r"\rate{2} \priority{2}"),
        hop("outranked", 0, 7, r"\rate{5}"),
        hop("never", 0, 7, r"\rate{0} \priority{9}"),
        hop("preempted", 1, 7, r"\rate{1} \priority{9}"),
        hop("retry", 1, 1, r"\weight{3} \priority{x + 1}"),
        hop("pass", 1, 2, r"\weight{1} \priority{2}"),
        hop("unimportant", 1, 7, r"\weight{100}"),
        hop("weightless", 2, 7, r"\weight{x - 2}"),
        hop("finish", 2, 0, r"\rate{2}"),
    ];
    let measures = r"\performance{ \statemeasure{x}{ \estimator{mean} \expression{x} }
      \countmeasure{retries}{ \transition{retry} } \countmeasure{into 1}{ \postcondition{x == 1} \transition{all} } }";
    let job = model(&transitions.concat(), measures);
    assert_eq!(job.chain().rows.len(), 2);
    job.gives(&[1.0, 3.0, 4.0]);
}

#[test]
fn the_erlang_examples_have_their_means() {
    let erlang = include_str!("../../../../examples/erlang.mod");
    job(erlang).gives(&[0.6, 0.4]);
    job(erlang).set("STAGES", "10").passage("", "").takes(5.0);
    let branching = include_str!("../../../../examples/branching-erlang.mod");
    job(branching).gives(&[6.0 / 9.0, 1.0 / 4.5]);
    job(branching).passage("", "").takes(4.5);
    job(branching).passage("left = 12", "left = 1").takes(5.5);
}

#[test]
fn the_tree_example_agrees_with_mean_value_analysis() {
    let demands = [1.0 / 3.0, 0.2 / 5.0, 0.5 / 4.0, 0.3 / 6.0, 0.2 / 2.0, 0.3 / 1.0];
    let (mut lengths, mut cycle) = ([0.0; 6], 0.0);
    for customers in 1..=3 {
        let times: [f64; 6] = std::array::from_fn(|queue| demands[queue] * (1.0 + lengths[queue]));
        cycle = times.iter().sum();
        lengths = times.map(|time| f64::from(customers) * time / cycle);
    }
    let tree = || job(include_str!("../../../../examples/tree.mod")).set("CUSTOMERS", "3");
    tree().select("queue 1.mean").select("throughput").gives(&[lengths[0], 3.0 / cycle]);
    tree().passage("", "").takes(cycle);
    tree().ask(Question::Mean, "n1 + n2 + n3 + n4 + n5 + n6").gives(&[3.0]);
}
