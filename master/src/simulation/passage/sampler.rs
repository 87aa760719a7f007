//! Runs passages, in independent replications that each keep a tally.

use sojourn_model::{Evaluator, Expr, LANES, Passage, Span, Value};

use super::starts::{Scouting, Starts};
use super::tally::{End, Grid, Tally};
use crate::Error;
use crate::simulation::budget::Budget;
use crate::simulation::walker::{Chain, Random, Walker};

pub const REPLICATIONS: usize = 32;

pub struct Sampler<'a> {
    chain: &'a Chain<'a>,
    walker: Walker,
    /// With none, passages start in the initial state, and each counts as a scout.
    scouting: Option<Scouting>,
    /// Whether a state is a target, and whether it is avoided.
    ends: Evaluator,
    pub starts_per_scout: usize,
    /// The jumps after which a passage is cut off.
    pub cap: u64,
}

/// A passage on its way.
struct Runner {
    weight: f64,
    time: f64,
    jumps: u64,
}

impl<'a> Sampler<'a> {
    pub fn new(passage: &Passage, chain: &'a Chain<'a>, cap: u64, budget: &mut Budget) -> Result<Self, Error> {
        let watched = passage.background.as_ref().or(passage.sources.as_ref());
        let scouting = watched.map(|watched| Scouting::plan(passage, watched, chain, budget));
        let walker = if passage.background.is_some() { chain.walker_beyond_probes() } else { chain.walker() };
        let avoid = passage.avoid.clone().unwrap_or_else(|| Expr::constant(Value::Bool(false), Span::default()));
        let ends = chain.evaluator(&[passage.targets.clone(), avoid]);
        Ok(Self { chain, walker, scouting: scouting.transpose()?, ends, starts_per_scout: 1, cap })
    }

    /// Adds the passages of this many scouts to each tally.
    pub fn run(&self, tallies: &mut [Tally], grid: &Grid, scouts: u64, budget: &mut Budget) -> Result<(), Error> {
        let mut tasks: Vec<_> = tallies.iter_mut().map(|tally| (tally, budget.stream())).collect();
        budget.run(&mut tasks, |(tally, random)| {
            let before = tally.jumps();
            self.replicate(tally, grid, scouts, random)?;
            Ok(tally.jumps() - before)
        })
    }

    /// Every passage that starts runs to its end or the cap. Stopping sooner would favour the short ones.
    fn replicate(&self, tally: &mut Tally, grid: &Grid, mut scouts: u64, random: &mut Random) -> Result<(), Error> {
        let (mut walker, mut ends, words) = (self.walker.clone(), self.ends.clone(), self.chain.layout.words());
        let (mut waiting, mut states, mut runners) = (Starts::default(), Vec::new(), Vec::new());
        loop {
            while waiting.weights.len() + runners.len() < LANES && scouts > 0 {
                let count = scouts.min(LANES as u64);
                scouts -= count;
                self.find_starts(count as usize, tally, random, &mut waiting)?;
            }
            let kept = waiting.weights.len().saturating_sub(LANES - runners.len());
            runners.extend(waiting.weights.drain(kept..).map(|weight| Runner { weight, time: 0.0, jumps: 0 }));
            states.extend(waiting.states.drain(kept * words..));
            if runners.is_empty() {
                return Ok(());
            }

            let holds = walker.timed_jump(&mut states, random)?;
            ends.run(&states)?;
            let (is_target, is_avoided) = (ends.values(0), ends.values(1));
            for lane in (0..runners.len()).rev() {
                let runner = &mut runners[lane];
                runner.time += holds[lane];
                runner.jumps += 1;
                let end = match runner.time {
                    f64::INFINITY => End::Failed,
                    _ if is_target[lane] != 0.0 => End::Arrived,
                    _ if is_avoided[lane] != 0.0 => End::Failed,
                    _ if runner.jumps >= self.cap => End::Cut,
                    _ => continue,
                };
                tally.add(grid, end, runner.time, runner.jumps, runner.weight);
                runners.swap_remove(lane);
                states.copy_within(runners.len() * words.., lane * words);
                states.truncate(runners.len() * words);
            }
        }
    }

    fn find_starts(
        &self,
        scouts: usize,
        tally: &mut Tally,
        random: &mut Random,
        starts: &mut Starts,
    ) -> Result<(), Error> {
        let Some(scouting) = &self.scouting else {
            starts.states.extend(self.chain.start(scouts, random));
            starts.weights.extend(std::iter::repeat_n(1.0, scouts));
            tally.finders += scouts as u64;
            return Ok(());
        };
        let (finders, jumps) = scouting.scout(self.chain, scouts, self.starts_per_scout, random, starts)?;
        tally.finders += finders;
        tally.scouting_jumps += jumps;
        Ok(())
    }
}
