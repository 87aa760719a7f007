//! The lines and words of a matrix's files.

use sojourn_model::{Diagnostic, Source, Span};

use crate::Result;
use crate::limits::MAX_MATRIX_STATES;
use crate::prism::Name;

pub const MARKET_BANNER: &str = "%%MatrixMarket";

const COMMENT_SIGNS: [char; 2] = ['#', '%'];

/// Some programs write it in lower case, and `printf` makes one `%` of the two.
pub fn has_banner(text: &str) -> bool {
    let word = text.split_ascii_whitespace().next().unwrap_or_default();
    [MARKET_BANNER, &MARKET_BANNER[1..]].iter().any(|banner| word.eq_ignore_ascii_case(banner))
}

/// Its methods take and give slices of its text, which is how they know the place of each.
#[derive(Clone, Copy)]
pub struct File<'a> {
    pub name: &'a str,
    text: &'a str,
    source: u32,
}

impl<'a> File<'a> {
    pub fn new(source: &'a Source, index: usize) -> Self {
        File { name: &source.name, text: &source.text, source: index as u32 }
    }

    /// The name before and after its last dot. A `.txt`, which Notepad and browsers add, does not count.
    fn name_parts(self) -> (&'a str, &'a str) {
        let split = |name: &'a str| name.rsplit_once('.').unwrap_or((name, ""));
        let (stem, extension) = split(self.name);
        if extension.eq_ignore_ascii_case("txt") { split(stem) } else { (stem, extension) }
    }

    pub fn stem(self) -> &'a str {
        self.name_parts().0
    }

    pub fn has_extension(self, extension: &str) -> bool {
        self.name_parts().1.eq_ignore_ascii_case(extension)
    }

    pub fn is_market(self) -> bool {
        self.has_extension("mtx") || has_banner(self.text)
    }

    /// Trimmed, and without the blank ones.
    pub fn all_lines(self) -> impl Iterator<Item = &'a str> {
        self.text.lines().map(str::trim_ascii).filter(|line| !line.is_empty())
    }

    /// Those that are not comments.
    pub fn lines(self) -> impl Iterator<Item = &'a str> {
        self.all_lines().filter(|line| !line.starts_with(COMMENT_SIGNS))
    }

    /// What follows `start` in a comment before the first line.
    pub fn comment(self, start: &str) -> Option<&'a str> {
        let mut comments = self.all_lines().map_while(|line| line.strip_prefix(COMMENT_SIGNS));
        comments.find_map(|comment| comment.trim_start().strip_prefix(start)).map(str::trim)
    }

    /// The first line, which has to be there.
    pub fn header(self, form: &str) -> Result<&'a str> {
        self.lines()
            .next()
            .ok_or_else(|| Diagnostic::new(format!("{} is empty: it should start with `{form}`", self.name)))
    }

    pub fn name_of(self, piece: &'a str) -> Name<'a> {
        let start = (piece.as_ptr() as usize - self.text.as_ptr() as usize) as u32;
        Name { text: piece, span: Span { source: self.source, start, end: start + piece.len() as u32 } }
    }

    pub fn fault(self, piece: &'a str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.name_of(piece).span, message)
    }

    pub fn expected(self, piece: &'a str, form: &str) -> Diagnostic {
        self.fault(piece, format!("expected `{form}`"))
    }

    /// The words of a line of this `form`, which may have `spare` more.
    pub fn words<const N: usize>(self, line: &'a str, spare: usize, form: &str) -> Result<[&'a str; N]> {
        let mut words = line.split_ascii_whitespace();
        let wanted = std::array::from_fn(|_| words.next().unwrap_or_default());
        if wanted[N - 1].is_empty() || words.nth(spare).is_some() { Err(self.expected(line, form)) } else { Ok(wanted) }
    }

    pub fn whole(self, word: &'a str) -> Result<usize> {
        word.parse().map_err(|_| self.fault(word, "expected a whole number that is not negative"))
    }

    /// The number of states that a header gives.
    pub fn size(self, word: &'a str) -> Result<usize> {
        match self.whole(word)? {
            size @ 1..=MAX_MATRIX_STATES => Ok(size),
            _ => Err(self.fault(word, format!("a matrix may have from 1 to {MAX_MATRIX_STATES} states"))),
        }
    }

    /// One of `count` states that the file numbers from `first`, as a number from 0.
    pub fn state(self, word: &'a str, first: usize, count: usize) -> Result<u32> {
        let number = self.whole(word)?;
        let fault = || {
            self.fault(
                word,
                format!("this is {number}, but the states are numbered from {first} to {}", first + count - 1),
            )
        };
        number.checked_sub(first).filter(|&state| state < count).map(|state| state as u32).ok_or_else(fault)
    }

    /// A decimal, whose exponent may have Fortran's `D`, or a fraction.
    pub fn number(self, word: &'a str) -> Result<f64> {
        let fraction = || word.split_once('/').and_then(|(a, b)| Some(a.parse::<f64>().ok()? / b.parse::<f64>().ok()?));
        let of_fortran = || word.replacen(['d', 'D'], "e", 1).parse().ok();
        let has_digits = || word.chars().take_while(|c| !"eEdD/".contains(*c)).any(|c| matches!(c, '1'..='9'));
        match word.parse::<f64>().ok().or_else(fraction).or_else(of_fortran).filter(|number| number.is_finite()) {
            Some(0.0) if has_digits() => Err(self.fault(word, "this number is too small for a double")),
            number => number.ok_or_else(|| self.fault(word, "expected a finite number")),
        }
    }

    /// The value of a `noun` that cannot be negative.
    pub fn amount(self, word: &'a str, noun: &str) -> Result<f64> {
        let number = self.number(word)?;
        if number < 0.0 { Err(self.fault(word, format!("a {noun} cannot be negative"))) } else { Ok(number) }
    }

    /// Checks that the file has as many entries as `word`, in its header, announces.
    pub fn check_count(self, word: &'a str, announced: usize, found: usize) -> Result<()> {
        if announced == found {
            return Ok(());
        }
        let fault = self.fault(word, format!("this calls for {announced} entries, but the file has {found}"));
        Err(if found < announced { fault.note("it may have been cut short") } else { fault })
    }
}
