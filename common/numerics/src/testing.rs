//! Teams of threads, and chains given as lists of transitions, for tests.

pub mod exact;
pub mod families;
pub mod hindered;

use std::sync::{Mutex, mpsc};

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::{Chain, Collector, Halo, Halt, Matrix, Reduction, Support, Team};

/// From, to, rate.
pub type Edge = (usize, usize, f64);

struct Member {
    rank: usize,
    /// For each member, the channels of messages and of reductions.
    senders: Vec<[mpsc::Sender<Vec<u8>>; 2]>,
    receivers: Vec<[Mutex<mpsc::Receiver<Vec<u8>>>; 2]>,
}

impl Member {
    fn take(&self, from: usize, channel: usize) -> Result<Vec<u8>, Halt> {
        self.receivers[from][channel].lock().unwrap().recv().map_err(|_| Halt::Lost(from))
    }
}

impl Team for Member {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.senders.len()
    }

    fn reduce(&self, reduction: Reduction, values: &mut [f64]) -> Result<(), Halt> {
        self.senders.iter().for_each(|to| drop(to[1].send(bytemuck::cast_slice(values).to_vec())));
        values.fill(reduction.identity());
        for from in 0..self.size() {
            let terms: Vec<f64> = bytemuck::pod_collect_to_vec(&self.take(from, 1)?);
            assert_eq!(terms.len(), values.len());
            values.iter_mut().zip(terms).for_each(|(value, term)| *value = reduction.apply(*value, term));
        }
        Ok(())
    }

    fn send(&self, to: usize, bytes: &[u8]) -> Result<(), Halt> {
        self.senders[to][0].send(bytes.to_vec()).map_err(|_| Halt::Lost(to))
    }

    fn receive(&self, from: usize, piece: &mut dyn FnMut(&[u8])) -> Result<(), Halt> {
        self.take(from, 0).map(|bytes| piece(&bytes))
    }

    fn afford(&self, _: u64) -> Result<(), Halt> {
        Ok(())
    }

    fn spare_memory(&self) -> u64 {
        1 << 30
    }

    fn report(&self, _: u64, _: f64) {}

    fn report_steps(&self, _: u64) {}
}

/// Runs `work` on each of `size` members, each with `threads` threads, and returns the results by rank.
pub fn on_team<T: Send>(size: usize, threads: usize, work: impl Fn(&dyn Team) -> T + Sync) -> Vec<T> {
    let mut members: Vec<_> =
        (0..size).map(|rank| Member { rank, senders: Vec::new(), receivers: Vec::new() }).collect();
    for (from, to) in (0..size).flat_map(|from| (0..size).map(move |to| (from, to))) {
        let [(messages, inbox), (terms, sums)] = [mpsc::channel(), mpsc::channel()];
        members[from].senders.push([messages, terms]);
        members[to].receivers.push([inbox, sums].map(Mutex::new));
    }
    let run = |member: Member| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| work(&member))
    };
    std::thread::scope(|scope| {
        let running: Vec<_> = members.into_iter().map(|member| scope.spawn(|| run(member))).collect();
        running.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// A chain that starts in state 0.
#[derive(Clone)]
pub struct Sketch {
    pub states: usize,
    pub edges: Vec<Edge>,
}

impl Sketch {
    /// Each state is reached from an earlier one, and has up to `extra` more transitions, within `reach` of it.
    pub fn random(random: &mut fastrand::Rng, states: usize, extra: usize, reach: usize) -> Sketch {
        let mut edges = Vec::new();
        for state in 0..states {
            let mut ends =
                Vec::from_iter((state > 0).then(|| (random.usize(state.saturating_sub(reach)..state), state)));
            let near = state.saturating_sub(reach)..states.min(state + reach);
            ends.extend((0..random.usize(..=extra)).map(|_| (state, random.usize(near.clone()))));
            edges.extend(
                ends.into_iter().filter(|(from, to)| from != to).map(|(from, to)| (from, to, 0.1 + random.f64())),
            );
        }
        Sketch { states, edges }
    }

    pub fn birth_death(states: usize, up: impl Fn(usize) -> f64, down: impl Fn(usize) -> f64) -> Sketch {
        Sketch { states, edges: (1..states).flat_map(|n| [(n - 1, n, up(n - 1)), (n, n - 1, down(n))]).collect() }
    }

    /// Two independent chains. The state is `other.states * ours + theirs`.
    pub fn beside(&self, other: &Sketch) -> Sketch {
        let width = other.states;
        let ours = self
            .edges
            .iter()
            .flat_map(|&(from, to, rate)| (0..width).map(move |b| (from * width + b, to * width + b, rate)));
        let theirs = other
            .edges
            .iter()
            .flat_map(|&(from, to, rate)| (0..self.states).map(move |a| (a * width + from, a * width + to, rate)));
        Sketch { states: self.states * width, edges: ours.chain(theirs).collect() }
    }

    pub fn exit_rates(&self) -> Vec<f64> {
        let mut rates = vec![0.0; self.states];
        self.edges.iter().for_each(|&(from, _, rate)| rates[from] += rate);
        rates
    }

    /// A member's states: runs of five are dealt out in turn.
    pub fn states_of(&self, rank: usize, size: usize) -> Vec<usize> {
        (0..self.states).filter(|state| state / 5 % size == rank).collect()
    }

    /// Puts the members' values in the order of the states.
    pub fn join<T: Clone>(&self, parts: Vec<Vec<T>>) -> Vec<T> {
        let size = parts.len();
        let mut all: Vec<_> = parts
            .into_iter()
            .enumerate()
            .flat_map(|(rank, part)| self.states_of(rank, size).into_iter().zip(part))
            .collect();
        all.sort_by_key(|(state, _)| *state);
        all.into_iter().map(|(_, value)| value).collect()
    }

    pub fn share(&self, team: &dyn Team) -> Chain {
        let (rank, size) = (team.rank(), team.size());
        let (own, owner) = (self.states_of(rank, size), |state: usize| state / 5 % size);
        let crossing = |from_rank: usize, to_rank: usize| {
            let edges = self
                .edges
                .iter()
                .filter(|edge| from_rank != to_rank && (owner(edge.0), owner(edge.1)) == (from_rank, to_rank));
            Vec::from_iter(edges.map(|edge| edge.0).collect::<std::collections::BTreeSet<_>>())
        };
        let imports: Vec<_> = (0..size).map(|peer| crossing(peer, rank)).collect();
        let mut columns = vec![0; self.states];
        own.iter()
            .chain(imports.iter().flatten())
            .enumerate()
            .for_each(|(column, &state)| columns[state] = column as u32);
        let exports =
            (0..size).map(|peer| crossing(rank, peer).iter().map(|&state| columns[state]).collect()).collect();
        let mut collector = Collector::new(own.len());
        for &(from, to, rate) in self.edges.iter().filter(|edge| owner(edge.1) == rank) {
            collector.push(columns[to] as usize, columns[from], rate);
        }
        let halo = Halo::new(exports, &imports.iter().map(Vec::len).collect::<Vec<_>>());
        let rates = self.exit_rates();
        let mut fan_out = vec![0; self.states];
        self.edges.iter().for_each(|edge| fan_out[edge.0] += 1);
        let initial = vec![0; usize::from(rank == 0)];
        Chain {
            matrix: Matrix::new(own.len(), vec![collector], halo)
                .unwrap()
                .with_fan_out(fan_out.into_iter().max().unwrap_or(0)),
            holding: own.iter().map(|&state| if rates[state] > 0.0 { 1.0 / rates[state] } else { 0.0 }).collect(),
            loops: Vec::new(),
            reachable: Support::EVERYTHING,
            initial_weights: Some(vec![1.0; initial.len()]),
            initial,
            span: (self.states as f64).sqrt(),
        }
    }

    /// The long-run probabilities from each state, by squaring a lazy step matrix.
    pub fn limit(&self) -> Mat<f64> {
        let rates = self.exit_rates();
        let fastest = 2.0 * rates.iter().copied().fold(1.0, f64::max);
        let mut step = Mat::from_fn(self.states, self.states, |i, j| f64::from(i == j) * (1.0 - rates[i] / fastest));
        self.edges.iter().for_each(|&(from, to, rate)| step[(from, to)] += rate / fastest);
        for _ in 0..50 {
            let square = &step * &step;
            step = Mat::from_fn(self.states, self.states, |i, j| square[(i, j)] / square.row(i).sum());
        }
        step
    }

    /// From each state, the transform at a real `s` of the time to jump into a target, by a dense solve.
    pub fn transform(&self, targets: &[bool], avoided: &[bool], s: f64) -> Vec<f64> {
        let rates = self.exit_rates();
        let mut system = Mat::from_fn(self.states, self.states, |i, j| f64::from(i == j) * (s + rates[i]));
        let mut arrivals = Mat::zeros(self.states, 1);
        for &(from, to, rate) in &self.edges {
            arrivals[(from, 0)] += f64::from(targets[to]) * rate;
            system[(from, to)] -= f64::from(!targets[to] && !avoided[to]) * rate;
        }
        system.partial_piv_lu().solve(&arrivals).col(0).iter().copied().collect()
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "{found:e} is not within {relative:e} of {expected:e}"
    );
}
