//! What the program says about itself: help, examples, hints, completions and manual pages.

use std::fs;
use std::path::Path;

use crate::harness::Folder;
use crate::models::QUEUE;

const SCREEN_LINES: usize = 45;

/// The first word of each line, up to the first empty line.
fn first_words(text: &str) -> Vec<&str> {
    text.lines().map_while(|line| line.split_whitespace().next()).collect()
}

/// Those that the program's help lists, but for `help` itself.
pub fn commands_in(help: &str) -> Vec<&str> {
    let mut commands = first_words(help.split_once("Commands:\n").unwrap().1);
    commands.retain(|&command| command != "help");
    commands
}

pub fn with_every_example() -> Folder {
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
fn every_command_has_a_short_help_a_manual_page_and_completion() {
    let folder = Folder::new();
    folder.run(&["man", "pages"]).exits(0);
    let (help, script) = (folder.run(&["--help"]), folder.run(&["completions", "bash"]));
    let commands = commands_in(&help.stdout);
    assert!(commands.contains(&"solve"), "{help}");
    for command in commands {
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

#[test]
fn a_likely_mistake_gets_the_words_that_mend_it() {
    let folder = Folder::with_model(QUEUE).with("queue.csl", "S=? [ n > 0 ]");
    for (line, status, advice) in [
        ("solve model", 1, "did you mean model.sm?"),
        ("solve Model.SM", 1, "did you mean model.sm?"),
        ("solve examples/red.sm", 1, "sojourn examples red.sm > red.sm"),
        ("solve queue.csl model.sm", 1, "the model comes first"),
        ("solve model.sm K=5", 1, "--const K=5"),
        ("solve model.sm 'S=? [ n > 1 ]'", 1, "--prop 'S=? [ n > 1 ]'"),
        ("solve model.sm --json out.json", 1, "--json > out.json"),
        ("solve model.sm --prop S=? [ n=1 ]", 2, "value of `--prop`, put single quotes"),
        ("solve model.sm --const K=1..3", 2, "K=1:3"),
        ("solve model.sm --const arrival=1,5", 2, "a decimal takes a point"),
        ("solve model.sm --quantiles 0.99", 2, "is a flag of: passage, simulate"),
        ("solve model.sm -o out", 2, "--csv FILE"),
        ("solve model.sm --memory 8", 2, "8M or 8G"),
        ("passage model.sm --percentile 99", 2, "--quantiles 0.99"),
        ("passage model.sm --quantiles 99.9", 2, "write 0.999"),
    ] {
        let words = shlex::split(line).unwrap();
        let outcome = folder.run(&words.iter().map(String::as_str).collect::<Vec<_>>());
        assert!(!outcome.fails(status).says(advice).stderr.contains("tip:"), "{outcome}");
    }
}
