//! What the program says about itself: help, examples, hints, completions and manual pages.

use std::fs;
use std::path::Path;

use crate::harness::Folder;

const SCREEN_LINES: usize = 45;

const ANALYSES: [&str; 5] = ["solve", "transient", "passage", "simulate", "generate"];

/// The first word of each line, up to the first empty line.
fn first_words(text: &str) -> Vec<&str> {
    text.lines().map_while(|line| line.split_whitespace().next()).collect()
}

/// As a shell splits a line whose only quotes are single ones.
fn words(line: &str) -> Vec<&str> {
    let parts = line.split('\'').enumerate();
    parts
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}

fn with_every_example() -> Folder {
    let listed = Folder::new().run(&["examples"]);
    first_words(&listed.exits(0).stdout).into_iter().fold(Folder::new(), |folder, name| {
        let printed = folder.run(&["examples", name]);
        folder.with(name, &printed.exits(0).stdout)
    })
}

#[test]
fn every_example_is_built_in() {
    let (folder, source) = (with_every_example(), Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"));
    assert_eq!(folder.names().len(), fs::read_dir(&source).unwrap().count(), "{:?}", folder.names());
    for name in folder.names() {
        assert_eq!(folder.read(&name), fs::read_to_string(source.join(&name)).unwrap());
    }
    folder.run(&["examples", "tree"]).fails(2).says("try tree.mod or tree.toml");
}

#[test]
fn the_examples_in_the_help_of_each_analysis_work() {
    let folder = with_every_example();
    for command in ANALYSES {
        let help = folder.run(&[command, "--help"]);
        let (_, examples) = help.exits(0).stdout.split_once("Examples:\n").unwrap();
        for line in examples.lines() {
            folder.run(&words(line)[1..]).exits(0);
        }
    }
}

#[test]
fn every_command_has_a_short_help_a_manual_page_and_completion() {
    let folder = Folder::new();
    folder.run(&["man", "pages"]).exits(0);
    let (help, script) = (folder.run(&["--help"]), folder.run(&["completions", "bash"]));
    let commands = first_words(help.stdout.split_once("Commands:\n").unwrap().1);
    assert!(commands.len() > ANALYSES.len(), "{help}");
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = folder.run(&[command, "--help"]);
        assert!(help.prints("Examples:").stdout.lines().count() <= 2 * SCREEN_LINES, "{help}");
        assert!(folder.read(&format!("pages/sojourn-{command}.1")).contains(".SH SYNOPSIS"));
        assert!(script.stdout.contains(&format!("sojourn,{command})")), "{command}");
    }
    assert!(!script.stdout.contains("queued-job") && !folder.path("pages/sojourn-queued-job.1").exists());
}

#[test]
fn a_command_line_written_for_prism_gets_hints() {
    let folder = Folder::new();
    let outcome = folder.run(&["model.sm", "-const", "N=5", "-pf", "S=? [ true ]"]);
    outcome.fails(2).says("`sojourn solve model.sm`").says("`--const N=5`").says("`--prop TEXT`");
    folder.run(&["solve", "model.sm", "-exportresults", "out"]).fails(2).says("`--csv FILE`");
}
