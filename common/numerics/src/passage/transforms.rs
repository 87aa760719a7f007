//! The Laplace transform of a passage time, at given points.

use bytemuck::Zeroable;
use num_complex::Complex64;

use super::Passage;
use crate::elimination::{Budget, Incoming, Pattern};
use crate::gathered::{Gathered, Policy};
use crate::inversion::Sample;
use crate::iteration::{BATCH, Batch, Corrector, Ladder, Lanes, damped};
use crate::{Driver, Halt, Reduction, Settings, Solver, Team, parallel};

/// About the number of points in a curve, and the cost of a complex operation in real ones.
const REPEATS: f64 = 100.0 * 4.0;

/// Iteration that rounding holds this many times above the tolerance has failed, if elimination can do better.
const ROUNDING_SLACK: f64 = 1e3;

pub struct Transforms {
    policy: Policy,
    direct: Option<Gathered<Pattern>>,
    may_eliminate: bool,
    ladder: Ladder,
    /// The last batch's solutions, from which its neighbour starts.
    latest: Vec<Batch>,
}

impl Transforms {
    pub fn new(team: &dyn Team, passage: &Passage, settings: &Settings) -> Result<Self, Halt> {
        let policy = Policy { solver: settings.solver, span: passage.subchain.span, repeats: REPEATS };
        let direct = Gathered::at_first(team, &passage.subchain.matrix, policy, &analyse)?;
        let ladder = Ladder::new(settings, passage.outline.entries as f64);
        Ok(Transforms { policy, direct, may_eliminate: settings.solver == Solver::Auto, ladder, latest: Vec::new() })
    }

    /// The method in use, and its products so far.
    pub fn work(&self) -> (Solver, u64) {
        (if self.direct.is_some() { Solver::Direct } else { self.ladder.solver() }, self.ladder.products)
    }

    /// The transform at `points`, whose real parts are positive, each within `tolerance` as far as rounding allows.
    pub fn at(
        &mut self,
        team: &dyn Team,
        driver: &dyn Driver,
        passage: &Passage,
        points: &[Complex64],
        tolerance: f64,
    ) -> Result<Vec<Sample>, Halt> {
        let mut samples = Vec::new();
        while samples.len() < points.len() {
            let rest = &points[samples.len()..];
            if let Some(direct) = &self.direct {
                samples.push(eliminate(team, direct, passage, rest[0])?);
                continue;
            }
            let found = self.iterate(team, driver, passage, &rest[..rest.len().min(BATCH)], tolerance);
            let halt = match &found {
                Ok(found) if found.iter().any(|sample| sample.error > ROUNDING_SLACK * tolerance) => {
                    Some(Halt::Unsolved("rounding is too coarse".into()))
                }
                Ok(_) => None,
                Err(halt) => Some(halt.clone()),
            };
            if let Some(halt) = halt.filter(|_| std::mem::take(&mut self.may_eliminate)) {
                match Gathered::after(halt, team, &passage.subchain.matrix, self.policy, &analyse) {
                    Ok(direct) => self.direct = Some(direct),
                    Err(Halt::Unsolved(_)) if found.is_ok() => {}
                    Err(halt) => return Err(halt),
                }
            }
            if self.direct.is_none() {
                samples.extend(found?);
            }
        }
        Ok(samples)
    }

    fn iterate(
        &mut self,
        team: &dyn Team,
        driver: &dyn Driver,
        passage: &Passage,
        points: &[Complex64],
        tolerance: f64,
    ) -> Result<Vec<Sample>, Halt> {
        let (matrix, means) = (&passage.subchain.matrix, &passage.subchain.holding);
        let rows = means.len();
        let lanes: [_; BATCH] = std::array::from_fn(|lane| Stays::new(passage, points[lane.min(points.len() - 1)]));
        team.afford((rows * size_of::<Batch>()) as u64)?;
        let holding =
            parallel::collect(rows, |row| Batch(std::array::from_fn(|lane| lanes[lane].transform(row) * means[row])));
        self.latest.resize(rows, Batch::zeroed());
        // The last lane is the nearest neighbour of all the new ones.
        let warm = |row: usize, x: &mut Batch| {
            *x = if holding[row].size() > 0.0 { Batch([x.0[BATCH - 1]; BATCH]) } else { Batch::zeroed() }
        };
        parallel::update(&mut self.latest, warm);

        self.ladder.renew();
        let mut corrector = Corrector::new(team, driver, matrix, &holding, &mut self.ladder)?;
        let errors = damped::solve(
            &mut corrector,
            &mut self.latest,
            &|row| holding[row] * passage.start[row],
            means,
            tolerance,
        )?;
        let arrivals = |row: usize| bytemuck::cast::<Batch, [f64; 2 * BATCH]>(self.latest[row] * passage.arrive[row]);
        let values: Batch =
            bytemuck::cast(team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, rows, arrivals))?);
        Ok((0..points.len()).map(|lane| Sample { value: values.0[lane], error: errors[lane] }).collect())
    }
}

/// The transforms of the states' delays at one point.
struct Stays<'a> {
    passage: &'a Passage,
    s: Complex64,
    /// Of each distinct delay: the transform, and 1 minus it.
    distinct: Vec<[Complex64; 2]>,
}

impl<'a> Stays<'a> {
    fn new(passage: &'a Passage, s: Complex64) -> Self {
        let delays = &passage.delays.distinct;
        Stays {
            passage,
            s,
            distinct: parallel::collect(delays.len(), |index| {
                [delays[index].transform(s), delays[index].complement(s)]
            }),
        }
    }

    #[inline]
    fn transform(&self, row: usize) -> Complex64 {
        match self.passage.delay_of(row) {
            Some(delay) => self.distinct[delay][0],
            None => (1.0 + self.s * self.passage.subchain.holding[row]).inv(),
        }
    }

    fn complement(&self, row: usize) -> Complex64 {
        match self.passage.delay_of(row) {
            Some(delay) => self.distinct[delay][1],
            None => self.s * self.passage.subchain.holding[row] * self.transform(row),
        }
    }
}

fn analyse(chain: Option<Incoming>, budget: Budget) -> Result<Option<Pattern>, Halt> {
    Ok(chain.and_then(|chain| Pattern::new(chain, budget)))
}

fn eliminate(team: &dyn Team, gathered: &Gathered<Pattern>, passage: &Passage, s: Complex64) -> Result<Sample, Halt> {
    let (stays, subchain) = (Stays::new(passage, s), &passage.subchain);
    let rows = 0..passage.start.len();
    let gains: Vec<_> = rows.clone().map(|row| stays.transform(row) * subchain.holding[row]).collect();
    let losses = rows.clone().map(|row| stays.complement(row) + gains[row] * subchain.leaks[row]).collect();
    let (gains, losses) = (gathered.places.gather(team, gains)?, gathered.places.gather(team, losses)?);
    let (start, arrive) =
        (gathered.places.gather(team, passage.start.clone())?, gathered.places.gather(team, passage.arrive.clone())?);
    let mut value = Complex64::ZERO;
    if let Some(pattern) = &gathered.direct {
        let entries = pattern.solve(&gains, &losses, &start, &mut || team.afford(0))?;
        value = entries.iter().zip(&gains).zip(&arrive).map(|((entries, gain), arrive)| entries * gain * arrive).sum();
    }
    let [re, im] = team.reduced(Reduction::Sum, [value.re, value.im])?;
    // Rounding errors of different states add up like a random walk.
    Ok(Sample { value: Complex64::new(re, im), error: f64::EPSILON * (4.0 + (passage.outline.between as f64).sqrt()) })
}
