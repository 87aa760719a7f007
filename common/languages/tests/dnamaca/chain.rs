//! Explores a small problem and solves it densely.

use std::collections::HashMap;

use sojourn_model::{
    Delay, DelayReader, Diagnostic, Evaluator, Expander, Expr, LANES, Layout, Model, OperatorKind, Passage, Problem,
    Question, fit_ranges, initial_distribution, widen_ranges,
};

pub struct Chain {
    pub model: Model,
    pub layout: Layout,
    pub states: Vec<u64>,
    /// The probabilities of starting in the first states.
    pub start: Vec<f64>,
    /// Targets and rates, without self-loops.
    pub rows: Vec<Vec<(usize, f64)>>,
    pub restarts: usize,
}

impl Chain {
    pub fn of(model: &Model) -> Result<Self, Diagnostic> {
        let (mut ranges, mut restarts) = (fit_ranges(model)?.0, 0);
        loop {
            match Self::explore(model.narrowed(&ranges).unwrap(), restarts) {
                Err(Diagnostic { outgrown: Some(outgrown), .. }) => widen_ranges(model, &mut ranges, outgrown),
                other => return other,
            }
            restarts += 1;
        }
    }

    fn explore(model: Model, restarts: usize) -> Result<Self, Diagnostic> {
        let layout = Layout::declared(&model.variables);
        let (words, mut expander) = (layout.words(), Expander::new(&model, &layout));
        let (mut states, start) = initial_distribution(&model, &layout)?.unwrap();
        let mut known: HashMap<Vec<u64>, usize> = states.chunks(words).map(<[u64]>::to_vec).zip(0..).collect();
        let mut rows = Vec::new();
        while rows.len() < known.len() {
            assert!(known.len() < 2_000_000, "the chain is too large for a test");
            let (first, end) = (rows.len(), known.len().min(rows.len() + LANES));
            rows.resize(end, Vec::new());
            let found = expander.expand(&states[first * words..end * words])?;
            for ((&lane, target), &rate) in found.sources.iter().zip(found.targets.chunks(words)).zip(&found.rates) {
                let (source, fresh) = (first + usize::from(lane), known.len());
                let index = *known.entry(target.to_vec()).or_insert(fresh);
                states.extend_from_slice(if index == fresh { target } else { &[] });
                rows[source].extend((index != source).then_some((index, rate)));
            }
        }
        Ok(Self { model, layout, states, start, rows, restarts })
    }

    pub fn values(&self, expr: &Expr) -> Vec<f64> {
        let mut evaluator = Evaluator::new(&self.model, &self.layout, std::slice::from_ref(expr));
        let batch = |states| {
            evaluator.run(states).unwrap();
            evaluator.values(0).to_vec()
        };
        self.states.chunks(LANES * self.layout.words()).flat_map(batch).collect()
    }

    pub fn delays(&self) -> Vec<Option<Delay<f64>>> {
        let mut reader = DelayReader::new(&self.model, &self.layout);
        let batches = self.states.chunks(LANES * self.layout.words());
        let indices: Vec<_> = batches.flat_map(|states| reader.read(states).unwrap().to_vec()).collect();
        indices.into_iter().map(|index| Some(reader.distinct()[index? as usize].clone())).collect()
    }

    fn exit_rate(&self, state: usize) -> f64 {
        self.rows[state].iter().map(|(_, rate)| rate).sum()
    }

    /// By GTH elimination. The last state found has to be reachable from all.
    pub fn long_run(&self) -> Vec<f64> {
        let size = self.rows.len();
        let mut rates = vec![vec![0.0; size]; size];
        for (from, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(to, rate)| rates[from][to] += rate);
        }
        for state in 0..size - 1 {
            let (row, later) = rates[state..].split_first_mut().unwrap();
            let total: f64 = row[state + 1..].iter().sum();
            for other in later {
                other[state] /= total;
                (state + 1..size).for_each(|to| other[to] += other[state] * row[to]);
            }
        }
        let mut weights = vec![1.0; size];
        for state in (0..size - 1).rev() {
            weights[state] = (state + 1..size).map(|from| weights[from] * rates[from][state]).sum();
        }
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// The value of each query but the distributions.
    pub fn answers(&self, problem: &Problem) -> Vec<(String, f64)> {
        let long_run = self.long_run();
        let mean = |expr: &Expr| self.values(expr).iter().zip(&long_run).map(|(value, p)| value * p).sum();
        let operators = problem.operators.iter().map(|operator| match &operator.kind {
            OperatorKind::LongRun(expr) => mean(expr),
            other => panic!("{other:?}"),
        });
        let operators: Vec<f64> = operators.collect();
        let answers = problem.queries.iter().filter_map(|query| match query.question {
            Question::Mean => Some((query.name.clone(), mean(&query.expr))),
            Question::Property => Some((query.name.clone(), query.expr.evaluate(&[], &operators).unwrap())),
            Question::Distribution => None,
        });
        answers.collect()
    }

    /// The mean of a passage that is sure to end, by Gauss-Seidel.
    pub fn mean_time(&self, passage: &Passage) -> f64 {
        let (size, is_target) = (self.rows.len(), self.values(&passage.targets));
        let mut times = vec![0.0; size];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for state in (0..size).rev().filter(|&state| !self.rows[state].is_empty()) {
                let onwards = self.rows[state].iter().map(|&(to, rate)| rate * times[to] * (1.0 - is_target[to]));
                let time = (1.0 + onwards.sum::<f64>()) / self.exit_rate(state);
                has_changed |= std::mem::replace(&mut times[state], time) < time * (1.0 - 1e-15);
            }
        }
        let weights = match passage.sources.as_ref().map(|sources| self.values(sources)) {
            None => self.start.clone(),
            Some(is_source) if is_source.iter().sum::<f64>() == 1.0 => is_source,
            Some(is_source) => {
                let long_run = self.long_run();
                (0..size).map(|state| is_source[state] * long_run[state] * self.exit_rate(state)).collect()
            }
        };
        weights.iter().zip(times).map(|(weight, time)| weight * time).sum::<f64>() / weights.iter().sum::<f64>()
    }
}
