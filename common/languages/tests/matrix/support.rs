//! Builds inputs from named texts, and reads a loaded chain back.

use sojourn_languages::matrix;
use sojourn_model::{
    ChainKind, Diagnostic, Evaluator, Expander, Inputs, Layout, Problem, Source, initial_states, search_roots,
};

pub use crate::job::Job;
use crate::job::assert_says;

/// The first file is the matrix, and the others lie beside it.
pub fn files(files: &[(&str, &str)]) -> Job {
    let source = |&(name, text): &(&str, &str)| Source { name: name.into(), text: text.into() };
    let (mut inputs, stem) = (Inputs::new(source(&files[0])), files[0].0.rsplit_once('.').unwrap().0);
    let read = |suffix: &str| Ok(files.iter().find(|(name, _)| *name == format!("{stem}{suffix}")).map(source));
    inputs.sources.extend(matrix::companions(&inputs.sources[0], read, |fault| fault).unwrap());
    inputs.companions = inputs.sources.len() as u32 - 1;
    Job(inputs)
}

impl Job {
    pub fn of_kind(self, kind: ChainKind) -> Self {
        Job(Inputs { kind: Some(kind), ..self.0 })
    }

    #[track_caller]
    pub fn refused(&self, expected: &str) {
        assert_says(&self.refusal(Ok), &[expected]);
    }

    /// The rate between each two states, by their numbers.
    #[track_caller]
    pub fn rates(&self) -> Vec<Vec<f64>> {
        let (problem, layout, states) = self.listed();
        let mut rates = vec![vec![0.0; states.len()]; states.len()];
        let mut expander = Expander::new(&problem.model, &layout);
        let moves = expander.expand(&states).unwrap();
        for ((&from, &to), rate) in moves.sources.iter().zip(&moves.targets).zip(&moves.rates) {
            rates[usize::from(from)][*layout.unpack(&[to]).last().unwrap() as usize] += rate;
        }
        rates
    }

    /// Each measure's name, and its value in each state. The compiled form has to agree with the plain one.
    #[track_caller]
    pub fn measures(&self) -> Vec<String> {
        let (problem, layout, states) = self.listed();
        let describe = |query: &sojourn_model::Query| {
            let mut evaluator = Evaluator::new(&problem.model, &layout, std::slice::from_ref(&query.expr));
            evaluator.run(&states).unwrap();
            let plain = states.iter().map(|&state| query.expr.evaluate(&layout.unpack(&[state]), &[]).unwrap());
            assert_eq!(evaluator.values(0), plain.collect::<Vec<_>>());
            format!("{} {:?}", query.name, evaluator.values(0)).replace(".0", "")
        };
        problem.queries.iter().map(describe).collect()
    }

    pub fn initial(&self) -> Vec<i32> {
        let (problem, layout, _) = self.listed();
        let mut numbers = Vec::new();
        let found = initial_states::<Diagnostic>(&problem.model, &layout, |states| {
            numbers.extend(states.iter().map(|&state| *layout.unpack(&[state]).last().unwrap()));
            Ok(())
        });
        found.map(|()| numbers).unwrap()
    }

    /// For a chain of one batch, with states of one word.
    #[track_caller]
    fn listed(&self) -> (Problem, Layout, Vec<u64>) {
        let problem = self.problem();
        let (layout, mut all) = (Layout::declared(&problem.model.variables), Vec::new());
        let found = search_roots::<Diagnostic>(&problem.model, &layout, |states| {
            all.extend(states);
            Ok(())
        });
        (problem, layout, found.map(|()| all).unwrap())
    }
}
