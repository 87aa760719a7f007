//! Passage times: a pilot run finds their scale, then rounds of passages go on until the precision is met.

mod curve;
mod reservoir;
mod sampler;
mod starts;
mod summary;
mod tally;

use sojourn_model::{LANES, Passage};

use self::curve::Curve;
use self::sampler::{REPLICATIONS, Sampler};
use self::summary::{Summary, total};
use self::tally::{Grid, Tally};
use super::budget::{Budget, JUMPS_PER_REPORT};
use super::walker::Chain;
use super::{Confidence, SampledPassage, SimulationOptions};
use crate::Error;
use crate::passage::{USUAL_MOMENTS, USUAL_QUANTILES};

/// For each replication, in the least round.
const MIN_SCOUTS: u64 = 8;
const MAX_STARTS_PER_SCOUT: u64 = 256;
const FIRST_ROUND_JUMPS: u64 = 1 << 18;
const PILOT_ARRIVALS: u64 = 200;
/// Fewer passages that happen to agree do not end a run.
const MIN_SAMPLES: u64 = 10_000;

/// A passage may take one part in this many of the jumps, and one of the pilot at first a part of that.
const CAP_SHARE: u64 = 1024;
const PILOT_CAP_SHARE: u64 = 8;
/// Once passages have been cut off, others are followed for this many times the most jumps of any that ended.
const CAP_MARGIN: u64 = 64;

/// The curve goes this far beyond the pilot's longest passage.
const HORIZON_MARGIN: f64 = 1.2;

pub fn sample(
    passage: &Passage,
    chain: &Chain,
    options: &SimulationOptions,
    budget: &mut Budget,
) -> Result<SampledPassage, Error> {
    let max_cap = (budget.share() / CAP_SHARE).max(1);
    let mut sampler = Sampler::new(passage, chain, max_cap.div_ceil(PILOT_CAP_SHARE), budget)?;
    let (pilot, pilot_scouts) = run_pilot(&mut sampler, max_cap, budget)?;
    sampler.cap = next_cap(&pilot, max_cap);
    let (scouting_cost, passage_cost) = costs(&pilot, pilot_scouts, sampler.cap);
    // With as many jumps for the passages as for finding their starts, neither wastes more than half.
    sampler.starts_per_scout = ((scouting_cost / passage_cost.max(1.0)) as u64).clamp(1, MAX_STARTS_PER_SCOUT) as usize;
    let mut cost = scouting_cost + passage_cost * sampler.starts_per_scout as f64;

    let arrivals = pilot.iter().flat_map(|tally| tally.bins.values());
    let horizon = HORIZON_MARGIN * arrivals.map(|bin| bin.latest).fold(0.0, f64::max);
    let has_curve = !passage.moments_only || options.times.is_some() || options.quantiles.is_some();
    let times = options.times.clone().or_else(|| passage.times.clone());
    let curve = Curve::new(if has_curve { times } else { Some(Vec::new()) }, horizon);
    let usual_quantiles = if has_curve { &USUAL_QUANTILES[..] } else { &[] };
    let quantiles = options.quantiles.as_deref().unwrap_or(usual_quantiles);
    let asked_moments = options.moments.or(passage.moments);
    // A third moment can take a hundred times the samples of the mean, so it holds up the run only if asked for.
    let (moments, precise_moments) = asked_moments.map_or((USUAL_MOMENTS, 1), |count| (count, count));
    let grid = Grid::new(curve.edges(), moments, passage.conditional, horizon, options.precision);

    let (mut tallies, mut scouts, mut is_precise) = (empty_tallies(&grid), 0, false);
    while !is_precise {
        let round = next_round(scouts, cost, budget);
        if scouts > 0 && (round < MIN_SCOUTS || is_hopeless(&tallies, budget)) {
            break;
        }
        sampler.run(&mut tallies, &grid, round.max(1), budget)?;
        scouts += round.max(1);
        sampler.cap = next_cap(pilot.iter().chain(&tallies), max_cap);
        let (scouting_cost, passage_cost) = costs(&tallies, scouts, sampler.cap);
        cost = scouting_cost + passage_cost;
        let counted = total(&tallies, |tally| if passage.conditional { tally.arrived.count } else { tally.samples() });
        let summary = |conditional| Summary::new(&tallies, conditional, options.confidence);
        is_precise = counted >= MIN_SAMPLES
            && summary(false).seen_probability().meets(options.precision)
            && times_meet_precision(&summary(passage.conditional), precise_moments, quantiles, options.precision);
    }

    let samples = require_samples(passage, &tallies, budget)?;
    warn(&passage.name, &tallies, is_precise, budget);
    let arriving = Summary::new(&tallies, false, options.confidence).probability();
    let summary = Summary::new(&tallies, passage.conditional, options.confidence);
    let (pdf, cdf) = curve.values(&summary, &grid);
    Ok(SampledPassage {
        name: passage.name.clone(),
        samples,
        probability: if passage.conditional { Confidence::CERTAIN } else { arriving },
        completed: passage.conditional.then_some(arriving),
        moments: summary.moments(moments),
        times: curve.times,
        pdf,
        cdf,
        quantiles: summary.quantiles(quantiles),
    })
}

/// The scouts for each replication in the round that follows `scouts` of them, at `cost` jumps each.
fn next_round(scouts: u64, cost: f64, budget: &Budget) -> u64 {
    let affordable = |jumps: u64| (jumps as f64 / cost / REPLICATIONS as f64) as u64;
    let wanted = scouts.max(affordable(FIRST_ROUND_JUMPS)).min(affordable(JUMPS_PER_REPORT));
    // Narrow batches are slow, so costly passages come in long rounds.
    wanted.max(scouts.min(LANES as u64)).max(MIN_SCOUTS).min(affordable(budget.left()))
}

fn is_hopeless(tallies: &[Tally], budget: &Budget) -> bool {
    total(tallies, |tally| tally.arrived.count) == 0
        && total(tallies, Tally::samples) > 0
        && total(tallies, Tally::jumps) >= budget.patience()
}

/// The number of samples, if there are any that count.
fn require_samples(passage: &Passage, tallies: &[Tally], budget: &Budget) -> Result<u64, Error> {
    let samples = total(tallies, Tally::samples);
    if samples == 0 {
        return Err(starts::never_met(passage, budget));
    }
    if passage.conditional && total(tallies, |tally| tally.arrived.count) == 0 {
        let message = format!("none of {samples} passages of `{}` was completed, so it has no times", passage.name);
        return Err(Error::no_answer(message, "for a rare event, raise --max-jumps or use `sojourn passage`"));
    }
    Ok(samples)
}

fn empty_tallies(grid: &Grid) -> Vec<Tally> {
    (0..REPLICATIONS).map(|_| Tally::new(grid)).collect()
}

/// Gives the tallies and the scouts of each. They steer the run, so using them in its results would bias those.
fn run_pilot(sampler: &mut Sampler, max_cap: u64, budget: &mut Budget) -> Result<(Vec<Tally>, u64), Error> {
    let grid = Grid::new(Vec::new(), 0, false, 0.0, 1.0);
    let (mut tallies, mut scouts) = (empty_tallies(&grid), 0);
    loop {
        let round = scouts.max(MIN_SCOUTS);
        sampler.run(&mut tallies, &grid, round, budget)?;
        scouts += round;
        let arrivals = total(&tallies, |tally| tally.arrived.count);
        let cap = next_cap(&tallies, max_cap);
        if arrivals > 0 && total(&tallies, |tally| tally.cut.count) > 0 && cap > sampler.cap {
            (sampler.cap, tallies, scouts) = (max_cap, empty_tallies(&grid), 0);
        } else if arrivals >= PILOT_ARRIVALS || total(&tallies, Tally::jumps) >= budget.patience() {
            return Ok((tallies, scouts));
        }
    }
}

/// Passages that never end would take all the jumps, so the cap comes down if they stand far apart from the rest.
fn next_cap<'a>(tallies: impl IntoIterator<Item = &'a Tally>, max_cap: u64) -> u64 {
    let (mut longest, mut is_any_cut) = (0, false);
    for tally in tallies {
        longest = longest.max(tally.arrived.most_jumps).max(tally.failed.most_jumps);
        is_any_cut |= tally.cut.count > 0;
    }
    if is_any_cut && longest > 0 { longest.max(CAP_MARGIN).saturating_mul(CAP_MARGIN).min(max_cap) } else { max_cap }
}

/// The jumps to expect of a scout under this cap: its own, and those of its passages.
fn costs(tallies: &[Tally], scouts: u64, cap: u64) -> (f64, f64) {
    let each = |part: fn(&Tally) -> u64| total(tallies, part) as f64 / (scouts * REPLICATIONS as u64) as f64;
    let ended = each(|tally| tally.arrived.jumps + tally.failed.jumps);
    (each(|tally| tally.scouting_jumps), ended + each(|tally| tally.cut.count) * cap as f64)
}

fn times_meet_precision(summary: &Summary, moments: usize, quantiles: &[f64], precision: f64) -> bool {
    let probability = summary.seen_probability();
    // More samples do nothing for what is infinite, or unknown because of the cap.
    let is_beyond_help = |moment: &Confidence| moment.value == f64::INFINITY || summary.is_any_cut();
    summary.moments(moments).iter().all(|moment| is_beyond_help(moment) || moment.meets(precision))
        && summary.quantiles(quantiles).iter().all(|(p, time)| *p > probability.high || time.meets(precision))
}

fn warn(name: &str, tallies: &[Tally], is_precise: bool, budget: &Budget) {
    let (samples, cut) = (total(tallies, Tally::samples), total(tallies, |tally| tally.cut.count));
    if cut > 0 {
        let cap = tallies.iter().map(|tally| tally.least_cap).fold(u64::MAX, u64::min);
        budget.warn(format!(
            "{cut} of {samples} passages of `{name}` were cut off after {cap} jumps or more; the estimates take \
             them never to end, and the intervals allow for either; raise --max-jumps, or use `sojourn passage`"
        ));
    }
    if total(tallies, |tally| tally.arrived.count) == 0 {
        budget.warn(format!(
            "none of {samples} passages of `{name}` reached a target; for a rare event, use `sojourn passage`"
        ));
    } else if !is_precise {
        budget.warn(format!(
            "the simulation ended short of the precision for `{name}`; raise --max-jumps, or use `sojourn passage`"
        ));
    }
}
