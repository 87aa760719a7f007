//! Builds inputs, and checks what they come to.

use crate::chain::Chain;
pub use crate::job::Job;
use crate::job::assert_says;

/// A queue with room for three, arrivals at rate 1 and service at rate 2: its long run is 8, 4, 2 and 1 in 15.
pub const QUEUE: &str = r"\model{
  \constant{ROOM}{3} \constant{ARRIVALS}{1.0}
  \statevector{ \type{int}{n} }
  \helpvalue{int}{free}{ROOM - n}
  \transition{arrive}{ \condition{free} \action{ next->n++; } \rate{ARRIVALS} }
  \transition{lose}{ \condition{!free} \action{} \rate{ARRIVALS} }
  \transition{serve}{ \condition{n} \action{ next->n--; } \rate{2} }
}";

pub fn job(text: &str) -> Job {
    Job::new("m.mod", text)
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
    #[track_caller]
    pub fn chain(&self) -> Chain {
        self.accepted(Chain::of(&self.problem().model))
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
        assert_says(&self.refusal(|problem| Chain::of(&problem.model)), &[expected]);
    }
}
