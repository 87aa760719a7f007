//! Random networks that have product form agree with mean value analysis.

use std::collections::HashMap;

use fastrand::Rng;

use super::sketch::{Class, Service, Sketch, Station, Trip, between};
use super::{assert_close, measures};
use crate::harness::{passage, run};

/// One of the first `kinds` kinds. Only processor sharing and infinite servers keep the states of an unlimited queue few.
fn station(rng: &mut Rng, classes: usize, is_open: bool, kinds: u8) -> Station {
    let (servers, discipline) = match rng.u8(..kinds) {
        0 => (None, "fifo"),
        1 => (Some(1), "processor-sharing"),
        2 => (Some(1), if is_open && classes > 1 { "processor-sharing" } else { "fifo" }),
        3 => (Some(1), "lifo"),
        4 => (Some(1), "random"),
        _ => (Some(1), "lifo-preemptive"),
    };
    let services = match servers.is_none() || discipline.contains('-') {
        true if is_open => (0..classes).map(|_| Service::exponential(rng)).collect(),
        true => (0..classes).map(|_| Service::any(rng)).collect(),
        false => vec![Service::exponential(rng); classes],
    };
    Station { servers, discipline, capacity: None, blocks: false, services }
}

/// With an open class, that is the first.
fn network(rng: &mut Rng, is_open: bool) -> Sketch {
    let (stations, classes) = if is_open { (2, rng.usize(1..=2)) } else { (rng.usize(2..=4), rng.usize(1..=3)) };
    let class = |index: usize| match index == 0 && is_open {
        true => (between(rng, 0.05, 0.15), 0, rng.fork()),
        false => (0.0, rng.usize(1..=5 / classes), rng.fork()),
    };
    let drawn: Vec<_> = (0..classes).map(class).collect();
    let class = |(rate, population, mut rng)| Class::random(&mut rng, stations, population, rate, 1.0);
    // Queues alone may keep the classes in one order for ever. Where all are served at once, they mix.
    let kinds = |index: usize| {
        if index == 0 && classes > 1 {
            2
        } else if is_open {
            3
        } else {
            7
        }
    };
    let stations = (0..stations).map(|index| station(rng, classes, is_open, kinds(index))).collect();
    Sketch { classes: drawn.into_iter().map(class).collect(), stations, trips: Vec::new() }
}

struct Analysis<'a> {
    sketch: &'a Sketch,
    /// By class and then by station.
    visits: Vec<Vec<f64>>,
    /// The closed customers at each station, by the populations.
    known: HashMap<Vec<usize>, Vec<f64>>,
}

impl Analysis<'_> {
    /// The time of one visit to each station by a class, and the class's flow through each.
    fn of_class(&mut self, populations: &[usize], class: usize) -> (Vec<f64>, Vec<f64>) {
        let mut seen = populations.to_vec();
        seen[class] = seen[class].saturating_sub(1);
        let (sketch, queues) = (self.sketch, self.closed_queues(&seen));
        let time = |(index, station): (usize, &Station)| {
            let open = (0..populations.len()).filter(|&other| sketch.classes[other].population == 0);
            let load: f64 = open.map(|other| self.visits[other][index] * station.services[other].mean()).sum();
            station.services[class].mean() * station.servers.map_or(1.0, |_| (1.0 + queues[index]) / (1.0 - load))
        };
        let times: Vec<_> = sketch.stations.iter().enumerate().map(time).collect();
        let cycle: f64 = times.iter().zip(&self.visits[class]).map(|(time, visits)| time * visits).sum();
        let scale = if populations[class] == 0 { 1.0 } else { populations[class] as f64 / cycle };
        (times, self.visits[class].iter().map(|visits| visits * scale).collect())
    }

    fn closed_queues(&mut self, populations: &[usize]) -> Vec<f64> {
        if !self.known.contains_key(populations) {
            let mut queues = vec![0.0; self.sketch.stations.len()];
            for class in (0..populations.len()).filter(|&class| populations[class] > 0) {
                let (times, flows) = self.of_class(populations, class);
                (0..queues.len()).for_each(|station| queues[station] += times[station] * flows[station]);
            }
            self.known.insert(populations.to_vec(), queues);
        }
        self.known[populations].clone()
    }
}

fn check(seeds: std::ops::Range<u64>, is_open: bool) {
    for seed in seeds {
        let mut sketch = network(&mut Rng::with_seed(seed), is_open);
        sketch.trips.push(Trip { class: 0, from: 0, to: (!is_open).then_some(0) });
        let text = sketch.to_string();
        let (found, context) = (measures(&run("solve", &text, &[])), format!("seed {seed}\n{text}"));
        let populations: Vec<_> = sketch.classes.iter().map(|class| class.population).collect();
        let visits = sketch.classes.iter().map(Class::visits).collect();
        let mut analysis = Analysis { sketch: &sketch, visits, known: HashMap::new() };
        for class in 0..populations.len() {
            let (times, flows) = analysis.of_class(&populations, class);
            for (index, station) in sketch.stations.iter().enumerate() {
                for (measure, expected) in [
                    ("response_time", times[index]),
                    ("throughput", flows[index]),
                    ("queue_length", times[index] * flows[index]),
                    ("utilisation", station.services[class].mean() * flows[index]),
                    ("loss_rate", 0.0),
                ] {
                    let name = format!("s{index}.c{class}.{measure}");
                    assert_close(found[&name], expected, &name, &context);
                }
            }
        }
        // By Little's law over the whole network, for a cycle or for the stay of those that come from outside.
        if !is_open || sketch.classes[0].routes.iter().flatten().all(|&(to, _)| to != Some(0)) {
            let (times, flows) = analysis.of_class(&populations, 0);
            let present: f64 = times.iter().zip(&flows).map(|(time, flow)| time * flow).sum();
            let mean = passage(&text, &["--times", "1", "--quantiles", "0.5"]).exits(0).number("/passages/0/moments/0");
            assert_close(mean, present / flows[0], "the tagged customer's mean", &context);
        }
    }
}

#[test]
fn closed_networks_agree_with_mean_value_analysis() {
    check(0..30, false);
}

#[test]
fn open_and_mixed_networks_agree_with_mean_value_analysis() {
    check(100..110, true);
}
