//! The inputs of a job, built flag by flag. The tests of each language add checks of their own to it.
#![allow(dead_code, reason = "each test binary uses a part")]

use sojourn_languages::{load, render};
use sojourn_model::{Diagnostic, Inputs, PassageFlags, Problem, Purpose, Question, Source};

pub struct Job(pub Inputs);

impl Job {
    pub fn new(name: &str, text: &str) -> Self {
        Job(Inputs::new(Source { name: name.into(), text: text.into() }))
    }

    pub fn file(mut self, text: &str) -> Self {
        self.0.property_file = Some(self.0.add("p.csl", text));
        self
    }

    pub fn ask(mut self, question: Question, text: &str) -> Self {
        let source = self.0.add("flag", text);
        self.0.questions.push((question, source));
        self
    }

    pub fn prop(self, text: &str) -> Self {
        self.ask(Question::Property, text)
    }

    pub fn measure(self, text: &str) -> Self {
        self.ask(Question::Mean, text)
    }

    pub fn pools(mut self, text: &str) -> Self {
        self.0.pools = Some(self.0.add("--pools", text));
        self
    }

    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.0.constants.push((name.into(), value.into()));
        self
    }

    pub fn select(mut self, name: &str) -> Self {
        self.0.select.push(name.into());
        self
    }

    /// `--from`, `--to` and `--avoid`, where not empty.
    pub fn ends(mut self, purpose: fn(PassageFlags) -> Purpose, texts: [&str; 3]) -> Self {
        let [from, to, avoid] = texts.map(|text| (!text.is_empty()).then(|| self.0.add("flag", text)));
        self.0.purpose = purpose(PassageFlags { from, to, avoid });
        self
    }

    pub fn passage(self, from: &str, to: &str) -> Self {
        self.ends(Purpose::Passage, [from, to, ""])
    }

    #[track_caller]
    pub fn accepted<T>(&self, result: Result<T, Diagnostic>) -> T {
        result.unwrap_or_else(|fault| panic!("{}", render(&fault, &self.0.sources, false)))
    }

    #[track_caller]
    pub fn problem(&self) -> Problem {
        self.accepted(load(&self.0))
    }

    /// Of the queries and then the passages.
    pub fn names(&self) -> Vec<String> {
        let Problem { queries, passages, .. } = self.problem();
        queries.into_iter().map(|query| query.name).chain(passages.into_iter().map(|passage| passage.name)).collect()
    }

    /// The message with which loading fails, or else `work` on the problem.
    #[track_caller]
    pub fn refusal<T>(&self, work: impl FnOnce(Problem) -> Result<T, Diagnostic>) -> String {
        let Err(fault) = load(&self.0).and_then(work) else { panic!("accepted: {:?}", self.0.sources) };
        render(&fault, &self.0.sources, false)
    }
}

#[track_caller]
pub fn assert_says(message: &str, expected: &[&str]) {
    assert!(expected.iter().all(|part| message.contains(part)), "wanted {expected:?} in\n{message}");
}
