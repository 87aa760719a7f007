//! Short random walks, for guesses that only speed or accuracy depends on. They are the same on every machine.

use crate::mixing::mix;
use crate::{
    Action, Branch, Command, Composition, Diagnostic, Evaluator, Expander, Expr, Initial, LANES, Layout, Model, Span,
    Type,
};

/// The work of one set of walks, in words and commands looked at. It takes a few milliseconds.
const BUDGET: usize = 1 << 21;

/// A walk in each lane. They stop in vanishing states too, where weights count as rates.
pub(crate) struct Walks {
    pub layout: Layout,
    pub states: Vec<u64>,
    start: Vec<u64>,
    expander: Expander,
    draws: u64,
    work_per_step: usize,
    work: usize,
}

impl Walks {
    pub fn new(model: &Model, start: &[i32], lanes: usize) -> Self {
        let layout = Layout::declared(&model.variables);
        let mut packed = vec![0; layout.words()];
        layout.pack(start, &mut packed);
        let model = with_timed_immediates(model);
        Walks {
            states: packed.repeat(lanes),
            start: packed,
            expander: Expander::unresolved(&model, &layout),
            layout,
            draws: 0,
            work_per_step: LANES / 2 * model.commands.len() + lanes * model.variables.len(),
            work: 0,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.work > BUDGET
    }

    /// Takes one transition in each lane, chosen in proportion to the `appeal` of its lane, source, target and rate.
    /// Returns the total appeal in each. A lane with none starts again.
    pub fn step(&mut self, appeal: impl Fn(usize, &[u64], &[u64], f64) -> f64) -> Result<[f64; LANES], Diagnostic> {
        let words = self.layout.words();
        let transitions = self.expander.expand(&self.states)?;
        let (mut totals, mut chosen) = ([0.0; LANES], [0; LANES]);
        for (index, (&lane, &rate)) in transitions.sources.iter().zip(&transitions.rates).enumerate() {
            let (lane, target) = (usize::from(lane), &transitions.targets[index * words..][..words]);
            let appeal = appeal(lane, &self.states[lane * words..][..words], target, rate);
            totals[lane] += appeal;
            self.draws += 1;
            let uniform = f64::from(mix(self.draws) as u32) / 2f64.powi(32);
            chosen[lane] = if uniform * totals[lane] < appeal { index } else { chosen[lane] };
        }
        for (lane, state) in self.states.chunks_exact_mut(words).enumerate() {
            state.copy_from_slice(match totals[lane] > 0.0 {
                true => &transitions.targets[chosen[lane] * words..][..words],
                false => &self.start,
            });
        }
        self.work += self.work_per_step + transitions.targets.len();
        Ok(totals)
    }
}

/// Makes the immediate commands actions too, and lets the others fire only in tangible states.
fn with_timed_immediates(model: &Model) -> Model {
    let mut timed = model.clone();
    if !model.immediates.is_empty() {
        let gate = model.commands.len();
        let branches = vec![Branch { rate: Expr::real(1.0), assignments: Vec::new() }];
        timed.commands.push(Command { guard: !model.is_vanishing(), branches, span: Span::default() });
        timed.commands.extend_from_slice(&model.immediates);
        let actions = Composition::Any(timed.actions.drain(..).map(|action| action.composition).collect());
        let mut parts = vec![Composition::All(vec![Composition::Command(gate), actions])];
        parts.extend((gate + 1..timed.commands.len()).map(Composition::Command));
        timed.actions.push(Action { name: None, composition: Composition::Any(parts) });
    }
    timed
}

/// Some states in which a model spends its time. It is empty if the walks meet a fault.
#[derive(Default)]
pub struct Sample {
    /// Packed as declared.
    states: Vec<u64>,
    times: Vec<f64>,
}

impl Sample {
    const WALKS: usize = 8;
    const STEPS: usize = 4096;
    const KEPT_STATES: usize = 1024;

    pub fn of(model: &Model) -> Self {
        let Initial::State(start) = &model.initial else { return Self::default() };
        Self::walk(Walks::new(model, start, Self::WALKS)).unwrap_or_default()
    }

    fn walk(mut walks: Walks) -> Result<Self, Diagnostic> {
        let mut sample = Self::default();
        for _ in 0..Self::STEPS {
            if walks.is_spent() {
                break;
            }
            walks.step(|_, _, _, rate| rate)?;
        }
        while sample.times.len() < Self::KEPT_STATES {
            sample.states.extend_from_slice(&walks.states);
            let exit_rates = walks.step(|_, _, _, rate| rate)?;
            sample.times.extend(exit_rates[..Self::WALKS].iter().map(|rate| 1.0 / rate.max(1e-200)));
        }
        Ok(sample)
    }

    /// About the median of `expr` over time, or 0 if the sample does not tell.
    pub fn typical(&self, model: &Model, expr: &Expr) -> f64 {
        let (layout, tangible) = (Layout::declared(&model.variables), !model.is_vanishing());
        let mut evaluator = Evaluator::new(model, &layout, &[expr.to_real().or_zero(tangible.clone()), tangible]);
        let mut held = Vec::new();
        for (states, times) in self.states.chunks(LANES * layout.words()).zip(self.times.chunks(LANES)) {
            if evaluator.run(states).is_err() {
                return 0.0;
            }
            let values = evaluator.values(0).iter().zip(evaluator.values(1)).zip(times);
            held.extend(values.map(|((&value, tangible), time)| (value, tangible * time)));
        }
        held.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut remaining = held.iter().map(|(_, time)| time).sum::<f64>() / 2.0;
        let median = held.iter().find(|(_, time)| {
            remaining -= time;
            remaining < 0.0
        });
        let median = median.map_or(0.0, |&(value, _)| value);
        // The last bits of functions such as `exp` differ between machines.
        let rounded = if expr.ty() == Type::Real { f64::from_bits(median.to_bits() >> 20 << 20) } else { median };
        if rounded.is_finite() { rounded } else { 0.0 }
    }
}
