//! What a user probably meant by a word that stands in the place of an input file.

use std::fs;
use std::path::{Path, PathBuf};

use crate::commands::examples;
use crate::failure::Failure;
use crate::files::has_extension;
use crate::queued;

const PROPERTY_EXTENSIONS: [&str; 3] = ["csl", "pctl", "props"];

pub fn check_is_model(path: &Path) -> Result<(), Failure> {
    if !PROPERTY_EXTENSIONS.iter().any(|extension| has_extension(path, extension)) {
        return Ok(());
    }
    let name = path.display();
    Err(Failure::input(format!("{name} is a file of properties, and the model comes first"))
        .help(format!("name both, as in `sojourn solve MODEL {name}`")))
}

/// Adds advice to the failure to read `path`, if there is no such file.
pub fn explain_missing(path: &Path, failure: Failure) -> Failure {
    // A queued job must not look at the daemon's folders.
    if queued::job().is_some() || path.exists() {
        return failure;
    }
    failure.help(misplaced_value(path).or_else(|| similar_file(path)).unwrap_or_default())
}

fn misplaced_value(path: &Path) -> Option<String> {
    let word = path.to_str()?;
    if word.contains('[') && word.ends_with(']') {
        Some(format!("a property on the command line needs its flag: --prop '{word}'"))
    } else if word.find('=').is_some_and(|place| place > 0) {
        Some(format!("a constant needs its flag: --const {word}"))
    } else if word.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()) {
        Some("the hosts of --hosts are separated by commas, with no spaces".into())
    } else {
        has_extension(path, "json").then(|| format!("--json takes no file; write `--json > {word}`"))
    }
}

fn similar_file(path: &Path) -> Option<String> {
    let name = path.file_name()?;
    let entries = fs::read_dir(Path::new(".").join(path.parent()?)).into_iter().flatten().flatten();
    let is_alike = |other: &PathBuf| {
        [other.file_name(), other.file_stem()].into_iter().flatten().any(|other| other.eq_ignore_ascii_case(name))
    };
    let mut alike: Vec<_> = entries.map(|entry| path.with_file_name(entry.file_name())).filter(is_alike).collect();
    alike.sort();
    if alike.is_empty() {
        let example = examples::named(name.to_str()?)?;
        return Some(format!("to get the built-in example: sojourn examples {example} > {example}"));
    }
    let names: Vec<_> = alike.iter().map(|path| path.display().to_string()).collect();
    Some(format!("did you mean {}?", names.join(" or ")))
}
