//! Strongly connected components, by Tarjan's search along incoming transitions.

use super::lists::NONE;
use super::{Incoming, Pace};

pub struct Components {
    /// Each state's component. Transitions never lead to a lower number.
    pub of: Vec<u32>,
    pub count: usize,
}

struct Visit {
    state: u32,
    /// The state's place on the stack of those without a component.
    depth: u32,
    next_transition: usize,
}

impl Components {
    pub fn find<E>(chain: &Incoming, pace: &mut Pace<E>) -> Result<Self, E> {
        const UNSEEN: u32 = 0;
        let mut components = Self { of: vec![NONE; chain.states()], count: 0 };
        // One more than the lowest depth known to reach each state; NONE once the state has its component.
        let mut low = vec![UNSEEN; chain.states()];
        let mut open: Vec<u32> = Vec::new();
        let mut path: Vec<Visit> = Vec::new();
        for root in 0..chain.states() as u32 {
            let mut entering = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(state) = entering.take() {
                    path.push(Visit { state, depth: open.len() as u32, next_transition: chain.starts[state as usize] });
                    open.push(state);
                    low[state as usize] = open.len() as u32;
                    pace.spend(4 * (1 + chain.sources_of(state as usize).len()))?;
                }
                let Some(visit) = path.last_mut() else { break };
                let state = visit.state as usize;
                for &source in &chain.sources[visit.next_transition..chain.starts[state + 1]] {
                    if low[source as usize] == UNSEEN {
                        entering = Some(source);
                        break;
                    }
                    low[state] = low[state].min(low[source as usize]);
                    visit.next_transition += 1;
                }
                if entering.is_some() {
                    continue;
                }
                if low[state] == visit.depth + 1 {
                    for member in open.drain(visit.depth as usize..) {
                        components.of[member as usize] = components.count as u32;
                        low[member as usize] = NONE;
                    }
                    components.count += 1;
                }
                path.pop();
            }
        }
        Ok(components)
    }

    /// The sources of transitions into `target` from its own component.
    pub fn sources_within(&self, chain: &Incoming, target: u32) -> impl Iterator<Item = u32> {
        let component = self.of[target as usize];
        chain.sources_of(target as usize).iter().copied().filter(move |&source| self.of[source as usize] == component)
    }
}
