//! A job on three real daemons, held up at a chosen moment by a proxy before the first.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::{SWITCHES, SWITCHES_MEASURE, switches_answer};
use crate::harness::{Daemon, Folder, Outcome, Process, Proxy, hosts, let_time_pass};
use crate::models::{QUEUES, QUEUES_MEASURES, queues_answers};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Generation,
    Assembly,
    Solving,
    /// As soon as the first checkpoint is on the disk.
    Checkpointed,
}

/// A command with its model, and a cache that all of its runs share.
pub struct Work {
    folder: Folder,
    arguments: Vec<&'static str>,
    pub answers: Vec<f64>,
    /// How many files its first checkpoint has.
    pub saved_files: usize,
}

impl Work {
    pub fn new(model: &str, arguments: &[&'static str], answers: &[f64]) -> Self {
        Work {
            folder: Folder::with_model(model),
            arguments: arguments.to_vec(),
            answers: answers.to_vec(),
            saved_files: 1,
        }
    }

    /// GMRES with short cycles takes many rounds.
    pub fn long_run() -> Self {
        let method = ["solve", "model.sm", "--solver", "gmres", "--restart", "5"];
        Work::new(QUEUES, &[&method[..], &QUEUES_MEASURES].concat(), &queues_answers(7))
    }

    pub fn uniformization() -> Self {
        let arguments = ["transient", "model.sm", "--times", "60", "--measure", SWITCHES_MEASURE];
        Work::new(SWITCHES, &arguments, &[switches_answer(60.0)])
    }

    pub fn cache(&self) -> PathBuf {
        self.folder.path("cache")
    }

    pub fn files(&self) -> Vec<PathBuf> {
        files_in(&self.cache())
    }

    pub fn start(&self, flags: &[&str]) -> Process {
        self.start_after(":", flags)
    }

    pub fn start_after(&self, line: &str, flags: &[&str]) -> Process {
        let arguments = [&self.arguments[..], &["--json"], flags].concat();
        self.folder.start_after(line, &arguments, |command| _ = command.env("XDG_CACHE_HOME", self.cache()))
    }

    pub fn run(&self, flags: &[&str]) -> Outcome {
        self.start(flags).finish()
    }
}

fn files_in(cache: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(cache.join("sojourn/checkpoints")).into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).collect()
}

pub fn is_whole(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "checkpoint")
}

pub struct Stage {
    pub master: Process,
    pub proxy: Proxy,
    pub daemons: Vec<Daemon>,
}

impl Stage {
    #[track_caller]
    pub fn reach(moment: Moment, work: &Work, flags: &[&str]) -> Stage {
        // A line of the master's trace, the bytes that the first slave sends after it, and a line that must not follow.
        let (mark, mut bytes, too_far) = match moment {
            Moment::Generation => ("exploring slaves=", 40usize, "phase=\"explore\""),
            Moment::Assembly => ("phase=\"cut\"", 0, "phase=\"assemble\""),
            Moment::Solving | Moment::Checkpointed => ("phase=\"assemble\"", 2000, "phase=\"solve\""),
        };
        let (daemons, log, cache) = (Daemon::several(3), Arc::new(OnceLock::new()), work.cache());
        let (trace, saved_files) = (log.clone(), work.saved_files);
        let proxy = Proxy::holding(&daemons[0], move |count| {
            if moment == Moment::Checkpointed {
                let_time_pass();
                return files_in(&cache).iter().filter(|path| is_whole(path)).count() >= saved_files;
            }
            let has_begun = fs::read_to_string::<&PathBuf>(trace.wait()).is_ok_and(|trace| trace.contains(mark));
            bytes = bytes.saturating_sub(if has_begun { count } else { 0 });
            has_begun && bytes == 0
        });
        let hosts = hosts(&[proxy.as_ref(), &daemons[1].address, &daemons[2].address]);
        let interval = if moment == Moment::Checkpointed { "0" } else { "1000" };
        let mut master = work.start(&[&["-v", "--hosts", &hosts, "--checkpoint-interval", interval], flags].concat());
        log.get_or_init(|| master.log());
        let so_far = master.wait_for(|_| proxy.is_holding());
        assert!(!so_far.stderr.contains(too_far), "it is past {moment:?}\n{so_far}");
        Stage { master, proxy, daemons }
    }

    pub fn kill_first(&mut self) {
        self.daemons[0].process.kill();
        self.proxy.let_pass(|_| true);
    }
}
