//! Paths with a bound on their time: uniformization, forwards for the initial states and backwards for all.

use super::series::{Part, Series};
use super::values::overflow;
use super::{Found, Paths, Stage, Values, Wanted};
use crate::uniformization::{Coefficients, LEAST, Pace, Walk};
use crate::{Halt, Reduction, SUMS, StateValue, TINY, parallel};

/// The shares of the precision that go to the steps left out, and to the probability dropped.
const TRUNCATION: f64 = 1e-3;
const DROPPING: f64 = 0.05;

/// The first threshold, as a share of that. It suits results down to about a millionth of the greatest possible.
const FIRST_THRESHOLD: f64 = 1e-15;

/// From this many steps on, it pays to look for open states that the start does not lead to, as they may be fast.
const MANY_STEPS: f64 = 1e5;

/// The mean of `held` at `time`, plus that of `earned` integrated up to it, until the chain leaves the `open` states.
/// Both are 0 outside those, or are empty for all 0. `known` has the exact values, and the errors of `held`.
pub(super) struct Timed {
    known: Values,
    open: Vec<bool>,
    held: Vec<f64>,
    earned: Vec<f64>,
    time: f64,
}

impl From<Values> for Timed {
    fn from(known: Values) -> Self {
        Timed { known, open: Vec::new(), held: Vec::new(), earned: Vec::new(), time: 0.0 }
    }
}

/// A place in a series, and what is known without it.
pub(super) struct Ticket {
    series: usize,
    /// The meters of `held` and `earned`, each with its greatest value.
    meters: [Option<(usize, f64)>; 2],
    time: f64,
    known: StateValue,
    /// The errors of `held`, relative and absolute.
    inherited: [f64; 2],
    wanted: Wanted,
}

impl Paths<'_> {
    /// The mean of the probabilities `ends` at `time`, if the chain stops where it is not `open`. There they are 0 or 1.
    pub(super) fn within(&mut self, open: Vec<bool>, mut ends: Values, time: f64) -> Result<Timed, Halt> {
        if time == 0.0 {
            return Ok(ends.into());
        }
        let rows = self.rows();
        let other_than = |value| self.reaching(|row| !ends.is(row, value), |row| open[row]);
        let (mut may_hold, mut may_fail) = (other_than(0.0)?, other_than(1.0)?);
        let open = parallel::collect(rows, |row| may_hold[row] && may_fail[row]);
        let earned = self.chain.matrix.column_sums(self.team, |row| !may_fail[row])?;
        let [held, earned] = [ends.values.clone(), earned].map(|vector| self.on_open(vector, &open));
        if self.discrete {
            let other_than = |value| self.after_steps(parallel::collect(rows, |row| !ends.is(row, value)), &open, time);
            (may_hold, may_fail) = (other_than(0.0)?, other_than(1.0)?);
        }
        let start = self.discrete.then(|| ends.clone());
        ends.exact.fill(false);
        ends.settle(|row| (!may_hold[row] || !may_fail[row]).then_some(f64::from(may_hold[row])));
        if let Some(start) = start {
            self.find_ties_after(&mut ends, || start, (&|row| open[row], &[]), time)?;
        }
        Ok(Timed { known: ends, open, held: held?, earned: earned?, time })
    }

    pub(super) fn instant(&mut self, reward: Vec<f64>, time: f64) -> Result<Timed, Halt> {
        if time == 0.0 {
            return Ok(Values::exactly(reward, f64::INFINITY).into());
        }
        let (mut known, open) = self.earning(&reward, |_| true, time)?;
        if self.discrete {
            self.find_ties_after(
                &mut known,
                || Values::exactly(reward.clone(), f64::INFINITY),
                (&|_| true, &[]),
                time,
            )?;
        }
        Ok(Timed { known, held: self.on_open(reward, &open)?, open, earned: Vec::new(), time })
    }

    pub(super) fn cumulative(&mut self, rates: Vec<f64>, time: f64) -> Result<Timed, Halt> {
        let nothing = || Values::exactly(vec![0.0; rates.len()], f64::INFINITY);
        if time == 0.0 {
            return Ok(nothing().into());
        }
        let (mut known, open) = self.earning(&rates, |row| rates[row] == 0.0, time - 1.0)?;
        if self.discrete {
            self.find_ties_after(&mut known, nothing, (&|_| true, &rates), time)?;
        }
        Ok(Timed { known, earned: self.on_open(rates, &open)?, open, held: Vec::new(), time })
    }

    /// The exact zeros of a reward, and the states that can reach some of it. A discrete chain earns only if it has a
    /// reward after so many `steps`, on which it stops where it is not `moving`.
    fn earning(
        &self,
        reward: &[f64],
        moving: impl Fn(usize) -> bool + Sync,
        steps: f64,
    ) -> Result<(Values, Vec<bool>), Halt> {
        let (rows, open) = (reward.len(), self.reaching(|row| reward[row] > 0.0, |_| true)?);
        let mut exact = match self.discrete {
            true => {
                let (marked, moving) =
                    (parallel::collect(rows, |row| reward[row] > 0.0), parallel::collect(rows, moving));
                self.after_steps(marked, &moving, steps)?
            }
            false => open.clone(),
        };
        parallel::update(&mut exact, |_, earns| *earns = !*earns);
        Ok((Values { exact, ..Values::exactly(vec![0.0; rows], f64::INFINITY) }, open))
    }

    /// `vector` in the open rows and 0 in the others; empty if that is 0 on all members.
    fn on_open(&self, mut vector: Vec<f64>, open: &[bool]) -> Result<Vec<f64>, Halt> {
        parallel::update(&mut vector, |row, value| *value = if open[row] { *value } else { 0.0 });
        Ok(if self.team.any(vector.iter().any(|&value| value > 0.0))? { vector } else { Vec::new() })
    }

    /// The greatest value of `held` and of `earned`, unless it is 0 on all members.
    fn greatest(&self, vectors: [&[f64]; 2]) -> Result<[Option<f64>; 2], Halt> {
        let own = vectors.map(|vector| parallel::reduce(Reduction::Max, vector.len(), |row| [vector[row]])[0]);
        Ok(self.team.reduced(Reduction::Max, own)?.map(|greatest| (greatest > 0.0).then_some(greatest)))
    }

    /// The relative error after so many steps. Rounding errors of different steps add up like a random walk, but for
    /// that of the chance of staying; a proof has to allow for the worst.
    fn rounding(&self, steps: usize, weights: &Coefficients) -> Result<f64, Halt> {
        Ok(match self.settings.certify {
            true => 1.01 * (self.chain.matrix.rounding(self.team)? * (steps + 1) as f64 + weights.rounding()) + SUMS,
            false => f64::EPSILON * (steps + 4) as f64,
        })
    }

    pub(super) fn by_state(&mut self, timed: Timed, wanted: &Wanted) -> Result<Values, Halt> {
        let Timed { mut known, open, held, earned, time } = timed;
        let (team, rows) = (self.team, self.rows());
        if time == 0.0 || !team.any(known.exact.contains(&false))? {
            return Ok(known);
        }
        if wanted.needs_only_the_graph() {
            return Ok(known.unknown());
        }
        let greatest = self.greatest([&held, &earned])?;
        let pace = Pace::of(team, self.chain, self.discrete, |row| open[row])?;
        let mut walk = Walk::new(team, self.outgoing()?, pace, Vec::new())?;
        let (mut total, mut relative) = (vec![0.0; rows], 0.0);
        for (part, vector) in [held, earned].into_iter().enumerate() {
            let Some(greatest) = greatest[part] else { continue };
            let weights = [Coefficients::at, Coefficients::up_to][part](time, walk.rate())?;
            let label = format!("{}, part {part}, in every state", wanted.label);
            if walk.restore(team, &label, |_, []| true)?.is_none() {
                walk.load(team, vector)?;
            }
            let mut count = weights.count_for(TRUNCATION * wanted.precision * weights.rest(0)).max(1);
            let sum = loop {
                let next = count.min(walk.taken + 1 + walk.stride.min(weights.stride()));
                walk.mix(team, self.outgoing()?, &weights, next)?;
                if walk.taken + 1 < count {
                    walk.save(team, &label, &[])?;
                    continue;
                }
                // The least value decides how much of the series is needed, and grows as more is taken.
                let sum = walk.sum(team)?;
                let value = |row: usize| [if known.exact[row] { f64::NEG_INFINITY } else { -total[row] - sum[row] }];
                let least = -team.max(parallel::reduce(Reduction::Max, rows, value)[0])?;
                let enough = weights.count_for(TRUNCATION * (wanted.precision * least + TINY) / greatest);
                if walk.taken + 1 >= enough {
                    let rest = greatest * weights.rest(walk.taken + 1);
                    let share = if rest > TINY * TRUNCATION { rest / least.max(TINY) } else { 0.0 };
                    relative += share + self.rounding(walk.taken, &weights)?;
                    known.absolute += TINY * TRUNCATION + LEAST * walk.taken as f64 * weights.rest(0);
                    break sum;
                }
                count = enough.min(walk.taken + 1 + weights.stride().max(walk.taken / 8));
            };
            parallel::update(&mut total, |row, total| *total += sum[row]);
        }
        let exact = &known.exact;
        parallel::update(&mut known.values, |row, value| *value = if exact[row] { *value } else { total[row] });
        (known.relative, self.steps) = (known.relative + relative, self.steps + walk.products);
        known.check_range(team).map(|()| known)
    }

    /// Finds or starts the series that a question from the initial distribution needs.
    pub(super) fn enrol(&mut self, timed: Timed, wanted: &Wanted) -> Result<Stage, Halt> {
        let Timed { known, open, held, earned, time } = timed;
        let (team, chain) = (self.team, self.chain);
        if time == 0.0 || !team.any(chain.initial.iter().any(|&row| !known.exact[row as usize]))? {
            return Ok(Stage::Found(Found::Initial(known.initially(team, chain, |_| true)?)));
        }
        if wanted.needs_only_the_graph() {
            return Ok(Stage::Found(Found::Initial(known.unknown().initially(team, chain, |_| true)?)));
        }
        let (inherited, known) = ([known.relative, known.absolute], known.initially(team, chain, |row| !open[row])?);
        let greatest = self.greatest([&held, &earned])?;
        let vectors: Vec<_> =
            [held, earned].into_iter().zip(greatest).filter_map(|(v, most)| most.map(|_| v)).collect();
        let mut series = 0;
        while series < self.series.len() && !self.series[series].can_read(team, &open, &vectors)? {
            series += 1;
        }
        if series == self.series.len() {
            self.series.push(Series::new(open));
        }
        let mut places = self.series[series].add_meters(team, vectors)?.into_iter();
        let meters = greatest.map(|greatest| greatest.and_then(|greatest| Some((places.next()?, greatest))));
        Ok(Stage::Waiting(Ticket { series, meters, time, known, inherited, wanted: wanted.clone() }))
    }

    pub(super) fn redeem(&mut self, ticket: &Ticket) -> Result<StateValue, Halt> {
        let Ticket { meters, time, known, inherited, wanted, .. } = ticket;
        let (team, chain) = (self.team, self.chain);
        let rate = self.start_series(ticket.series, *time)?;
        let mut parts = Vec::new();
        for (meter, weights) in meters.iter().zip([Coefficients::at, Coefficients::up_to]) {
            if let &Some((meter, greatest)) = meter {
                parts.push(Part { meter, greatest, weights: weights(*time, rate)? });
            }
        }
        // The most that a unit of probability, once dropped, could have added.
        let ceiling = parts.iter().map(|part| part.greatest * part.weights.rest(0)).sum::<f64>().min(known.greatest);
        let [truncation, share] = [TRUNCATION, DROPPING].map(|share| share * wanted.precision);
        let mut threshold = share * FIRST_THRESHOLD;
        loop {
            let series = &mut self.series[ticket.series];
            let before = series.products();
            let sum = series.sum(team, chain, &parts, threshold, [truncation, known.mean], &wanted.label)?;
            self.steps += series.products() - before;
            let (mean, lost) = (known.mean + sum.value, sum.dropped * ceiling);
            if !(mean + ceiling).is_finite() {
                return Err(overflow());
            }
            if lost > share * mean + TRUNCATION * TINY && sum.threshold > LEAST {
                // Until something has arrived, there is no telling how little will.
                let factor = if mean > 0.0 { 1e-3 * share * mean / lost } else { sum.threshold.powi(2) };
                threshold = (sum.threshold * factor).max(LEAST);
                continue;
            }
            let mut relative = inherited[0];
            for part in &parts {
                relative += self.rounding(sum.steps, &part.weights)?;
            }
            self.make_room(ticket.series)?;
            let error = known.error + inherited[1] + relative * sum.value + (1.0 + relative) * (lost + sum.rest);
            return Ok(StateValue { mean, error, ..*known });
        }
    }

    /// Gives a series its walk, if it has none, and returns the rate of that.
    fn start_series(&mut self, index: usize, time: f64) -> Result<Option<f64>, Halt> {
        let (team, chain, series) = (self.team, self.chain, &mut self.series[index]);
        if let Some(rate) = series.rate() {
            return Ok(rate);
        }
        let open = &series.open;
        let mut pace = Pace::of(team, chain, self.discrete, |row| open[row])?;
        if pace.rate.is_some_and(|rate| rate * time > MANY_STEPS) {
            let initial = chain.initial_probabilities();
            let reached = chain.matrix.reached(team, |row| open[row] && initial[row] > 0.0, |row| open[row])?;
            pace = Pace::of(team, chain, self.discrete, |row| reached[row])?;
        }
        let rate = pace.rate;
        series.start(team, chain, pace).map(|()| rate)
    }

    /// Ends a series' walk if memory is short. It starts again if it is needed.
    fn make_room(&mut self, index: usize) -> Result<(), Halt> {
        if self.team.any(self.team.spare_memory() < 128 * self.rows() as u64)? {
            self.series[index].stop();
        }
        Ok(())
    }
}
