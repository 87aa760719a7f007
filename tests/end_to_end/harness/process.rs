//! The binary as a child process.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Once};
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::consts::SIGINT;
use signal_hook::flag::register_conditional_default;

use tempfile::TempDir;

use super::Outcome;

const BINARY: &str = env!("CARGO_BIN_EXE_sojourn");

/// Far longer than any run needs. It only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(60);

/// Returns whether the condition came to hold in time.
#[must_use]
pub fn wait_until(mut condition: impl FnMut() -> bool) -> bool {
    let started = Instant::now();
    while !condition() {
        if started.elapsed() > PATIENCE {
            return false;
        }
        thread::sleep(Duration::from_millis(3));
    }
    true
}

/// A working directory that is removed afterwards.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Folder(TempDir::new().unwrap())
    }

    pub fn with_model(text: &str) -> Self {
        Folder::new().with("model.sm", text)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.start(arguments).finish()
    }

    pub fn start(&self, arguments: &[&str]) -> Process {
        self.start_with(arguments, |_| {})
    }

    pub fn start_with(&self, arguments: &[&str], adjust: impl FnOnce(&mut Command)) -> Process {
        self.launch(Command::new(BINARY), arguments, adjust)
    }

    /// Like [`Folder::start_with`], after a line of shell that may set limits.
    pub fn start_after(&self, line: &str, arguments: &[&str], adjust: impl FnOnce(&mut Command)) -> Process {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{line}; exec \"$@\""), "sh", BINARY]);
        self.launch(shell, arguments, adjust)
    }

    fn launch(&self, mut command: Command, arguments: &[&str], adjust: impl FnOnce(&mut Command)) -> Process {
        let_children_be_interrupted();
        // Files, unlike pipes, never fill up and stop the child.
        let logs = Folder::new();
        let log = |name| File::create(logs.path(name)).unwrap();
        command.args(arguments).current_dir(self.0.path()).env("XDG_CACHE_HOME", logs.path("cache"));
        adjust(command.stdin(Stdio::null()).stdout(log("stdout")).stderr(log("stderr")));
        Process { child: command.spawn().unwrap(), command: format!("sojourn {arguments:?}"), logs }
    }
}

/// A shell starts a background job with `SIGINT` ignored, which children inherit. A handler is not inherited.
fn let_children_be_interrupted() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| _ = register_conditional_default(SIGINT, Arc::new(true.into())).unwrap());
}

/// Killed when dropped.
pub struct Process {
    child: Child,
    command: String,
    logs: Folder,
}

impl Process {
    #[track_caller]
    pub fn finish(mut self) -> Outcome {
        assert!(wait_until(|| self.has_ended()), "it did not end\n{}", self.so_far());
        self.so_far()
    }

    /// Waits until the running process has printed what `condition` looks for.
    #[track_caller]
    pub fn wait_for(&mut self, condition: impl Fn(&Outcome) -> bool) -> Outcome {
        let in_time = wait_until(|| self.has_ended() || condition(&self.so_far()));
        let outcome = self.so_far();
        assert!(in_time && outcome.status.is_none(), "it did not get that far\n{outcome}");
        outcome
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The file that its standard error goes to.
    pub fn log(&self) -> PathBuf {
        self.logs.path("stderr")
    }

    /// Sends a signal, such as `INT` or `STOP`.
    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success(), "{script}");
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub(super) fn so_far(&mut self) -> Outcome {
        let status = self.child.try_wait().unwrap();
        let (stdout, stderr) = (self.logs.read("stdout"), self.logs.read("stderr"));
        Outcome { command: self.command.clone(), status, stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
