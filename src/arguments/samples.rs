//! The examples at the end of each `--help`.

/// For each command, its words after `sojourn`. The files are among the built-in examples.
const SAMPLES: &[(&str, &[&str])] = &[
    ("", &["examples repair.sm > repair.sm", "solve repair.sm", "solve --help"]),
    (
        "solve",
        &[
            "solve red.sm red.csl --const BUFFER=10 --select delay",
            "solve repair.sm --measure broken --prop 'S=? [ broken > 2 ]'",
            "solve repair.sm --const N=5:5:40 --csv repair.csv --plot repair.svg",
        ],
    ),
    ("transient", &["transient repair.sm --times 0:0.5:10 --measure broken --plot broken.svg"]),
    (
        "passage",
        &["passage erlang.mod --quantiles 0.5,0.99", "passage repair.sm --from broken=0 --to broken=3 --times 1,10"],
    ),
    (
        "simulate",
        &["simulate timeout.mod --const LOSS=0.5 --seed 7 --precision 0.1", "simulate repair.sm --measure broken"],
    ),
    ("generate", &["generate tandem.sm --const CAPACITY=10:10:50", "generate repair.sm --export repair.dot"]),
    ("examples", &["examples", "examples tandem.sm > tandem.sm"]),
    ("slave", &["slave --listen 127.0.0.1:7701", "slave --listen 0.0.0.0 --key-file lab.key --memory 8G"]),
    ("master", &["master --listen 0.0.0.0 --hosts 'lab[01-15]' --key-file lab.key --state-dir queue"]),
    ("status", &["status --hosts 'lab[01-15]' --key-file lab.key", "status --master head --key-file lab.key"]),
    ("keygen", &["keygen lab.key"]),
    ("jobs", &["jobs --master head --key-file lab.key", "jobs 1 --json"]),
    ("wait", &["wait 1 2 --master head --key-file lab.key"]),
    ("fetch", &["fetch 1 --master head --key-file lab.key", "fetch 2 --wait --into results"]),
    ("cancel", &["cancel 1 --master head --key-file lab.key"]),
    ("completions", &["completions bash > ~/.local/share/bash-completion/completions/sojourn"]),
];

fn of(command: &str) -> Option<String> {
    let (_, lines) = SAMPLES.iter().find(|(name, _)| *name == command)?;
    Some(lines.iter().fold("Examples:".into(), |text, line| format!("{text}\n  sojourn {line}")))
}

/// The command with the examples in its help, and in that of its subcommands.
pub fn added_to(command: clap::Command) -> clap::Command {
    let with_own = |command: clap::Command, name: &str| of(name).into_iter().fold(command, clap::Command::after_help);
    with_own(command, "").mut_subcommands(|command| {
        let name = command.get_name().to_owned();
        with_own(command, &name)
    })
}
