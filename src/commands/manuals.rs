//! `completions` and `man`: what a package installs beside the binary.

use std::fs;
use std::path::Path;

use clap_complete::Shell;

use crate::arguments::Arguments;
use crate::failure::Failure;
use crate::terminal;

pub fn completions(shell: Shell) -> Result<(), Failure> {
    // The generators offer hidden commands too, and panic if they cannot write.
    let whole = Arguments::described();
    let shown = whole.get_subcommands().filter(|command| !command.is_hide_set());
    let mut command = clap::Command::new("sojourn").version(env!("CARGO_PKG_VERSION"));
    command = command.args(whole.get_arguments()).subcommands(shown);
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "sojourn", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))
}

/// Writes `sojourn.1`, and `sojourn-COMMAND.1` for each command.
pub fn man(folder: &Path) -> Result<(), Failure> {
    fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Arguments::described(), folder))
        .map_err(|error| Failure::usage(format!("cannot write the manual pages to {}: {error}", folder.display())))
}
