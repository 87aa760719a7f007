//! Where passages start.
//!
//! A *scout* is a trajectory from the initial state that notes its entries into the sources or, if the passage has a
//! background, the probes that it passes by. Scouts are independent; the starts that one of them gives are not.

use sojourn_model::{Diagnostic, Evaluator, Expr, Passage, Unary};

use super::reservoir::Reservoir;
use crate::Error;
use crate::simulation::budget::Budget;
use crate::simulation::long_run::{Average, Replications, Seen, Subject};
use crate::simulation::probes::for_each_where;
use crate::simulation::statistics::Level;
use crate::simulation::walker::{Chain, Random};

/// The rate of entries has to be known this well to be sure that they go on for ever.
const RATE_PRECISION: f64 = 0.25;

/// Settling may take one part in this many of a passage's jumps.
const SETTLING_SHARE: u64 = 4;

/// Scouts look for transient sources for this many times as long as any was seen.
const TRANSIENT_MARGIN: u64 = 2;

/// Packed states with their weights.
#[derive(Default)]
pub struct Starts {
    pub states: Vec<u64>,
    pub weights: Vec<f64>,
}

/// How scouts find the sources.
pub struct Scouting {
    sources: Evaluator,
    /// Whether the starts are where probes lead, and not on the scout's own way.
    follows_probes: bool,
    /// The jumps before entries count; 0 if the sources are transient.
    warm_up: u64,
    /// The jumps in which they count.
    window: u64,
}

impl Scouting {
    /// Runs replications until the entries into `watched` have settled, or ceased. That is the passage's background,
    /// which decides the flow of probes, or else its sources.
    pub fn plan(passage: &Passage, watched: &Expr, chain: &Chain, budget: &mut Budget) -> Result<Self, Error> {
        // The variables at the entries show whether the mix of sources is still changing.
        let variables = chain.model.visible().iter().enumerate().map(|(index, variable)| {
            let value = Expr::variable(index, variable.ty, watched.span());
            Expr::unary(Unary::ToReal, value, watched.span()).or_zero(watched.clone())
        });
        let exprs = [watched.clone()].into_iter().chain(variables);
        let subjects: Vec<_> = exprs.map(|expr| Subject { expr, average: Average::PerJump }).collect();
        let mut replications = Replications::new(chain, &subjects, budget)?;
        let mut last_seen = None;
        let rate = loop {
            if replications.seen(0) != Seen::Only(0.0) {
                last_seen = Some(replications.steps());
            }
            let rate = replications.findings(0)[0].estimate.interval(Level::new(0.05, replications.count()));
            let is_clear = (rate.value > 0.0 && rate.meets(RATE_PRECISION))
                || (last_seen.is_some() && replications.are_all_absorbed())
                || budget.spent() >= budget.patience();
            let jumps = (budget.share() / SETTLING_SHARE).saturating_sub(budget.spent());
            if (is_clear && replications.is_settled()) || !replications.grow(false, jumps, budget)? {
                break rate.value;
            }
        };
        let last_seen = last_seen.ok_or_else(|| never_met(passage, budget))?;
        if !replications.is_settled() {
            budget.warn(format!(
                "the entries into the sources of `{}` had not stopped drifting, so the true values may lie outside \
                 the intervals; raise --max-jumps, or use `sojourn passage`",
                passage.name
            ));
        }
        let half = replications.steps().div_ceil(2);
        let follows_probes = passage.background.is_some();
        let is_recurrent = rate > 0.0 || follows_probes;
        let (warm_up, window) = if is_recurrent { (half, half) } else { (0, TRANSIENT_MARGIN * last_seen) };
        let sources = passage.sources.clone().unwrap_or_else(|| !watched.clone());
        Ok(Self { sources: chain.evaluator(&[sources]), follows_probes, warm_up, window })
    }

    /// Sends out 1 to [`sojourn_model::LANES`] scouts, and adds up to `wanted` starts from each. Gives the number of
    /// scouts that found any, and of jumps.
    pub fn scout(
        &self,
        chain: &Chain,
        scouts: usize,
        wanted: usize,
        random: &mut Random,
        starts: &mut Starts,
    ) -> Result<(u64, u64), Diagnostic> {
        let (mut walker, mut sources, words) = (chain.walker(), self.sources.clone(), chain.layout.words());
        let mut states = chain.start(scouts, random);
        let mut samples = vec![Reservoir::default(); scouts];
        let (mut times, mut is_absorbed) = (vec![0.0; scouts], vec![false; scouts]);
        let mut jumps = 0;
        for step in 0..self.warm_up + self.window {
            if step >= self.warm_up && !self.follows_probes {
                sources.run(&states)?;
                for lane in (0..scouts).filter(|&lane| sources.values(0)[lane] != 0.0 && !is_absorbed[lane]) {
                    samples[lane].offer(&states[lane * words..][..words], wanted, random);
                }
            }
            let holds = walker.jump(&mut states, random)?;
            jumps += scouts as u64;
            // Probes go on leaving a state that has no other way out.
            if !self.follows_probes {
                is_absorbed.iter_mut().zip(holds).for_each(|(is_absorbed, &hold)| *is_absorbed = hold == 0.0);
            }
            // Timing the window itself would tie a scout's weight to the sources that it met, which is a bias.
            if (self.warm_up / 2..self.warm_up).contains(&step) {
                times.iter_mut().zip(holds).for_each(|(time, &hold)| *time += step_time(hold));
            }
            if step >= self.warm_up && self.follows_probes {
                let (probes, holds) = walker.passed_probes().expect("the chain has the passage's background");
                for_each_where(&mut sources, true, &probes.targets, words, |index, target| {
                    let (lane, rate) = probes.origins[index];
                    samples[lane].offer_weighted(target, rate * step_time(holds[lane]), wanted, random);
                })?;
            }
            if !is_absorbed.contains(&false) {
                break;
            }
        }
        let mut finders = 0;
        for (lane, sample) in samples.iter().enumerate().filter(|(_, sample)| sample.offered > 0.0) {
            // Scouts in different closed classes jump at different speeds, and it is entries in time that count.
            let weight = match self.warm_up {
                0 => sample.offered,
                _ if is_absorbed[lane] => continue,
                _ => sample.offered / times[lane],
            };
            let kept = sample.states.len() / words;
            let count = wanted / kept * kept;
            starts.states.extend(sample.states.iter().cycle().take(count * words));
            starts.weights.extend(std::iter::repeat_n(weight / count as f64, count));
            finders += 1;
        }
        Ok((finders, jumps))
    }
}

/// A state with no way out is the whole of its scout's long run, so any time above 0 will do for it.
fn step_time(hold: f64) -> f64 {
    if hold > 0.0 { hold } else { 1.0 }
}

pub fn never_met(passage: &Passage, budget: &Budget) -> Error {
    if passage.background.is_some() {
        let message = format!("in the long run, the simulation saw no arrival that starts `{}`", passage.name);
        return Error::no_answer(message, "if such arrivals are only rare, raise --max-jumps or use `sojourn passage`");
    }
    let fault = Diagnostic::new(format!(
        "the simulation found no source of `{}` to start from in {} jumps",
        passage.name,
        budget.spent()
    ));
    Diagnostic { span: passage.sources.as_ref().map(Expr::span), ..fault }
        .note("if a reachable state satisfies this but is rare, raise --max-jumps or use `sojourn passage`")
        .into()
}
