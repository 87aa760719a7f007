//! Means of several operands, with their errors, in one pass over the states.

use sojourn_model::Diagnostic;
use sojourn_numerics::{Estimate, Reduction, StateValue, Support, Team, Verdict};
use sojourn_protocol::Failure;

use super::scan::{Batch, Scan};

/// The rounding of the sums, relative to the terms that they add up.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Sums over the support, for a value r, its pivot c, a probability p and its error e.
#[derive(Clone, Copy)]
struct Totals {
    /// Of (r - c) p, |r| p, |r - c| (e + rounding p), and |r|.
    sums: [f64; 4],
    /// Of -r and r.
    maxima: [f64; 2],
}

impl Totals {
    const EMPTY: Totals = Totals { sums: [0.0; 4], maxima: [f64::NEG_INFINITY; 2] };

    fn add(&mut self, other: &Totals) {
        self.sums.iter_mut().zip(other.sums).for_each(|(sum, more)| *sum += more);
        self.maxima.iter_mut().zip(other.maxima).for_each(|(max, more)| *max = Reduction::Max.apply(*max, more));
    }

    fn of(terms: impl Iterator<Item = (f64, (f64, f64))>, pivot: f64) -> Totals {
        let Totals { mut sums, maxima: [mut least, mut greatest] } = Totals::EMPTY;
        for (value, (probability, error)) in terms {
            sums[0] += (value - pivot) * probability;
            sums[1] += value.abs() * probability;
            sums[2] += (value - pivot).abs() * (error + ROUNDING * probability);
            sums[3] += value.abs();
            least = if -value > least { -value } else { least };
            greatest = if value > greatest { value } else { greatest };
        }
        Totals { sums, maxima: [least, greatest] }
    }
}

pub struct Means<'a> {
    scan: Scan<'a>,
    /// The latest results. Each is the pivot of the next pass: an error in a probability moves a mean only by the
    /// distance of that state's value from it, so a probability near 1 is as accurate as its complement.
    pub values: Vec<StateValue>,
    /// The means of the operands' absolute values.
    pub sizes: Vec<f64>,
}

impl<'a> Means<'a> {
    pub fn new(scan: Scan<'a>, count: usize) -> Self {
        Means {
            scan,
            values: vec![StateValue { mean: 0.0, error: 0.0, least: 0.0, greatest: 0.0 }; count],
            sizes: Vec::new(),
        }
    }

    /// An operand's value in each row.
    pub fn operand(&self, index: usize) -> Result<Vec<f64>, Diagnostic> {
        self.scan.values(index, |value| value)
    }

    /// Updates `values`. The mean of an operand that is not a number somewhere is not a number.
    pub fn judge(
        &mut self,
        team: &dyn Team,
        estimate: &Estimate,
        support: &Support,
        precision: f64,
    ) -> Result<Verdict, Failure> {
        let pivots: Vec<f64> =
            self.values.iter().map(|value| if value.mean.is_finite() { value.mean } else { 0.0 }).collect();
        let totals = self.totals(estimate, support, &pivots)?;
        let mut sums: Vec<f64> = totals.iter().flat_map(|totals| totals.sums).collect();
        let mut maxima: Vec<f64> = totals.iter().flat_map(|totals| totals.maxima).collect();
        team.reduce(Reduction::Sum, &mut sums)?;
        team.reduce(Reduction::Max, &mut maxima)?;
        let (sums, maxima) = (sums.as_chunks::<4>().0, maxima.as_chunks::<2>().0);
        let [mass, _, mass_error, _] = sums[pivots.len()];
        let mut verdict = Verdict::MET;
        self.sizes = sums.iter().map(|[_, size, ..]| size / mass).collect();
        for (index, value) in self.values.iter_mut().enumerate() {
            let [offset, size, spread, weight] = sums[index];
            let (least, greatest) = (-maxima[index][0], maxima[index][1]);
            let (mean, error) = match () {
                _ if weight.is_nan() => (f64::NAN, 0.0),
                _ if least.is_infinite() || greatest.is_infinite() => (least + greatest, 0.0),
                _ if least == greatest => (least, 0.0),
                _ => {
                    let (mean, moved) = (pivots[index] + offset / mass, (offset / mass).abs());
                    let error = (spread + moved * mass_error) / mass + f64::EPSILON * mean.abs();
                    verdict = verdict.and(Verdict::on(size / mass, error, weight, precision));
                    (mean, error)
                }
            };
            *value = StateValue { mean, error, least, greatest };
        }
        Ok(verdict)
    }

    /// This slave's totals for each operand, and then for the constant 1.
    fn totals(&self, estimate: &Estimate, support: &Support, pivots: &[f64]) -> Result<Vec<Totals>, Diagnostic> {
        let add = |totals: &mut Vec<Totals>, batch: &Batch| {
            let weights = estimate.values[batch.rows.clone()]
                .iter()
                .copied()
                .zip(estimate.errors[batch.rows.clone()].iter().copied());
            for (operand, &pivot) in pivots.iter().enumerate() {
                let terms = batch.values(operand).iter().copied().zip(weights.clone());
                totals[operand].add(&match support.is_everything() {
                    true => Totals::of(terms, pivot),
                    false => Totals::of(
                        terms.zip(batch.rows.clone()).filter(|(_, row)| support.has(*row)).map(|(term, _)| term),
                        pivot,
                    ),
                });
            }
            totals[pivots.len()].add(&Totals::of(std::iter::repeat(1.0).zip(weights), 0.0));
        };
        let start = || vec![Totals::EMPTY; pivots.len() + 1];
        let mut totals = start();
        for block in self.scan.fold(start, add)? {
            totals.iter_mut().zip(&block).for_each(|(total, more)| total.add(more));
        }
        Ok(totals)
    }
}
