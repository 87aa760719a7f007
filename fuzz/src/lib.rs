//! What the targets for languages share.

use std::thread;

use sojourn_languages::text::is_control;
use sojourn_languages::{load, render};
use sojourn_model::{
    Diagnostic, Evaluator, Expander, Inputs, Layout, PassageFlags, Purpose, Question, STACK_BYTES, Source,
    initial_distribution,
};

/// Cuts one input into the texts of a job.
pub const SEPARATOR: char = '`';

/// A model, and perhaps a `--measure`, a `--to` and `--pools`.
pub fn job(name: &str, text: &str) -> Inputs {
    let mut texts = text.split(SEPARATOR);
    let mut inputs = Inputs::new(Source { name: name.into(), text: texts.next().unwrap_or_default().into() });
    let mut flag = || texts.next().filter(|text| !text.is_empty()).map(|text| inputs.add("flag", text));
    let (measure, to, pools) = (flag(), flag(), flag());
    inputs.questions.extend(measure.map(|source| (Question::Mean, source)));
    inputs.pools = pools;
    if text.contains(SEPARATOR) {
        inputs.purpose = Purpose::Simulation(PassageFlags { to, ..PassageFlags::default() });
    }
    inputs
}

/// The job either takes its first step, or is refused with a message that is safe to show.
pub fn check(inputs: &Inputs) {
    let work = || {
        if let Err(fault) = first_step(inputs) {
            let report = render(&fault, &inputs.sources, false);
            assert!(!report.contains(|character| character != '\n' && is_control(character)), "{report:?}");
        }
    };
    thread::scope(|scope| drop(thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).unwrap()));
}

fn first_step(inputs: &Inputs) -> Result<(), Diagnostic> {
    let problem = load(inputs)?;
    let (model, layout) = (&problem.model, Layout::declared(&problem.model.variables));
    let mut expander = Expander::new(model, &layout);
    let Some((states, _)) = initial_distribution(model, &layout)? else { return Ok(()) };
    let first = &states[..layout.words()];
    expander.expand(first)?;
    let means = problem.queries.iter().filter(|query| query.question != Question::Property);
    Evaluator::new(model, &layout, &means.map(|query| query.expr.clone()).collect::<Vec<_>>()).run(first)
}
