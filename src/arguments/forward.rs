//! An analysis's command line on its way to a master daemon, and as the daemon's worker reads it.

use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory, FromArgMatches};
use sojourn_master::daemon::Assignment;

use super::{Arguments, Command, Dispatch, Job, Threads};
use crate::failure::Failure;
use crate::terminal;

/// These say where a job runs, which is for the daemon to choose. It is not sent them, and refuses them.
const PLACEMENT: [&str; 5] = ["master", "detach", "key_file", "hosts", "hostfile"];

/// Written anew from what was parsed, because only the parser can tell a flag from a value that looks like one.
pub fn words(matches: &ArgMatches) -> Vec<String> {
    let Some((name, given)) = matches.subcommand() else { return Vec::new() };
    let whole = Arguments::command();
    let arguments = whole.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments);
    let (mut files, mut flags) = (Vec::new(), Vec::new());
    for argument in arguments.chain(whole.get_arguments()) {
        let id = argument.get_id().as_str();
        if PLACEMENT.contains(&id) || given.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        let values = given.get_raw(id).into_iter().flatten().map(|value| value.to_string_lossy().into_owned());
        let places = given.indices_of(id).into_iter().flatten();
        match argument.get_long() {
            None => files.extend(places.zip(values)),
            Some(flag) if argument.get_action().takes_values() => {
                flags.extend(places.zip(values).map(|(place, value)| (place, format!("--{flag}={value}"))));
            }
            Some(flag) => flags.push((usize::MAX, format!("--{flag}"))),
        }
    }
    let [files, flags] = [files, flags].map(|mut placed| {
        placed.sort();
        placed.into_iter().map(|(_, word)| word).collect::<Vec<_>>()
    });
    let (mut words, flags) = (vec![name.to_owned()], flags.into_iter());
    if files.iter().any(|file| file.starts_with('-')) {
        words.extend(flags.chain(["--".into()]).chain(files));
    } else {
        words.extend(files.into_iter().chain(flags));
    }
    words
}

impl Arguments {
    /// The job's command line, on the daemon's slaves and within its limits.
    pub fn assigned(assignment: &Assignment) -> Result<Self, Failure> {
        let mut arguments = Self::of_client(&assignment.order.words)?;
        match &mut arguments.command {
            Command::Simulate(simulate) => simulate.threads.limit(assignment.threads),
            command => {
                let job = command.job().ok_or_else(|| Failure::usage("only an analysis can be queued"))?;
                job.place(assignment);
            }
        }
        Ok(arguments)
    }

    fn of_client(words: &[String]) -> Result<Self, Failure> {
        let refused = |error: clap::Error| Failure::usage(error.to_string().trim_start_matches("error: ").trim_end());
        let words = ["sojourn"].into_iter().chain(words.iter().map(String::as_str));
        let matches = Self::command().try_get_matches_from(words).map_err(refused)?;
        let is_placed = |(_, given): (&str, &ArgMatches)| {
            let mut ids = given.ids().map(clap::Id::as_str);
            ids.any(|id| PLACEMENT.contains(&id) && given.value_source(id) == Some(ValueSource::CommandLine))
        };
        if matches.subcommand().is_some_and(is_placed) {
            return Err(Failure::usage("a queued job cannot name slaves, a master or a key: the daemon has its own"));
        }
        Self::from_arg_matches(&matches).map_err(refused)
    }
}

impl Command {
    fn job(&mut self) -> Option<&mut Job> {
        match self {
            Command::Solve(solve) => Some(&mut solve.job),
            Command::Transient(transient) => Some(&mut transient.job),
            Command::Passage(passage) => Some(&mut passage.job),
            Command::Generate(generate) => Some(&mut generate.job),
            _ => None,
        }
    }

    pub(super) fn dispatch(&mut self) -> Option<&mut Dispatch> {
        match self {
            Command::Simulate(simulate) => Some(&mut simulate.dispatch),
            command => command.job().map(|job| &mut job.dispatch),
        }
    }
}

impl Job {
    fn place(&mut self, assignment: &Assignment) {
        self.slaves.assigned = Some((assignment.hosts.clone(), assignment.key()));
        self.limits.threads.limit(assignment.threads);
        self.limits.memory = Some(self.limits.memory.unwrap_or(u64::MAX).min(assignment.memory));
        if assignment.is_short_handed && !["auto", "hash"].contains(&self.pools.trim()) {
            let warning = "the conditions in --pools are for all of the slaves, so the pools are automatic";
            terminal::tell(&terminal::labelled("warning", warning));
            self.pools = "auto".into();
        }
    }
}

impl Threads {
    fn limit(&mut self, most: usize) {
        self.threads = Some(self.threads.unwrap_or(u16::MAX).min(most.try_into().unwrap_or(u16::MAX)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn forwarded(line: &str) -> Vec<String> {
        words(&Arguments::command().try_get_matches_from(line.split(' ')).unwrap())
    }

    #[test]
    fn the_daemon_gets_every_flag_but_those_that_place_the_job() {
        let line =
            "sojourn -v solve --master a --measure x m.sm --key-file k --prop --detach p.csl --json --measure -y";
        let expected = "solve m.sm p.csl --measure=x --prop=--detach --measure=-y --json --verbose";
        assert_eq!(forwarded(line).join(" "), expected);
        assert!(Arguments::of_client(&forwarded(line)).is_ok());
    }

    #[test]
    fn a_file_whose_name_looks_like_a_flag_stays_a_file() {
        let words = forwarded("sojourn generate --master a --const N=1:3 -- --hosts=b");
        assert_eq!(words, ["generate", "--const=N=1:3", "--", "--hosts=b"]);
        assert!(Arguments::of_client(&words).is_ok());
    }

    #[test]
    fn a_client_cannot_place_its_job() {
        for flag in ["--hosts=a", "--hostfile=a", "--key-file=a", "--master=a"] {
            let refusal = Arguments::of_client(&["solve".into(), "m.sm".into(), flag.into()]).err().unwrap();
            assert!(refusal.message().contains("the daemon has its own"), "{flag}");
        }
    }
}
