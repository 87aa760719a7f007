//! The files that `--export` writes.

use std::path::Path;

use sojourn_master::export::{self, Spool};
use sojourn_model::Inputs;
use sojourn_protocol::export::Part;

use crate::failure::Failure;
use crate::files::{self, Destination, Staged};

#[derive(Clone, Copy)]
pub enum Exported {
    Chain,
    Distribution,
}

/// With no files if nothing is exported.
#[derive(Default)]
pub struct Export {
    /// The one that the user named is the first.
    pub destinations: Vec<Destination>,
    pub spools: Vec<Spool>,
}

impl Export {
    /// `read` has the files that must not be overwritten.
    pub fn check(path: &Path, what: Exported, inputs: &Inputs, read: &[&Path]) -> Result<Self, Failure> {
        let main = main_part(path, what)?;
        let mut parts = vec![(path.to_owned(), main)];
        if main == Part::Transitions {
            let companions = export::companions(inputs).map_err(|error| Failure::of_job(error, &inputs.sources))?;
            parts.extend(companions.into_iter().map(|(suffix, part)| (files::beside(path, &suffix), part)));
        }
        let mut export = Export::default();
        for (path, part) in parts {
            let destination = Destination::check(&path, read)?;
            export.spools.push(Spool::new(part, path.display().to_string(), destination.scratch()?));
            export.destinations.push(destination);
        }
        Ok(export)
    }

    /// No file gets its name until all are on the disk, and the main one gets it last.
    pub fn publish(&self) -> Result<(), Failure> {
        let files = self.destinations.iter().zip(&self.spools);
        let staged = files.map(|(destination, spool)| destination.stage(|file| spool.empty_into(file)));
        staged.collect::<Result<Vec<_>, _>>()?.into_iter().rev().try_for_each(Staged::publish)
    }
}

fn main_part(path: &Path, what: Exported) -> Result<Part, Failure> {
    let is = |extension| files::has_extension(path, extension);
    match what {
        Exported::Chain if is("tra") => Ok(Part::Transitions),
        Exported::Chain if is("mtx") => Ok(Part::Matrix),
        Exported::Chain if is("dot") => Ok(Part::Graph),
        Exported::Chain => Err(Failure::usage("the name for --export has to end in .tra, .mtx or .dot")
            .help("`sojourn solve --export FILE.csv` writes the long-run distribution")),
        // A name with no extension may be a stream.
        Exported::Distribution if is("csv") || path.extension().is_none() => Ok(Part::Distribution),
        Exported::Distribution => Err(Failure::usage("the name for --export has to end in .csv")
            .help("`sojourn generate --export` writes the chain as .tra, .mtx or .dot")),
    }
}
