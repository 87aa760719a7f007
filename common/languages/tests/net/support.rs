//! Writes nets briefly, and solves them in the plainest way.

use std::collections::BTreeMap;

use sojourn_model::{Diagnostic, Evaluator, Expander, Layout, Problem, initial_distribution};

pub use crate::job::Job;
use crate::job::assert_says;

pub fn job(text: &str) -> Job {
    Job::new("net.xml", text)
}

/// Arcs are separated by `;`. Each is `in`, `out` or `not`, its tail, its head and perhaps its weight.
pub fn greatspn(nodes: &str, arcs: &str) -> Job {
    let arcs = arcs.split_terminator(';').map(|arc| {
        let words: Vec<_> = arc.split_whitespace().collect();
        let kind = [("in", "INPUT"), ("out", "OUTPUT"), ("not", "INHIBITOR")].iter().find(|kind| kind.0 == words[0]);
        let weight = words.get(3).map(|weight| format!(" mult='{weight}'")).unwrap_or_default();
        format!("<arc kind='{}' tail='{}' head='{}'{weight}/>\n", kind.unwrap().1, words[1], words[2])
    });
    let arcs: String = arcs.collect();
    job(&format!("<project><gspn><nodes>\n{nodes}\n</nodes><edges>\n{arcs}</edges></gspn></project>"))
}

/// `{field TEXT}` stands for `<field><value>TEXT</value></field>`.
pub fn pipe(nodes: &str) -> Job {
    let mut pieces = nodes.split('{');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let ((field, value), rest) = piece.split_once('}').map(|(a, b)| (a.split_once(' ').unwrap(), b)).unwrap();
        text += &format!("<{field}><value>{value}</value></{field}>{rest}");
    }
    job(&format!("<pnml><net>\n{text}\n</net></pnml>"))
}

impl Job {
    /// Has this many tangible markings, and these among its results.
    #[track_caller]
    pub fn gives(&self, markings: usize, expected: &[(&str, f64)]) {
        let (found, results) = self.accepted(long_run(&self.problem()));
        assert_eq!(found, markings, "{results:?}");
        for (name, value) in expected {
            assert!((results[*name] - value).abs() < 1e-9, "wanted {name} = {value} in {results:?}");
        }
    }

    /// Is refused, at once or in some marking, with each of these in the message.
    #[track_caller]
    pub fn refused(&self, expected: &[&str]) {
        assert_says(&self.refusal(|problem| long_run(&problem)), expected);
    }
}

/// The number of markings and the mean of each query, by many small steps from the initial marking.
fn long_run(problem: &Problem) -> Result<(usize, BTreeMap<String, f64>), Diagnostic> {
    let (model, layout) = (&problem.model, Layout::declared(&problem.model.variables));
    let (initial, mut mass) = initial_distribution(model, &layout)?.unwrap();
    let mut markings: Vec<_> = initial.chunks(layout.words()).map(<[u64]>::to_vec).collect();
    let (mut expander, mut flows, mut from) = (Expander::new(model, &layout), Vec::new(), 0);
    while from < markings.len() {
        assert!(from < 100, "the net is larger than a test's should be");
        let out = expander.expand(&markings[from])?;
        for (target, &rate) in out.targets.chunks(layout.words()).zip(out.rates.iter()) {
            let to = markings.iter().position(|known| known == target).unwrap_or(markings.len());
            markings.extend((to == markings.len()).then(|| target.to_vec()));
            flows.push((from, to, rate));
        }
        from += 1;
    }
    mass.resize(markings.len(), 0.0);
    let step = 0.5 / flows.iter().map(|flow| flow.2).sum::<f64>();
    for _ in 0..20_000 {
        let old = mass.clone();
        for &(from, to, rate) in &flows {
            mass[from] -= old[from] * rate * step;
            mass[to] += old[from] * rate * step;
        }
    }
    let exprs: Vec<_> = problem.queries.iter().map(|query| query.expr.clone()).collect();
    let mut evaluator = Evaluator::new(model, &layout, &exprs);
    evaluator.run(&markings.concat())?;
    let mean = |index| evaluator.values(index).iter().zip(&mass).map(|(value, mass)| value * mass).sum();
    let results = problem.queries.iter().enumerate().map(|(index, query)| (query.name.clone(), mean(index)));
    Ok((markings.len(), results.collect()))
}
