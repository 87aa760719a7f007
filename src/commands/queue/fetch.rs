//! `fetch`.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use sojourn_master::daemon::{Attachment, Client, Summary};

use super::{client, failure, watch};
use crate::arguments::Fetch;
use crate::failure::Failure;
use crate::files::Destination;
use crate::progress::Progress;
use crate::terminal;

pub fn fetch(arguments: &Fetch) -> Result<(), Failure> {
    let client = client(&arguments.contact.master, &arguments.contact.key)?;
    let listed = client.list(&[arguments.id]).map_err(|error| failure(&client, error))?;
    let job = listed.first().ok_or_else(|| Failure::no_answer("the master did not describe the job"))?;
    if let Some(activity) = job.activity.as_ref().filter(|_| !arguments.wait) {
        return Err(Failure::no_answer(format!("job {} has not ended: {activity}", job.id)).help("add --wait"));
    }
    // Where the files are known already, a refusal comes before any output.
    destinations(job, arguments)?;
    let progress = Progress::start(&client.runtime)?;
    let (job, printed) = watch::aloud(&client, job, &progress, || {})?;
    watch::verdict(&job, printed.and(save(&client, &job, arguments, &progress)))
}

fn save(client: &Client, job: &Summary, arguments: &Fetch, progress: &Progress) -> Result<(), Failure> {
    let files = destinations(job, arguments)?;
    watch::download(client, job, &files.iter().collect::<Vec<_>>(), progress)?;
    for file in files {
        progress.aside(|| terminal::tell(&terminal::labelled("note", format!("wrote {}", file.path().display()))));
    }
    Ok(())
}

fn destinations(job: &Summary, Fetch { into, force, .. }: &Fetch) -> Result<Vec<Destination>, Failure> {
    let check = |name| {
        fs::create_dir_all(into).map_err(|error| Failure::usage(format!("cannot make {}: {error}", into.display())))?;
        let path = into.join(name);
        if !force && path.symlink_metadata().is_ok() {
            let refusal = Failure::usage(format!("{} is there already", path.display()));
            return Err(refusal.help("choose another folder with --into, or replace it with --force"));
        }
        Destination::check(&path, &[])
    };
    plain_names(&job.files).into_iter().map(check).collect()
}

/// The job may be another user's, so its names choose no folder. No two are the same.
fn plain_names(files: &[Attachment]) -> Vec<OsString> {
    let mut names = Vec::new();
    for file in files {
        let mut name = Path::new(&file.name).file_name().unwrap_or("output".as_ref()).to_owned();
        while names.contains(&name) {
            name = format!("{}-{}", names.len() + 1, name.display()).into();
        }
        names.push(name);
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_lead_out_of_the_folder_or_onto_another_file() {
        let files = ["../../a.csv", "/b/a.csv", "..", "/"].map(|name| Attachment { name: name.into(), bytes: 0 });
        assert_eq!(plain_names(&files), ["a.csv", "2-a.csv", "output", "4-output"]);
    }
}
