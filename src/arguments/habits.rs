//! Hints for a command line that was written from habit: as for PRISM, for another command, or without quotes.

use std::path::Path;

use clap::Command;

/// PRISM's switches, and what does their work here.
const SWITCHES: [(&[&str], &str); 13] = [
    (&["-const"], "`--const N=5`"),
    (&["-pf", "-pctl", "-csl"], "`--prop TEXT`"),
    (&["-prop", "-property"], "`--select NAME`"),
    (&["-e", "-epsilon"], "`--precision ERROR`"),
    (&["-ss", "-steadystate", "-exportss", "-exportsteadystate"], "`sojourn solve MODEL --export FILE.csv`"),
    (&["-tr", "-transient"], "`sojourn transient MODEL --times LIST`"),
    (&["-sim"], "`sojourn simulate MODEL`"),
    (&["-exportresults"], "`--csv FILE`"),
    (&["-exportmodel", "-exporttrans", "-exportstates"], "`sojourn generate MODEL --export FILE.tra`"),
    (&["-importmodel", "-importtrans"], "the `.tra` file as the model"),
    (&["-ctmc", "-dtmc"], "`--type ctmc` or `--type dtmc`"),
    (&["-gs", "-gaussseidel", "-sor", "-jacobi", "-power"], "`--solver NAME`"),
    (&["-javamaxmem", "-cuddmaxmem"], "`--memory SIZE`"),
];

/// Flags that other programs have, and what to do here.
const GUESSES: [(&[&str], &str); 2] = [
    (&["--percentile", "--percentiles"], "for the 99th percentile: `sojourn passage MODEL --quantiles 0.99`"),
    (&["-o", "--out", "--output"], "results go to a file with `--csv FILE`, `--plot FILE.svg` or `--json > FILE`"),
];

/// `words` follow the program's name, and `unexpected` is the one that was refused.
pub fn hints(program: &Command, words: &[String], unexpected: &str) -> Vec<String> {
    let mut hints = as_for_prism(words);
    if hints.is_empty() {
        let guess = GUESSES.iter().find(|(flags, _)| flags.contains(&unexpected)).map(|(_, hint)| hint.to_string());
        hints.extend(guess.or_else(|| of_other_commands(program, unexpected)).or_else(|| unquoted(words, unexpected)));
    }
    hints
}

fn of_other_commands(program: &Command, flag: &str) -> Option<String> {
    let name = flag.strip_prefix("--")?;
    let has_it = |command: &&Command| command.get_arguments().any(|argument| argument.get_long() == Some(name));
    let owners: Vec<_> = program.get_subcommands().filter(has_it).map(Command::get_name).collect();
    (!owners.is_empty()).then(|| format!("`{flag}` is a flag of: {}", owners.join(", ")))
}

/// A word too many after a flag is most likely the rest of that flag's value.
fn unquoted(words: &[String], unexpected: &str) -> Option<String> {
    let place = words.iter().position(|word| word == unexpected && !word.starts_with('-'))?;
    let flag = words[..place].iter().rfind(|word| word.starts_with("--"))?;
    Some(format!("if that is part of the value of `{flag}`, put single quotes around the whole value"))
}

fn as_for_prism(words: &[String]) -> Vec<String> {
    let is_model = |word: &&String| !word.starts_with('-') && Path::new(word).extension().is_some();
    let lacks_command =
        words.first().filter(is_model).map(|model| format!("a command comes first: `sojourn solve {model}`"));
    let of_switch = |word: &String| {
        let (_, ours) = SWITCHES.iter().find(|(switches, _)| switches.contains(&word.as_str()))?;
        Some(format!("in place of PRISM's `{word}`, use {ours}"))
    };
    lacks_command.into_iter().chain(words.iter().filter_map(of_switch)).collect()
}
