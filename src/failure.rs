//! Why a command ends with a status other than 0, and how the user is told.

use std::fmt::Display;

use sojourn_model::{Diagnostic, Source};

use crate::terminal;

const BAD_INPUT: i32 = 1;
pub const BAD_USAGE: i32 = 2;
const NO_ANSWER: i32 = 3;

#[derive(Debug)]
pub struct Failure {
    status: i32,
    /// Whole lines that are safe to show.
    text: String,
}

impl Failure {
    fn new(status: i32, message: impl Display) -> Self {
        Failure { status, text: terminal::labelled("error", message) }
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(BAD_INPUT, message)
    }

    pub fn usage(message: impl Display) -> Self {
        Self::new(BAD_USAGE, message)
    }

    pub fn no_answer(message: impl Display) -> Self {
        Self::new(NO_ANSWER, message)
    }

    pub fn no_threads(cause: impl Display) -> Self {
        Self::no_answer(format!("cannot start a thread: {cause}"))
            .help("raise the limits on processes and address space (`ulimit -u`, `ulimit -v`), or lower --threads")
    }

    pub fn of_job(error: sojourn_master::Error, sources: &[Source]) -> Self {
        match error {
            sojourn_master::Error::Model(diagnostic) => Self::of_model(&diagnostic, sources),
            sojourn_master::Error::Usage(message) => Self::usage(message),
            sojourn_master::Error::NoAnswer { message, advice } => Self::no_answer(message).help(advice),
        }
    }

    fn of_model(diagnostic: &Diagnostic, sources: &[Source]) -> Self {
        let plain = sojourn_languages::render(diagnostic, sources, false);
        let safe = terminal::safe_lines(&plain);
        // Once the text is coloured, its own escape sequences cannot be told from ours.
        let coloured = terminal::has_colour() && safe == plain;
        let text = if coloured { sojourn_languages::render(diagnostic, sources, true) } else { safe };
        Failure { status: BAD_INPUT, text: format!("{}\n", text.trim_end()) }
    }

    pub fn help(mut self, advice: impl Display) -> Self {
        let advice = advice.to_string();
        if !advice.is_empty() {
            self.text += &terminal::labelled("help", advice);
        }
        self
    }

    /// Both messages, with this one's status.
    pub fn and(mut self, other: Failure) -> Self {
        self.text += &other.text;
        self
    }

    /// Prints the message and returns the exit status.
    pub fn report(self) -> i32 {
        terminal::tell(&self.text);
        self.status
    }
}
