//! `master`, and the process in which it runs a job.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::path::{self, Path, PathBuf};
use std::process::{self, Command};
use std::{env, thread};

use sojourn_master::daemon::{Assignment, Daemon, Settings};

use crate::arguments::{self, Arguments};
use crate::failure::{Failure, NO_ANSWER};
use crate::service::Service;
use crate::{files, queued};

/// On Linux this stays the running program even after an upgrade has replaced its file.
const THIS_PROGRAM: &str = "/proc/self/exe";

pub fn master(arguments: &arguments::Master) -> Result<(), Failure> {
    let hosts = arguments.slaves.addresses()?.unwrap_or_default();
    let runtime = super::runtime()?;
    let service = Service::bind(runtime, &arguments.listen, &arguments.access())?;
    let folder = &arguments.state_dir;
    let unusable = |error: io::Error| {
        let message = format!("cannot keep jobs in {}: {error}", folder.display());
        if error.kind() == io::ErrorKind::ResourceBusy { Failure::no_answer(message) } else { Failure::usage(message) }
    };
    let spare_cache = path::absolute(folder).map_err(unusable)?.join("cache");
    let (program, resources) = (this_program()?, arguments.limits.resources());
    let settings = Settings {
        hosts,
        key: service.key.clone(),
        limits: arguments.queue_limits(),
        threads: resources.threads,
        memory: resources.memory,
        worker: Box::new(move || worker(&program, &spare_cache)),
    };
    let daemon = Daemon::start(runtime.handle(), folder, settings).map_err(unusable)?;
    service.announce()?;
    runtime.block_on(daemon.serve(service.listener));
    Ok(())
}

fn this_program() -> Result<PathBuf, Failure> {
    let found = if Path::new(THIS_PROGRAM).exists() { Ok(THIS_PROGRAM.into()) } else { env::current_exe() };
    found.map_err(|error| Failure::no_answer(format!("cannot find this program's file: {error}")))
}

fn worker(program: &Path, spare_cache: &Path) -> Command {
    let mut command = Command::new(program);
    command.arg0("sojourn").arg("queued-job");
    // A service's user may have no home, and a job without checkpoints would lose all its work in a restart.
    if files::cache_folder().is_none() {
        command.env("XDG_CACHE_HOME", spare_cache);
    }
    command
}

/// Makes this process a job of the daemon that started it, and returns the command that it has to run.
pub fn take_assignment() -> Result<Arguments, Failure> {
    let (assignment, files) = Assignment::read(&mut io::stdin().lock())
        .map_err(|error| Failure::no_answer(format!("cannot read a job from the master daemon: {error}")))?;
    queued::begin(files, assignment.order.terminal);
    // Nothing more is sent, so the read ends only when the daemon does, however it does.
    let follow_daemon = || {
        let _ = io::stdin().read_exact(&mut [0]);
        process::exit(NO_ANSWER)
    };
    thread::Builder::new().name("lifeline".into()).spawn(follow_daemon).map_err(Failure::no_threads)?;
    Arguments::assigned(&assignment)
}
