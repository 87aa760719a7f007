//! The ways in which a customer leaves where it is, and what becomes of it.

use sojourn_model::Expr;

use super::description::{Destination, Supply};
use super::state::State;
use super::station::Service;
use super::step::{Arithmetic, Step};
use super::tag::Position;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Enters(usize),
    Exits,
    /// It finds this station full, and is lost.
    Dropped(usize),
    /// It is left out of the model: at a cut, or because it cannot affect the tagged customer.
    Omitted,
    /// It finds this station full, and has joined those that wait for it.
    Blocked(usize),
}

/// A customer between two places.
#[derive(Clone)]
pub struct Move {
    pub step: Step,
    pub class: usize,
    /// Its journey, if it is the tagged one.
    pub journey: Option<usize>,
    pub fate: Fate,
    /// The station at which it leaves a place free.
    pub vacated: Option<usize>,
}

impl State<'_> {
    /// The arrivals of a class from outside.
    pub fn arrivals(&self, step: &Step, class: usize) -> Vec<Move> {
        let of = &self.network.classes[class];
        let Supply::Open { rate } = of.supply else { return Vec::new() };
        let step = step.given(!self.tag.has_ended(step)).weighted(Expr::real(rate));
        let fates = self.receptions(&step, of.entry, class, false);
        fates.into_iter().map(|(step, fate)| Move { step, class, journey: None, fate, vacated: None }).collect()
    }

    /// What can become of a customer that comes to a station from elsewhere, if it is lost when that is full.
    fn receptions(&self, step: &Step, station: usize, class: usize, is_tagged: bool) -> Vec<(Step, Fate)> {
        let is_full = self.is_full(step, station);
        let is_cut = Expr::boolean(self.network.classes[class].is_open()).and(self.is_at_cut(step, station));
        let is_omitted = Expr::boolean(!is_tagged).and(is_cut.or(self.tag.ignores(step, station)));
        let has_room = step.given(!is_full.clone());
        let mut fates = vec![
            (has_room.given(!is_omitted.clone()), Fate::Enters(station)),
            (has_room.given(is_omitted), Fate::Omitted),
            (step.given(is_full), Fate::Dropped(station)),
        ];
        fates.retain(|(step, _)| step.is_possible());
        fates
    }

    /// The moves when a service at a station ends.
    pub fn departures(&self, station: usize, service: &Service) -> Vec<Move> {
        let (class, step) = (service.class, service.finished.weighted(Expr::real(service.phase.ending)));
        let journeys = match service.is_tagged {
            true => self.tag.journeys_at(station, class).map(Some).collect(),
            false => vec![None],
        };
        let routes = self.network.stations[station].visitor(class).map_or(&[][..], |visitor| &visitor.routes);
        let mut moves = Vec::new();
        for journey in journeys.into_iter().filter(|_| step.is_possible()) {
            let step = journey.map_or(step.clone(), |journey| step.given_value(self.tag.journey, journey as i32));
            for &(to, share) in routes {
                let step = step.weighted(Expr::real(share));
                let vacated = (to != Destination::Station(station)).then_some(station);
                for (step, fate) in self.fates(&step, station, to, class, service.is_tagged) {
                    let leaving = Move { step, class, journey, fate, vacated };
                    match fate {
                        Fate::Dropped(full) if self.network.blocks(full, class) => {
                            moves.push(self.blocked(leaving, station, full));
                        }
                        _ => moves.extend(self.refilled(leaving, station)),
                    }
                }
            }
        }
        moves.retain(|leaving| leaving.step.is_possible());
        moves
    }

    fn fates(&self, step: &Step, from: usize, to: Destination, class: usize, is_tagged: bool) -> Vec<(Step, Fate)> {
        match to {
            Destination::Exit => vec![(step.clone(), Fate::Exits)],
            Destination::Station(to) if to != from => self.receptions(step, to, class, is_tagged),
            // It comes straight back, and keeps its place.
            Destination::Station(_) => {
                let is_omitted = Expr::boolean(!is_tagged).and(self.tag.ignores(step, from));
                vec![(step.given(!is_omitted.clone()), Fate::Enters(from)), (step.given(is_omitted), Fate::Omitted)]
            }
        }
    }

    /// The move, in each way in which the server that it frees at `station` can go on.
    fn refilled(&self, mut leaving: Move, station: usize) -> Vec<Move> {
        if leaving.journey.is_some() {
            // It must not be taken for one that still waits here.
            self.tag.set(&mut leaving.step, Position::Served(station));
        }
        let steps = self.stations[station].refill(leaving.step.clone(), &self.tag);
        steps.into_iter().map(|step| Move { step, ..leaving.clone() }).collect()
    }

    fn blocked(&self, mut leaving: Move, sender: usize, full: usize) -> Move {
        let (step, gate) = (&mut leaving.step, &self.gates[full]);
        if leaving.journey.is_some() {
            step.set(self.tag.place, gate.length(step));
            self.tag.set(step, Position::Blocked(full));
        }
        gate.join(step, sender, leaving.class);
        Move { fate: Fate::Blocked(full), vacated: None, ..leaving }
    }

    /// The moves of the first that waits for a station, which now has room.
    pub fn unblockings(&self, step: &Step, station: usize) -> Vec<Move> {
        let (tag, gate, mut moves) = (&self.tag, &self.gates[station], Vec::new());
        for (index, waiter) in gate.waiters.iter().enumerate() {
            let (class, step) = (waiter.class, gate.release(step, index));
            let is_here = Expr::boolean(!tag.journeys.is_empty()).and(tag.is(&step, Position::Blocked(station)));
            let mut other = step.given(!is_here.clone().and(step.get(tag.place).is(0)));
            other.when(is_here, |step| step.add(tag.place, -1));
            let first = tag.given(&step, Position::Blocked(station)).given_value(tag.place, 0);
            let tagged = (tag.journeys_at(waiter.sender, class))
                .map(|journey| (first.given_value(tag.journey, journey as i32), Some(journey)));
            for (step, journey) in tagged.chain([(other, None)]).filter(|(step, _)| step.is_possible()) {
                let leaving = Move { step, class, journey, fate: Fate::Enters(station), vacated: Some(waiter.sender) };
                moves.extend(self.refilled(leaving, waiter.sender));
            }
        }
        moves
    }

    /// Takes a move to its end, and gives the station at which it leaves a place free.
    pub fn land(&self, leaving: Move) -> (Step, Option<usize>) {
        let Move { mut step, class, journey, fate, vacated } = leaving;
        let Some(index) = journey else {
            if let Fate::Enters(station) = fate {
                self.stations[station].admit(&mut step, class, false, &self.tag);
            }
            return (step, vacated);
        };
        let journey = &self.tag.journeys[index];
        let end = match fate {
            Fate::Enters(station) if journey.goes_on_at(station) => {
                return (self.admit_tagged(step, index, station), vacated);
            }
            Fate::Blocked(station) if journey.visits[station] || journey.to == Destination::Station(station) => {
                return (step, vacated);
            }
            Fate::Enters(station) if journey.to == Destination::Station(station) => Position::Done,
            Fate::Exits if journey.to == Destination::Exit => Position::Done,
            _ => Position::Lost,
        };
        step.clear(&self.all);
        self.tag.set(&mut step, end);
        (step, None)
    }

    /// Lets the tagged customer of a journey into a station, and forgets what can no longer matter to it.
    pub fn admit_tagged(&self, mut step: Step, index: usize, station: usize) -> Step {
        let journey = &self.tag.journeys[index];
        step.set(self.tag.journey, Expr::int(index as i32));
        self.stations[station].admit(&mut step, journey.class, true, &self.tag);
        for (other, _) in self.stations.iter().zip(&journey.relevant[station]).filter(|(_, relevant)| !**relevant) {
            step.clear(&other.variables);
        }
        step
    }
}
