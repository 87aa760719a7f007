//! The user's texts, places in them, and complaints about them.

use serde::{Deserialize, Serialize};

/// One text: a file, or the value of a flag.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    /// The path as the user typed it, or the flag. It is shown, never opened.
    pub name: String,
    pub text: String,
}

/// Everything that defines a job's model and questions. Equal inputs load to equal problems on every machine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Inputs {
    /// Every text. The model is the first; the other fields and each [`Span`] index this list.
    pub sources: Vec<Source>,
    pub property_file: Option<usize>,
    /// The values of `--prop`, `--measure` and `--distribution`, in the order given.
    pub questions: Vec<(crate::Question, usize)>,
    /// Conditions separated by `;`, one for each pool.
    pub pools: Option<usize>,
    /// Names and values from `--const`.
    pub constants: Vec<(String, String)>,
    /// Names, or numbers from 1, of the only queries wanted. Empty means all.
    pub select: Vec<String>,
    pub purpose: Purpose,
    /// The length of each of [`crate::Problem::cuts`]. Empty leaves them to the language's first guess.
    pub cuts: Vec<u32>,
    /// The value of `--type`.
    pub kind: Option<crate::ChainKind>,
    /// How many files were found beside an explicit matrix. They follow it in `sources`.
    pub companions: u32,
}

/// What a model is loaded for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Purpose {
    /// Queries, and no passages.
    #[default]
    LongRun,
    /// The same, where a long-run operator stands for the mean at a time.
    Transient,
    /// At least one passage, and no queries.
    Passage(PassageFlags),
    /// Queries, and any passages. With `--to` and no question asked, only the passage.
    Simulation(PassageFlags),
}

/// The values of `--from`, `--to` and `--avoid`, as indices into [`Inputs::sources`]. They override the file's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PassageFlags {
    pub from: Option<usize>,
    pub to: Option<usize>,
    pub avoid: Option<usize>,
}

impl Inputs {
    pub fn new(model: Source) -> Self {
        Self { sources: vec![model], ..Self::default() }
    }

    /// Those files, each with its index.
    pub fn companions(&self) -> impl Iterator<Item = (usize, &Source)> {
        self.sources.iter().enumerate().skip(1).take(self.companions as usize)
    }

    /// Adds a text and returns its index.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> usize {
        self.sources.push(Source { name: name.into(), text: text.into() });
        self.sources.len() - 1
    }
}

/// A range of bytes in one of [`Inputs::sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of a later one in the same text.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

/// A fault in the model, a property or the pools.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    /// Further lines: the state in which it happens, or what to try.
    pub notes: Vec<String>,
    /// Set if nothing is wrong but a guessed range: see [`crate::widen_ranges`].
    pub outgrown: Option<Outgrown>,
}

/// A value that is within a variable's limits, but not within the range that was guessed for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outgrown {
    pub variable: usize,
    pub value: i32,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, notes: Vec::new(), outgrown: None }
    }

    pub fn at(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::new(message) }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}
