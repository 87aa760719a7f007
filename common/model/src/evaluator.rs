//! The values of expressions in batches of packed states.

use std::sync::Arc;

use crate::batch::{Isa, Kernel, Literal, Lowering, Machine, Number, with_kernel};
use crate::{Diagnostic, Expander, Expr, Layout, Model, Variable};

struct Compiled {
    results: Vec<Number>,
    faults: Literal,
    exprs: Vec<Expr>,
    variables: Vec<Variable>,
    layout: Layout,
}

/// Works out the values of [`crate::Node::Passing`], which the machine takes as further words of each state.
#[derive(Clone)]
struct Passing {
    expander: Expander,
    extended: Vec<u64>,
}

impl Passing {
    fn extend(&mut self, states: &[u64], words: usize) -> Result<&[u64], Diagnostic> {
        let tallies = self.expander.tallies(states)?;
        let by_lane = tallies.chunks_exact(tallies.len() / (states.len() / words));
        self.extended.clear();
        for (state, tallies) in states.chunks_exact(words).zip(by_lane) {
            self.extended.extend(state.iter().copied().chain(tallies.iter().map(|tally| tally.to_bits())));
        }
        Ok(&self.extended)
    }
}

/// Compiled expressions, with registers of its own. Clones share the program, so give each thread one.
#[derive(Clone)]
pub struct Evaluator {
    compiled: Arc<Compiled>,
    passing: Option<Box<Passing>>,
    machine: Machine,
    pub(crate) isa: Isa,
}

impl Evaluator {
    /// `exprs` must not refer to operators.
    pub fn new(model: &Model, layout: &Layout, exprs: &[Expr]) -> Evaluator {
        let mut lowering = Lowering::new(&model.variables, layout);
        let mut results = Vec::new();
        let mut faults = Literal::FALSE;
        for expr in exprs {
            let value = lowering.lower(expr);
            let number = lowering.number(value);
            results.push(lowering.graph.keep(number));
            faults = lowering.graph.or(faults, value.faults);
        }
        let compiled = Compiled {
            results,
            faults,
            exprs: exprs.to_vec(),
            variables: model.visible().to_vec(),
            layout: layout.clone(),
        };
        let passing =
            || Passing { expander: Expander::tallying(model, layout, &lowering.passing), extended: Vec::new() };
        Evaluator {
            compiled: Arc::new(compiled),
            passing: (!lowering.passing.is_empty()).then(|| Box::new(passing())),
            machine: Machine::new(lowering.graph, layout.words() + lowering.passing.len()),
            isa: Isa::best(),
        }
    }

    /// Evaluates everything in 1 to [`crate::LANES`] packed states, given end to end.
    pub fn run(&mut self, states: &[u64]) -> Result<(), Diagnostic> {
        let (compiled, machine) = (&*self.compiled, &mut self.machine);
        let states = match &mut self.passing {
            Some(passing) => passing.extend(states, compiled.layout.words())?,
            None => states,
        };
        let faulty_lane = with_kernel!(self.isa, |kernel| {
            machine.load(states);
            for &result in &compiled.results {
                machine.values(kernel, result);
            }
            machine.mask(kernel, compiled.faults).lowest()
        });
        faulty_lane.map_or(Ok(()), |lane| Err(self.fault_in(lane)))
    }

    /// The value of the expression with this index in each state of the last run. A Boolean is 0 or 1.
    pub fn values(&self, expr: usize) -> &[f64] {
        &self.machine.last_values(self.compiled.results[expr])[..self.machine.lanes()]
    }

    #[cold]
    fn fault_in(&self, lane: usize) -> Diagnostic {
        let values = self.compiled.layout.unpack(&self.machine.state(lane));
        let fault = self.compiled.exprs.iter().find_map(|expr| expr.evaluate(&values, &[]).err());
        fault
            .expect("compiled expressions fault only where they are defined to")
            .in_state(&self.compiled.variables, &values)
    }
}
