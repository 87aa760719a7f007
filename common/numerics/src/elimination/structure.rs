//! The work that depends only on which transitions there are: components, order and fronts.

use super::lists::{Lists, positions};
use super::{Budget, Components, Fronts, Incoming, Pace, ordering};

/// Generous allowances for the graphs, orderings and vectors that accompany the factor.
const BYTES_PER_STATE: u64 = 80;
const BYTES_PER_TRANSITION: u64 = 24;

/// A transition within a component, listed under whichever of its ends is eliminated first.
#[derive(Clone, Copy, Default)]
pub struct Arrow {
    pub other: u32,
    pub outward: bool,
    pub rate: f64,
}

/// The transitions between components, by target: each a source and a rate.
pub type Crossings = Lists<(u32, f64)>;

pub struct Structure {
    pub fronts: Fronts,
    pub crossings: Crossings,
    pub arrows: Lists<Arrow>,
    /// The multiply-adds of one factorisation.
    pub operations: f64,
    /// What the budget leaves for it.
    bytes: u64,
}

impl Structure {
    /// Nothing if no order is found within the budget.
    pub fn new<E>(chain: &Incoming, budget: Budget, pace: &mut Pace<E>) -> Result<Option<Self>, E> {
        let overhead = BYTES_PER_STATE * chain.states() as u64 + BYTES_PER_TRANSITION * chain.sources.len() as u64;
        let Some(bytes) = budget.bytes.checked_sub(overhead) else { return Ok(None) };
        let components = Components::find(chain, pace)?;
        let Some(tree) = ordering::choose(chain, &components, Budget { bytes, ..budget }, pace)? else {
            return Ok(None);
        };
        let tree = tree.postordered(&components);
        pace.spend(chain.states())?;
        let (crossings, arrows) = arrange(chain, &components, &tree.order);
        pace.spend(chain.sources.len())?;
        let operations = tree.operations;
        let fronts = Fronts::new(tree, &arrows, pace)?;
        Ok(Some(Self { fronts, crossings, arrows, operations, bytes }))
    }

    /// Whether a factorisation in numbers of type `N` keeps to the budget's memory.
    pub fn fits<N>(&self) -> bool {
        let fronts = &self.fronts;
        let numbers = fronts.factor_entries() + fronts.largest_front + fronts.deepest_stack;
        (numbers * size_of::<N>() + size_of_val(&fronts.members.items[..])) as u64 <= self.bytes
    }
}

/// Renumbers the transitions by `order`, and parts those between components from those within.
fn arrange(chain: &Incoming, components: &Components, order: &[u32]) -> (Crossings, Lists<Arrow>) {
    let position = &positions(order, order.len());
    let transitions = |within: bool| {
        (0..order.len()).flat_map(move |target| {
            let all = chain.sources_of(target).iter().zip(&chain.rates[chain.starts[target]..]);
            all.filter(move |&(&source, _)| (components.of[source as usize] == components.of[target]) == within)
                .map(move |(&source, &rate)| (position[source as usize], position[target], rate))
        })
    };
    let crossings = transitions(false).map(|(source, target, rate)| (target, (source, rate)));
    let arrows = transitions(true).map(|(source, target, rate)| {
        (source.min(target), Arrow { other: source.max(target), outward: source < target, rate })
    });
    (Lists::group(order.len(), crossings), Lists::group(order.len(), arrows))
}
