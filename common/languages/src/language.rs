//! What a language offers, and which one a model is written in.

use sojourn_model::{Inputs, Problem, Source};

use crate::prism::Questions;
use crate::{LANGUAGES, Result};

pub struct Language {
    pub extensions: &'static [&'static str],
    /// Whether a text starts as this language's do.
    pub recognises: fn(&str) -> bool,
    pub load: fn(&Inputs) -> Result<Problem>,
    /// See [`crate::shapes_chain`].
    pub shapes_chain: fn(&Inputs, &str) -> bool,
}

impl Language {
    pub fn of(model: &Source) -> &'static Self {
        let extension = model.name.rsplit_once('.').map_or("", |(_, extension)| extension);
        let is_named = |language: &&Self| language.extensions.iter().any(|own| own.eq_ignore_ascii_case(extension));
        let all = || LANGUAGES.iter().copied();
        let found = all().find(is_named).or_else(|| all().find(|language| (language.recognises)(&model.text)));
        found.expect("the last language takes any text")
    }
}

/// From the first character that is neither blank nor in a line that starts with `#` or `%`, to the end of its line.
pub fn first_line(text: &str) -> &str {
    text.lines().map(str::trim_start).find(|line| !line.is_empty() && !line.starts_with(['#', '%'])).unwrap_or_default()
}

/// A constant of the property file cannot shape the chain.
pub fn is_of_the_model(inputs: &Inputs, constant: &str) -> bool {
    !Questions::parse(inputs, &|_| false).is_ok_and(|asked| asked.constants().any(|(name, _)| name == constant))
}
