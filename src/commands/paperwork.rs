//! What a command reads before its work, and writes after it.

mod export;
mod mistakes;

use std::path::{Path, PathBuf};

use sojourn_languages::matrix;
use sojourn_master::Error;
use sojourn_master::export::Spool;
use sojourn_model::Inputs;

use self::export::Export;
pub use self::export::Exported;
use crate::arguments::{Constants, Measures, Model, Output, Point};
use crate::chart::Chart;
use crate::failure::Failure;
use crate::files::{self, Destination};
use crate::terminal;

pub fn read_inputs(model: &Model, measures: Option<&Measures>) -> Result<Inputs, Failure> {
    mistakes::check_is_model(&model.path)?;
    let read = |path: &Path| files::read(path).map_err(|failure| mistakes::explain_missing(path, failure));
    let mut inputs = Inputs::new(read(&model.path)?);
    if matrix::is_matrix(&inputs.sources[0]) {
        let read = |suffix: &str| files::read_beside(&model.path, suffix);
        let refuse = |fault| Failure::of_job(Error::Model(fault), &inputs.sources);
        let companions = matrix::companions(&inputs.sources[0], read, refuse)?;
        (inputs.kind, inputs.companions) = (model.kind, companions.len() as u32);
        inputs.sources.extend(companions);
    } else if model.kind.is_some() {
        return Err(Failure::usage(format!("--type is for an explicit matrix, and {} is none", model.path.display())));
    }
    if let Some(Measures { properties, questions }) = measures {
        if let Some(file) = properties.as_deref().map(read).transpose()? {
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
    export: Export,
    /// The files that must not be overwritten.
    read: Vec<PathBuf>,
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
            (csv, plot) => Ok(Delivery {
                json: output.json,
                csv,
                plot,
                export: Export::default(),
                read: read.into_iter().map(Path::to_owned).collect(),
            }),
        }
    }

    /// Adds the files of `--export`, if that is given. How many there are depends on the model.
    pub fn plan_export(
        &mut self,
        path: Option<&Path>,
        what: Exported,
        inputs: &Inputs,
        constants: &Constants,
    ) -> Result<(), Failure> {
        let Some(path) = path else { return Ok(()) };
        if constants.is_sweep() {
            return Err(Failure::usage("--export writes one chain, and a sweep has one for each point")
                .help("give each constant one value, and run once for each"));
        }
        let companions = inputs.companions().map(|(_, source)| Path::new(&source.name));
        let read: Vec<&Path> = self.read.iter().map(PathBuf::as_path).chain(companions).collect();
        let export = Export::check(path, what, &inputs_at(inputs, &constants.point(0)), &read)?;
        if let Some(twice) =
            self.destinations().find(|other| export.destinations.iter().any(|own| own.would_replace(other)))
        {
            return Err(Failure::usage(format!("--export and another flag both write {}", twice.path().display())));
        }
        self.export = export;
        Ok(())
    }

    /// Where the job writes the files of `--export`.
    pub fn spools(&self) -> &[Spool] {
        &self.export.spools
    }

    pub fn destinations(&self) -> impl Iterator<Item = &Destination> {
        self.csv.iter().chain(&self.plot).chain(&self.export.destinations)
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
        let exported = self.export.publish();
        terminal::print(report).and(saved).and(drawn).and(exported)
    }
}

fn draw((chart, warning): (Option<Chart>, Option<String>), file: &Destination) -> Result<(), Failure> {
    if let Some(warning) = warning {
        terminal::tell(&terminal::labelled("warning", warning));
    }
    let Some(chart) = chart else { return Ok(()) };
    file.write(&chart.svg().map_err(|error| Failure::no_answer(format!("cannot draw the plot: {error}")))?)
}
