//! Simulated queueing networks against known answers.

use super::{Job, assert_about_95_percent, assert_close, covers, number};
use crate::Error;
use crate::simulation::{Confidence, SampledPassage};

/// M/M/1 at a load of 1/2, whose response time is exponential with a rate of 1.
const OPEN: &str = r#"
    class.job.arrival = { station = "cpu", rate = 1 }
    station.cpu.service.rate = 2
    route = [{ from = "cpu", to.exit = 1 }]
    response_time.visit = { class = "job", from = "cpu", to = "exit" }"#;

/// M/M/1/2, then a station with no room to wait.
const LOSSY: &str = r#"
    class.job.arrival = { station = "front", rate = 1 }
    station.front = { capacity = 2, service.rate = 1 }
    station.back = { capacity = 1, service.rate = 1 }
    route = [{ from = "front", to.back = 1 }, { from = "back", to.exit = 1 }]
    response_time.through = { class = "job", from = "front", to = "exit" }"#;

/// Accepted arrivals see (front, back) = 00, 01, 10 and 11 equally often. They get through with the chances 1, 1/2, 1/2
/// and 1/2, and then take 2, 5/2, 7/2 and 7/2 on average.
const LOSSY_COMPLETED: f64 = 0.625;
const LOSSY_MEAN: f64 = 2.7;

fn network(text: &str) -> Job {
    let mut job = Job::new(text).with(|options| {
        (options.precision, options.moments, options.quantiles) = (0.1, Some(1), Some(vec![0.5]));
    });
    job.inputs.sources[0].name = "network.toml".into();
    job
}

fn only(names: &[&str], mut job: Job) -> Job {
    job.inputs.select = names.iter().map(|&name| name.into()).collect();
    job
}

#[track_caller]
fn assert_all_arrive(found: &SampledPassage) {
    assert_eq!(found.probability, Confidence::CERTAIN);
    assert_eq!(found.completed.map(|share| share.value), Some(1.0));
}

#[test]
fn one_run_gives_a_queues_length_and_response_time() {
    let job = only(&["cpu.queue_length", "cpu.throughput", "visit"], network(OPEN));
    let simulation = job.with(|options| options.times = Some(vec![0.5, 2.0])).run();
    assert_close(number(&simulation, 0), 1.0);
    assert_close(number(&simulation, 1), 1.0);
    let found = &simulation.passages[0];
    assert_all_arrive(found);
    assert_close(found.moments[0], 1.0);
    assert_close(found.quantiles[0].1, 2f64.ln());
    found.times.iter().zip(&found.cdf).for_each(|(time, &cdf)| assert_close(cdf, 1.0 - (-time).exp()));
}

#[test]
fn dropped_customers_count_only_in_the_share_completed() {
    let job = only(&["through"], network(LOSSY)).with(|options| options.times = Some(vec![100.0]));
    let found = job.run_briefly().passages.remove(0);
    assert_eq!((found.probability, found.cdf[0].value), (Confidence::CERTAIN, 1.0));
    assert_close(found.completed.unwrap(), LOSSY_COMPLETED);
    assert_close(found.moments[0], LOSSY_MEAN);
}

#[test]
fn each_response_time_of_a_cycle_starts_from_its_own_arrivals() {
    let cycle = r#"
        class.job = { population = 3, start = "slow" }
        station.slow.service.rate = 1
        station.fast.service.rate = 2
        route = [{ from = "slow", to.fast = 1 }, { from = "fast", to.slow = 1 }]
        response_time.lap = { class = "job", from = "slow", to = "slow" }
        response_time.sprint = { class = "job", from = "fast", to = "slow" }"#;
    let simulation = only(&["slow.throughput", "lap", "sprint"], network(cycle)).run_briefly();
    assert_close(number(&simulation, 0), 14.0 / 15.0);
    simulation.passages.iter().for_each(assert_all_arrive);
    assert_close(simulation.passages[0].moments[0], 3.0 * 15.0 / 14.0);
    // An arrival sees the cycle of the other two, which has 4/7 at `fast`.
    assert_close(simulation.passages[1].moments[0], (1.0 + 4.0 / 7.0) / 2.0);
}

#[test]
fn a_background_that_never_moves_still_has_arrivals() {
    let ring = r#"
        class.job = { population = 3, start = "cpu" }
        station.cpu.service.rate = 2
        route = [{ from = "cpu", to.cpu = 1 }]
        response_time.lap = { class = "job", from = "cpu", to = "cpu" }"#;
    assert_close(only(&["lap"], network(ring)).run_briefly().passages[0].moments[0], 1.5);
}

#[test]
fn a_rare_class_is_timed_as_readily_as_a_common_one() {
    let shared = r#"
        class.common.arrival = { station = "cpu", rate = 1 }
        class.rare.arrival = { station = "cpu", rate = 1e-12 }
        station.cpu = { discipline = "processor-sharing", service.rate = 2 }
        route = [{ from = "cpu", to.exit = 1 }]
        response_time.visit = { class = "rare", from = "cpu", to = "exit" }"#;
    assert_close(only(&["visit"], network(shared)).run_briefly().passages[0].moments[0], 1.0);
}

#[test]
fn customers_that_are_cut_off_widen_the_intervals() {
    let looping = OPEN.replace("to.exit = 1", "to = { exit = 0.01, cpu = 0.99 }").replace("rate = 2", "rate = 200");
    let job = only(&["visit"], network(&looping)).with(|options| {
        (options.max_jumps, options.times) = (300_000, Some(vec![1.0, 100.0]));
    });
    let found = job.warned("cut off").passages.remove(0);
    assert!(found.moments[0].value.is_finite() && found.moments[0].high.is_infinite());
    assert!(covers(found.moments[0], 1.0) && covers(found.cdf[0], 1.0 - (-1f64).exp()));
    assert!(found.cdf[1].value == 1.0 && found.cdf[1].low < 0.95);
    assert!(found.completed.is_some_and(|share| share.value < 1.0 && share.high == 1.0));
}

#[test]
fn a_response_time_that_nobody_completes_has_no_answer() {
    let jammed = LOSSY.replace("capacity = 1, service.rate = 1", "capacity = 1, service.rate = 1e-15");
    let outcome = only(&["through"], network(&jammed)).with(|options| options.max_jumps = 2_000_000).outcome();
    assert!(matches!(outcome, Err(Error::NoAnswer { .. })), "{outcome:?}");
}

#[test]
fn about_95_percent_of_intervals_hold_the_truth() {
    let hits = |seed| {
        let job = only(&["through"], network(LOSSY)).with(|options| {
            (options.seed, options.confidence, options.max_jumps) = (seed, 0.95, 200_000);
            (options.times, options.quantiles) = (Some(Vec::new()), Some(Vec::new()));
        });
        let found = job.outcome().unwrap().0.passages.remove(0);
        [covers(found.moments[0], LOSSY_MEAN), covers(found.completed.unwrap(), LOSSY_COMPLETED)]
    };
    assert_about_95_percent(&(0..40).flat_map(hits).collect::<Vec<_>>());
}
