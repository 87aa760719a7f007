//! Commands with known answers, run by the real master in this process.

use std::path::Path;

use fastrand::Rng;
use sojourn_master::{
    Answer, AnswerValue, Assignment, Checkpointing, Error, Exchange, Hosts, Inversion, Observer, Options,
    PassageOptions, PoolChoice, Vectors,
};
use sojourn_model::{Inputs, PassageFlags, Purpose, Question, Source};
use sojourn_numerics::{Settings, Solver};
use tokio::runtime::Handle;

use crate::faults::{SWITCHES, SWITCHES_MEASURE, switches_answer};
use crate::harness::DEFAULT_PRECISION;
use crate::models::{QUEUES, QUEUES_MEASURES, queues_answers};

#[derive(Clone, Copy, Debug)]
enum Kind {
    Generate,
    Solve,
    Sweep,
    Transient,
    Passage(Inversion, usize),
}

#[derive(Debug)]
pub struct Command {
    kind: Kind,
    options: Options,
}

impl Command {
    pub fn draw(random: &mut Rng, folder: &Path) -> Command {
        let kind = match random.u32(..10) {
            0 => Kind::Generate,
            1..4 => Kind::Solve,
            4 => Kind::Sweep,
            5..8 => Kind::Transient,
            8 => Kind::Passage(Inversion::Euler, random.usize(1..=2)),
            _ => Kind::Passage(Inversion::Uniformization, 1),
        };
        let solver = [Solver::Auto, Solver::Gmres, Solver::Gmres, Solver::GaussSeidel][random.usize(..4)];
        let options = Options {
            pools: if random.u32(..3) == 0 { PoolChoice::Hash } else { PoolChoice::Auto },
            vectors: if random.bool() { Vectors::Master } else { Vectors::Slaves },
            exchange: if random.u32(..4) == 0 { Exchange::Relay } else { Exchange::Direct },
            settings: Settings { solver, restart: (solver == Solver::Gmres).then_some(8), ..Settings::default() },
            precision: DEFAULT_PRECISION,
            memory: u64::MAX,
            checkpoints: Some(Checkpointing { folder: folder.into(), interval: 0.0 }),
        };
        Command { kind, options }
    }

    /// Panics at a wrong answer.
    pub fn run(&self, runtime: &Handle, hosts: Hosts, observer: &Observer) -> Result<(), Error> {
        let (hosts, options) = (&hosts, &self.options);
        let solve = |capacity: i32| {
            let inputs = asking(with_constant(QUEUES, "K", capacity), QUEUES_MEASURES[1]);
            let solution = sojourn_master::solve(Assignment { runtime, hosts, inputs: &inputs, options, observer })?;
            check_answer(&solution.answers[0], queues_answers(capacity)[0]);
            Ok::<_, Error>(())
        };
        match self.kind {
            Kind::Solve => solve(3)?,
            Kind::Sweep => (1..=3).try_for_each(solve)?,
            Kind::Generate => {
                let inputs = &with_constant(QUEUES, "K", 4);
                let chain = sojourn_master::generate(Assignment { runtime, hosts, inputs, options, observer })?;
                assert_eq!((chain.total(|pool| pool.states), chain.total(|pool| pool.transitions)), (125, 600));
            }
            Kind::Transient => {
                let (inputs, times) = (asking(with_constant(SWITCHES, "down", 3), SWITCHES_MEASURE), [4.0, 0.5]);
                let inputs = Inputs { purpose: Purpose::Transient, ..inputs };
                let assignment = Assignment { runtime, hosts, inputs: &inputs, options, observer };
                let course = sojourn_master::transient(assignment, &times)?;
                (0..2).for_each(|index| check_answer(&course.answers[index][0], switches_answer(times[index])));
            }
            Kind::Passage(method, size) => {
                let mut inputs = with_constant(SWITCHES, "down", 0);
                let to = Some(inputs.add("--to", "a + b + c = 3"));
                inputs.purpose = Purpose::Passage(PassageFlags { to, ..PassageFlags::default() });
                let (times, quantiles, group_size) = (Some(vec![2.0]), Some(Vec::new()), Some(size));
                let asked = PassageOptions { times, quantiles, method, group_size, ..PassageOptions::default() };
                let assignment = Assignment { runtime, hosts, inputs: &inputs, options, observer };
                let solved = sojourn_master::passage(assignment, &asked)?;
                // The latest of three exponential delays.
                check(solved.passages[0].mean, 11.0 / 6.0);
                check(solved.passages[0].curve.as_ref().unwrap().cdf[0], (1.0 - (-2f64).exp()).powi(3));
            }
        }
        Ok(())
    }
}

fn with_constant(model: &str, name: &str, value: i32) -> Inputs {
    let inputs = Inputs::new(Source { name: "model.sm".into(), text: model.into() });
    Inputs { constants: vec![(name.into(), value.to_string())], ..inputs }
}

fn asking(mut inputs: Inputs, measure: &str) -> Inputs {
    let text = inputs.add("--measure", measure);
    Inputs { questions: vec![(Question::Mean, text)], ..inputs }
}

fn check_answer(answer: &Answer, expected: f64) {
    let AnswerValue::Number(found) = answer.value else { panic!("{answer:?} in place of {expected}") };
    check(found, expected);
}

fn check(found: f64, expected: f64) {
    assert!((found - expected).abs() <= DEFAULT_PRECISION * expected, "{found} in place of {expected}");
}
