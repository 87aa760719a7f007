//! The operations of a round on the system `x = holding · M x + source`, real or complex.
//!
//! Write it as `(I - L - U - R) x = b`. The preconditioner is symmetric Gauss-Seidel in Eisenstat's form, in which a
//! step costs one pass over the matrix and one swap of halos. A row whose holding time is 0 keeps its value.

use super::scale::Factors;
use super::{Driver, Ladder, Lanes, Round};
use crate::krylov::Outcome;
use crate::matrix::rate_sum;
use crate::{Halt, Matrix, Reduction, Team, parallel};

pub(crate) struct Corrector<'a, T = f64> {
    pub team: &'a dyn Team,
    pub matrix: &'a Matrix,
    pub holding: &'a [T],
    pub ladder: &'a mut Ladder,
    driver: &'a dyn Driver,
    buffer: Vec<T>,
}

impl<'a, T: Lanes> Corrector<'a, T> {
    pub fn new(
        team: &'a dyn Team,
        driver: &'a dyn Driver,
        matrix: &'a Matrix,
        holding: &'a [T],
        ladder: &'a mut Ladder,
    ) -> Result<Self, Halt> {
        // The buffer, and the iterate and residual that come with it.
        team.afford(((matrix.buffer_len() + 2 * matrix.rows()) * size_of::<T>()) as u64)?;
        Ok(Corrector { team, matrix, holding, ladder, driver, buffer: bytemuck::zeroed_vec(matrix.buffer_len()) })
    }

    fn load(&mut self, x: &[T]) {
        parallel::update(&mut self.buffer[x.len()..2 * x.len()], |row, old| *old = x[row]);
    }

    /// One Gauss-Seidel sweep. It subtracts nothing, so small entries come out with the relative accuracy of their
    /// neighbours. `source(row)` is that row of `b`.
    pub(super) fn sweep(&mut self, x: &mut [T], source: &(impl Fn(usize) -> T + Sync)) -> Result<(), Halt> {
        self.load(x);
        let holding = self.holding;
        let rule = rate_sum(move |row, inflow, old, x: &mut T| {
            *x = if holding[row].size() > 0.0 { holding[row] * inflow + source(row) } else { old };
            *x
        });
        self.matrix.whole(self.team, &mut self.buffer, x, &rule)
    }

    pub(super) fn residual(&mut self, x: &[T], source: &(impl Fn(usize) -> T + Sync)) -> Result<Vec<T>, Halt> {
        self.load(x);
        let holding = self.holding;
        let rule = rate_sum(move |row, inflow, old, residual: &mut T| {
            *residual = if holding[row].size() > 0.0 { holding[row] * inflow + source(row) - old } else { T::zeroed() };
            old
        });
        let mut residual = bytemuck::zeroed_vec(x.len());
        self.matrix.whole(self.team, &mut self.buffer, &mut residual, &rule)?;
        Ok(residual)
    }

    /// The change that lowers the scaled `residual`, now at `level`, by the factor `reduction`.
    pub(super) fn correct(
        &mut self,
        residual: Vec<T>,
        scale: Factors,
        level: f64,
        reduction: f64,
    ) -> Result<(Vec<T>, Outcome), Halt> {
        self.choose_affordable_method()?;
        let round = Round { plan: self.ladder.plan(reduction), products_before: self.ladder.products, residual: level };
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
        let Corrector { team, matrix, holding, driver, buffer, .. } = self;
        let (team, holding, rows) = (*team, *holding, matrix.rows());
        let omega = self.ladder.rung().omega;
        let solve_upper = |team, buffer: &mut [T], v: &[T]| {
            let rule = rate_sum(move |row, sum: T, _, ()| v[row] * scale.of(row) + holding[row] * omega * sum);
            matrix.backward(team, buffer, &rule)
        };

        // With `old` and the halo at 0, a forward sweep leaves out R.
        parallel::update(&mut buffer[rows..], |_, old| *old = T::zeroed());
        let solve_lower = rate_sum(move |row, sum: T, _, residual: &mut T| {
            let value = (*residual + holding[row] * sum) * omega;
            *residual = value * scale.inverse(row);
            value
        });
        matrix.forward(None, buffer, &mut residual, &solve_lower)?;

        // With t = (I-U)⁻¹ v, the product is t + (I-L)⁻¹ (v - t - R t). The second term is kept negated, so that L and
        // R add up in one loop.
        let mut product = |v: &[T], out: &mut [T]| {
            team.afford(0)?;
            solve_upper(Some(team), buffer, v)?;
            let rule = rate_sum(move |row, sum: T, t: T, out: &mut T| {
                let negated = (t * (2.0 - omega) - v[row] * scale.of(row)) + holding[row] * omega * sum;
                *out = (t - negated) * scale.inverse(row);
                negated
            });
            matrix.forward(Some(team), buffer, out, &rule)
        };
        let (mut change, outcome) = T::solve(team, *driver, &mut product, residual, round)?;
        solve_upper(None, buffer, &change)?;
        parallel::update(&mut change, |row, change| *change = buffer[rows + row]);
        Ok((change, outcome))
    }

    /// The papers' method: the operator is the generator itself, whose rows are not divided by their exit rates.
    fn correct_plainly(
        &mut self,
        mut residual: Vec<T>,
        scale: Factors,
        round: &Round,
    ) -> Result<(Vec<T>, Outcome), Halt> {
        let Corrector { team, matrix, holding, driver, buffer, .. } = self;
        let (team, holding, rows) = (*team, *holding, matrix.rows());
        let exit_rate = |row: usize| if holding[row].size() > 0.0 { 1.0 / holding[row].size() } else { 0.0 };
        let [fastest] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, rows, |row| [exit_rate(row)]))?;
        let weight = |row: usize| exit_rate(row) / fastest * scale.inverse(row);
        parallel::update(&mut residual, |row, residual| *residual = *residual * weight(row));
        let mut product = |v: &[T], out: &mut [T]| {
            team.afford(0)?;
            parallel::update(&mut buffer[rows..2 * rows], |row, old| *old = v[row] * scale.of(row));
            let rule = rate_sum(|row, sum: T, old: T, out: &mut T| {
                *out = (old - holding[row] * sum) * weight(row);
                old
            });
            matrix.whole(team, buffer, out, &rule)
        };
        let (mut change, outcome) = T::solve(team, *driver, &mut product, residual, round)?;
        parallel::update(&mut change, |row, change| *change = *change * scale.of(row));
        Ok((change, outcome))
    }
}
