//! Which slave owns each state.

use sojourn_model::{Diagnostic, Evaluator, Expr, LANES, Layout, Model, Problem, Span, Value};
use sojourn_numerics::Halt;
use sojourn_protocol::{HASH_BUCKETS, Pools, hash_bucket};

#[derive(Clone)]
enum Rule<'a> {
    /// Gives the index of the first condition that holds, or -1.
    Conditions(Evaluator),
    Hash {
        mask: &'a [u64],
        owners: &'a [u16],
    },
    Ranges(Vec<&'a [u64]>),
}

/// Each thread needs a clone of its own.
#[derive(Clone)]
pub struct Ownership<'a> {
    model: &'a Model,
    layout: &'a Layout,
    rule: Rule<'a>,
}

/// How the states are packed under `pools`.
pub fn layout_for(model: &Model, pools: &Pools) -> Result<Layout, Halt> {
    let Pools::Ranges { order, .. } = pools else { return Ok(Layout::declared(&model.variables)) };
    let mut sorted = order.clone();
    sorted.sort_unstable();
    match sorted.into_iter().eq(0..model.variables.len()) {
        true => Ok(Layout::new(&model.variables, order)),
        false => Err(Halt::Garbled("an order that does not fit the variables".into())),
    }
}

impl<'a> Ownership<'a> {
    pub fn new(problem: &'a Problem, layout: &'a Layout, pools: &'a Pools, slaves: usize) -> Result<Self, Halt> {
        let words = layout.words();
        let rule = match pools {
            Pools::Conditions if problem.pools.len() == slaves => {
                let index = |index: i32| Expr::constant(Value::Int(index), Span::default());
                let first = problem.pools.iter().enumerate().rev().fold(index(-1), |otherwise, (pool, condition)| {
                    Expr::if_else(condition.clone(), index(pool as i32), otherwise, condition.span())
                });
                Rule::Conditions(Evaluator::new(&problem.model, layout, &[first]))
            }
            Pools::Hash { mask, owners }
                if mask.len() == words
                    && owners.len() == HASH_BUCKETS
                    && owners.iter().all(|&owner| usize::from(owner) < slaves) =>
            {
                Rule::Hash { mask, owners }
            }
            Pools::Ranges { starts, .. } if starts.len() == (slaves - 1) * words => {
                Rule::Ranges(starts.chunks(words).collect())
            }
            _ => return Err(Halt::Garbled("pools that do not fit the job".into())),
        };
        Ok(Ownership { model: &problem.model, layout, rule })
    }

    /// Calls `visit(owner, state)` on each state, in order.
    #[inline]
    pub fn assign(&mut self, states: &[u64], mut visit: impl FnMut(usize, &[u64])) -> Result<(), Diagnostic> {
        let words = self.layout.words();
        let each = states.chunks_exact(words);
        match &mut self.rule {
            Rule::Hash { mask, owners } => each.for_each(|state| visit(owners[hash_bucket(state, mask)].into(), state)),
            Rule::Ranges(starts) => {
                each.for_each(|state| visit(starts.partition_point(|start| *start <= state), state))
            }
            Rule::Conditions(evaluator) => {
                for batch in states.chunks(LANES * words) {
                    evaluator.run(batch)?;
                    for (state, &owner) in batch.chunks_exact(words).zip(evaluator.values(0)) {
                        if owner < 0.0 {
                            let state = self.model.describe(&self.layout.unpack(state));
                            return Err(Diagnostic::new(format!("the state {state} is in no pool"))
                                .note("end --pools with `else`, which takes the states that no other condition does"));
                        }
                        visit(owner as usize, state);
                    }
                }
            }
        }
        Ok(())
    }
}
