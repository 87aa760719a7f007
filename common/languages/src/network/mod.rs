//! Queueing networks, written in TOML.
//!
//! [`read`] gives a checked [`description::Network`], and [`cuts`] a finite length for each unlimited queue. A
//! [`state::State`] has the variables: those of each [`station`], of [`blocking`], and of the [`tag`] that marks one
//! customer for a response time. [`moves`] says what can happen to a customer, in [`step`]s that [`commands`] collects.

mod blocking;
mod commands;
mod coxian;
mod cuts;
mod description;
mod journey;
mod line;
mod measures;
mod moves;
mod read;
mod state;
mod station;
mod step;
mod tag;
mod thresholds;
mod traffic;

use sojourn_model::{ChainKind, Cut, Diagnostic, Expr, Inputs, Invariant, Passage, PassageFlags, Problem, Purpose};

use crate::Result;
use crate::language::{Language, first_line};
use crate::limits::{MAX_NETWORK_NODES, Size};
use crate::prism::{Name, Questions, Scope};
use crate::settings::Settings;
use description::{Network, ResponseTime};
use journey::Journey;
use measures::{Measures, Subject};
use read::Constant;
use state::State;
use step::{Arithmetic, Step};
use tag::Position;

struct Loader<'a> {
    inputs: &'a Inputs,
    network: &'a Network,
    constants: &'a [Constant],
    limits: Vec<Option<i32>>,
    /// The response times that can be selected.
    offered: &'a [ResponseTime],
}

pub static LANGUAGE: Language = Language {
    extensions: &["toml"],
    recognises: starts_as_toml,
    load,
    // Even a constant of the questions moves the cuts of the queues.
    shapes_chain: |_, _| true,
};

/// With a table's header, or with a key and `=`.
fn starts_as_toml(text: &str) -> bool {
    let line = first_line(text);
    let after_key = line.trim_start_matches(|character: char| character.is_alphanumeric() || "._-".contains(character));
    line.starts_with('[') || after_key.trim_start().starts_with('=')
}

fn load(inputs: &Inputs) -> Result<Problem> {
    let (network, constants) = &read::network(inputs)?;
    let offered = match inputs.purpose {
        Purpose::Passage(flags) | Purpose::Simulation(flags) => response_times(network, inputs, flags)?,
        _ => &[],
    };
    let limits = cuts::limits(network, inputs, &vec![0; network.stations.len()])?;
    let mut loader = Loader { inputs, network, constants, limits, offered };
    // The model depends on the questions and on which response times are selected. A first pass finds those out.
    let (problem, state) = loader.problem(&[])?;
    let is_selected = |asked: &&ResponseTime| problem.passages.iter().any(|passage| passage.name == asked.name);
    let selected: Vec<_> = offered.iter().filter(is_selected).collect();
    let guesses_for_flags = inputs.sources.len() > 1 && inputs.cuts.is_empty() && !problem.cuts.is_empty();
    if guesses_for_flags {
        loader.limits = cuts::limits(network, inputs, &thresholds::asked_lengths(&state, &problem))?;
    } else if selected.is_empty() {
        return Ok(problem);
    }
    Ok(loader.problem(&selected)?.0)
}

/// The file's response times, unless the flags ask for a passage between states instead.
fn response_times<'a>(network: &'a Network, inputs: &Inputs, flags: PassageFlags) -> Result<&'a [ResponseTime]> {
    if flags.to.is_some() {
        return Ok(&[]);
    }
    if flags != PassageFlags::default() {
        return Err(Diagnostic::new("on a queueing network, --from and --avoid need --to")
            .note("they ask for a passage between states; a [response_time.NAME] follows one customer instead"));
    }
    if network.response_times.is_empty() && matches!(inputs.purpose, Purpose::Passage(_)) {
        return Err(Diagnostic::new(format!("{} has no [response_time.NAME]", inputs.sources[0].name))
            .note("add one with `class`, `from` and `to`, or ask for a passage between states with --from and --to"));
    }
    Ok(&network.response_times)
}

impl<'a> Loader<'a> {
    fn problem(&self, tagged: &[&ResponseTime]) -> Result<(Problem, State<'a>)> {
        let Self { inputs, network, constants, .. } = *self;
        let journeys = tagged.iter().map(|asked| Journey::new(network, asked)).collect::<Result<_>>()?;
        let lengths = self.limits.clone();
        let state = State::new(network, lengths, journeys)?;
        let populations = Subject::list(&state, |_, _| true);

        let mut scope = Scope::new(ChainKind::Continuous, Size::up_to(MAX_NETWORK_NODES));
        scope.model = commands::model(&state)?;
        constants.iter().try_for_each(|constant| constant.declare(&mut scope))?;
        for subject in &populations {
            let name = Name { text: &subject.name, span: network.stations[subject.station].span };
            scope.declare_given(name, subject.population(&state))?;
        }
        let questions = Questions::parse(inputs, &|name| scope.meaning(name).is_some())?;
        let types = constants.iter().map(|constant| (constant.name.as_str(), constant.value.ty()));
        let settings = Settings::read(&inputs.constants, types.chain(questions.constants()))?;
        let passages = self.offered.iter().map(|asked| passage(&state, asked, tagged)).collect();
        let mut problem = questions.ask(scope, &settings, &mut Measures::new(&state, passages, &inputs.purpose))?;
        problem.stations = network.stations.iter().map(|station| station.name.clone()).collect();
        let finite = network.stations.iter().filter(|station| station.servers.is_some());
        problem.bottleneck_candidates = finite.map(|station| station.name.clone()).collect();
        self.add_cuts(&state, &mut problem);
        Ok((problem, state))
    }

    /// A simulation cannot try a longer cut, so it has one that it must not meet.
    fn add_cuts(&self, state: &State<'_>, problem: &mut Problem) {
        let now = Step::new();
        for (index, (station, limit)) in self.network.stations.iter().zip(&self.limits).enumerate() {
            let Some(length) = *limit else { continue };
            if let Purpose::Simulation(_) = self.inputs.purpose {
                let at_limit = state.tag.is(&now, Position::Untagged).and(state.is_at_cut(&now, index));
                let message = format!("the queue at `{}` has grown to {length}: it seems overloaded", station.name);
                problem.model.invariants.push(Invariant::new(!at_limit, message, station.span));
            } else {
                problem.cuts.push(Cut { name: station.name.clone(), length: length as u32 });
            }
        }
    }
}

fn passage(state: &State<'_>, asked: &ResponseTime, tagged: &[&ResponseTime]) -> Passage {
    let (tag, now) = (&state.tag, &Step::new());
    let index = tagged.iter().take_while(|other| other.name != asked.name).count();
    let is_own =
        || Expr::all([!tag.is(now, Position::Untagged), !tag.has_ended(now), now.get(tag.journey).is(index as i32)]);
    Passage {
        sources: (tagged.len() > 1).then(is_own),
        avoid: Some(tag.is(now, Position::Lost)),
        background: Some(tag.is(now, Position::Untagged)),
        conditional: true,
        ..Passage::new(&asked.name, tag.is(now, Position::Done))
    }
}
