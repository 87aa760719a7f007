//! Every move of a network as a guarded command.

use sojourn_model::{Branch, ChainKind, Command, Diagnostic, Expr, Initial, Model, Span};

use super::blocking::no_deadlock;
use super::description::reachable;
use super::moves::{Fate, Move};
use super::state::State;
use super::step::{Arithmetic, Step};
use super::tag::Position;
use crate::Result;
use crate::limits::{MAX_NETWORK_NODES, MAX_TAGGED_UNBLOCKINGS, Size};

/// With more ways than this for a free place to travel upstream, they are left to immediate commands. Those are slower
/// to run, but their number does not multiply.
const MOST_WRITTEN_OUT: usize = 16;

/// About how many terms a command takes for each variable that it writes.
const TERMS_PER_WRITE: usize = 8;

struct Writer<'a> {
    state: &'a State<'a>,
    /// Whether a timed command includes the unblocking that it sets off.
    writes_out: bool,
    commands: Vec<Command>,
    size: Size,
    /// Of the class or station at hand.
    span: Span,
}

pub fn model(state: &State<'_>) -> Result<Model> {
    let writes_out = (0..state.gates.len()).all(|station| ways_upstream(state, station, MOST_WRITTEN_OUT).is_some());
    let mut writer =
        Writer { state, writes_out, commands: Vec::new(), size: Size::up_to(MAX_NETWORK_NODES), span: Span::default() };
    let mut model = Model::new(ChainKind::Continuous);
    writer.write_timed()?;
    writer.write_probes()?;
    model.commands = std::mem::take(&mut writer.commands);
    model.commands.extend(idling(state));
    if !writes_out {
        writer.write_immediate()?;
        model.immediates = writer.commands;
    }
    model.fire_commands_alone();
    model.variables = state.variables.clone();
    model.initial = Initial::State(state.initial());
    model.invariants = no_deadlock(state.network, state);
    Ok(model)
}

/// A step that goes nowhere, so that the end of a response time is not counted as a deadlock.
fn idling(state: &State<'_>) -> Option<Command> {
    let (guard, branch) =
        (state.tag.has_ended(&Step::new()), Branch { rate: Expr::real(1.0), assignments: Vec::new() });
    (!guard.is_always(false)).then(|| Command { guard, branches: vec![branch], span: Span::default() })
}

/// How many chains of unblocking a free place at a station can set off, the empty one included, if at most `limit`.
fn ways_upstream(state: &State<'_>, station: usize, limit: usize) -> Option<usize> {
    let add = |ways: usize, sender| Some(ways + ways_upstream(state, sender, limit - ways)?);
    state.gates[station].waiters.iter().map(|waiter| waiter.sender).try_fold((limit > 0).then_some(1)?, add)
}

impl Writer<'_> {
    fn count(&mut self, step: &Step) -> Result<()> {
        self.size.grow(TERMS_PER_WRITE * (step.writes() + 1), self.span)
    }

    fn push(&mut self, step: &Step) -> Result<()> {
        self.commands.extend(step.command(self.span));
        self.count(step)
    }

    /// Writes a step that has left a place free at `vacated`.
    fn write(&mut self, (step, vacated): (Step, Option<usize>)) -> Result<()> {
        let state = self.state;
        let Some(station) = vacated.filter(|&station| self.writes_out && !state.gates[station].waiters.is_empty())
        else {
            return self.push(&step);
        };
        self.push(&step.given(state.gates[station].length(&step).is(0)))?;
        state.unblockings(&step, station).into_iter().try_for_each(|next| self.write(state.land(next)))
    }

    /// Calls `visit` with every timed move from the states in which `step` holds.
    fn for_each_move(&mut self, step: &Step, mut visit: impl FnMut(&mut Self, Move) -> Result<()>) -> Result<()> {
        let state = self.state;
        for (index, class) in state.network.classes.iter().enumerate() {
            self.span = class.span;
            state.arrivals(step, index).into_iter().try_for_each(|arrival| visit(self, arrival))?;
        }
        for (index, station) in state.stations.iter().enumerate() {
            self.span = state.network.stations[index].span;
            for service in station.services(step, &state.tag) {
                state.departures(index, &service).into_iter().try_for_each(|departure| visit(self, departure))?;
            }
        }
        Ok(())
    }

    fn write_timed(&mut self) -> Result<()> {
        let (state, now) = (self.state, &Step::new());
        self.for_each_move(now, |writer, next| writer.write(state.land(next)))?;
        for (station, described) in state.stations.iter().zip(&state.network.stations) {
            self.span = described.span;
            for service in station.services(now, &state.tag) {
                self.push(&service.advanced.weighted(Expr::real(service.phase.onward)))?;
            }
        }
        Ok(())
    }

    fn write_immediate(&mut self) -> Result<()> {
        let (state, now) = (self.state, Step::new());
        for (index, station) in state.network.stations.iter().enumerate() {
            self.span = station.span;
            let has_room = now.given(!state.is_full(&now, index));
            state.unblockings(&has_room, index).into_iter().try_for_each(|next| self.write(state.land(next)))?;
        }
        Ok(())
    }

    /// Gives each accepted arrival that starts a journey a twin, which tags the customer.
    fn write_probes(&mut self) -> Result<()> {
        let (state, count) = (self.state, self.state.stations.len());
        let untagged = state.tag.given(&Step::new(), Position::Untagged);
        for (index, journey) in state.tag.journeys.iter().enumerate() {
            let is_waited_for = state.gates[journey.from].waiters.iter().any(|waiter| waiter.class == journey.class);
            let leads_there = reachable(count, is_waited_for.then_some(journey.from), |at| state.network.blockers(at));
            self.for_each_move(&untagged, |writer, next| writer.probe(next, index, &leads_there, &mut Vec::new()))?;
        }
        Ok(())
    }

    /// Writes the twins of a move, and of the unblockings that follow it. A twin has to be timed, so these are written
    /// out for as long as a free place at a station `leads_there`. `senders` are those that have been unblocked so far.
    fn probe(&mut self, next: Move, index: usize, leads_there: &[bool], senders: &mut Vec<usize>) -> Result<()> {
        let state = self.state;
        let journey = &state.tag.journeys[index];
        self.count(&next.step)?;
        if (next.class, next.fate) == (journey.class, Fate::Enters(journey.from)) {
            self.write((state.admit_tagged(next.step.clone(), index, journey.from), next.vacated))?;
        }
        let Some(station) = next.vacated.filter(|&station| leads_there[station]) else { return Ok(()) };
        if senders.len() > MAX_TAGGED_UNBLOCKINGS {
            let name = &state.network.stations[journey.from].name;
            let message = format!(
                "a response time starts at `{name}`, where an arrival can end a chain of more than \
                 {MAX_TAGGED_UNBLOCKINGS} unblockings"
            );
            return Err(Diagnostic::at(self.span, message));
        }
        for next in state.unblockings(&state.land(next).0, station) {
            let has_more = |sender: &usize| {
                senders.iter().filter(|&other| other == sender).count() < state.stations[*sender].servers as usize
            };
            if let Some(sender) = next.vacated.filter(has_more) {
                senders.push(sender);
                self.probe(next, index, leads_there, senders)?;
                senders.pop();
            }
        }
        Ok(())
    }
}
