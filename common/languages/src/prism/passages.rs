//! The passages of a model's file, as `--from`, `--to` and `--avoid` change them.

use sojourn_model::{ChainKind, Diagnostic, Expr, Inputs, Passage, PassageFlags, Purpose};

use super::host::Host;
use super::scope::Scope;
use crate::Result;

/// The passages that can be selected.
pub fn passages<'a>(inputs: &'a Inputs, host: &mut dyn Host<'a>, scope: &mut Scope<'a>) -> Result<Vec<Passage>> {
    let (flags, is_needed) = match inputs.purpose {
        Purpose::LongRun | Purpose::Transient => return Ok(Vec::new()),
        Purpose::Passage(flags) => (flags, true),
        Purpose::Simulation(flags) => (flags, flags != PassageFlags::default()),
    };
    if is_needed && scope.model.kind == ChainKind::Discrete {
        return Err(Diagnostic::new("a DTMC counts steps, not time, so it has no passage times")
            .note("the probability of arriving within k steps is the property P=? [ F<=k target ]"));
    }
    let mut condition = |source: Option<usize>| source.map(|source| only(host.conditions(inputs, source, scope)?));
    let (sources, targets, avoid) =
        (condition(flags.from).transpose()?, condition(flags.to).transpose()?, condition(flags.avoid).transpose()?);
    let mut passages = host.passages().to_vec();
    if let Some(targets) = targets {
        if passages.is_empty() {
            passages.push(Passage::new("passage", targets.clone()));
        }
        // With both ends replaced they would all be the same.
        if sources.is_some() && inputs.select.is_empty() {
            passages.truncate(1);
        }
        for passage in &mut passages {
            (passage.targets, passage.moments_only) = (targets.clone(), false);
        }
    }
    for passage in &mut passages {
        passage.sources = sources.clone().or(passage.sources.take());
        passage.avoid = avoid.clone().or(passage.avoid.take());
    }
    if is_needed && passages.is_empty() {
        return Err(Diagnostic::new(format!("{} names no passage, and --to gives no targets", inputs.sources[0].name))
            .note("say where the passage ends with --to CONDITION, and where it starts with --from CONDITION"));
    }
    Ok(passages)
}

fn only(mut conditions: Vec<Expr>) -> Result<Expr> {
    match conditions.get(1) {
        Some(second) => Err(Diagnostic::at(second.span(), "this flag takes one condition").note("join them with `|`")),
        None => Ok(conditions.remove(0)),
    }
}
