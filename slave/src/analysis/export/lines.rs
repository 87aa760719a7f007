//! The lines that a batch of states has in each kind of file.

use std::fmt::{self, Display, Write};
use std::ops::Range;

use sojourn_model::{ChainKind, Evaluator, Expander, Problem, Value};
use sojourn_protocol::Failure;
use sojourn_protocol::export::Part;

use super::numbering::Numbering;

/// Appends to a `String`, which cannot fail.
macro_rules! put {
    ($text:expr, $($format:tt)*) => {{
        let _ = write!($text, $($format)*);
    }};
}

/// The number of a target, and the rate into it.
type Entry = (u64, f64);

/// Has registers of its own, so give each thread one.
#[derive(Clone)]
pub struct Writer<'a> {
    problem: &'a Problem,
    part: Part,
    /// Of the chain, if the part has its transitions.
    moves: Option<Expander>,
    /// Of the transitions that earn the part's reward.
    earnings: Option<Expander>,
    /// Of the part's state reward; or of `"deadlock"` and then the model's own labels.
    evaluator: Evaluator,
}

/// One state, and all that its lines may need.
struct State<'a> {
    number: u64,
    packed: &'a [u64],
    row: usize,
    lane: usize,
    moves: &'a [Entry],
    earnings: &'a [Entry],
}

impl<'a> Writer<'a> {
    /// `None` if the part does not fit the problem or the numbering.
    pub fn new(problem: &'a Problem, numbering: &Numbering, part: Part) -> Option<Self> {
        let (model, layout) = (&problem.model, &numbering.layout);
        let reward = |index: usize| problem.rewards.get(index).map(|(_, reward)| reward);
        let (mut exprs, mut earnings) = (Vec::new(), None);
        match part {
            Part::Labels | Part::Graph => {
                exprs.push(model.is_deadlock());
                exprs.extend(problem.labels.iter().map(|(_, holds)| holds.clone()));
            }
            Part::StateRewards(index) => exprs.push(reward(index)?.of_state()),
            Part::TransitionRewards(index) => earnings = Some(Expander::new(&model.earning(reward(index)?), layout)),
            Part::Distribution if numbering.columns.len() != 2 => return None,
            Part::Transitions | Part::States | Part::Matrix | Part::Distribution => {}
        }
        let has_moves = matches!(part, Part::Transitions | Part::TransitionRewards(_) | Part::Matrix | Part::Graph);
        let moves = has_moves.then(|| Expander::new(model, layout));
        Some(Writer { problem, part, moves, earnings, evaluator: Evaluator::new(model, layout, &exprs) })
    }

    /// For one batch of rows.
    pub fn lines(&mut self, numbering: &Numbering, rows: Range<usize>) -> Result<String, Failure> {
        let states = numbering.states(rows.clone());
        self.evaluator.run(states)?;
        let earnings = entries(self.earnings.as_mut(), numbering, &rows)?;
        let is_needed = self.earnings.is_none() || earnings.iter().any(|entries| !entries.is_empty());
        let moves = entries(self.moves.as_mut().filter(|_| is_needed), numbering, &rows)?;
        let mut text = String::new();
        for (lane, (row, packed)) in rows.zip(states.chunks_exact(numbering.layout.words())).enumerate() {
            let number = numbering.first + row as u64;
            let state = State { number, packed, row, lane, moves: &moves[lane], earnings: &earnings[lane] };
            self.write(&mut text, numbering, &state);
        }
        Ok(text)
    }

    fn write(&self, text: &mut String, numbering: &Numbering, state: &State) {
        let State { number, row, .. } = *state;
        match self.part {
            Part::Transitions => state.moves.iter().for_each(|(to, rate)| put!(text, "{number} {to} {rate:?}\n")),
            Part::States => {
                put!(text, "{number}:(");
                for (index, (_, value)) in self.values(numbering, state).enumerate() {
                    put!(text, "{}{value}", if index == 0 { "" } else { "," });
                }
                text.push_str(")\n");
            }
            Part::Labels if self.labels(numbering, state).next().is_some() => {
                put!(text, "{number}:");
                self.labels(numbering, state).for_each(|label| put!(text, " {label}"));
                text.push('\n');
            }
            Part::Labels => {}
            Part::StateRewards(_) => match self.evaluator.values(0)[state.lane] {
                0.0 => {}
                reward => put!(text, "{number} {reward:?}\n"),
            },
            Part::TransitionRewards(_) => {
                for &(to, earning) in state.earnings {
                    if let Ok(place) = state.moves.binary_search_by_key(&to, |&(to, _)| to) {
                        put!(text, "{number} {to} {:?}\n", earning / state.moves[place].1);
                    }
                }
            }
            Part::Matrix => write_matrix_row(text, self.problem.model.kind, state),
            Part::Graph => self.write_node(text, numbering, state),
            Part::Distribution => {
                self.values(numbering, state).for_each(|(_, value)| put!(text, "{value},"));
                put!(text, "{:?},{:.1e}\n", numbering.columns[0][row], numbering.columns[1][row]);
            }
        }
    }

    fn values(&self, numbering: &Numbering, state: &State) -> impl Iterator<Item = (&str, Value)> {
        let pairs = self.problem.model.distinguishing().iter().zip(numbering.layout.unpack(state.packed));
        pairs.map(|(variable, value)| (variable.name.as_str(), Value::of(variable.ty, value.into())))
    }

    /// The numbers of those that hold: 0 is `"init"`, 1 is `"deadlock"`, and the model's own follow.
    fn labels(&self, numbering: &Numbering, state: &State) -> impl Iterator<Item = usize> {
        let evaluated = (0..=self.problem.labels.len()).map(|label| self.evaluator.values(label)[state.lane]);
        let flags = [numbering.columns[0][state.row]].into_iter().chain(evaluated);
        flags.enumerate().filter(|&(_, flag)| flag != 0.0).map(|(label, _)| label)
    }

    fn write_node(&self, text: &mut String, numbering: &Numbering, state: &State) {
        let number = state.number;
        put!(text, "  {number} [label=\"{number}");
        self.values(numbering, state).for_each(|(name, value)| put!(text, "\\n{}={value}", InQuotes(name)));
        for label in self.labels(numbering, state).filter_map(|label| label.checked_sub(2)) {
            put!(text, "\\n[{}]", InQuotes(&self.problem.labels[label].0));
        }
        put!(text, "\"{}];\n", if numbering.columns[0][state.row] == 0.0 { "" } else { ", peripheries=2" });
        state.moves.iter().for_each(|(to, rate)| put!(text, "  {number} -> {to} [label=\"{rate:?}\"];\n"));
    }
}

/// For each of `rows`: its transitions by ascending target, with those to one target added up.
fn entries(
    expander: Option<&mut Expander>,
    numbering: &Numbering,
    rows: &Range<usize>,
) -> Result<Vec<Vec<Entry>>, Failure> {
    let mut by_lane = vec![Vec::new(); rows.len()];
    let Some(expander) = expander else { return Ok(by_lane) };
    let (transitions, mut hint) = (expander.expand(numbering.states(rows.clone()))?, rows.start);
    let targets = transitions.targets.chunks_exact(numbering.layout.words());
    for ((&lane, target), &rate) in transitions.sources.iter().zip(targets).zip(&transitions.rates) {
        by_lane[usize::from(lane)].push((numbering.number_of(target, &mut hint)?, rate));
    }
    for entries in &mut by_lane {
        // The order of a sum must not depend on the other states of the batch.
        entries.sort_unstable_by(|a: &Entry, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        entries.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
            later.0 == kept.0
        });
    }
    Ok(by_lane)
}

/// A row of the generator, in which a loop has no effect; or of the stochastic matrix, in which a deadlock is one.
fn write_matrix_row(text: &mut String, kind: ChainKind, state: &State) {
    let others = || state.moves.iter().filter(|&&(to, _)| to != state.number);
    let diagonal = match kind {
        ChainKind::Continuous => -others().map(|(_, rate)| rate).sum::<f64>(),
        ChainKind::Discrete if state.moves.is_empty() => 1.0,
        ChainKind::Discrete => state.moves.iter().filter(|&&(to, _)| to == state.number).map(|(_, rate)| rate).sum(),
    };
    let (before, after) =
        (others().filter(|(to, _)| *to < state.number), others().filter(|(to, _)| *to > state.number));
    for (to, value) in before.chain(&[(state.number, diagonal)]).chain(after).filter(|(_, value)| *value != 0.0) {
        put!(text, "{} {} {value:?}\n", state.number + 1, to + 1);
    }
}

/// Text that stays text within a quoted label of Graphviz, which reads both backslashes and HTML's entities.
struct InQuotes<'a>(&'a str);

impl Display for InQuotes<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '"' | '\\' => write!(out, "\\{character}"),
            '&' => out.write_str("&amp;"),
            _ if sojourn_languages::text::is_control(character) => out.write_char(char::REPLACEMENT_CHARACTER),
            _ => out.write_char(character),
        })
    }
}
