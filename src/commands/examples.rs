//! `examples`: the models that are built into the binary.

use crate::failure::Failure;
use crate::terminal;

struct Example {
    name: &'static str,
    about: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($name:literal: $about:literal,)*) => {
        &[$(Example { name: $name, about: $about, text: include_str!(concat!("../../examples/", $name)) }),*]
    };
}

/// The simplest of each language comes first.
const EXAMPLES: &[Example] = examples![
    "repair.sm": "PRISM: machines that fail, and one repairer",
    "tandem.sm": "PRISM: two finite queues in series",
    "red.sm": "PRISM: a router with Random Early Detection, and its sender",
    "red.csl": "PRISM: properties for red.sm",
    "assembly-line.sm": "PRISM: a production line that cards keep closed",
    "erlang.mod": "DNAmaca: the passage time through three stages",
    "branching-erlang.mod": "DNAmaca: a passage time with two peaks",
    "tree.mod": "DNAmaca: the cycle time in a tree of six queues",
    "timeout.mod": "DNAmaca: a semi-Markov sender with time-outs",
    "web-service.toml": "queueing network: the response time of a web service",
    "priority-link.toml": "queueing network: three classes of packet on one link",
    "tree.toml": "queueing network: the tree of six queues",
    "readers-writers.pnpro": "Petri net: readers and writers of a database",
];

/// The first example with this name, with or without its extension.
pub(super) fn named(name: &str) -> Option<&'static str> {
    let is_it = |known: &&str| *known == name || known.split_once('.').is_some_and(|(stem, _)| stem == name);
    EXAMPLES.iter().map(|example| example.name).find(is_it)
}

/// Prints the example, or else the list.
pub fn examples(name: Option<&str>) -> Result<(), Failure> {
    let Some(name) = name else {
        let width = EXAMPLES.iter().map(|example| example.name.len()).max().unwrap_or(0);
        let lines = EXAMPLES.iter().map(|Example { name, about, .. }| format!("{name:width$}  {about}\n"));
        return terminal::print(&(lines.collect::<String>() + "\nTo get one: sojourn examples NAME > NAME\n"));
    };
    if let Some(example) = EXAMPLES.iter().find(|example| example.name == name) {
        return terminal::print(example.text);
    }
    let alike: Vec<_> = EXAMPLES.iter().map(|example| example.name).filter(|known| known.contains(name)).collect();
    let advice =
        if alike.is_empty() { "`sojourn examples` lists them".into() } else { format!("try {}", alike.join(" or ")) };
    Err(Failure::usage(format!("there is no example `{name}`")).help(advice))
}
