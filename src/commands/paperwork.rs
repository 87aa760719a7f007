//! What a command reads before its work, and writes after it.

use std::path::Path;

use sojourn_model::Inputs;

use crate::arguments::{Measures, Model, Output};
use crate::chart::Chart;
use crate::failure::Failure;
use crate::files::{self, Destination};
use crate::terminal;

pub fn read_inputs(model: &Model, measures: Option<&Measures>) -> Result<Inputs, Failure> {
    let mut inputs = Inputs { constants: model.constants()?, ..Inputs::new(files::read(&model.path)?) };
    if let Some(Measures { properties, questions }) = measures {
        if let Some(file) = properties.as_deref().map(files::read).transpose()? {
            inputs.property_file = Some(inputs.add(file.name, file.text));
        }
        questions.add_to(&mut inputs);
    }
    Ok(inputs)
}

/// Where the results go.
pub struct Delivery {
    csv: Option<Destination>,
    plot: Option<Destination>,
}

impl Delivery {
    /// `read` has the files that must not be overwritten.
    pub fn check(output: &Output, plot: Option<&Path>, read: &[Option<&Path>]) -> Result<Self, Failure> {
        let read: Vec<&Path> = read.iter().copied().flatten().collect();
        let check = |path: Option<&Path>| path.map(|path| Destination::check(path, &read)).transpose();
        match (check(output.csv.as_deref())?, check(plot)?) {
            (Some(csv), Some(plot)) if plot.would_replace(&csv) => {
                Err(Failure::usage("--csv and --plot name the same file"))
            }
            (csv, plot) => Ok(Delivery { csv, plot }),
        }
    }

    /// Tries every output, so that a fault in one does not lose the results of a long run.
    pub fn send(
        &self,
        report: &str,
        rows: impl FnOnce() -> String,
        chart: impl FnOnce() -> Option<Chart>,
    ) -> Result<(), Failure> {
        let saved = self.csv.as_ref().map_or(Ok(()), |file| file.write(&rows()));
        let drawn = self.plot.as_ref().map_or(Ok(()), |file| draw(chart(), file));
        terminal::print(report).and(saved).and(drawn)
    }
}

fn draw(chart: Option<Chart>, file: &Destination) -> Result<(), Failure> {
    let Some(chart) = chart else {
        let warning =
            "there is no curve for --plot to draw; ask for a passage with --to, and for its curve with --times";
        terminal::tell(&terminal::labelled("warning", warning));
        return Ok(());
    };
    file.write(&chart.svg().map_err(|error| Failure::no_answer(format!("cannot draw the plot: {error}")))?)
}
