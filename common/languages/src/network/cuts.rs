//! The lengths at which unlimited queues are cut.

use sojourn_model::{Diagnostic, Inputs, Purpose};

use super::description::{Discipline, Network, Station, Visitor};
use super::traffic::{self, shown, work};
use crate::Result;
use crate::limits::{MAX_CUSTOMERS, MAX_ORDER_BITS};

/// The share of a result that the first guess leaves past the cut: a little less than the default precision.
const NEGLECTED: f64 = 1e-7;

/// The load to assume where the estimate says overloaded, but may be wrong.
const DOUBTFUL_LOAD: f64 = 0.9;

const SHORTEST: i32 = 2;

/// A station's open customers, as if they arrived in a Poisson stream and had it to themselves.
struct Queue {
    /// The mean number in service.
    work: f64,
    servers: Option<i32>,
    /// Of the tail, past the number of servers.
    decay: f64,
}

/// For each station, the limit of its queue if that has no other. A first guess lies that far beyond the station's
/// length in `asked`.
pub fn limits(network: &Network, inputs: &Inputs, asked: &[i32]) -> Result<Vec<Option<i32>>> {
    let (flows, mut given) = (traffic::flows(network)?, inputs.cuts.iter());
    let is_simulated = matches!(inputs.purpose, Purpose::Simulation(_));
    // The third moment of a time weighs the tail more than a mean does.
    let power = if matches!(inputs.purpose, Purpose::Passage(_)) { 3 } else { 1 };
    let mut limits = Vec::new();
    for ((station, flows), asked) in network.stations.iter().zip(&flows).zip(asked) {
        let limit = network.is_unlimited(station).then(|| {
            let queue = Queue::new(station, flows);
            let length = match given.next() {
                Some(&length) => i32::try_from(length).ok(),
                None if is_simulated => queue.first_guess(power).map(|guess| out_of_reach(network, station, guess)),
                None => queue.first_guess(power).map(|guess| guess + asked),
            };
            Ok(length.filter(|&length| length <= MAX_CUSTOMERS).ok_or_else(|| too_long(station, flows))?.max(1))
        });
        let limit = limit.transpose()?;
        if let Some(places) = limit.or(station.capacity).filter(|_| !is_simulated) {
            check_orders(network, station, places)?;
        }
        limits.push(limit);
    }
    Ok(limits)
}

/// A cut that a simulation does not meet. Length costs it nothing unless the state holds an order.
fn out_of_reach(network: &Network, station: &Station, guess: i32) -> i32 {
    let keeps_order = network.has_blocking() && station.servers.is_none() || most_kinds(network, station, |_| true) > 1;
    if keeps_order { guess.saturating_mul(4).saturating_add(64).min(MAX_CUSTOMERS) } else { MAX_CUSTOMERS }
}

/// The most kinds of customer, of the visitors that `counts` holds of, that can stand at any place of one line.
fn most_kinds(network: &Network, station: &Station, counts: impl Fn(&Visitor) -> bool) -> usize {
    let kinds = |visitor: &&Visitor| match station.discipline {
        _ if station.servers.is_none() || !counts(visitor) => 0,
        Discipline::Random | Discipline::ProcessorSharing => 0,
        Discipline::LifoPreemptive => visitor.service.phases.len(),
        _ => 1,
    };
    network.levels(station).iter().map(|level| level.iter().map(kinds).sum()).max().unwrap_or(0)
}

/// Open customers can stand in any order, so a long line of several kinds has more states than any memory holds.
fn check_orders(network: &Network, station: &Station, places: i32) -> Result<()> {
    let kinds = most_kinds(network, station, |visitor| network.classes[visitor.class].is_open());
    let waiting = places - station.servers.unwrap_or(places);
    if kinds < 2 || f64::from(waiting) * (kinds as f64).log2() <= f64::from(MAX_ORDER_BITS) {
        return Ok(());
    }
    let message = format!(
        "up to {waiting} customers wait at `{}`, and their order matters: that makes {kinds}^{waiting} states",
        station.name
    );
    Err(Diagnostic::at(station.span, message).note(
        "give it a small `capacity`, or the discipline \"random\" or \"processor-sharing\", or use `sojourn simulate`",
    ))
}

fn too_long(station: &Station, flows: &[f64]) -> Diagnostic {
    let message =
        format!("the queue at `{}` would have to be cut past the limit of {MAX_CUSTOMERS} customers", station.name);
    let fault = Diagnostic::at(station.span, message);
    match station.servers {
        Some(servers) => fault.note(format!("its load is about {}", shown(work(station, flows) / f64::from(servers)))),
        None => fault,
    }
}

impl Queue {
    fn new(station: &Station, flows: &[f64]) -> Self {
        let (work, servers) = (work(station, flows), station.servers);
        let Some(count) = servers.map(f64::from) else { return Self { work, servers, decay: 0.0 } };
        match work / count {
            load @ ..1.0 if station.is_insensitive() || load == 0.0 => Self { work, servers, decay: load },
            ..1.0 => Self { work, servers, decay: tail_decay(station, flows, count) },
            _ => Self { work: DOUBTFUL_LOAD * count, servers, decay: DOUBTFUL_LOAD },
        }
    }

    /// The probability of this length over that of one less.
    fn ratio(&self, length: i32) -> f64 {
        if self.servers.is_some_and(|servers| length > servers) { self.decay } else { self.work / f64::from(length) }
    }

    /// The least length past which lies a negligible share of this power of the length.
    fn first_guess(&self, power: i32) -> Option<i32> {
        // Kept as a share of the sum so far, the last term cannot overflow.
        let mut share = 1.0;
        (1..=MAX_CUSTOMERS).find(|&length| {
            let growth = self.ratio(length + 1) * (1.0 + 1.0 / f64::from(length)).powi(power);
            let next = share * growth;
            share = next / (1.0 + next);
            length >= SHORTEST && next <= NEGLECTED * (1.0 - growth)
        })
    }
}

/// With every server busy, the station is one fast server. The tail of its queue decays by 1/z, where z is the mean of
/// z to the power of the number of arrivals during one service.
fn tail_decay(station: &Station, flows: &[f64], servers: f64) -> f64 {
    let visitors: Vec<_> = station.visitors.iter().filter(|visitor| flows[visitor.class] > 0.0).collect();
    let rate: f64 = flows.iter().sum();
    let z = |exponent: f64| 1.0 + exponent * servers / rate;
    let (mut low, mut high) = (0.0, visitors.iter().map(|it| it.service.slowest_rate()).fold(f64::INFINITY, f64::min));
    for _ in 0..f64::MANTISSA_DIGITS - 1 {
        let middle = f64::midpoint(low, high);
        let mean: f64 = visitors.iter().map(|it| flows[it.class] / rate * it.service.generating_function(middle)).sum();
        *(if mean < z(middle) { &mut low } else { &mut high }) = middle;
    }
    1.0 / z(high)
}
