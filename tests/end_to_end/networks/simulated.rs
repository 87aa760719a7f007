//! Random networks of every kind obey Little's law and flow balance, and agree with an event simulation.

use std::collections::HashMap;

use fastrand::Rng;

use super::events::{Simulation, Tally};
use super::sketch::{Class, DISCIPLINES, Service, Sketch, Station, Trip, between};
use super::{assert_close, measures};
use crate::harness::{Outcome, passage, run};

const BATCHES: usize = 40;
const EVENTS_PER_BATCH: usize = 10_000;

/// By Student's t, chance alone takes one comparison in two million this many standard errors away.
const DEVIATIONS: f64 = 6.0;

/// An event that is too rare to be seen has no standard error. Below this it may be.
const TOO_RARE: f64 = 1e-3;

const TIMES: [f64; 2] = [1.0, 4.0];

/// The shape of a family of networks.
#[derive(Clone, Copy)]
struct Family {
    stations: usize,
    /// The population of each class, or 0 if it is open.
    classes: &'static [usize],
    most_capacity: usize,
    /// How often a station blocks, and how often a route has a second destination.
    blocking: f64,
    detours: f64,
}

fn network(rng: &mut Rng, family: Family, discipline: &'static str) -> Sketch {
    let Family { stations, classes, most_capacity, blocking, detours } = family;
    let mut sketch = Sketch::default();
    for &population in classes {
        let rate = if population == 0 { between(rng, 0.6, 1.5) / classes.len() as f64 } else { 0.0 };
        sketch.classes.push(Class::random(rng, stations, population, rate, detours));
    }
    let special = rng.usize(..stations);
    for index in 0..stations {
        // The closed customers start at the first station, and leave room there.
        let least = if index == 0 { classes.iter().sum() } else { 0 };
        let is_limited = classes.contains(&0) || index > 0 && rng.f64() < blocking;
        let has_phases = index == special || stations < 3;
        let service = |rng: &mut Rng| if has_phases { Service::any(rng) } else { Service::exponential(rng) };
        sketch.stations.push(Station {
            servers: [Some(1), Some(1), Some(1), Some(2), Some(2), None]
                [rng.usize(..if index == special { 5 } else { 6 })],
            discipline: if index == special { discipline } else { DISCIPLINES[rng.usize(..12) % 10 % 7] },
            capacity: is_limited
                .then(|| if index == special { most_capacity } else { rng.usize(1..=most_capacity) }.max(least + 1)),
            blocks: rng.f64() < blocking,
            services: classes.iter().map(|_| service(rng)).collect(),
        });
    }
    for _ in 0..2 {
        let (class, from) = (rng.usize(..classes.len()), rng.usize(..stations));
        let to = match classes[class] {
            0 => Some(rng.usize(from + 1..=stations)).filter(|&to| to < stations),
            _ => Some(rng.usize(..stations)),
        };
        sketch.trips.push(Trip { class, from, to });
    }
    sketch
}

fn check_laws(sketch: &Sketch, found: &HashMap<String, f64>, context: &str) {
    for (index, station) in sketch.stations.iter().enumerate() {
        for (class, of) in sketch.classes.iter().enumerate() {
            let at = |station: usize, measure: &str| found[&format!("s{station}.c{class}.{measure}")];
            let (throughput, what) = (at(index, "throughput"), |law: &str| format!("{law} of c{class} at s{index}"));
            let routed = of.routes.iter().enumerate().flat_map(|(from, route)| {
                route.iter().filter(|(to, _)| *to == Some(index)).map(move |(_, share)| at(from, "throughput") * share)
            });
            let offered = routed.sum::<f64>() + if of.entry == index { of.rate } else { 0.0 };
            assert_close(throughput + at(index, "loss_rate"), offered, &what("the flow"), context);
            let busy = at(index, "utilisation") * station.servers.unwrap_or(1) as f64;
            assert_close(busy, throughput * station.services[class].mean(), &what("the work"), context);
            let present = throughput * at(index, "response_time");
            assert_close(at(index, "queue_length"), present, &what("the queue"), context);
        }
        for measure in ["queue_length", "utilisation", "throughput", "loss_rate"] {
            let sum = (0..sketch.classes.len()).map(|class| found[&format!("s{index}.c{class}.{measure}")]).sum();
            assert_close(found[&format!("s{index}.{measure}")], sum, measure, context);
        }
    }
}

/// Checks a ratio of two sums, given their terms in each batch.
#[track_caller]
fn assert_likely(found: f64, batches: &[Tally], terms: impl Fn(&Tally) -> (f64, f64), what: &str, context: &str) {
    let terms: Vec<_> = batches.iter().map(terms).collect();
    let (above, below) = terms.iter().fold((0.0, 0.0), |sums, term| (sums.0 + term.0, sums.1 + term.1));
    let (ratio, count) = (above / below, terms.len() as f64);
    let squares: f64 = terms.iter().map(|(above, below)| (above - ratio * below).powi(2)).sum();
    let allowed = DEVIATIONS * (squares * count / (count - 1.0)).sqrt() / below + TOO_RARE;
    assert!((found - ratio).abs() <= allowed, "{what} is {found}, but simulated {ratio} ± {allowed}\n{context}");
}

fn check_trips(sketch: &Sketch, outcome: &Outcome, batches: &[Tally], context: &str) {
    for trip in 0..sketch.trips.len() {
        let compare = |key: &str, term: &dyn Fn(Option<f64>) -> Option<f64>| {
            let terms = |batch: &Tally| {
                let counted = batch.trips.get(&trip).into_iter().flatten().filter_map(|&time| term(time));
                counted.fold((0.0, 0.0), |sums, term| (sums.0 + term, sums.1 + 1.0))
            };
            let pointer = format!("/passages/{trip}/{key}");
            assert_likely(outcome.number(&pointer), batches, terms, &pointer, context);
        };
        compare("completed", &|time| Some(f64::from(time.is_some())));
        compare("moments/0", &|time| time);
        for (index, limit) in TIMES.into_iter().enumerate() {
            compare(&format!("cdf/{index}"), &|time| time.map(|time| f64::from(time <= limit)));
        }
    }
}

/// Tries each discipline at some station, in the first network of the family that has no deadlock.
fn check(family: Family, first_seed: u64) {
    let mut seeds = first_seed..first_seed + 100;
    for discipline in DISCIPLINES {
        let mut solved = seeds.by_ref().map(|seed| {
            let sketch = network(&mut Rng::with_seed(seed), family, discipline);
            (seed, run("solve", &sketch.to_string(), &[]), sketch)
        });
        let live = solved.find(|(_, outcome, _)| !outcome.stderr.contains("blocking deadlock"));
        let (seed, outcome, sketch) = live.expect("most networks have no deadlock");
        let (text, context) = (sketch.to_string(), &format!("seed {seed}\n{sketch}"));
        let found = measures(&outcome);
        check_laws(&sketch, &found, context);

        let mut simulation = Simulation::new(&sketch, seed);
        let batches: Vec<_> = (0..=BATCHES).map(|_| simulation.run(EVENTS_PER_BATCH)).skip(1).collect();
        for (index, station) in sketch.stations.iter().enumerate() {
            let servers = station.servers.unwrap_or(1) as f64;
            let kinds = [("queue_length", 1.0), ("utilisation", servers), ("throughput", 1.0), ("loss_rate", 1.0)];
            for (kind, (measure, scale)) in kinds.into_iter().enumerate() {
                for class in 0..sketch.classes.len() {
                    let name = format!("s{index}.c{class}.{measure}");
                    let terms = |batch: &Tally| (batch.sums[index][class][kind], batch.time * scale);
                    assert_likely(found[&name], &batches, terms, &name, context);
                }
            }
        }
        let times = format!("{},{}", TIMES[0], TIMES[1]);
        check_trips(&sketch, passage(&text, &["--times", &times, "--quantiles", "0.5"]).exits(0), &batches, context);
    }
}

#[test]
fn several_classes_at_one_station() {
    check(Family { stations: 1, classes: &[0, 0, 0], most_capacity: 4, blocking: 0.0, detours: 0.5 }, 0);
}

#[test]
fn open_networks_with_losses_and_overtaking() {
    check(Family { stations: 3, classes: &[0], most_capacity: 5, blocking: 0.0, detours: 0.6 }, 100);
}

#[test]
fn closed_networks_with_overtaking() {
    check(Family { stations: 4, classes: &[3, 1], most_capacity: 0, blocking: 0.0, detours: 0.5 }, 200);
}

#[test]
fn open_classes_that_block() {
    check(Family { stations: 2, classes: &[0, 0], most_capacity: 3, blocking: 1.0, detours: 0.5 }, 300);
}

#[test]
fn closed_classes_that_block() {
    check(Family { stations: 3, classes: &[2, 2], most_capacity: 3, blocking: 1.0, detours: 0.6 }, 400);
}

#[test]
fn long_chains_of_unblocking() {
    check(Family { stations: 4, classes: &[0, 0], most_capacity: 2, blocking: 0.9, detours: 0.2 }, 500);
}

#[test]
fn mixed_networks() {
    check(Family { stations: 2, classes: &[0, 2], most_capacity: 3, blocking: 0.3, detours: 0.5 }, 600);
}
