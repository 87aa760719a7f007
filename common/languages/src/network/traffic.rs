//! The traffic equations of the open classes: which stations are overloaded, and how much work the others get.

use sojourn_model::Diagnostic;

use super::description::{Destination, Network, Station, Supply, members, reaching};
use crate::Result;

/// A load this near to 1 is 1 but for rounding.
const FULL_LOAD: f64 = 1.0 - 1e-12;

/// How often the estimates of the flows and of the losses are improved from each other.
const ROUNDS: usize = 12;

/// The share that a station with a capacity is taken to lose at least, so that a class with no exit has finite flows.
const LEAST_LOSS: f64 = 1e-9;

/// By station and then by class, the rate at which open customers come, those that will be lost included.
type Offered = Vec<Vec<f64>>;

/// By station and then by class, an estimate of the rate at which open customers are let in.
///
/// Refuses the network if a station is certainly overloaded. That is judged on flows that are too low wherever a
/// loss upstream is not known exactly.
pub fn flows(network: &Network) -> Result<Vec<Vec<f64>>> {
    (0..network.classes.len()).try_for_each(|class| check_way_out(network, class))?;
    let count = network.stations.len();
    let (least, known): (Vec<_>, Vec<_>) = (0..count).map(|station| least_acceptance(network, station)).unzip();
    let (mut offered, accepted) = solve(network, &least);
    check_loads(network, &accepted, known.iter().all(|&is_exact| is_exact))?;
    let (mut acceptance, mut accepted) = (least, accepted);
    for round in (0..ROUNDS).filter(|_| known.contains(&false)) {
        for index in (0..count).filter(|&index| !known[index]) {
            let station = &network.stations[index];
            let estimate = markov_acceptance(station, work(station, &offered[index]), station.capacity.unwrap_or(0));
            // Halfway steps keep a loop of losses from swinging.
            acceptance[index] = if round == 0 { estimate } else { f64::midpoint(acceptance[index], estimate) };
        }
        (offered, accepted) = solve(network, &acceptance);
    }
    Ok(accepted)
}

/// The mean number of servers that flows by class keep busy.
pub fn work(station: &Station, flows: &[f64]) -> f64 {
    station.visitors.iter().map(|visitor| flows[visitor.class] * visitor.service.mean()).sum()
}

fn drops(station: &Station) -> bool {
    station.capacity.is_some() && !station.blocks_open_classes
}

fn check_way_out(network: &Network, class: usize) -> Result<()> {
    let (of, count) = (&network.classes[class], network.stations.len());
    let is_way_out = |&index: &usize| {
        let can_lose = |next: usize| next != index && drops(&network.stations[next]);
        let visitor = network.stations[index].visitor(class);
        visitor.is_some_and(|visitor| visitor.goes_to(Destination::Exit) || visitor.next_stations().any(can_lose))
    };
    let leaves = reaching(count, (0..count).filter(is_way_out), |at| network.next_stations(at, class));
    match members(&network.onward(of.entry, class)).find(|&index| of.is_open() && !leaves[index]) {
        None => Ok(()),
        Some(index) => {
            let Station { name, span, .. } = &network.stations[index];
            let message = format!("the open class `{}` piles up: no route takes it from `{name}` to `exit`", of.name);
            Err(Diagnostic::at(*span, message))
        }
    }
}

/// The share of Poisson arrivals that find room among `capacity` places with exponential services.
fn markov_acceptance(station: &Station, work: f64, capacity: i32) -> f64 {
    let servers = station.servers.unwrap_or(capacity);
    let one_more = |(loss, _): (f64, f64), places: i32| {
        let (excess, busy) = (work * loss, f64::from(places.min(servers)));
        (excess / (busy + excess), busy / (busy + excess))
    };
    (1..=capacity).fold((1.0, 0.0), one_more).1
}

/// A share of the arrivals that a station certainly lets in, and whether that is all of those that it does.
fn least_acceptance(network: &Network, index: usize) -> (f64, bool) {
    let station = &network.stations[index];
    let Some(capacity) = station.capacity else { return (1.0, true) };
    let is_entry = |class: usize| network.classes[class].is_open() && network.classes[class].entry == index;
    if !drops(station) && !(0..network.classes.len()).any(is_entry) {
        return (1.0, true);
    }
    let is_alone = station.visitors.iter().all(|visitor| is_entry(visitor.class))
        && network.stations.iter().all(|other| other.next_stations().all(|next| next != index))
        && network.blockers(index).next().is_none();
    if !is_alone {
        return (0.0, false);
    }
    let is_exact = station.servers.is_none_or(|servers| servers >= capacity)
        || station.is_insensitive()
        || station.visitors.iter().all(|it| it.service.is_exponential() && it.service == station.visitors[0].service);
    let rates = network.classes.iter().map(|class| if let Supply::Open { rate } = class.supply { rate } else { 0.0 });
    // A single server lets in no fewer than it would with nowhere to wait.
    let places = if is_exact { capacity } else { i32::from(station.servers == Some(1)) };
    (markov_acceptance(station, work(station, &rates.collect::<Vec<_>>()), places), is_exact)
}

/// The flows if each station lets in its share of those that it can lose: the offered ones, and the accepted.
fn solve(network: &Network, acceptance: &[f64]) -> (Offered, Vec<Vec<f64>>) {
    let mut offered = vec![vec![0.0; network.classes.len()]; network.stations.len()];
    let mut accepted = offered.clone();
    for (class, of) in network.classes.iter().enumerate() {
        let Supply::Open { rate } = of.supply else { continue };
        let visited: Vec<_> = members(&network.onward(of.entry, class)).collect();
        let local = |station: usize| visited.partition_point(|&other| other < station);
        let routes = |station: usize| network.stations[station].visitor(class).into_iter().flat_map(|it| &it.routes);
        let (mut onward, mut leaving) = (vec![vec![0.0; visited.len()]; visited.len()], vec![0.0; visited.len()]);
        for (from, &station) in visited.iter().enumerate() {
            for &(to, share) in routes(station) {
                let Destination::Station(next) = to else {
                    leaving[from] += share;
                    continue;
                };
                let can_lose = next != station && drops(&network.stations[next]);
                let kept = if can_lose { acceptance[next].min(1.0 - LEAST_LOSS) } else { 1.0 };
                onward[from][local(next)] = share * kept;
                leaving[from] += share * (1.0 - kept);
            }
        }
        let mut entering = vec![0.0; visited.len()];
        entering[local(of.entry)] = rate * acceptance[of.entry];
        offered[of.entry][class] = rate;
        for (&station, flow) in visited.iter().zip(balance(onward, leaving, entering)) {
            accepted[station][class] = flow;
            for &(to, share) in routes(station) {
                if let Destination::Station(next) = to {
                    offered[next][class] += flow * share;
                }
            }
        }
    }
    (offered, accepted)
}

/// The flow through each node, by elimination without subtraction, so that a rare way out loses no digits.
fn balance(mut onward: Vec<Vec<f64>>, mut leaving: Vec<f64>, mut flows: Vec<f64>) -> Vec<f64> {
    let mut pivots = vec![0.0; flows.len()];
    for node in (0..flows.len()).rev() {
        let (earlier, rest) = onward.split_at_mut(node);
        let out = &rest[0][..node];
        pivots[node] = leaving[node] + out.iter().sum::<f64>();
        for (from, row) in earlier.iter_mut().enumerate() {
            let through = row[node] / pivots[node];
            if through > 0.0 {
                row.iter_mut().zip(out).for_each(|(share, next)| *share += through * next);
                leaving[from] += through * leaving[node];
            }
            flows[from] += flows[node] * out[from] / pivots[node];
        }
    }
    for node in 0..flows.len() {
        flows[node] =
            (flows[node] + (0..node).map(|from| flows[from] * onward[from][node]).sum::<f64>()) / pivots[node];
    }
    flows
}

fn check_loads(network: &Network, least: &[Vec<f64>], is_exact: bool) -> Result<()> {
    // A station with a capacity sheds what it cannot serve, unless it passes the excess back to its senders.
    let is_sent_to = |index: usize| (0..least.len()).any(|sender| network.blockers(sender).any(|next| next == index));
    let mut overloaded = Vec::new();
    for (index, (station, flows)) in network.stations.iter().zip(least).enumerate() {
        let load = station.servers.map_or(0.0, |servers| work(station, flows) / f64::from(servers));
        if load >= FULL_LOAD && (station.capacity.is_none() || !drops(station) && is_sent_to(index)) {
            overloaded.push((station, load));
        }
    }
    overloaded.sort_by(|a, b| b.1.total_cmp(&a.1));
    let bound = if is_exact { "" } else { "at least " };
    let mut lines = overloaded.iter().map(|&(station, load)| {
        (station.span, format!("`{}` is overloaded: its load is {bound}{}", station.name, shown(load)))
    });
    let Some((span, message)) = lines.next() else { return Ok(()) };
    Err(lines.fold(Diagnostic::at(span, message), |fault, (_, line)| fault.note(line)).note(
        "the load is the work that arrives over the work that the servers can do; unless it is below 1, a queue grows \
         without end",
    ))
}

/// A load with enough digits to tell it from 1.
pub fn shown(load: f64) -> String {
    let digits = if load < FULL_LOAD { 3 - (1.0 - load).log10().ceil() as i32 } else { 3 };
    match load {
        ..1e9 => format!("{load:.*}", digits as usize).trim_end_matches('0').trim_end_matches('.').into(),
        _ => format!("{load:.2e}"),
    }
}
