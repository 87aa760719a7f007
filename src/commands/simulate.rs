//! `simulate`.

use std::time::Instant;

use sojourn_master::simulation::{self, SimulationOptions};
use sojourn_model::Purpose;
use sojourn_slave::Resources;

use super::paperwork::{self, Delivery};
use super::queue::Remote;
use super::run::Run;
use crate::arguments;
use crate::failure::Failure;
use crate::output::Findings;

pub fn simulate(arguments: &arguments::Simulate, started: Instant) -> Result<(), Failure> {
    let arguments::Simulate { model, measures, question, simulation: flags, output, .. } = arguments;
    let read = [Some(model.path.as_path()), measures.properties.as_deref(), arguments.key.key_file.as_deref()];
    let run = Run {
        delivery: Delivery::check(output, &read)?,
        constants: model.constants()?,
        resources: Resources { threads: arguments.threads.count(), memory: u64::MAX },
        is_remote: false,
        shares_runs: false,
        wants_curves: question.times.is_some(),
        runtime: super::runtime()?.handle(),
        started,
    };
    let mut inputs = paperwork::read_inputs(model, Some(measures))?;
    inputs.purpose = Purpose::Simulation(question.add_to(&mut inputs));
    inputs.select.clone_from(&arguments.selection.names);
    if let Some(master) = Remote::new(&arguments.dispatch, arguments.key.read()?) {
        return master.carry_out(&inputs, &run);
    }
    let options = SimulationOptions {
        seed: flags.seed,
        confidence: flags.confidence,
        precision: flags.precision,
        max_jumps: flags.max_jumps,
        times: question.times.clone(),
        moments: question.moments.map(usize::from),
        quantiles: question.quantiles.clone(),
    };

    run.carry_out(&|point, resources, observer| {
        let inputs = paperwork::inputs_at(&inputs, point);
        let pool = super::threads(resources.threads).build().map_err(Failure::no_threads)?;
        let simulated = pool.install(|| simulation::simulate(&inputs, &options, observer));
        let simulation = simulated.map_err(|error| Failure::of_job(error, &inputs.sources))?;
        Ok(Findings::Simulation { simulation, options: options.clone() })
    })
}
