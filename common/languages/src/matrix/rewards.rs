//! Reward structures: `.srew` and `.trew` files.

use std::collections::HashSet;
use std::sync::Arc;

use sojourn_model::{Expr, Reward, RewardItem, Rows, Span, Table};

use super::file::File;
use super::{stamps, sums};
use crate::Result;
use crate::prism::RewardStructure;

const HEADER: &str = "STATES ENTRIES";

/// Neighbours among `files` that differ only in their extensions make one structure.
pub fn read<'a>(files: &[File<'a>], transitions: &Rows, number: &Expr) -> Result<Vec<RewardStructure<'a>>> {
    let files: Vec<_> =
        files.iter().copied().filter(|file| file.has_extension("srew") || file.has_extension("trew")).collect();
    let mut structures: Vec<RewardStructure> = Vec::new();
    for pair in files.chunk_by(|a, b| a.stem() == b.stem()) {
        let mut structure =
            RewardStructure { name: None, reward: Reward::default(), span: Span::default(), rate: None };
        for &file in pair {
            if let Some(name) = file.comment(stamps::REWARD_STRUCTURE).and_then(|rest| rest.split('"').nth(1)) {
                if let Some(other) = structure.name.replace(name).filter(|&other| other != name) {
                    return Err(file.fault(name, format!("{} calls this reward structure \"{other}\"", pair[0].name)));
                }
                if structures.iter().any(|earlier| earlier.name == Some(name)) {
                    return Err(file.fault(name, format!("there is already a reward structure \"{name}\"")));
                }
            }
            if file.has_extension("srew") {
                let value = Expr::lookup(of_states(file, transitions.size())?, number.clone());
                structure.reward.states.push(RewardItem { guard: Expr::boolean(true), value });
            } else {
                structure.reward.listed = of_transitions(file, transitions)?.map(Arc::new);
            }
        }
        structures.push(structure);
    }
    Ok(structures)
}

/// What `entry` makes of each line after the header. It also gives the place that the reward is for.
fn entries<'a, T>(file: File<'a>, states: usize, entry: impl Fn(&'a str) -> Result<([u32; 2], T)>) -> Result<Vec<T>> {
    let [size, announced] = file.words(file.header(HEADER)?, 0, HEADER)?;
    if file.whole(size)? != states {
        let fault = file.fault(size, format!("the matrix has {states} states"));
        return Err(fault.note("if this file belongs to another matrix, move it away"));
    }
    let (mut places, mut entries) = (HashSet::new(), Vec::new());
    for line in file.lines().skip(1) {
        let (place, entry) = entry(line)?;
        if !places.insert(place) {
            return Err(file.fault(line, "an earlier line has given this reward already"));
        }
        entries.push(entry);
    }
    file.check_count(announced, file.whole(announced)?, entries.len())?;
    Ok(entries)
}

fn of_states(file: File<'_>, states: usize) -> Result<Table> {
    let entry = |line| {
        let [state, reward] = file.words(line, 0, "STATE REWARD")?;
        let state = file.state(state, 0, states)?;
        Ok(([state; 2], (state, file.amount(reward, "reward")?)))
    };
    entries(file, states, entry).map(Table::new)
}

/// Each reward times the rate of its transition, if there are any.
fn of_transitions(file: File<'_>, transitions: &Rows) -> Result<Option<Rows>> {
    let states = transitions.size();
    let entry = |line| {
        let [from, to, reward] = file.words(line, 0, "FROM TO REWARD")?;
        let (from, to) = (file.state(from, 0, states)?, file.state(to, 0, states)?);
        let row = transitions.row(from as usize);
        let Ok(place) = row.binary_search_by_key(&to, |&(target, _)| target) else {
            let fault = file.fault(line, format!("the matrix has no transition from state {from} to {to}"));
            return Err(if from == to {
                fault.note("a .tra keeps a CTMC's self-loops, and a generator does not")
            } else {
                fault
            });
        };
        Ok(([from, to], (from, to, row[place].1 * file.amount(reward, "reward")?)))
    };
    let triples = entries(file, states, entry)?;
    let earnings = (!triples.is_empty()).then(|| Rows::new(states, triples));
    earnings.iter().try_for_each(|earnings| sums::check_finite(earnings, file.name))?;
    Ok(earnings)
}
