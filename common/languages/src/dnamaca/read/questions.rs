//! The blocks outside the model: measures, passages, and hints for the tool.

use sojourn_model::{Diagnostic, Expr, Passage, Span};

use super::{Command, Reader, required};
use crate::Result;
use crate::dnamaca::file::{Estimator, File, Measure};
use crate::limits::MAX_TIMES;
use crate::suggest::with_nearest;

const ESTIMATORS: [(&str, Estimator); 4] = [
    ("mean", Estimator::Mean),
    ("variance", Estimator::Variance),
    ("stddev", Estimator::Deviation),
    ("distribution", Estimator::Distribution),
];

#[rustfmt::skip]
const METHODS: &[&str] = &[
    "automatic", "gauss", "grassman", "gauss_seidel", "sor", "bicg", "cgnr", "bicgstab", "bicgstab2", "cgs", "tfqmr",
    "ai", "air",
];

#[rustfmt::skip]
const SOLUTION: &[&str] = &[
    "\\method", "\\accuracy", "\\maxiterations", "\\relaxparameter", "\\startvector", "\\reportstyle", "\\reportinterval",
];

const CURVE: &[&str] =
    &["\\sourcecondition", "\\targetcondition", "\\excludedcondition", "\\t_start", "\\t_stop", "\\t_step"];

const MOMENTS: &[&str] = &["\\sourcecondition", "\\targetcondition", "\\excludedcondition", "\\max_moment"];

impl<'a> Reader<'a, '_> {
    pub(super) fn performance(&mut self, file: &mut File<'a>) -> Result<()> {
        self.block(&["\\statemeasure", "\\countmeasure"], |reader, command| match command.0 {
            "\\statemeasure" => reader.state_measure(command, file),
            _ => reader.count_measure(command, file),
        })
    }

    /// The first `known` of the [`ESTIMATORS`] may be named. Returns each once.
    fn estimators(&mut self, known: usize) -> Result<Vec<(&'static str, Estimator)>> {
        let mut estimators = Vec::new();
        self.repeated(|reader| {
            let estimator = ESTIMATORS[reader.one_of("estimator", &ESTIMATORS.map(|(name, _)| name)[..known])?];
            estimators.extend((!estimators.contains(&estimator)).then_some(estimator));
            reader.cursor.eat(",");
            Ok(())
        })?;
        Ok(estimators)
    }

    fn state_measure(&mut self, command: Command, file: &mut File<'a>) -> Result<()> {
        let (name, _) = self.cursor.title()?;
        let (mut estimators, mut value) = (None, None);
        self.fields(&["\\estimator", "\\expression"], |reader, (field, _)| {
            match field {
                "\\estimator" => estimators = Some(reader.estimators(ESTIMATORS.len())?),
                _ => value = Some(reader.braced(Self::number)?),
            }
            Ok(())
        })?;
        let value = required(value, "\\expression", command)?;
        for (suffix, estimator) in required(estimators, "\\estimator", command)? {
            file.measures.push((format!("{name}.{suffix}"), Measure::State(estimator, value.clone())));
        }
        Ok(())
    }

    fn count_measure(&mut self, command: Command, file: &mut File<'a>) -> Result<()> {
        let (name, span) = self.cursor.title()?;
        let (mut transitions, mut before, mut after) = (None, Expr::boolean(true), Expr::boolean(true));
        self.fields(&["\\transition", "\\estimator", "\\precondition", "\\postcondition"], |reader, (field, _)| {
            match field {
                "\\transition" => transitions = Some(reader.transition_list(file)?),
                "\\estimator" => drop(reader.estimators(1)?),
                "\\precondition" => before = reader.braced(Self::condition)?,
                _ => after = reader.braced(Self::condition)?,
            }
            Ok(())
        })?;
        let transitions = required(transitions, "\\transition", command)?;
        file.measures.push((name, Measure::Count { transitions, before, after, span }));
        Ok(())
    }

    fn transition_list(&mut self, file: &File<'a>) -> Result<Vec<usize>> {
        let mut transitions = Vec::new();
        for (name, span) in self.cursor.titles()? {
            let before = transitions.len();
            match file.named.get(&name) {
                Some(named) => transitions.extend(named),
                None if name == "all" => transitions.extend(0..file.transitions.len()),
                None => {
                    let fault = Diagnostic::at(span, format!("there is no transition `{name}`"));
                    return Err(with_nearest(fault, &name, file.named.keys().map(String::as_str)));
                }
            }
            self.names.size.grow(transitions.len() - before, span)?;
        }
        transitions.sort_unstable();
        transitions.dedup();
        Ok(transitions)
    }

    /// A `\passage`, `\moment` or `\transient`.
    pub(super) fn passage(&mut self, command: Command) -> Result<Passage> {
        let moments_only = command.0 == "\\moment";
        let (mut sources, mut targets, mut avoid, mut moments, mut start, mut stop, mut step) = Default::default();
        self.fields(if moments_only { MOMENTS } else { CURVE }, |reader, (field, _)| {
            match field {
                "\\sourcecondition" => sources = Some(reader.braced(Self::condition)?),
                "\\targetcondition" => targets = Some(reader.braced(Self::condition)?),
                "\\excludedcondition" => avoid = Some(reader.braced(Self::condition)?),
                "\\max_moment" => moments = Some(reader.braced(Self::count)? as usize),
                "\\t_start" => start = Some(reader.braced(Self::constant)?),
                "\\t_stop" => stop = Some(reader.braced(Self::constant)?),
                _ => step = Some(reader.braced(Self::constant)?),
            }
            Ok(())
        })?;
        let times = match (start, stop, step) {
            (None, None, None) => None,
            _ => Some(times(
                required(start, "\\t_start", command)?,
                required(stop, "\\t_stop", command)?,
                required(step, "\\t_step", command)?,
            )?),
        };
        self.names.size.grow(times.as_ref().map_or(0, Vec::len), command.1)?;
        let targets = required(targets, "\\targetcondition", command)?;
        Ok(Passage { sources, avoid, times, moments, moments_only, ..Passage::new(&command.0[1..], targets) })
    }

    /// A whole number, which may be too large for an int if it stands alone.
    fn count(&mut self) -> Result<u64> {
        let token = self.cursor.peek();
        let mut after = self.cursor;
        after.advance();
        if let Some(count) = token.text.parse().ok().filter(|_| after.at("}")) {
            self.cursor = after;
            return Ok(count);
        }
        match self.constant()? {
            (count, _) if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
            (other, span) => Err(Diagnostic::at(span, format!("this is {other}, but must be a whole number from 0"))),
        }
    }

    pub(super) fn solution(&mut self) -> Result<()> {
        self.block(SOLUTION, |reader, (field, _)| reader.hint(field))
    }

    pub(super) fn generation(&mut self, file: &mut File<'a>) -> Result<()> {
        self.block(&["\\maxstates", "\\maxcputime", "\\reportstyle", "\\reportinterval"], |reader, (field, _)| {
            match field {
                "\\maxstates" => file.max_states = Some(reader.braced(Self::count)?),
                _ => reader.hint(field)?,
            }
            Ok(())
        })
    }

    /// Checks a field that changes nothing.
    fn hint(&mut self, field: &str) -> Result<()> {
        if field == "\\startvector" {
            return self.cursor.title().map(drop);
        }
        self.braced(|reader| match field {
            "\\method" => reader.one_of("method", METHODS).map(drop),
            "\\reportstyle" => reader.one_of("style", &["full", "short", "none"]).map(drop),
            "\\maxiterations" | "\\reportinterval" => reader.count().map(drop),
            "\\relaxparameter" if reader.cursor.eat("dynamic") => Ok(()),
            _ => reader.constant().map(drop),
        })
    }
}

fn times(start: (f64, Span), stop: (f64, Span), step: (f64, Span)) -> Result<Vec<f64>> {
    let rules = [
        (start, 0.0, "the first time must be finite and not negative"),
        (stop, start.0, "the last time must be finite and not before the first"),
        (step, f64::MIN_POSITIVE, "the step must be finite and above 0"),
    ];
    if let Some(((_, span), _, rule)) = rules.iter().find(|((time, _), least, _)| !(*least..=f64::MAX).contains(time)) {
        return Err(Diagnostic::at(*span, *rule));
    }
    // Rounding must not lose the last time.
    let steps = ((stop.0 - start.0) / step.0 + 1e-6).floor();
    if steps >= MAX_TIMES as f64 {
        return Err(Diagnostic::at(step.1, format!("this step gives more than {MAX_TIMES} times")));
    }
    // To 15 digits, three steps of 0.1 are 0.3.
    let rounded = |time: f64| format!("{time:.14e}").parse().unwrap_or(time);
    Ok((0..=steps as u32).map(|count| rounded(start.0 + f64::from(count) * step.0)).collect())
}

/// Turns `passage` and `passage` into `passage 1` and `passage 2`, and likewise for `moment`.
pub(super) fn number_namesakes(passages: &mut [Passage]) {
    for moments_only in [false, true] {
        let namesakes: Vec<_> = passages.iter_mut().filter(|passage| passage.moments_only == moments_only).collect();
        if namesakes.len() > 1 {
            namesakes.into_iter().zip(1..).for_each(|(passage, number)| passage.name += &format!(" {number}"));
        }
    }
}
