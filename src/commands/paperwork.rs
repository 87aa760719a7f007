//! What a command reads before its work, and writes after it.

use std::path::Path;

use sojourn_model::Inputs;

use crate::arguments::{Measures, Model, Output, Point};
use crate::chart::Chart;
use crate::failure::Failure;
use crate::files::{self, Destination};
use crate::terminal;

pub fn read_inputs(model: &Model, measures: Option<&Measures>) -> Result<Inputs, Failure> {
    let mut inputs = Inputs::new(files::read(&model.path)?);
    if let Some(Measures { properties, questions }) = measures {
        if let Some(file) = properties.as_deref().map(files::read).transpose()? {
            inputs.property_file = Some(inputs.add(file.name, file.text));
        }
        questions.add_to(&mut inputs);
    }
    Ok(inputs)
}

pub fn inputs_at(inputs: &Inputs, point: &Point) -> Inputs {
    Inputs { constants: point.constants.clone(), ..inputs.clone() }
}

/// Where the results go.
pub struct Delivery {
    pub json: bool,
    csv: Option<Destination>,
    plot: Option<Destination>,
}

impl Delivery {
    /// `read` has the files that must not be overwritten.
    pub fn check(output: &Output, read: &[Option<&Path>]) -> Result<Self, Failure> {
        let read: Vec<&Path> = read.iter().copied().flatten().collect();
        let check = |path: Option<&Path>| path.map(|path| Destination::check(path, &read)).transpose();
        match (check(output.csv.as_deref())?, check(output.plot.as_deref())?) {
            (Some(csv), Some(plot)) if plot.would_replace(&csv) => {
                Err(Failure::usage("--csv and --plot name the same file"))
            }
            (csv, plot) => Ok(Delivery { json: output.json, csv, plot }),
        }
    }

    pub fn has_files(&self) -> bool {
        self.csv.is_some() || self.plot.is_some()
    }

    /// Tries every output, so that a fault in one does not lose the results of a long run.
    pub fn send(
        &self,
        report: &str,
        rows: impl FnOnce() -> String,
        chart: impl FnOnce() -> (Option<Chart>, Option<String>),
    ) -> Result<(), Failure> {
        let saved = self.csv.as_ref().map_or(Ok(()), |file| file.write(&rows()));
        let drawn = self.plot.as_ref().map_or(Ok(()), |file| draw(chart(), file));
        terminal::print(report).and(saved).and(drawn)
    }
}

fn draw((chart, warning): (Option<Chart>, Option<String>), file: &Destination) -> Result<(), Failure> {
    if let Some(warning) = warning {
        terminal::tell(&terminal::labelled("warning", warning));
    }
    let Some(chart) = chart else { return Ok(()) };
    file.write(&chart.svg().map_err(|error| Failure::no_answer(format!("cannot draw the plot: {error}")))?)
}
