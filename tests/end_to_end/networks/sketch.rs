//! Random small networks, and their text. Station `i` is `si`, class `i` is `ci` and response time `i` is `ri`.

use std::fmt::{self, Display, Formatter};

use fastrand::Rng;

pub const DISCIPLINES: [&str; 7] =
    ["fifo", "lifo", "random", "lifo-preemptive", "processor-sharing", "priority", "priority-preemptive"];

#[derive(Clone, Copy)]
pub enum Service {
    Exponential { mean: f64 },
    Erlang { stages: u32, mean: f64 },
    Hyperexponential { rates: [f64; 2], first: f64 },
    Coxian { rates: [f64; 2], proceed: f64 },
    Fitted { mean: f64, scv: f64 },
}

pub struct Class {
    /// 0 for an open class.
    pub population: usize,
    /// 0 for a closed class.
    pub rate: f64,
    pub entry: usize,
    pub priority: i32,
    /// From each station: the next one, or `None` for the exit, with its probability.
    pub routes: Vec<Vec<(Option<usize>, f64)>>,
}

pub struct Station {
    pub servers: Option<usize>,
    pub discipline: &'static str,
    pub capacity: Option<usize>,
    pub blocks: bool,
    /// By class.
    pub services: Vec<Service>,
}

#[derive(Clone, Copy)]
pub struct Trip {
    pub class: usize,
    pub from: usize,
    pub to: Option<usize>,
}

#[derive(Default)]
pub struct Sketch {
    pub classes: Vec<Class>,
    pub stations: Vec<Station>,
    pub trips: Vec<Trip>,
}

pub fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

impl Service {
    pub fn exponential(rng: &mut Rng) -> Self {
        Self::Exponential { mean: between(rng, 0.4, 1.2) }
    }

    pub fn any(rng: &mut Rng) -> Self {
        let (mean, share) = (between(rng, 0.4, 1.2), between(rng, 0.2, 0.8));
        let rates = [between(rng, 0.7, 4.0), between(rng, 0.7, 4.0)];
        match rng.u8(..9) {
            0 => Self::Erlang { stages: rng.u32(2..=3), mean },
            1 => Self::Hyperexponential { rates, first: share },
            2 => Self::Coxian { rates, proceed: share },
            3 => Self::Fitted { mean, scv: [0.4, 0.7, 3.0][rng.usize(..3)] },
            _ => Self::Exponential { mean },
        }
    }

    pub fn mean(self) -> f64 {
        match self {
            Self::Exponential { mean } | Self::Erlang { mean, .. } | Self::Fitted { mean, .. } => mean,
            Self::Hyperexponential { rates, first } => first / rates[0] + (1.0 - first) / rates[1],
            Self::Coxian { rates, proceed } => 1.0 / rates[0] + proceed / rates[1],
        }
    }
}

impl Class {
    /// It can pass every station in turn, and has some shortcuts and ways back. `detours` is how often it has.
    pub fn random(rng: &mut Rng, stations: usize, population: usize, rate: f64, detours: f64) -> Self {
        let route = |from: usize| {
            let next = if from + 1 < stations { Some(from + 1) } else { (population > 0).then_some(0) };
            let other = Some(rng.usize(..stations + usize::from(population == 0))).filter(|&to| to < stations);
            let share = between(rng, 0.15, 0.5);
            match other != next && rng.f64() < detours {
                true => vec![(next, 1.0 - share), (other, share)],
                false => vec![(next, 1.0)],
            }
        };
        let routes = (0..stations).map(route).collect();
        Self { population, rate, entry: 0, priority: rng.i32(0..3), routes }
    }

    /// The visits to each station: in a unit of time if it is open, or else in proportion.
    pub fn visits(&self) -> Vec<f64> {
        let mut visits = vec![1.0; self.routes.len()];
        for _ in 0..5_000 {
            let mut next = vec![0.0; visits.len()];
            next[self.entry] = self.rate;
            for (route, flow) in self.routes.iter().zip(&visits) {
                route.iter().for_each(|&(to, share)| to.into_iter().for_each(|to| next[to] += flow * share));
            }
            visits = visits.iter().zip(next).map(|(old, new)| f64::midpoint(*old, new)).collect();
        }
        visits
    }
}

fn place(station: Option<usize>) -> String {
    station.map_or("exit".into(), |station| format!("s{station}"))
}

impl Display for Service {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exponential { mean } => write!(out, "mean = {mean}"),
            Self::Erlang { stages, mean } => write!(out, "erlang = {stages}, mean = {mean}"),
            Self::Hyperexponential { rates, first } => {
                write!(out, "hyperexponential = {rates:?}, weights = [{first}, \"1 - {first}\"]")
            }
            Self::Coxian { rates, proceed } => write!(out, "coxian = {rates:?}, proceed = [{proceed}]"),
            Self::Fitted { mean, scv } => write!(out, "mean = {mean}, scv = {scv}"),
        }
    }
}

impl Display for Sketch {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for (index, Class { population, rate, entry, priority, routes }) in self.classes.iter().enumerate() {
            writeln!(out, "[class.c{index}]\npriority = {priority}")?;
            match population {
                0 => writeln!(out, "arrival = {{ station = \"s{entry}\", rate = {rate} }}")?,
                _ => writeln!(out, "population = {population}\nstart = \"s{entry}\"")?,
            }
            for (from, route) in routes.iter().enumerate() {
                let to: Vec<_> = route.iter().map(|&(to, share)| format!("{} = {share}", place(to))).collect();
                writeln!(out, "[[route]]\nfrom = \"s{from}\"\nclass = \"c{index}\"\nto = {{ {} }}", to.join(", "))?;
            }
        }
        for (index, station) in self.stations.iter().enumerate() {
            let servers = station.servers.map_or("\"infinite\"".into(), |count| count.to_string());
            writeln!(out, "[station.s{index}]\nservers = {servers}\ndiscipline = \"{}\"", station.discipline)?;
            if let Some(capacity) = station.capacity {
                let when_full = if station.blocks { "block" } else { "drop" };
                writeln!(out, "capacity = {capacity}\nwhen_full = \"{when_full}\"")?;
            }
            for (class, service) in station.services.iter().enumerate() {
                writeln!(out, "service.c{class} = {{ {service} }}")?;
            }
        }
        for (index, Trip { class, from, to }) in self.trips.iter().enumerate() {
            writeln!(
                out,
                "[response_time.r{index}]\nclass = \"c{class}\"\nfrom = \"s{from}\"\nto = \"{}\"",
                place(*to)
            )?;
        }
        Ok(())
    }
}
