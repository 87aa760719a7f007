//! Hints for a command line that was written as for PRISM.

use std::path::Path;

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

/// `words` follow the program's name.
pub fn hints(words: &[String]) -> Vec<String> {
    let is_model = |word: &&String| !word.starts_with('-') && Path::new(word).extension().is_some();
    let lacks_command =
        words.first().filter(is_model).map(|model| format!("a command comes first: `sojourn solve {model}`"));
    let of_switch = |word: &String| {
        let (_, ours) = SWITCHES.iter().find(|(switches, _)| switches.contains(&word.as_str()))?;
        Some(format!("in place of PRISM's `{word}`, use {ours}"))
    };
    lacks_command.into_iter().chain(words.iter().filter_map(of_switch)).collect()
}
