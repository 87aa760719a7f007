//! The stationary distribution within each bottom component, refined until the results asked for are accurate.

use super::checkpoint::{self, Pace};
use super::scale::{LEAST, Scale};
use super::wells::Wells;
use super::{Corrector, Estimate, MAX_ROUNDS, ROUNDING, Verdict};
use crate::krylov::{Outcome, Reason};
use crate::{Classes, Halt, Reduction, parallel};

/// The least factor between a residual and the error that it is taken to mean.
const AMPLIFICATION: f64 = 1e3;

/// A round that lowered the residual by some factor is trusted to have lowered the error by this many times less.
const DISTRUST: f64 = 30.0;

const FIRST_REDUCTION: f64 = 1e-7;

/// Each round goes at least this far, so that its change measures the error that was there before it.
const LEAST_REDUCTION: f64 = 1e-2;

/// A residual within this many roundings cannot be lowered.
const NOISE: f64 = 4.0;

const LABEL: &str = "long run";

pub(crate) type Judge<'a> = dyn FnMut(&Estimate) -> Result<Verdict, Halt> + 'a;

pub(crate) struct Refinement<'a, 'b> {
    pub corrector: &'a mut Corrector<'b>,
    pub classes: &'a Classes,
    /// About the length of the longest way through the chain.
    pub span: f64,
    pub precision: f64,
}

/// What a round left behind.
struct Progress {
    scale: Scale,
    change: Vec<f64>,
    residual: Vec<f64>,
    reduction: f64,
    at_noise: bool,
    outcome: Option<Outcome>,
}

/// Below which values the scale stays flat.
#[derive(Clone, Copy)]
struct Floors {
    probability: f64,
    flow: f64,
}

/// What the next round goes for.
struct Aim {
    floors: Floors,
    /// The reduction of the residual.
    wanted: f64,
    /// Only the residual that an earlier round left is made of the slow errors that matter.
    warm: bool,
    too_deep: bool,
}

impl Aim {
    /// After an estimate that was not good enough. Fails if another round cannot do better.
    fn sharpen(
        &mut self,
        mut verdict: Verdict,
        wells: Option<Wells>,
        at_noise: bool,
        precision: f64,
    ) -> Result<(), Halt> {
        let (before, floors) = (self.floors, &mut self.floors);
        if !verdict.is_met() {
            floors.probability = floors.probability.min(verdict.floor).max(LEAST);
        }
        let wells = wells.filter(|wells| wells.risk > precision / 2.0);
        if let Some(wells) = wells {
            // The first sight of a deep well may be noise, which a lower floor clears.
            if std::mem::replace(&mut self.too_deep, wells.least_risk() > precision) && self.too_deep {
                return Err(wells.failure());
            }
            floors.flow = floors.flow.min(wells.bottleneck);
            verdict.shortfall = verdict.shortfall.max(wells.risk / precision);
        }
        if at_noise && floors.probability > before.probability / 2.0 && floors.flow >= before.flow / 2.0 {
            return Err(wells.map_or_else(beyond_rounding, |wells| wells.failure()));
        }
        self.wanted = (0.2 / verdict.shortfall).clamp(FIRST_REDUCTION / 10.0, LEAST_REDUCTION);
        self.warm = true;
        Ok(())
    }
}

fn no_source(_: usize) -> f64 {
    0.0
}

impl Refinement<'_, '_> {
    /// Refines `estimate`, which may be empty, until `judge` is content. Its values are usable after a failure too.
    pub fn run(&mut self, estimate: &mut Estimate, judge: &mut Judge) -> Result<(), Halt> {
        let team = self.corrector.team;
        let warm = team.any(!std::mem::take(&mut estimate.errors).is_empty())?;
        if !warm {
            estimate.values = checkpoint::restore(team, LABEL)?.map_or_else(|| self.equal_flows(), Ok)?;
        }
        let floors = Floors { probability: 1.0, flow: f64::INFINITY };
        let mut aim =
            Aim { floors, wanted: if warm { LEAST_REDUCTION } else { FIRST_REDUCTION }, warm, too_deep: false };
        let mut pace = Pace::start();
        let mut residual = self.corrector.residual(&estimate.values, &no_source)?;
        let mut rounds = 0;
        while rounds < MAX_ROUNDS {
            let allowance = pace.allowance(team)?;
            let mut progress = self.round(&mut estimate.values, residual, &aim, allowance)?;
            let converged = progress.outcome.is_none_or(|outcome| outcome.reason == Reason::Converged);
            let effective = progress.at_noise || progress.reduction <= 10.0 * LEAST_REDUCTION;
            if effective && (converged || progress.at_noise || aim.wanted >= progress.reduction / 100.0) {
                let (verdict, wells) = self.assess(estimate, &mut progress, aim.warm, judge)?;
                if verdict.is_met() && wells.is_some() {
                    return Ok(());
                }
                estimate.errors = Vec::new();
                aim.sharpen(verdict, wells, progress.at_noise, self.precision)?;
            } else {
                aim.wanted = (aim.wanted / progress.reduction).clamp(FIRST_REDUCTION, LEAST_REDUCTION);
            }
            let is_cut =
                progress.outcome.is_some_and(|outcome| pace.cut_short(&outcome, allowance, progress.reduction));
            rounds += usize::from(!is_cut);
            if let Some(outcome) = progress.outcome.filter(|_| !progress.at_noise && !is_cut) {
                self.corrector.ladder.review(&outcome, progress.reduction)?;
            }
            checkpoint::save_if_due(team, LABEL, &estimate.values)?;
            residual = progress.residual;
        }
        Err(self.corrector.ladder.failure("did not converge in"))
    }

    /// A start at which every state has the same flow. A nearly closed group of states keeps its share of that, so
    /// that it cannot hide from [`Wells`].
    fn equal_flows(&self) -> Result<Vec<f64>, Halt> {
        let holding = self.corrector.holding;
        let is_absorbing = |row| self.classes.of(row).is_some() && holding[row] == 0.0;
        let mut x = parallel::collect(holding.len(), |row| if is_absorbing(row) { 1.0 } else { holding[row] });
        self.normalise(&mut x)?;
        Ok(x)
    }

    fn normalise(&self, x: &mut [f64]) -> Result<(), Halt> {
        let team = self.corrector.team;
        let totals = self.classes.combine(team, Reduction::Sum, |row| x[row])?;
        if team.any(totals.iter().any(|total| !total.is_normal()))? {
            return Err(self.corrector.ladder.failure("broke down after"));
        }
        let factors: Vec<f64> = totals.iter().map(|total| 1.0 / total).collect();
        parallel::update(x, |row, x| *x *= self.classes.of(row).map_or(0.0, |class| factors[class]));
        Ok(())
    }

    fn scale(&self, x: &[f64], floors: Floors) -> Result<Scale, Halt> {
        let (team, holding) = (self.corrector.team, self.corrector.holding);
        let flow = |row: usize| if holding[row] > 0.0 { x[row] / holding[row] } else { 0.0 };
        let mut flows = self.classes.combine(team, Reduction::Sum, flow)?;
        flows.iter_mut().zip(self.classes.sizes()).for_each(|(flow, size)| *flow = (*flow / size).min(floors.flow));
        let floor =
            |row: usize| self.classes.of(row).map_or(1.0, |class| floors.probability.min(flows[class] * holding[row]));
        Ok(Scale::new(x.len(), |row| x[row].max(floor(row))))
    }

    fn round(&mut self, x: &mut [f64], residual: Vec<f64>, aim: &Aim, allowance: u64) -> Result<Progress, Halt> {
        let team = self.corrector.team;
        team.afford((x.len() * size_of::<u16>()) as u64)?;
        let scale = self.scale(x, aim.floors)?;
        let [before, size] = scale.view().norms(team, [&residual, x])?;
        let noise = NOISE * ROUNDING * size;
        if before <= noise {
            team.afford(size_of_val(x) as u64)?;
            return Ok(Progress {
                scale,
                change: vec![0.0; x.len()],
                residual,
                reduction: 1.0,
                at_noise: true,
                outcome: None,
            });
        }
        let (change, outcome) = self.corrector.correct(
            residual,
            scale.view(),
            before / size,
            aim.wanted.max(0.1 * noise / before),
            allowance,
        )?;
        parallel::update(x, |row, x| *x = (*x + change[row]).abs());
        self.corrector.sweep(x, &no_source)?;
        self.normalise(x)?;
        team.afford(size_of_val(x) as u64)?;
        let residual = self.corrector.residual(x, &no_source)?;
        let [after, size] = scale.view().norms(team, [&residual, x])?;
        let at_noise = after <= NOISE * ROUNDING * size;
        Ok(Progress { scale, change, residual, reduction: after / before, at_noise, outcome: Some(outcome) })
    }

    /// Estimates the errors and has them judged. Only an estimate that is otherwise good is searched for wells.
    fn assess(
        &mut self,
        estimate: &mut Estimate,
        progress: &mut Progress,
        warm: bool,
        judge: &mut Judge,
    ) -> Result<(Verdict, Option<Wells>), Halt> {
        let (residual, holding) = (&progress.residual, self.corrector.holding);
        let imbalance =
            |x: &[f64], row: usize| if holding[row] > 0.0 { residual[row].abs() + ROUNDING * x[row] } else { 0.0 };
        let assumed = self.amplification(1.0);
        let left = DISTRUST * progress.reduction;
        estimate.errors = std::mem::take(&mut progress.change);
        let Estimate { values: x, errors } = estimate;
        parallel::update(errors, |row, change| *change = left * change.abs() + assumed * imbalance(x, row));
        let verdict = judge(estimate)?;
        tracing::debug!(progress.reduction, ?verdict, "assessed");
        if !(verdict.is_met() && (warm || progress.at_noise)) {
            return Ok((verdict, None));
        }
        let (scale, leeway) = (progress.scale.view(), 0.9 / verdict.shortfall);
        let wells = Wells::find(self.corrector, self.classes, &estimate.values, residual, scale, leeway)?;
        tracing::debug!(?wells, "searched for wells");
        let more = self.amplification(wells.depth) - assumed;
        if more == 0.0 && wells.risk == 0.0 {
            return Ok((verdict, Some(wells)));
        }
        let Estimate { values: x, errors } = estimate;
        parallel::update(errors, |row, error| *error += more * imbalance(x, row) + wells.risk.min(1.0) * x[row]);
        let mut verdict = judge(estimate)?;
        verdict.shortfall = Reduction::Max.apply(verdict.shortfall, wells.risk / self.precision);
        Ok((verdict, Some(wells)))
    }

    /// How much larger than the residual an error can be. Diffusion along a way of length n is slower by n², and
    /// through a well by its depth; the estimate has to be large enough for such an error to show in a round's change.
    fn amplification(&self, depth: f64) -> f64 {
        AMPLIFICATION.max(depth.min(Wells::DEEP) * (self.span * self.span / 1e4).max(10.0))
    }
}

fn beyond_rounding() -> Halt {
    Halt::Unsolved("rounding errors keep the iteration from the precision asked".into())
}
