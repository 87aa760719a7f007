//! A vector that takes steps: probabilities under the transposed generator, or values by state under the generator.

use super::active::{Active, BLOCK};
use super::step::{Findings, Step, TASK_ROWS};
use super::{Coefficients, Pace};
use crate::gathered::Compact;
use crate::krylov::dot;
use crate::matrix::Padded;
use crate::{Halt, Matrix, Reduction, Snapshot, Team, parallel};

/// The least threshold. Subnormal numbers are slow, and far under anything that is reported.
pub(crate) const LEAST: f64 = 1e-300;

/// With fewer entries than this, a step takes less time than a message, and one member takes them all.
const SMALL: f64 = 1e5;

/// The steps between two searches for rows that have emptied.
const PRUNE_STEPS: usize = 32;

/// A stride of steps touches at most about this many entries, so that checkpoints are on time.
const STRIDE_ENTRIES: f64 = 5e8;

pub(crate) struct Walk {
    /// The whole chain on the first member, if it is small. The vectors are then there too.
    compact: Option<Compact>,
    now: Padded<f64>,
    next: Padded<f64>,
    pace: Pace,
    active: Active,
    /// Values under this become 0.
    pub threshold: f64,
    /// Vectors whose inner products with the walk are read at each step.
    meters: Vec<Vec<f64>>,
    /// The weighted sum of the steps so far, while one is being formed.
    sum: Vec<f64>,
    /// The steps since the vector was loaded, and at least what this member has dropped in them.
    pub taken: usize,
    dropped: f64,
    /// All steps, and how many may pass between two checkpoints.
    pub products: u64,
    pub stride: usize,
}

impl Walk {
    pub fn new(team: &dyn Team, matrix: &Matrix, mut pace: Pace, meters: Vec<Vec<f64>>) -> Result<Self, Halt> {
        let entries = team.sum((matrix.entries() + matrix.rows()) as f64)?;
        let compact = (team.size() > 1 && entries < SMALL).then(|| Compact::new(team, matrix)).transpose()?;
        let bring = |vector: Vec<f64>| bring(team, &compact, vector);
        pace.stay = bring(pace.stay)?;
        let meters = meters.into_iter().map(bring).collect::<Result<_, _>>()?;
        let matrix = compact.as_ref().map_or(matrix, |compact| &compact.matrix);
        let (now, next, active) = (Padded::zeros(team, matrix)?, Padded::zeros(team, matrix)?, Active::new(matrix));
        let (sum, stride) = (Vec::new(), (STRIDE_ENTRIES / entries.max(1.0)) as usize + 1);
        let (threshold, taken, dropped, products) = (LEAST, 0, 0.0, 0);
        Ok(Walk { compact, now, next, pace, active, threshold, meters, sum, taken, dropped, products, stride })
    }

    pub fn rate(&self) -> Option<f64> {
        self.pace.rate
    }

    pub fn is_compact(&self) -> bool {
        self.compact.is_some()
    }

    /// Those that it was given, unless it is compact.
    pub fn into_meters(self) -> Vec<Vec<f64>> {
        self.meters
    }

    /// The index of the meter that equals this one.
    pub fn place_of(&self, team: &dyn Team, meter: &[f64]) -> Result<Option<usize>, Halt> {
        let meter = bring(team, &self.compact, meter.to_vec())?;
        let mut differs: Vec<f64> = self.meters.iter().map(|own| f64::from(*own != meter)).collect();
        team.reduce(Reduction::Max, &mut differs)?;
        Ok(differs.iter().position(|&differs| differs == 0.0))
    }

    fn spread(&self, team: &dyn Team, vector: Vec<f64>) -> Result<Vec<f64>, Halt> {
        match &self.compact {
            Some(compact) => compact.places.scatter(team, vector),
            None => Ok(vector),
        }
    }

    /// Starts again from `values`, which are not negative, and are 0 in the closed rows.
    pub fn load(&mut self, team: &dyn Team, values: Vec<f64>) -> Result<(), Halt> {
        let values = bring(team, &self.compact, values)?;
        self.active.runs().iter().for_each(|run| self.next[run.clone()].fill(0.0));
        parallel::copy(&mut self.now, &values);
        self.cover(self.active.uncovered(0, &values).collect());
        (self.taken, self.dropped, self.sum) = (0, 0.0, Vec::new());
        Ok(())
    }

    fn cover(&mut self, blocks: Vec<usize>) {
        blocks.into_iter().for_each(|block| self.active.cover(block));
    }

    pub fn values(&self, team: &dyn Team) -> Result<Vec<f64>, Halt> {
        self.spread(team, self.now.to_vec())
    }

    /// At least the sum of all that has been dropped.
    pub fn dropped(&self, team: &dyn Team) -> Result<f64, Halt> {
        team.sum(self.dropped)
    }

    /// Each meter's present reading.
    pub fn readings(&self, team: &dyn Team) -> Result<Vec<f64>, Halt> {
        let by_blocks =
            |meter: &[f64]| meter.chunks(1 << 14).zip(self.now.chunks(1 << 14)).map(|(a, b)| dot(a, b)).sum();
        let mut readings: Vec<f64> = self.meters.iter().map(|meter| by_blocks(meter)).collect();
        team.reduce(Reduction::Sum, &mut readings).map(|()| readings)
    }

    /// Takes `count` steps, and returns the readings after each. Only halos are swapped on the way.
    pub fn advance(&mut self, team: &dyn Team, matrix: &Matrix, count: usize) -> Result<Vec<f64>, Halt> {
        let (mut readings, mut findings) = (Vec::with_capacity(count * self.meters.len()), Findings::default());
        for _ in 0..count {
            self.step(team, matrix, 0.0, &mut findings)?;
            readings.extend(&findings.readings);
        }
        team.reduce(Reduction::Sum, &mut readings).map(|()| readings)
    }

    /// Steps on until the weighted sum has its first `count` terms, which is at least one.
    pub fn mix(&mut self, team: &dyn Team, matrix: &Matrix, weights: &Coefficients, count: usize) -> Result<(), Halt> {
        if self.taken == 0 && self.sum.is_empty() {
            self.sum = parallel::collect(self.now.len(), |row| weights.of(0) * self.now[row]);
        }
        let mut findings = Findings::default();
        (self.taken + 1..count).try_for_each(|step| self.step(team, matrix, weights.of(step), &mut findings))
    }

    pub fn sum(&self, team: &dyn Team) -> Result<Vec<f64>, Halt> {
        self.spread(team, self.sum.clone())
    }

    /// Keeps a checkpoint with the caller's `numbers`, if one is due.
    pub fn save(&self, team: &dyn Team, label: &str, numbers: &[f64]) -> Result<(), Halt> {
        let [is_due, has_sum] = [team.until_checkpoint() <= 0.0, !self.sum.is_empty()].map(f64::from);
        let [is_due, has_sum] = team.reduced(Reduction::Max, [is_due, has_sum])?;
        if is_due == 0.0 {
            return Ok(());
        }
        let (now, sum) = (self.values(team)?, (has_sum > 0.0).then(|| self.sum(team)).transpose()?);
        let vectors: Vec<&[f64]> = [&now].into_iter().chain(&sum).map(Vec::as_slice).collect();
        team.save(label, &[&[self.taken as f64, self.dropped(team)?, self.threshold], numbers].concat(), &vectors)
    }

    /// Goes back to a checkpoint, if there is one that `fits` its steps and the caller's numbers, and returns those.
    pub fn restore<const N: usize>(
        &mut self,
        team: &dyn Team,
        label: &str,
        fits: impl FnOnce(usize, [f64; N]) -> bool,
    ) -> Result<Option<[f64; N]>, Halt> {
        let Some(Snapshot { numbers, vectors }) = team.restore(label)? else { return Ok(None) };
        let (Some((&[taken, dropped, threshold], rest)), mut vectors) =
            (numbers.split_first_chunk(), vectors.into_iter())
        else {
            return Ok(None);
        };
        let numbers = <[f64; N]>::try_from(rest).ok().filter(|&numbers| fits(taken as usize, numbers));
        let (Some(numbers), Some(now)) = (numbers, vectors.next()) else { return Ok(None) };
        self.load(team, now)?;
        self.sum = vectors.next().map(|sum| bring(team, &self.compact, sum)).transpose()?.unwrap_or_default();
        (self.taken, self.dropped, self.threshold) = (taken as usize, dropped / team.size() as f64, threshold);
        Ok(Some(numbers))
    }

    fn step(&mut self, team: &dyn Team, matrix: &Matrix, weight: f64, findings: &mut Findings) -> Result<(), Halt> {
        (self.taken, self.products) = (self.taken + 1, self.products + 1);
        if self.taken.is_multiple_of(PRUNE_STEPS) && self.now.len() > BLOCK {
            self.active.prune([&self.now, &self.next]);
        }
        if self.active.len > TASK_ROWS || self.taken.is_multiple_of(PRUNE_STEPS) {
            team.afford(0)?;
            team.report_steps(self.products);
        }
        if self.compact.is_none() && team.size() > 1 {
            matrix.swap_halos(team, &mut self.now)?;
            let first = self.now.len() / BLOCK * BLOCK;
            self.cover(self.active.uncovered(first, &self.now.columns(matrix)[first..]).collect());
        }
        self.active.runs();
        let Walk { compact, now, next, pace, active, threshold, meters, sum, .. } = self;
        let matrix = compact.as_ref().map_or(matrix, |compact| &compact.matrix);
        let step = Step { matrix, now, pace, active, threshold: *threshold, meters, weight };
        step.run(next, if weight > 0.0 { sum } else { &mut [] }, findings);
        std::mem::swap(now, next);
        self.dropped += self.threshold * self.active.len as f64;
        findings.uncovered.drain(..).for_each(|block| self.active.cover(block));
        Ok(())
    }
}

fn bring(team: &dyn Team, compact: &Option<Compact>, vector: Vec<f64>) -> Result<Vec<f64>, Halt> {
    match compact {
        Some(compact) => compact.places.gather(team, vector),
        None => Ok(vector),
    }
}
