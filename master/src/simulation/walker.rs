//! Moves batches of independent trajectories on by one jump.

use rand::RngExt;
use rand_distr::{Exp1, Gamma};
use sojourn_model::{
    Delay, DelayReader, Diagnostic, Evaluator, Expander, Expr, Initial, LANES, Layout, Model, Problem,
    initial_distribution, initial_states,
};

use super::probes::Probes;

pub type Random = rand::rngs::Xoshiro256PlusPlus;

/// A compiled model, and where it starts.
pub struct Chain<'a> {
    pub model: &'a Model,
    pub layout: Layout,
    walker: Walker,
    probes: Option<Probes>,
    initial: Vec<u64>,
    /// The probability of each initial state and those before it.
    cumulative: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self, Diagnostic> {
        let model = &problem.model;
        let layout = Layout::declared(&model.variables);
        let (initial, mut cumulative) = match initial_distribution(model, &layout)? {
            Some(distribution) => distribution,
            None => (only_initial_state(model, &layout)?, vec![1.0]),
        };
        for index in 1..cumulative.len() {
            cumulative[index] += cumulative[index - 1];
        }
        let background = problem.passages.iter().filter_map(|passage| passage.background.clone()).reduce(Expr::and);
        let probes = background.map(|inside| Probes::new(Evaluator::new(model, &layout, &[inside]), layout.words()));
        Ok(Self { model, walker: Walker::new(model, &layout), probes, layout, initial, cumulative })
    }

    /// It never takes a probe.
    pub fn walker(&self) -> Walker {
        Walker { probes: self.probes.clone(), ..self.walker.clone() }
    }

    /// For the states that probes lead to, and those after them.
    pub fn walker_beyond_probes(&self) -> Walker {
        self.walker.clone()
    }

    pub fn evaluator(&self, exprs: &[Expr]) -> Evaluator {
        Evaluator::new(self.model, &self.layout, exprs)
    }

    /// The values of the variables in each state that the chain can start in.
    pub fn initial_values(&self) -> impl Iterator<Item = Vec<i32>> {
        self.initial.chunks_exact(self.layout.words()).map(|state| self.layout.unpack(state))
    }

    /// Draws initial states, and gives them end to end.
    pub fn start(&self, count: usize, random: &mut Random) -> Vec<u64> {
        let (words, all_but_last) = (self.layout.words(), &self.cumulative[..self.cumulative.len() - 1]);
        let draw = |_| {
            let chance: f64 = random.random();
            &self.initial[all_but_last.partition_point(|&sum| sum <= chance) * words..][..words]
        };
        (0..count).flat_map(draw).copied().collect()
    }
}

fn only_initial_state(model: &Model, layout: &Layout) -> Result<Vec<u64>, Diagnostic> {
    let span = if let Initial::Where(condition) = &model.initial { Some(condition.span()) } else { None };
    let mut found = Vec::new();
    initial_states(model, layout, |states| {
        found.extend_from_slice(states);
        if found.len() == layout.words() {
            return Ok(());
        }
        let fault = Diagnostic::new("a simulation needs one initial state, and several satisfy this");
        Err(Diagnostic { span, ..fault }.note("`sojourn solve` gives the range of a result over the initial states"))
    })?;
    Ok(found)
}

/// Has registers of its own, so give each task one.
#[derive(Clone)]
pub struct Walker {
    expander: Expander,
    delays: Option<DelayReader>,
    probes: Option<Probes>,
    words: usize,
    /// For each transition, the sum of its lane's earlier rates.
    earlier_rates: Vec<f64>,
    delay_indices: Vec<Option<u32>>,
    holds: [f64; LANES],
}

impl Walker {
    fn new(model: &Model, layout: &Layout) -> Self {
        Self {
            expander: Expander::new(model, layout),
            delays: (!model.delays.is_empty()).then(|| DelayReader::new(model, layout)),
            probes: None,
            words: layout.words(),
            earlier_rates: Vec::new(),
            delay_indices: vec![None; LANES],
            holds: [0.0; LANES],
        }
    }

    /// Moves each of 1 to [`LANES`] states to another, and gives the mean time for which it was held. A state with no
    /// way out stays, and its time is 0.
    pub fn jump(&mut self, states: &mut [u64], random: &mut Random) -> Result<&[f64], Diagnostic> {
        let (words, lanes) = (self.words, states.len() / self.words);
        let transitions = self.expander.expand(states)?;
        let sources = &transitions.sources[..];
        let targets = match &mut self.probes {
            Some(probes) => probes.set_aside(states, transitions)?,
            None => &transitions.targets[..],
        };
        self.earlier_rates.resize(sources.len(), 0.0);

        let mut exit_rates = [0.0; LANES];
        let moves = sources.iter().zip(&transitions.rates).zip(&mut self.earlier_rates);
        let mut add = |((&lane, &rate), earlier): ((&u8, &f64), &mut f64), is_loop: bool| {
            let exit_rate = &mut exit_rates[usize::from(lane)];
            *earlier = if is_loop { f64::INFINITY } else { *exit_rate };
            *exit_rate += if is_loop { 0.0 } else { rate };
        };
        let source = |index: usize| usize::from(sources[index]);
        if words == 1 {
            moves.enumerate().for_each(|(index, step)| add(step, targets[index] == states[source(index)]));
        } else {
            for ((index, step), target) in moves.enumerate().zip(targets.chunks_exact(words)) {
                let changes = target.iter().zip(&states[source(index) * words..]).fold(0, |all, (a, b)| all | (a ^ b));
                add(step, changes == 0);
            }
        }
        if exit_rates[..lanes].contains(&f64::INFINITY) {
            return Err(Diagnostic::new("the sum of the rates out of a state is too large for a double"));
        }

        let mut thresholds = [0.0; LANES];
        for (threshold, exit_rate) in thresholds.iter_mut().zip(&exit_rates[..lanes]) {
            *threshold = exit_rate * random.random::<f64>();
        }
        // The last transition that starts below the threshold wins. A branch here could not be predicted.
        let mut chosen = [usize::MAX; LANES];
        for (index, (&lane, &earlier)) in sources.iter().zip(&self.earlier_rates).enumerate() {
            let lane = usize::from(lane);
            chosen[lane] = std::hint::select_unpredictable(earlier <= thresholds[lane], index, chosen[lane]);
        }
        for (lane, &index) in chosen[..lanes].iter().enumerate().filter(|&(_, &index)| index != usize::MAX) {
            match words {
                1 => states[lane] = targets[index],
                _ => states[lane * words..][..words].copy_from_slice(&targets[index * words..][..words]),
            }
        }
        for (hold, &exit_rate) in self.holds.iter_mut().zip(&exit_rates[..lanes]) {
            *hold = if exit_rate > 0.0 { 1.0 / exit_rate } else { 0.0 };
        }
        Ok(&self.holds[..lanes])
    }

    /// The probes out of the states that the last [`Walker::jump`] left, and the times that it gave.
    pub fn passed_probes(&self) -> Option<(&Probes, &[f64])> {
        self.probes.as_ref().map(|probes| (probes, &self.holds[..]))
    }

    /// Like [`Walker::jump`], but draws continuous times. That of a state with no way out is infinite.
    pub fn timed_jump(&mut self, states: &mut [u64], random: &mut Random) -> Result<&[f64], Diagnostic> {
        let lanes = states.len() / self.words;
        if let Some(reader) = &mut self.delays {
            self.delay_indices[..lanes].copy_from_slice(reader.read(states)?);
        }
        self.jump(states, random)?;
        let delays = self.delays.as_ref().map_or(&[][..], DelayReader::distinct);
        for (hold, delay) in self.holds[..lanes].iter_mut().zip(&self.delay_indices) {
            *hold = match delay {
                _ if *hold == 0.0 => f64::INFINITY,
                Some(index) => draw(&delays[*index as usize], random),
                None => *hold * random.sample::<f64, _>(Exp1),
            };
        }
        Ok(&self.holds[..lanes])
    }
}

fn draw(delay: &Delay<f64>, random: &mut Random) -> f64 {
    match delay {
        Delay::Gamma { rate, shape } => random.sample(Gamma::new(*shape, 1.0).expect("the shape is checked")) / rate,
        Delay::Uniform { low, high } => low + (high - low) * random.random::<f64>(),
        Delay::Fixed(time) => *time,
        Delay::Sequence(parts) => parts.iter().map(|part| draw(part, random)).sum(),
        Delay::Mixture(parts) => {
            let mut chance: f64 = random.random();
            let reached = parts.iter().filter(|(weight, _)| *weight > 0.0).take_while(|(weight, _)| {
                let is_reached = chance >= 0.0;
                chance -= weight;
                is_reached
            });
            draw(&reached.last().expect("the weights sum to 1").1, random)
        }
    }
}
