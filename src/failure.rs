//! Why a command ends with a status other than 0, and how the user is told.

use std::fmt::Display;

use sojourn_master::daemon::Report;
use sojourn_model::{Diagnostic, Source};

use crate::{queued, terminal};

const BAD_INPUT: i32 = 1;
pub const BAD_USAGE: i32 = 2;
pub const NO_ANSWER: i32 = 3;

#[derive(Clone, Debug)]
pub struct Failure {
    status: i32,
    /// Whole lines that are safe to show.
    text: String,
    /// For programs: with no colour, and no label at the start.
    message: String,
}

impl Failure {
    pub fn with_status(status: i32, message: impl Display) -> Self {
        Failure { status, message: message.to_string(), text: terminal::labelled("error", message) }
    }

    /// For a job whose messages were shown as they came.
    pub fn already_told(status: i32) -> Self {
        Failure { status, message: String::new(), text: String::new() }
    }

    pub fn input(message: impl Display) -> Self {
        Self::with_status(BAD_INPUT, message)
    }

    pub fn usage(message: impl Display) -> Self {
        Self::with_status(BAD_USAGE, message)
    }

    pub fn no_answer(message: impl Display) -> Self {
        Self::with_status(NO_ANSWER, message)
    }

    pub fn no_threads(cause: impl Display) -> Self {
        Self::no_answer(format!("cannot start a thread: {cause}"))
            .help("raise the limits on processes and address space (`ulimit -u`, `ulimit -v`), or lower --threads")
    }

    pub fn of_job(error: sojourn_master::Error, sources: &[Source]) -> Self {
        match error {
            sojourn_master::Error::Model(diagnostic) => Self::of_model(&diagnostic, sources),
            sojourn_master::Error::Usage(message) => Self::usage(message),
            sojourn_master::Error::NoAnswer { message, advice } => {
                if let Some(job) = queued::job() {
                    job.report(&Report::NoAnswer);
                }
                Self::no_answer(message).help(advice)
            }
        }
    }

    fn of_model(diagnostic: &Diagnostic, sources: &[Source]) -> Self {
        let plain = sojourn_languages::render(diagnostic, sources, false);
        let safe = terminal::safe_lines(&plain);
        // Once the text is coloured, its own escape sequences cannot be told from ours.
        let coloured = terminal::has_colour() && safe == plain;
        let text = if coloured { sojourn_languages::render(diagnostic, sources, true) } else { safe };
        let message = plain.strip_prefix("error: ").unwrap_or(&plain).trim_end().into();
        Failure { status: BAD_INPUT, text: format!("{}\n", text.trim_end()), message }
    }

    pub fn help(mut self, advice: impl Display) -> Self {
        let advice = advice.to_string();
        if !advice.is_empty() {
            self.message += &format!("\nhelp: {advice}");
            self.text += &terminal::labelled("help", advice);
        }
        self
    }

    /// Both messages, with this one's status.
    pub fn and(mut self, other: Failure) -> Self {
        self.text += &other.text;
        self.message += &format!("\n{}", other.message);
        self
    }

    /// Another message, with this one's status.
    pub fn reworded(self, message: impl Display) -> Self {
        Self::with_status(self.status, message)
    }

    pub fn is_no_answer(&self) -> bool {
        self.status == NO_ANSWER
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    /// Prints the message and returns the exit status.
    pub fn report(self) -> i32 {
        terminal::tell(&self.text);
        self.status
    }
}
