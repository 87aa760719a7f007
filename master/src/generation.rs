//! Takes the slaves from a model's text to their blocks of the matrix: link, explore, cut, assemble.

use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use sojourn_model::{Inputs, Model};
use sojourn_protocol::{Job, PoolSize, Pools, Reply, Request};

use crate::cluster::Cluster;
use crate::{Error, Event, Exchange, Generation, PoolChoice, Traffic, job, pools};

/// Conditions are badly balanced when a pool is this many times the mean.
const LOPSIDED: f64 = 1.5;

pub fn run(
    cluster: &mut Cluster,
    job: &job::Job,
    ranges: &[(i32, i32)],
    started: Instant,
) -> Result<Generation, Error> {
    let job::Job { inputs, problem, options, .. } = job;
    let model = &problem.model.narrowed(ranges).ok_or_else(|| cluster.out_of_turn(0))?;
    let mut traffic = Vec::new();
    let id = RandomState::new().hash_one(Instant::now());
    let isolated = cluster.isolated();
    let address = |rank: usize| cluster.hosts.get(rank).filter(|_| !isolated[rank]).cloned().unwrap_or_default();
    let slaves: Vec<_> = (0..cluster.size()).map(address).collect();
    let start = |rank| {
        Request::Start(Job { id, rank, slaves: slaves.clone(), inputs: Inputs::clone(inputs), ranges: ranges.to_vec() })
    };
    cluster.ask_each(start, |reply| (reply == Reply::Done).then_some(()))?;
    let relayed = link(cluster, options.exchange, &isolated)?;

    // Conditions are for all of the slaves, and are no use to some of them.
    let choice = match options.pools {
        PoolChoice::Conditions if problem.pools.len() != cluster.size() => PoolChoice::Auto,
        choice => choice,
    };
    let pools = match choice {
        PoolChoice::Conditions => Pools::Conditions,
        _ if cluster.size() == 1 => Pools::Ranges { order: (0..model.variables.len()).collect(), starts: Vec::new() },
        _ => pools::hash(model, &cluster.statuses, choice == PoolChoice::Auto)?,
    };
    tracing::debug!(slaves = cluster.size(), "exploring");
    let explore = |rank: usize| Request::Explore { pools: pools.clone(), relayed: relayed[rank].clone() };
    let counts =
        cluster.ask_each(explore, |reply| if let Reply::States(count) = reply { Some(count) } else { None })?;
    let states = counts.iter().sum();
    end_phase(cluster, &mut traffic, "explore");
    cluster.notify(Event::Assembling(states));

    let mut order = None;
    if choice == PoolChoice::Auto && cluster.size() > 1 {
        order = cut(cluster, model, states)?;
        end_phase(cluster, &mut traffic, "cut");
    }
    let pools =
        cluster.ask(&Request::Assemble, |reply| if let Reply::Size(size) = reply { Some(size) } else { None })?;
    end_phase(cluster, &mut traffic, "assemble");
    cluster.offer_checkpoints(job.shelf.as_ref(), states);
    if choice == PoolChoice::Conditions {
        warn_if_lopsided(cluster, &pools, states);
    }
    let exchange = if relayed.iter().all(Vec::is_empty) { Exchange::Direct } else { Exchange::Relay };
    Ok(Generation {
        owners: cluster.hosts.clone(),
        order,
        exchange,
        traffic,
        seconds: started.elapsed().as_secs_f64(),
        ..Generation::of(problem, pools)
    })
}

pub fn end_phase(cluster: &Cluster, traffic: &mut Vec<Traffic>, phase: &'static str) {
    tracing::debug!(phase, "ended");
    if !cluster.is_local() {
        let earlier: u64 = traffic.iter().map(|phase| phase.bytes).sum();
        traffic.push(Traffic { phase, bytes: cluster.bytes_sent().saturating_sub(earlier) });
    }
}

/// Has the slaves dial each other. Returns, for each, the peers that it reaches through the master.
fn link(cluster: &mut Cluster, exchange: Exchange, isolated: &[bool]) -> Result<Vec<Vec<usize>>, Error> {
    let size = cluster.size();
    let is_relayed = |rank: usize, peer: usize| exchange == Exchange::Relay || isolated[rank] || isolated[peer];
    let mut relayed: Vec<Vec<usize>> =
        (0..size).map(|rank| (0..size).filter(|&peer| peer != rank && is_relayed(rank, peer)).collect()).collect();
    if exchange == Exchange::Relay || size == 1 {
        return Ok(relayed);
    }
    let names: Vec<_> = (0..size).filter(|&rank| isolated[rank]).map(|rank| cluster.name(rank)).collect();
    if !names.is_empty() {
        let names = names.join(" and ");
        cluster.notify(Event::Warning(format!("after a broken link, the master will relay the traffic of {names}")));
    }
    let unreachable = cluster.ask(&Request::Connect, |reply| match reply {
        Reply::Unreachable(peers) if peers.iter().all(|(peer, _)| *peer < size) => Some(peers),
        _ => None,
    })?;
    let failures: Vec<_> =
        unreachable.iter().enumerate().flat_map(|(rank, peers)| peers.iter().map(move |peer| (rank, peer))).collect();
    for &(rank, &(peer, _)) in &failures {
        relayed[rank].push(peer);
        relayed[peer].push(rank);
    }
    if let [(rank, (peer, cause)), others @ ..] = &failures[..] {
        let others =
            if others.is_empty() { String::new() } else { format!(", and {} more links failed", others.len()) };
        let (from, to) = (cluster.name(*rank), cluster.name(*peer));
        cluster.notify(Event::Warning(format!(
            "{from} cannot reach {to} ({cause}){others}; the master will relay that traffic"
        )));
    }
    Ok(relayed)
}

/// Moves the states into balanced ranges. Returns the order of the variables, if that is not the declared one.
fn cut(cluster: &mut Cluster, model: &Model, states: u64) -> Result<Option<Vec<String>>, Error> {
    let layout = sojourn_model::Layout::declared(&model.variables);
    let stride = (states / pools::sample_size(cluster.size(), layout.words()) as u64).max(1) as usize;
    let samples = cluster.ask(&Request::Sample { stride }, |reply| match reply {
        Reply::Sample(sample) if sample.len().is_multiple_of(layout.words()) => Some(sample),
        _ => None,
    })?;
    let (order, starts) = pools::ranges(model, &samples.concat(), states, &cluster.statuses)?;
    let names =
        (!order.is_sorted()).then(|| order.iter().map(|&variable| model.variables[variable].name.clone()).collect());
    cluster.order(&Request::Cut(Pools::Ranges { order, starts }))?;
    Ok(names)
}

fn warn_if_lopsided(cluster: &mut Cluster, pools: &[PoolSize], states: u64) {
    let Some((rank, largest)) = pools.iter().map(|pool| pool.states).enumerate().max_by_key(|(_, states)| *states)
    else {
        return;
    };
    let excess = largest as f64 * pools.len() as f64 / states as f64;
    if excess > LOPSIDED {
        let name = cluster.name(rank);
        cluster.notify(Event::Warning(format!(
            "the pools are badly balanced: {name} holds {largest} of {states} states, {excess:.1} times the mean; --pools auto would even them out"
        )));
    }
}
