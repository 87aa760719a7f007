//! `simulate`.

use std::time::Instant;

use sojourn_master::simulation::{self, Simulation, SimulationOptions};
use sojourn_model::{Inputs, Purpose};

use super::paperwork::{self, Delivery};
use crate::arguments;
use crate::failure::Failure;
use crate::output::curves::{self, Curves};
use crate::output::{csv, json, sampled, text};
use crate::progress::Progress;

pub fn simulate(arguments: &arguments::Simulate, started: Instant) -> Result<(), Failure> {
    let arguments::Simulate { model, measures, question, simulation: flags, output, .. } = arguments;
    let read = [Some(model.path.as_path()), measures.properties.as_deref()];
    let delivery = Delivery::check(output, question.plot.as_deref(), &read)?;
    let mut inputs = paperwork::read_inputs(model, Some(measures))?;
    inputs.purpose = Purpose::Simulation(question.add_to(&mut inputs));
    inputs.select.clone_from(&arguments.selection.names);
    let options = SimulationOptions {
        seed: flags.seed,
        confidence: flags.confidence,
        precision: flags.precision,
        max_jumps: flags.max_jumps,
        times: question.times.clone(),
        moments: question.moments.map(usize::from),
        quantiles: question.quantiles.clone(),
    };

    super::start_threads(arguments.threads.count())?;
    let simulation = run(&inputs, &options)?;
    let seconds = started.elapsed().as_secs_f64();

    let report = if output.json {
        json::simulation(&simulation, &options, seconds)
    } else {
        text::simulation(&simulation, &options, seconds)
    };
    let answers: Vec<_> = simulation.results.iter().map(sampled::answer).collect();
    let curves: Vec<_> = simulation.passages.iter().filter_map(Curves::sampled).collect();
    delivery.send(&report, || csv::answers_and_curves(&answers, &curves), || curves::chart(&curves))?;
    super::require_decided(&answers)
}

fn run(inputs: &Inputs, options: &SimulationOptions) -> Result<Simulation, Failure> {
    let progress = Progress::start(super::runtime()?.handle())?;
    simulation::simulate(inputs, options, &mut |event| progress.observe(event))
        .map_err(|error| Failure::of_job(error, &inputs.sources))
}
