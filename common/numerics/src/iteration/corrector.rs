//! The operations of a round on the system `x = holding · (M x + source)`.
//!
//! Write it as `(I - L - U - R) x = b`. The preconditioner is symmetric Gauss-Seidel in Eisenstat's form, in which a
//! step costs one pass over the matrix and one swap of halos. A row whose holding time is 0 keeps its value.

use super::scale::Factors;
use super::{Driver, Ladder, Round};
use crate::krylov::Outcome;
use crate::matrix::rate_sum;
use crate::{Halt, Matrix, Reduction, Team, parallel};

pub(crate) struct Corrector<'a> {
    pub team: &'a dyn Team,
    pub matrix: &'a Matrix,
    pub holding: &'a [f64],
    pub ladder: &'a mut Ladder,
    driver: &'a dyn Driver,
    buffer: Vec<f64>,
}

impl<'a> Corrector<'a> {
    pub fn new(
        team: &'a dyn Team,
        driver: &'a dyn Driver,
        matrix: &'a Matrix,
        holding: &'a [f64],
        ladder: &'a mut Ladder,
    ) -> Self {
        Corrector { team, matrix, holding, ladder, driver, buffer: vec![0.0; matrix.buffer_len()] }
    }

    fn load(&mut self, x: &[f64]) {
        parallel::update(&mut self.buffer[x.len()..2 * x.len()], |row, old| *old = x[row]);
    }

    /// One Gauss-Seidel sweep. It subtracts nothing, so small entries come out with the relative accuracy of their
    /// neighbours. `source(row)` is that row of `b`.
    pub(super) fn sweep(&mut self, x: &mut [f64], source: &(impl Fn(usize) -> f64 + Sync)) -> Result<(), Halt> {
        self.load(x);
        let holding = self.holding;
        let rule = rate_sum(move |row, inflow, old, x: &mut f64| {
            *x = if holding[row] > 0.0 { holding[row] * inflow + source(row) } else { old };
            *x
        });
        self.matrix.whole(self.team, &mut self.buffer, x, &rule)
    }

    pub(super) fn residual(&mut self, x: &[f64], source: &(impl Fn(usize) -> f64 + Sync)) -> Result<Vec<f64>, Halt> {
        self.load(x);
        let holding = self.holding;
        let rule = rate_sum(move |row, inflow, old, residual: &mut f64| {
            *residual = if holding[row] > 0.0 { holding[row] * inflow + source(row) - old } else { 0.0 };
            old
        });
        let mut residual = vec![0.0; x.len()];
        self.matrix.whole(self.team, &mut self.buffer, &mut residual, &rule)?;
        Ok(residual)
    }

    /// The change that lowers the scaled `residual`, now at `level`, by the factor `reduction`.
    pub(super) fn correct(
        &mut self,
        residual: Vec<f64>,
        scale: Factors,
        level: f64,
        reduction: f64,
    ) -> Result<(Vec<f64>, Outcome), Halt> {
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
            let vectors = self.driver.vectors(self.ladder.rung().method).saturating_sub(1);
            let bytes = (vectors * self.holding.len() * size_of::<f64>()) as u64;
            if !(self.team.any(bytes > self.team.spare_memory())? && self.ladder.economise()) {
                return self.team.afford(bytes);
            }
        }
    }

    fn correct_preconditioned(
        &mut self,
        mut residual: Vec<f64>,
        scale: Factors,
        round: &Round,
    ) -> Result<(Vec<f64>, Outcome), Halt> {
        let Corrector { team, matrix, holding, driver, buffer, .. } = self;
        let (team, holding, rows) = (*team, *holding, matrix.rows());
        let omega = self.ladder.rung().omega;
        let solve_upper = |team, buffer: &mut [f64], v: &[f64]| {
            matrix.backward(
                team,
                buffer,
                &rate_sum(move |row, sum, _, ()| v[row] * scale.of(row) + omega * holding[row] * sum),
            )
        };

        // With `old` and the halo at 0, a forward sweep leaves out R.
        parallel::update(&mut buffer[rows..], |_, old| *old = 0.0);
        let solve_lower = rate_sum(|row, sum, _, residual: &mut f64| {
            let value = omega * (*residual + holding[row] * sum);
            *residual = value * scale.inverse(row);
            value
        });
        matrix.forward(None, buffer, &mut residual, &solve_lower)?;

        // With t = (I-U)⁻¹ v, the product is t + (I-L)⁻¹ (v - t - R t). The second term is kept negated, so that L and
        // R add up in one loop.
        let mut product = |v: &[f64], out: &mut [f64]| {
            team.afford(0)?;
            solve_upper(Some(team), buffer, v)?;
            let rule = rate_sum(move |row, sum, t, out: &mut f64| {
                let negated = ((2.0 - omega) * t - v[row] * scale.of(row)) + omega * holding[row] * sum;
                *out = (t - negated) * scale.inverse(row);
                negated
            });
            matrix.forward(Some(team), buffer, out, &rule)
        };
        let (mut change, outcome) = driver.solve(&mut product, residual, round)?;
        solve_upper(None, buffer, &change)?;
        parallel::update(&mut change, |row, change| *change = buffer[rows + row]);
        Ok((change, outcome))
    }

    /// The papers' method: the operator is the generator itself, whose rows are not divided by their exit rates.
    fn correct_plainly(
        &mut self,
        mut residual: Vec<f64>,
        scale: Factors,
        round: &Round,
    ) -> Result<(Vec<f64>, Outcome), Halt> {
        let Corrector { team, matrix, holding, driver, buffer, .. } = self;
        let (team, holding, rows) = (*team, *holding, matrix.rows());
        let exit_rate = |row: usize| if holding[row] > 0.0 { 1.0 / holding[row] } else { 0.0 };
        let [fastest] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, rows, |row| [exit_rate(row)]))?;
        let weight = |row: usize| exit_rate(row) / fastest * scale.inverse(row);
        parallel::update(&mut residual, |row, residual| *residual *= weight(row));
        let mut product = |v: &[f64], out: &mut [f64]| {
            team.afford(0)?;
            parallel::update(&mut buffer[rows..2 * rows], |row, old| *old = v[row] * scale.of(row));
            let rule = rate_sum(|row, sum, old, out: &mut f64| {
                *out = (old - holding[row] * sum) * weight(row);
                old
            });
            matrix.whole(team, buffer, out, &rule)
        };
        let (mut change, outcome) = driver.solve(&mut product, residual, round)?;
        parallel::update(&mut change, |row, change| *change *= scale.of(row));
        Ok((change, outcome))
    }
}
