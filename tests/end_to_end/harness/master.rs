//! A master daemon whose address and folders outlast its process.

use std::fs;
use std::path::PathBuf;
use std::thread;

use serde_json::Value;

use super::{Folder, Outcome, Process, Switchboard, wait_until};

pub struct Master {
    /// Has `state`, and `cache` for the checkpoints.
    pub home: Folder,
    pub process: Process,
    flags: Vec<String>,
    board: Switchboard,
}

impl Master {
    pub fn start(hosts: &str, flags: &[&str]) -> Self {
        Self::start_in(Folder::new(), hosts, flags)
    }

    pub fn start_in(home: Folder, hosts: &str, flags: &[&str]) -> Self {
        let own = ["master", "--listen", "127.0.0.1:0", "--state-dir", "state", "--hosts", hosts];
        let flags: Vec<String> = own.iter().chain(flags).map(|&word| word.into()).collect();
        let board = Switchboard::new();
        Master { process: launch(&home, &flags, &board), home, flags, board }
    }

    pub fn address(&self) -> &str {
        &self.board.address
    }

    /// As `kill -9` does.
    pub fn kill(&mut self) {
        self.board.disconnect();
        self.process.kill();
    }

    pub fn restart(&mut self) {
        self.kill();
        self.process = launch(&self.home, &self.flags, &self.board);
    }

    pub fn begin(&self, desk: &Folder, words: &[&str]) -> Process {
        desk.start(&[words, &["--master", self.address()]].concat())
    }

    #[track_caller]
    pub fn run(&self, desk: &Folder, words: &[&str]) -> Outcome {
        self.begin(desk, words).finish()
    }

    /// Returns the job's id.
    #[track_caller]
    pub fn detach(&self, desk: &Folder, words: &[&str]) -> String {
        let outcome = self.run(desk, &[words, &["--detach"]].concat());
        if words.contains(&"--json") {
            outcome.exits(0).get("/id").to_string()
        } else {
            outcome.exits(0).stdout.trim_end().into()
        }
    }

    /// For a command that reads and writes no file.
    #[track_caller]
    pub fn ask(&self, words: &[&str]) -> Outcome {
        self.run(&self.home, words)
    }

    /// Each job's id and state, as in `1 done, 2 queued`.
    #[track_caller]
    pub fn states(&self) -> String {
        let jobs = self.ask(&["jobs", "--json"]).exits(0).get("/jobs");
        let describe = |job: &Value| format!("{} {}", job["id"], job["state"].as_str().unwrap());
        jobs.as_array().unwrap().iter().map(describe).collect::<Vec<_>>().join(", ")
    }

    #[track_caller]
    pub fn wait_for(&self, states: &str) {
        assert!(wait_until(|| self.states() == states), "expected {states}, found {}", self.states());
    }

    /// The process of the job that runs, once there is one other than `former`.
    #[track_caller]
    pub fn worker_after(&self, former: Option<u32>) -> u32 {
        let mut found = None;
        assert!(wait_until(|| {
            found = self.children().into_iter().find(|&child| Some(child) != former);
            found.is_some()
        }));
        found.unwrap()
    }

    pub fn children(&self) -> Vec<u32> {
        let ids = fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        ids.filter(|&id| living_parent_of(id) == Some(self.process.id())).collect()
    }

    pub fn log(&mut self) -> Outcome {
        self.process.so_far()
    }

    fn state(&self, path: &str) -> PathBuf {
        self.home.path("state").join(path)
    }

    /// The names in a folder of the state.
    pub fn stored(&self, path: &str) -> Vec<String> {
        let entries = fs::read_dir(self.state(path)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

impl Drop for Master {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("--- the master's log\n{}", self.log().stderr);
        }
    }
}

fn launch(home: &Folder, flags: &[String], board: &Switchboard) -> Process {
    let words: Vec<_> = flags.iter().map(String::as_str).collect();
    let mut process = home.start_with(&words, |command| _ = command.env("XDG_CACHE_HOME", home.path("cache")));
    let greeting = process.wait_for(|outcome| outcome.stdout.ends_with('\n'));
    board.connect(greeting.prints("listening on 127.0.0.1:").stdout["listening on ".len()..].trim_end());
    process
}

/// `None` if the process has ended, even if nobody has collected its status yet.
pub fn living_parent_of(id: u32) -> Option<u32> {
    let status = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    let mut fields = status.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|&state| state != "Z")?;
    fields.next()?.parse().ok()
}
