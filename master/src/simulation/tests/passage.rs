//! Simulated passage times against known answers.

use super::{Job, QUEUE, assert_about_95_percent, assert_close, covers, queue_share};
use crate::simulation::{Confidence, SampledPassage};

const ERLANG: &str = "ctmc module m x: [0..3]; [] x<3 -> 2: (x'=x+1) + 5: true; endmodule";

fn erlang_cdf(time: f64) -> f64 {
    1.0 - (-2.0 * time).exp() * (1.0 + 2.0 * time + 2.0 * time * time)
}

#[track_caller]
fn passage(job: Job) -> SampledPassage {
    job.run().passages.remove(0)
}

fn brief_passage(job: Job) -> SampledPassage {
    job.run_briefly().passages.remove(0)
}

#[test]
fn an_erlang_time_has_its_moments_curve_and_quantiles() {
    let found = passage(Job::new(ERLANG).to("x=3").with(|options| options.precision = 0.02));
    assert!(found.probability.value == 1.0 && found.probability.low < 1.0);
    assert_eq!((found.moments.len(), found.quantiles.len()), (3, 4));
    found.moments.iter().zip([1.5, 3.0, 7.5]).for_each(|(&moment, truth)| assert_close(moment, truth));
    assert!((60..=161).contains(&found.times.len()) && found.cdf[found.times.len() - 1].value > 0.99);
    for ((&time, &cdf), density) in found.times.iter().zip(&found.cdf).zip(&found.pdf) {
        assert!(covers(cdf, erlang_cdf(time)), "{cdf:?} at {time}");
        assert!((density - 4.0 * time * time * (-2.0 * time).exp()).abs() < 0.04, "{density} at {time}");
    }
    for (p, time) in found.quantiles {
        assert!(erlang_cdf(time.low) <= p && p <= erlang_cdf(time.high) && time.meets(0.02), "{time:?} for {p}");
    }
}

#[test]
fn a_source_that_is_a_target_gives_the_return_time() {
    let found = brief_passage(Job::new(QUEUE).from("n=2").to("n=2").with(|options| options.moments = Some(1)));
    assert_close(found.moments[0], 1.0 / (5.0 * queue_share(2)));
}

#[test]
fn sources_count_by_their_entries_in_time() {
    // Kac's formula: the mean time between entries into a set is one over their rate.
    let found = brief_passage(Job::new(QUEUE).from("n=0 | n=4").to("n=0 | n=4"));
    assert_close(found.moments[0], 1.0 / (2.0 * queue_share(0) + 5.0 * queue_share(4)));

    let two_classes = "ctmc module m x: [0..4]; [] x=0 -> 1: (x'=1) + 1: (x'=3);
        [] x=1 -> 4: (x'=2); [] x=2 -> 4: (x'=1); [] x=3 -> 1: (x'=4); [] x=4 -> 1: (x'=3); endmodule";
    let job = Job::new(two_classes).from("x=0 | x=1 | x=3").to("x=2 | x=4").with(|options| {
        (options.precision, options.moments, options.quantiles) = (0.1, Some(1), Some(Vec::new()));
    });
    assert_close(passage(job).moments[0], 0.8 * 0.25 + 0.2 * 1.0);
}

#[test]
fn transient_sources_count_by_their_visits() {
    let model =
        "ctmc module m x: [0..3]; [] x=0 -> (x'=1); [] x=1 -> 1: (x'=2) + 1: (x'=3); [] x=2 -> (x'=1); endmodule";
    // There are 1, 2 and 1 visits, with 3, 2 and 3 units of time to go.
    let found = passage(Job::new(model).from("x<3").to("x=3").with(|options| options.moments = Some(1)));
    assert_close(found.moments[0], 2.5);
}

#[test]
fn a_passage_fails_on_an_avoided_state_or_a_deadlock() {
    let model = "ctmc module m x: [0..3]; [] x=0 -> 3: (x'=1) + 1: (x'=2) + 1: (x'=3); [] x=2 -> (x'=1); endmodule";
    let found = passage(Job::new(model).to("x=1").avoid("x<3").with(|options| options.times = Some(vec![9.0, 0.2])));
    assert_close(found.probability, 0.6);
    assert_close(found.cdf[0], 0.6);
    assert_close(found.cdf[1], 0.6 * (1.0 - (-1f64).exp()));
    assert_eq!(found.moments, [Confidence::INFINITE; 3]);
    assert_close(found.quantiles[0].1, 6f64.ln() / 5.0);
    assert_eq!(found.quantiles[1].1, Confidence::INFINITE);
}

#[test]
fn passages_that_never_end_are_cut_off_and_allowed_for() {
    let model =
        "ctmc module m x: [0..4]; [] x=0 -> 4: (x'=1) + 1: (x'=2); [] x=2 -> (x'=3); [] x=3 -> (x'=2); endmodule";
    let found =
        Job::new(model).to("x=1").with(|options| options.max_jumps = 8_000_000).warned("cut off").passages.remove(0);
    assert!((found.probability.value - 0.8).abs() < 0.02 && covers(found.probability, 0.8));
    assert_eq!((found.probability.high, found.moments[0].high), (1.0, f64::INFINITY));
    assert_close(found.quantiles[0].1, (8f64 / 3.0).ln() / 5.0);
    assert!(found.quantiles[1].1.low.is_finite() && found.quantiles[1].1.high.is_infinite());

    let found =
        Job::new(model).to("x=4").with(|options| options.max_jumps = 1_000_000).warned("none of").passages.remove(0);
    assert!(found.probability.value == 0.0 && found.probability.high > 0.0);
}

#[test]
fn sources_that_are_never_met_are_a_fault() {
    Job::new(QUEUE).from("n>5").to("n=0").refused("no source");
    Job::new(ERLANG).from("x>3").to("x=0").refused("no source");
}

#[test]
fn semi_markov_delays_are_drawn_and_their_self_loops_are_jumps() {
    let model = r"\model{ \statevector{ \type{int}{at} } \initial{ at = 0; }
        \transition{go}{ \condition{at == 0} \action{ next->at = 1; } \weight{3}
            \sojourntimeLT{ return detLT(1, s) * uniformLT(1, 3, s); } }
        \transition{stay}{ \condition{at == 0} \action{ } \weight{1} \sojourntimeLT{ return detLT(0.3, s); } }
        \transition{back}{ \condition{at == 1} \action{ next->at = 0; } \weight{1}
            \sojourntimeLT{ return 0.25 * gammaLT(2, 0.5, s) + 0.75 * erlangLT(4, 3, s); } } }";
    let back = brief_passage(Job::new(model).from("at == 1").to("at == 0"));
    assert_close(back.moments[0], 0.25 * 0.25 + 0.75 * 0.75);
    assert_close(back.moments[1], 0.25 * 0.1875 + 0.75 * 0.75);

    let round = passage(Job::new(model).to("at == 0").with(|options| options.times = Some(vec![0.3])));
    assert_close(round.moments[0], 0.25 * 0.3 + 0.75 * (3.0 + 0.625));
    assert_close(round.cdf[0], 0.25);
}

#[test]
fn about_95_percent_of_intervals_hold_the_truth() {
    let hits = |seed| {
        let job = Job::new(ERLANG).to("x=3").with(|options| {
            (options.seed, options.confidence, options.max_jumps) = (seed, 0.95, 100_000);
            (options.times, options.quantiles) = (Some(vec![0.5]), Some(vec![0.9]));
        });
        let found = job.outcome().unwrap().0.passages.remove(0);
        let time = found.quantiles[0].1;
        [
            covers(found.moments[0], 1.5),
            covers(found.cdf[0], erlang_cdf(0.5)),
            erlang_cdf(time.low) <= 0.9 && 0.9 <= erlang_cdf(time.high),
        ]
    };
    assert_about_95_percent(&(0..60).flat_map(hits).collect::<Vec<_>>());
}
