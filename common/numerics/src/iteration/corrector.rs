//! The operations of a round on the system `x = holding · M x + source`, real or complex.
//!
//! Write it as `(I - L - U - R) x = b`. The preconditioner is symmetric Gauss-Seidel in Eisenstat's form, in which a
//! step costs one pass over the matrix and one swap of halos. A row whose holding time is 0 keeps its value.

use super::scale::Factors;
use super::{Driver, Ladder, Lanes, Round};
use crate::krylov::Outcome;
use crate::matrix::{Linear, Padded, Reads, Strip};
use crate::parallel::{self, vectorised};
use crate::{Halt, Matrix, Reduction, Team};

pub(crate) struct Corrector<'a, T = f64> {
    pub team: &'a dyn Team,
    pub matrix: &'a Matrix,
    pub holding: &'a [T],
    pub ladder: &'a mut Ladder,
    driver: &'a dyn Driver,
    /// What a forward sweep writes, and what it reads beyond L.
    fresh: Padded<T>,
    old: Padded<T>,
}

impl<'a, T: Lanes> Corrector<'a, T> {
    pub fn new(
        team: &'a dyn Team,
        driver: &'a dyn Driver,
        matrix: &'a Matrix,
        holding: &'a [T],
        ladder: &'a mut Ladder,
    ) -> Result<Self, Halt> {
        // The iterate and the residual.
        team.afford(2 * size_of_val(holding) as u64)?;
        let (fresh, old) = (Padded::zeros(team, matrix)?, Padded::zeros(team, matrix)?);
        Ok(Corrector { team, matrix, holding, ladder, driver, fresh, old })
    }

    /// One Gauss-Seidel sweep. It subtracts nothing, so small entries come out with the relative accuracy of their
    /// neighbours. `source(row)` is that row of `b`.
    pub(crate) fn sweep(&mut self, x: &mut [T], source: &(impl Fn(usize) -> T + Sync)) -> Result<(), Halt> {
        parallel::copy(&mut self.old, x);
        let holding = self.holding;
        let start = |Strip { rows, fresh, old, .. }: Strip<T, T>| {
            for ((row, fresh), &old) in rows.zip(fresh).zip(old) {
                *fresh = if holding[row].size() > 0.0 { source(row) } else { old };
            }
        };
        let (vectors, rule) = ((&mut self.fresh, &mut self.old, x), Linear { factors: holding, omega: 1.0 });
        self.matrix
            .forward(self.team, Reads::All, vectors, &rule, start, |strip| strip.out.copy_from_slice(strip.fresh))
    }

    pub(crate) fn residual(&mut self, x: &[T], source: &(impl Fn(usize) -> T + Sync)) -> Result<Vec<T>, Halt> {
        parallel::copy(&mut self.old, x);
        let (holding, mut residual) = (self.holding, bytemuck::zeroed_vec(x.len()));
        self.matrix.multiply(self.team, &mut self.old, &mut residual, |rows, x, inflows| {
            for ((row, inflow), &x) in rows.zip(inflows).zip(x) {
                *inflow =
                    if holding[row].size() > 0.0 { holding[row] * *inflow + source(row) - x } else { T::zeroed() };
            }
        })?;
        Ok(residual)
    }

    /// The change that lowers the scaled `residual`, now at `level`, by the factor `reduction`, as far as the
    /// `allowance` of products goes.
    pub(super) fn correct(
        &mut self,
        residual: Vec<T>,
        scale: Factors,
        level: f64,
        reduction: f64,
        allowance: u64,
    ) -> Result<(Vec<T>, Outcome), Halt> {
        self.choose_affordable_method()?;
        let round = Round {
            plan: self.ladder.plan(reduction, allowance),
            products_before: self.ladder.products,
            residual: level,
        };
        let (change, outcome) = match self.ladder.preconditioned {
            true => self.correct_preconditioned(residual, scale, &round)?,
            false => self.correct_plainly(residual, scale, &round)?,
        };
        self.ladder.products += outcome.products;
        tracing::debug!(method = ?round.plan.method, level, wanted = reduction, ?outcome, "round");
        Ok((change, outcome))
    }

    fn choose_affordable_method(&mut self) -> Result<(), Halt> {
        loop {
            // The residual is one of the method's vectors, and is there already.
            let vectors = T::vectors(self.driver, self.ladder.rung().method).saturating_sub(1);
            let bytes = (vectors * size_of_val(self.holding)) as u64;
            if !(self.team.any(bytes > self.team.spare_memory())? && self.ladder.economise()) {
                return self.team.afford(bytes);
            }
        }
    }

    fn correct_preconditioned(
        &mut self,
        mut residual: Vec<T>,
        scale: Factors,
        round: &Round,
    ) -> Result<(Vec<T>, Outcome), Halt> {
        let Corrector { team, matrix, holding, driver, fresh, old, .. } = self;
        let (team, omega) = (*team, self.ladder.rung().omega);
        let rule = Linear { factors: holding, omega };
        let solve_upper = |team, old: &mut Padded<T>, v: &[T]| {
            matrix.backward(team, old, &rule, |rows, t| {
                let terms = v[rows.clone()].iter().zip(scale.factors(rows));
                vectorised(|| t.iter_mut().zip(terms).for_each(|(t, (&v, factor))| *t = v * factor));
            })
        };

        let relax =
            |strip: Strip<T, T>| strip.fresh.iter_mut().zip(strip.out).for_each(|(fresh, b)| *fresh = *b * omega);
        let keep = |Strip { rows, fresh, out, .. }: Strip<T, T>| {
            out.iter_mut()
                .zip(fresh)
                .zip(scale.inverses(rows))
                .for_each(|((out, fresh), inverse)| *out = *fresh * inverse);
        };
        matrix.forward(team, Reads::Lower, (fresh, old, &mut residual), &rule, relax, keep)?;

        // With t = (I-U)⁻¹ v, the product is t + (I-L)⁻¹ (v - t - R t). The second term is kept negated, so that L and
        // R add up in one loop.
        let mut product = |v: &[T], out: &mut [T]| {
            team.afford(0)?;
            solve_upper(Some(team), old, v)?;
            let start = |Strip { rows, fresh, old, .. }: Strip<T, T>| {
                let terms = fresh.iter_mut().zip(old).zip(v[rows.clone()].iter().zip(scale.factors(rows)));
                vectorised(|| {
                    terms.for_each(|((negated, &t), (&v, factor))| *negated = t * (2.0 - omega) - v * factor)
                });
            };
            let finish = |Strip { rows, fresh, old, out }: Strip<T, T>| {
                let terms = out.iter_mut().zip(scale.inverses(rows)).zip(old.iter().zip(&*fresh));
                vectorised(|| terms.for_each(|((out, inverse), (&t, &negated))| *out = (t - negated) * inverse));
            };
            matrix.forward(team, Reads::LowerAndCross, (fresh, old, out), &rule, start, finish)
        };
        let (mut change, outcome) = T::solve(team, *driver, &mut product, residual, round)?;
        solve_upper(None, old, &change)?;
        parallel::copy(&mut change, old);
        Ok((change, outcome))
    }

    /// The papers' method: the operator is the generator itself, whose rows are not divided by their exit rates.
    fn correct_plainly(
        &mut self,
        mut residual: Vec<T>,
        scale: Factors,
        round: &Round,
    ) -> Result<(Vec<T>, Outcome), Halt> {
        let Corrector { team, matrix, holding, driver, old, .. } = self;
        let (team, holding, rows) = (*team, *holding, matrix.rows());
        let exit_rate = |row: usize| if holding[row].size() > 0.0 { 1.0 / holding[row].size() } else { 0.0 };
        let [fastest] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, rows, |row| [exit_rate(row)]))?;
        let weight = |row: usize| exit_rate(row) / fastest * scale.inverse(row);
        parallel::update(&mut residual, |row, residual| *residual = *residual * weight(row));
        let mut product = |v: &[T], out: &mut [T]| {
            team.afford(0)?;
            parallel::update(old, |row, old| *old = v[row] * scale.of(row));
            matrix.multiply(team, old, out, |rows, old, sums| {
                rows.zip(old).zip(sums).for_each(|((row, &old), sum)| *sum = (old - holding[row] * *sum) * weight(row));
            })
        };
        let (mut change, outcome) = T::solve(team, *driver, &mut product, residual, round)?;
        parallel::update(&mut change, |row, change| *change = *change * scale.of(row));
        Ok((change, outcome))
    }
}
