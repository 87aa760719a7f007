//! Chooses the order of elimination, and predicts its cost from the symmetrised pattern.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::lists::{Lists, NONE, positions};
use super::{Budget, Components, Incoming, Pace};

/// Up to this many operations a state, looking for a better order would take longer than eliminating.
const CHEAP_PER_STATE: f64 = 500.0;
const FIRST_SAMPLE: usize = 2048;
const SAMPLE_GROWTH: usize = 4;
/// AMD indexes a workspace of a few times the transitions with 31 bits.
const MAX_AMD_TRANSITIONS: usize = 1 << 29;
/// An entry of the pattern stands for two of the factor.
const BYTES_PER_FILL: u64 = 2 * size_of::<f64>() as u64;

/// An order and its elimination tree, which has one root for each component. Indexed by position in the order.
pub struct Tree {
    pub order: Vec<u32>,
    pub parents: Vec<u32>,
    /// How many later states each is joined to when its turn comes.
    pub degrees: Vec<u32>,
    pub operations: f64,
}

/// A good order for the whole chain, if there is one within the budget.
pub fn choose<E>(
    chain: &Incoming,
    components: &Components,
    budget: Budget,
    pace: &mut Pace<E>,
) -> Result<Option<Tree>, E> {
    if a_part_is_too_dear(chain, components, budget, pace)? {
        return Ok(None);
    }
    let mut graph = Lists::new();
    (0..chain.states() as u32).for_each(|target| graph.push(components.sources_within(chain, target)));
    best_tree(&graph, budget, pace)
}

/// Ordering a large chain takes longer than iterating on it. Most are far beyond the budget, and then so is a small
/// neighbourhood within them.
fn a_part_is_too_dear<E>(
    chain: &Incoming,
    components: &Components,
    budget: Budget,
    pace: &mut Pace<E>,
) -> Result<bool, E> {
    let mut sizes = vec![0_u32; components.count];
    components.of.iter().for_each(|&component| sizes[component as usize] += 1);
    let size_around = |state: &u32| sizes[components.of[*state as usize] as usize];
    let largest = sizes.iter().copied().max().unwrap_or(0);
    let mut seeds = (0..chain.states() as u32).filter(|state| size_around(state) > (largest / 2).max(1));

    let mut found: Vec<u32> = Vec::new();
    let mut numbers = vec![NONE; chain.states()];
    let mut expanded = 0;
    let mut size = FIRST_SAMPLE;
    while size * SAMPLE_GROWTH <= chain.states() {
        while found.len() < size {
            let mut discover = |state: u32, found: &mut Vec<u32>| {
                if numbers[state as usize] == NONE {
                    numbers[state as usize] = found.len() as u32;
                    found.push(state);
                }
            };
            if let Some(&state) = found.get(expanded) {
                components.sources_within(chain, state).for_each(|source| discover(source, &mut found));
                expanded += 1;
            } else if let Some(seed) = seeds.next() {
                discover(seed, &mut found);
            } else {
                return Ok(false);
            }
        }
        let mut graph = Lists::new();
        for &target in &found[..size] {
            let sources = components.sources_within(chain, target).map(|source| numbers[source as usize]);
            graph.push(sources.filter(|&source| (source as usize) < size));
        }
        let Some(tree) = best_tree(&graph, budget, pace)? else { return Ok(true) };
        let per_state = tree.operations / size as f64;
        if size > FIRST_SAMPLE && per_state <= CHEAP_PER_STATE.min(budget.operations / chain.states() as f64) {
            break;
        }
        size *= SAMPLE_GROWTH;
    }
    Ok(false)
}

/// The given order if it is cheap, and otherwise the better of that and minimum degree.
fn best_tree<E>(graph: &Lists<u32>, budget: Budget, pace: &mut Pace<E>) -> Result<Option<Tree>, E> {
    let capped = |operations: f64| Budget { operations: operations.min(budget.operations), ..budget };
    let given = || (0..graph.count() as u32).collect();
    if let Some(tree) = Tree::new(graph, given(), capped(CHEAP_PER_STATE * graph.count() as f64), pace)? {
        return Ok(Some(tree));
    }
    let reordered = match minimum_degree(graph) {
        Some(order) => Tree::new(graph, order, budget, pace)?,
        None => None,
    };
    let to_beat = reordered.as_ref().map_or(budget, |tree| capped(tree.operations));
    Ok(Tree::new(graph, given(), to_beat, pace)?.or(reordered))
}

fn minimum_degree(graph: &Lists<u32>) -> Option<Vec<u32>> {
    let (states, transitions) = (graph.count(), graph.items.len());
    if states.max(transitions) > MAX_AMD_TRANSITIONS {
        return None;
    }
    let starts: Vec<u32> = graph.starts.iter().map(|&start| start as u32).collect();
    let pattern = SymbolicSparseColMatRef::new_unsorted_checked(states, states, &starts, None, &graph.items);
    let mut scratch = MemBuffer::try_new(amd::order_maybe_unsorted_scratch::<u32>(states, transitions)).ok()?;
    let (mut order, mut inverse) = (vec![0; states], vec![0; states]);
    amd::order_maybe_unsorted(&mut order, &mut inverse, pattern, amd::Control::default(), MemStack::new(&mut scratch))
        .ok()?;
    Some(order)
}

impl Tree {
    /// Visits each entry of the factor's pattern, and gives up as soon as the budget is passed.
    fn new<E>(graph: &Lists<u32>, order: Vec<u32>, budget: Budget, pace: &mut Pace<E>) -> Result<Option<Self>, E> {
        let states = order.len();
        let position = &positions(&order, states);
        let edges = (0..states).flat_map(|target| {
            let ends = graph[target].iter().map(move |&source| (position[source as usize], position[target]));
            ends.map(|(one, other)| (one.max(other), one.min(other)))
        });
        let earlier = Lists::group(states, edges);
        pace.spend(4 * graph.items.len())?;

        let (mut parents, mut degrees, mut visitor) = (vec![NONE; states], vec![0; states], vec![NONE; states]);
        let (mut operations, mut fill) = (0_u64, 0_u64);
        for row in 0..states as u32 {
            let fill_before = fill;
            visitor[row as usize] = row;
            for &neighbour in &earlier[row as usize] {
                let mut node = neighbour as usize;
                while visitor[node] != row {
                    visitor[node] = row;
                    // A pivot costs the square of its degree.
                    operations += 2 * u64::from(degrees[node]) + 1;
                    degrees[node] += 1;
                    fill += 1;
                    parents[node] = parents[node].min(row);
                    node = parents[node] as usize;
                }
            }
            if operations as f64 > budget.operations || fill * BYTES_PER_FILL > budget.bytes {
                return Ok(None);
            }
            pace.spend(1 + (fill - fill_before) as usize)?;
        }
        Ok(Some(Self { order, parents, degrees, operations: operations as f64 }))
    }

    /// The same tree with every subtree contiguous, and the components in their own order. The fill is unchanged.
    pub fn postordered(self, components: &Components) -> Self {
        let states = self.order.len();
        let mut sizes = vec![1_u32; states];
        let mut component_ends = vec![0; components.count];
        let component = |node: usize| components.of[self.order[node] as usize] as usize;
        for (node, &parent) in self.parents.iter().enumerate() {
            match parent {
                NONE => component_ends[component(node)] = sizes[node],
                _ => sizes[parent as usize] += sizes[node],
            }
        }
        for next in 1..component_ends.len() {
            component_ends[next] += component_ends[next - 1];
        }

        let mut tree = Self { order: vec![0; states], parents: vec![NONE; states], degrees: vec![0; states], ..self };
        let mut places = vec![0; states];
        // Where the next child of each node ends; children are placed from the last to the first.
        let mut free_ends = vec![0; states];
        for node in (0..states).rev() {
            let parent = self.parents[node];
            let end =
                if parent == NONE { &mut component_ends[component(node)] } else { &mut free_ends[parent as usize] };
            let place = *end - 1;
            *end -= sizes[node];
            (places[node], free_ends[node]) = (place, place);
            tree.order[place as usize] = self.order[node];
            tree.degrees[place as usize] = self.degrees[node];
            if parent != NONE {
                tree.parents[place as usize] = places[parent as usize];
            }
        }
        tree
    }
}
