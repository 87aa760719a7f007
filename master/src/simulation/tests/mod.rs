//! Simulations against closed forms.

mod long_run;
mod networks;
mod passage;

use sojourn_model::{Inputs, PassageFlags, Purpose, Question, Source};

use super::{Confidence, MeasuredValue, Simulation, SimulationOptions, simulate};
use crate::{Error, Event};

/// M/M/1/5 at a load of 2/3.
const QUEUE: &str =
    "ctmc module q n: [0..5]; [] n<5 -> 2: (n'=n+1); [] n>0 -> 3: (n'=n-1); [] true -> 7: true; endmodule";

fn queue_share(n: i32) -> f64 {
    let weight = |n| (2.0f64 / 3.0).powi(n);
    weight(n) / (0..=5).map(weight).sum::<f64>()
}

fn queue_mean() -> f64 {
    (0..=5).map(|n| f64::from(n) * queue_share(n)).sum()
}

struct Job {
    inputs: Inputs,
    flags: PassageFlags,
    options: SimulationOptions,
}

impl Job {
    /// The intervals are wide enough for a test to rely on each.
    fn new(model: &str) -> Self {
        let options =
            SimulationOptions { confidence: 0.9999, precision: 0.05, max_jumps: 30_000_000, ..Default::default() };
        let inputs = Inputs::new(Source { name: "model".into(), text: model.into() });
        Self { inputs, flags: PassageFlags::default(), options }
    }

    fn ask(mut self, question: Question, text: &str) -> Self {
        let source = self.inputs.add("question", text);
        self.inputs.questions.push((question, source));
        self
    }

    fn from(mut self, text: &str) -> Self {
        self.flags.from = Some(self.inputs.add("--from", text));
        self
    }

    fn to(mut self, text: &str) -> Self {
        self.flags.to = Some(self.inputs.add("--to", text));
        self
    }

    fn avoid(mut self, text: &str) -> Self {
        self.flags.avoid = Some(self.inputs.add("--avoid", text));
        self
    }

    fn with(mut self, change: impl FnOnce(&mut SimulationOptions)) -> Self {
        change(&mut self.options);
        self
    }

    /// The results, and the warnings as one text.
    fn outcome(&self) -> Result<(Simulation, String), Error> {
        let inputs = Inputs { purpose: Purpose::Simulation(self.flags), ..self.inputs.clone() };
        let warnings = std::sync::Mutex::new(String::new());
        let simulation = simulate(&inputs, &self.options, &|event| {
            if let Event::Warning(warning) = event {
                warnings.lock().unwrap().push_str(&warning);
            }
        })?;
        Ok((simulation, warnings.into_inner().unwrap()))
    }

    #[track_caller]
    fn run(&self) -> Simulation {
        let (simulation, warnings) = self.outcome().unwrap();
        assert_eq!(warnings, "");
        simulation
    }

    /// Leaves too few jumps to confirm that the starts have settled, which is most of the cost of a small model.
    fn run_briefly(self) -> Simulation {
        self.with(|options| options.max_jumps = 4_000_000).outcome().unwrap().0
    }

    #[track_caller]
    fn warned(&self, warning: &str) -> Simulation {
        let (simulation, warnings) = self.outcome().unwrap();
        assert!(warnings.contains(warning), "{warnings}");
        simulation
    }

    #[track_caller]
    fn refused(&self, message: &str) {
        let Err(Error::Model(fault)) = self.outcome() else { panic!("no fault was found") };
        assert!(fault.message.contains(message) && fault.span.is_some(), "{fault:?}");
    }
}

#[track_caller]
fn number(simulation: &Simulation, index: usize) -> Confidence {
    let MeasuredValue::Number(found) = simulation.results[index].value else { panic!("this is no number") };
    found
}

fn covers(found: Confidence, truth: f64) -> bool {
    found.low <= truth && truth <= found.high
}

#[track_caller]
fn assert_close(found: Confidence, truth: f64) {
    assert!(covers(found, truth) && found.meets(0.1), "{found:?} for {truth}");
}

#[track_caller]
fn assert_about_95_percent(hits: &[bool]) {
    let share = hits.iter().filter(|&&hit| hit).count() as f64 / hits.len() as f64;
    assert!((0.9..0.995).contains(&share), "{share} of {} intervals hold the truth", hits.len());
}

#[test]
fn a_seed_gives_the_same_bits_on_any_number_of_threads() {
    let run = |threads, seed| {
        let job = Job::new(QUEUE).ask(Question::Distribution, "n").from("n<2").to("n=4").with(|options| {
            (options.seed, options.max_jumps) = (seed, 2_000_000);
        });
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (simulation, warnings) = pool.install(|| job.outcome()).unwrap();
        (simulation.results, simulation.passages, simulation.jumps, warnings)
    };
    let alone = run(1, 1);
    assert_eq!((alone.0.len(), alone.1.len()), (1, 1));
    assert_eq!(alone, run(3, 1));
    assert_ne!(alone, run(1, 2));
}
