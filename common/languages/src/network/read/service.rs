//! A station's `service`.

use sojourn_model::Diagnostic;

use super::Reader;
use super::document::{Entry, Table, position};
use crate::Result;
use crate::limits::MAX_PHASES;
use crate::network::coxian::Coxian;

const KEYS: [&str; 8] = ["rate", "mean", "erlang", "scv", "coxian", "proceed", "hyperexponential", "weights"];

const FORMS: &str = "a service is { rate }, { mean }, { erlang, mean }, { mean, scv }, { coxian, proceed } or \
                     { hyperexponential, weights }";

impl<'a> Reader<'a> {
    /// The service of each class. One that is not under the name of a class is for all the others.
    pub(super) fn services(&mut self, entry: Option<Entry<'a>>) -> Result<Vec<Option<Coxian>>> {
        let Some(entry) = entry else { return Ok(vec![None; self.classes.len()]) };
        let is_own = |entry: &Entry<'_>| {
            entry.value.is_table() || (self.classes.contains(&entry.key) && !KEYS.contains(&entry.key))
        };
        let table = entry.table().map_err(|fault| fault.note(FORMS))?;
        let (own, shared): (Vec<_>, Vec<_>) = table.entries.into_iter().partition(is_own);
        let has_shared = own.is_empty() || !shared.is_empty();
        let shared = has_shared.then(|| self.service(Table { entries: shared, span: entry.span })).transpose()?;
        let mut services = vec![shared; self.classes.len()];
        for entry in own {
            let class = position(entry.key, entry.key_span, "class", &self.classes)?;
            services[class] = Some(self.service(entry.table().map_err(|fault| fault.note(FORMS))?)?);
        }
        Ok(services)
    }

    fn service(&mut self, table: Table<'a>) -> Result<Coxian> {
        let table = table.only(&KEYS)?;
        let numbers = &mut self.numbers;
        match KEYS.map(|key| table.get(key)) {
            [Some(rate), None, None, None, None, None, None, None] => Ok(Coxian::new(&[numbers.positive(rate)?], &[])),
            [None, Some(mean), stages, None, None, None, None, None] => {
                let stages = stages.map_or(Ok(1), |stages| numbers.whole(stages, 1, MAX_PHASES as i32))?;
                Ok(Coxian::erlang(stages as usize, numbers.positive(mean)?))
            }
            [None, Some(mean), None, Some(scv), None, None, None, None] => self.fitted(mean, scv),
            [None, None, None, None, Some(rates), Some(proceed), None, None] => self.coxian(rates, proceed),
            [None, None, None, None, None, None, Some(rates), Some(weights)] => self.hyperexponential(rates, weights),
            _ => Err(Diagnostic::at(table.span, "these keys do not describe a service").note(FORMS)),
        }
    }

    fn fitted(&mut self, mean: Entry<'a>, scv: Entry<'a>) -> Result<Coxian> {
        let (mean, variability) = (self.numbers.positive(mean)?, self.numbers.positive(scv)?);
        if Coxian::stages_for(variability) > MAX_PHASES as f64 {
            let message = format!("an `scv` below 1/{MAX_PHASES} takes more than the limit of {MAX_PHASES} phases");
            return Err(Diagnostic::at(scv.span, message));
        }
        Ok(Coxian::fitted(mean, variability))
    }

    fn rates(&mut self, entry: Entry<'a>) -> Result<Vec<f64>> {
        let rates = entry.elements()?;
        if !(1..=MAX_PHASES).contains(&rates.len()) {
            return Err(Diagnostic::at(entry.span, format!("`{}` takes 1 to {MAX_PHASES} rates", entry.key)));
        }
        rates.into_iter().map(|rate| self.numbers.positive(rate)).collect()
    }

    fn coxian(&mut self, rates: Entry<'a>, proceed: Entry<'a>) -> Result<Coxian> {
        let rates = self.rates(rates)?;
        let onward = proceed.elements()?.into_iter().map(|entry| self.numbers.probability(entry));
        let onward = onward.collect::<Result<Vec<_>>>()?;
        if !matches!(onward.get(rates.len() - 1..), Some([] | [0.0])) {
            let message = format!("`proceed` needs a probability for each phase but the last: {}", rates.len() - 1);
            return Err(Diagnostic::at(proceed.span, message));
        }
        Ok(Coxian::new(&rates, &onward))
    }

    fn hyperexponential(&mut self, rates: Entry<'a>, weights: Entry<'a>) -> Result<Coxian> {
        let (rates, entries) = (self.rates(rates)?, weights.elements()?);
        if entries.len() != rates.len() {
            return Err(Diagnostic::at(weights.span, format!("`weights` needs one for each rate: {}", rates.len())));
        }
        Ok(Coxian::hyperexponential(&rates, &self.numbers.distribution(&entries, weights.span)?))
    }
}
