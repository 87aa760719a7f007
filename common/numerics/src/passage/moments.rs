//! Moments, from the Taylor series of the transform's linear system at s = 0.
//!
//! With the signs of s flipped every term is positive, so each order is one more solve of the same real system, with
//! no subtraction and no numerical differentiation.

use super::Passage;
use crate::subchain::Occupancy;
use crate::{Driver, Effort, Estimate, Halt, Reduction, SUMS, Settings, TINY, Team, parallel};

/// The probability of arriving is also where a distribution function ends, so it is solved this much more closely.
const PROBABILITY_MARGIN: f64 = 100.0;

impl Passage {
    /// E[T^k; the passage ends] for k = 0..=order, each with its error; and the method used, with its products.
    pub fn moments(
        &self,
        team: &dyn Team,
        driver: &dyn Driver,
        settings: &Settings,
        order: usize,
        precision: f64,
    ) -> Result<(Vec<[f64; 2]>, Effort), Halt> {
        let (holding, rows) = (&self.subchain.holding, self.start.len());
        let sums = |term: &Estimate| sums(team, term, &self.arrive);
        let mut occupancy = Occupancy::new(team, driver, &self.subchain, settings)?;
        let each = precision / (2 * order + 2) as f64;
        let mut term = occupancy.solve(
            &|row| self.start[row],
            if self.outline.certain { each } else { each.min(precision / PROBABILITY_MARGIN) },
        )?;
        // Time is counted in units of the mean stay, which keeps the terms in range.
        let [unit, _, probability, probability_error] = sums(&term)?;
        let mut moments = vec![if self.outline.certain {
            [1.0, 0.0]
        } else {
            [probability, probability_error + self.start_error * probability]
        }];
        let series: Vec<_> = self.delays.distinct.iter().map(|delay| delay.series(order, unit)).collect();
        // For a semi-Markov chain, each order's flow into the states.
        let mut inflows: Vec<Vec<f64>> = Vec::new();
        let (mut factor, mut inherited) = (1.0, self.start_error);
        for k in 1..=order {
            factor *= k as f64 * unit;
            let [stay, stay_error, ..] = sums(&term)?;
            // Where all that enters arrives, the next order's arrivals are its entries, and the last solve is spared.
            if self.outline.certain && self.outline.markov && k == order {
                moments.push([stay / unit * factor, (stay_error + inherited * stay) / unit * factor]);
                break;
            }
            let relative = |row: usize| [term.errors[row] / (term.values[row] + TINY / each)];
            inherited += team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, rows, relative))?[0];
            if !self.outline.markov {
                let mut inflow = self.subchain.matrix.product(team, &term.values)?;
                parallel::update(&mut inflow, |row, inflow| *inflow += if k == 1 { self.start[row] } else { 0.0 });
                inflows.push(inflow);
            }
            let entries = parallel::collect(rows, |row| match self.delay_of(row) {
                None => term.values[row] / unit,
                Some(delay) => (1..=k).map(|j| series[delay][j] * inflows[k - j][row]).sum(),
            });
            if team.any(entries.iter().zip(holding).any(|(entries, holding)| !(entries * holding).is_finite()))? {
                return Err(out_of_range(k));
            }
            term = occupancy.solve(&|row| entries[row], each)?;
            let [.., arrivals, error] = sums(&term)?;
            moments.push([arrivals * factor, (error + inherited * arrivals) * factor]);
        }
        Ok((self.checked(moments, settings.certify, precision)?, occupancy.work()))
    }

    fn checked(&self, mut moments: Vec<[f64; 2]>, certify: bool, precision: f64) -> Result<Vec<[f64; 2]>, Halt> {
        if certify {
            // For the rounding of the sums, and for the products of errors that the estimates leave out.
            for (k, [moment, error]) in moments.iter_mut().enumerate().skip(usize::from(self.outline.certain)) {
                *error = *error * (1.0 + 4.0 * precision) + (k + 1) as f64 * SUMS * *moment;
            }
        }
        match moments.iter().position(|[moment, _]| !(TINY / precision..f64::INFINITY).contains(moment)) {
            Some(k) => Err(out_of_range(k)),
            None => Ok(moments),
        }
    }
}

/// Of a term and its error: their totals, and their flows into the targets.
fn sums(team: &dyn Team, term: &Estimate, arrive: &[f64]) -> Result<[f64; 4], Halt> {
    let Estimate { values, errors } = term;
    let terms = |row: usize| [values[row], errors[row], values[row] * arrive[row], errors[row] * arrive[row]];
    team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, arrive.len(), terms))
}

fn out_of_range(order: usize) -> Halt {
    let what = if order == 0 { "the probability of arriving".into() } else { format!("moment {order}") };
    Halt::Unsolved(format!("{what} is outside the range of a double"))
}
