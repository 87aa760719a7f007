//! The probability of each value of an expression.

use foldhash::HashMap;
use sojourn_model::Diagnostic;
use sojourn_numerics::{Estimate, Support, Team, Verdict};
use sojourn_protocol::{Bucket, Failure};

use super::scan::{Batch, Scan};

pub const MAX_VALUES: usize = 2_000_000;

/// By the bits of a value: its probability, the error of that, and the number of its states.
type Histogram = HashMap<u64, [f64; 3]>;

fn add_to(histogram: &mut Histogram, value: u64, amounts: [f64; 3]) {
    histogram.entry(value).or_default().iter_mut().zip(amounts).for_each(|(total, amount)| *total += amount);
}

pub struct Distribution<'a> {
    pub query: usize,
    pub name: &'a str,
    /// Of one operand.
    pub scan: Scan<'a>,
    pub buckets: Vec<Bucket>,
}

impl Distribution<'_> {
    /// Updates `buckets`, on every slave alike. Each probability has to meet the precision, however small it is.
    pub fn judge(
        &mut self,
        team: &dyn Team,
        estimate: &Estimate,
        support: &Support,
        precision: f64,
    ) -> Result<Verdict, Failure> {
        let own = self.own_histogram(estimate, support)?;
        let own: Vec<f64> = own
            .into_iter()
            .flat_map(|(value, [probability, error, states])| [f64::from_bits(value), probability, error, states])
            .collect();
        let mut whole = Histogram::default();
        for parcel in team.exchange(vec![own; team.size()])? {
            parcel
                .as_chunks::<4>()
                .0
                .iter()
                .for_each(|&[value, amounts @ ..]| add_to(&mut whole, value.to_bits(), amounts));
            self.check(&whole)?;
        }
        let mut whole: Vec<_> = whole.into_iter().map(|(value, amounts)| (f64::from_bits(value), amounts)).collect();
        whole.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [mass, mass_error] = [0, 1].map(|part| whole.iter().map(|(_, amounts)| amounts[part]).sum::<f64>());
        let mut verdict = Verdict::MET;
        self.buckets.clear();
        for (value, [sum, error, states]) in whole {
            let probability = sum / mass;
            let error = ((1.0 - probability) * error + probability * (mass_error - error).max(0.0)) / mass;
            verdict = verdict.and(Verdict::on(probability, error, states, precision));
            self.buckets.push(Bucket { value, probability, error });
        }
        Ok(verdict)
    }

    fn own_histogram(&self, estimate: &Estimate, support: &Support) -> Result<Histogram, Diagnostic> {
        let add = |histogram: &mut Histogram, batch: &Batch| {
            for (row, value) in batch.rows.clone().zip(batch.values(0)).filter(|(row, _)| support.has(*row)) {
                add_to(histogram, (value + 0.0).to_bits(), [estimate.values[row], estimate.errors[row], 1.0]);
            }
        };
        let mut histogram = Histogram::default();
        for block in self.scan.fold(Histogram::default, add)? {
            block.into_iter().for_each(|(value, amounts)| add_to(&mut histogram, value, amounts));
            self.check(&histogram)?;
        }
        match histogram.keys().any(|&value| f64::from_bits(value).is_nan()) {
            true => Err(Diagnostic::new(format!("`{}` is not a number in some state that counts", self.name))),
            false => Ok(histogram),
        }
    }

    fn check(&self, histogram: &Histogram) -> Result<(), Diagnostic> {
        if histogram.len() <= MAX_VALUES {
            return Ok(());
        }
        let message =
            format!("`{}` takes more than {MAX_VALUES} values, which is the limit for a distribution", self.name);
        Err(Diagnostic::new(message).note("group the values, for instance by floor(x/1000)"))
    }
}
