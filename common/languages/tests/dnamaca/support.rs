//! Builds inputs, and checks what they come to.

use sojourn_languages::{load, render};
use sojourn_model::{Inputs, PassageFlags, Problem, Purpose, Question, Source};

use crate::chain::Chain;

/// A queue with room for three, arrivals at rate 1 and service at rate 2: its long run is 8, 4, 2 and 1 in 15.
pub const QUEUE: &str = r"\model{
  \constant{ROOM}{3} \constant{ARRIVALS}{1.0}
  \statevector{ \type{int}{n} }
  \helpvalue{int}{free}{ROOM - n}
  \transition{arrive}{ \condition{free} \action{ next->n++; } \rate{ARRIVALS} }
  \transition{lose}{ \condition{!free} \action{} \rate{ARRIVALS} }
  \transition{serve}{ \condition{n} \action{ next->n--; } \rate{2} }
}";

pub struct Job(pub Inputs);

pub fn job(text: &str) -> Job {
    Job(Inputs::new(Source { name: "m.mod".into(), text: text.into() }))
}

/// A model of the variables `x` and `y`, and what follows it.
pub fn model(declarations: &str, rest: &str) -> Job {
    job(&format!("\\model{{ \\statevector{{ \\type{{int}}{{x, y}} }}\n{declarations}\n}} {rest}"))
}

/// A transition that takes `x` from one value to another.
pub fn hop(name: &str, from: i32, to: i32, timing: &str) -> String {
    format!(r"\transition{{{name}}}{{ \condition{{x == {from}}} \action{{ next->x = {to}; }} {timing} }}")
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-10 * expected.abs(), "{found} is not {expected}");
}

impl Job {
    pub fn ask(mut self, question: Question, text: &str) -> Self {
        let source = self.0.add("flag", text);
        self.0.questions.push((question, source));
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
    pub fn problem(&self) -> Problem {
        load(&self.0).unwrap_or_else(|fault| panic!("{}", render(&fault, &self.0.sources, false)))
    }

    #[track_caller]
    pub fn chain(&self) -> Chain {
        Chain::of(&self.problem().model).unwrap_or_else(|fault| panic!("{}", render(&fault, &self.0.sources, false)))
    }

    /// Of the queries and then the passages.
    pub fn names(&self) -> Vec<String> {
        let Problem { queries, passages, .. } = self.problem();
        queries.into_iter().map(|query| query.name).chain(passages.into_iter().map(|passage| passage.name)).collect()
    }

    #[track_caller]
    pub fn gives(&self, expected: &[f64]) {
        let answers = self.chain().answers(&self.problem());
        assert_eq!(answers.len(), expected.len(), "{answers:?}");
        for ((_, found), &expected) in answers.into_iter().zip(expected) {
            assert_close(found, expected);
        }
    }

    #[track_caller]
    pub fn takes(&self, mean: f64) {
        assert_close(self.chain().mean_time(&self.problem().passages[0]), mean);
    }

    /// Loading or exploring fails with this in the message.
    #[track_caller]
    pub fn refused(&self, expected: &str) {
        let Err(fault) = load(&self.0).and_then(|problem| Chain::of(&problem.model)) else {
            panic!("accepted: {:?}", self.0.sources);
        };
        let refusal = render(&fault, &self.0.sources, false);
        assert!(refusal.contains(expected), "wanted {expected:?} in\n{refusal}");
    }
}
