//! `--prop`, `--measure` and `--distribution`. They are read by hand to keep their order across the three flags.

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use sojourn_model::{Inputs, Question};

pub const HEADING: &str = "Questions";

struct Flag {
    name: &'static str,
    value_name: &'static str,
    help: &'static str,
    question: Question,
}

static FLAGS: [Flag; 3] = [
    Flag {
        name: "prop",
        value_name: "TEXT",
        help: "A property in PRISM's syntax: 'S=? [ queue > 5 ]'",
        question: Question::Property,
    },
    Flag {
        name: "measure",
        value_name: "EXPR",
        help: "The mean of an expression over the state",
        question: Question::Mean,
    },
    Flag {
        name: "distribution",
        value_name: "EXPR",
        help: "The probability of each value of an expression",
        question: Question::Distribution,
    },
];

/// In the order given. `--prop` is among the flags only with `PROPERTIES`.
pub struct Questions<const PROPERTIES: bool>(Vec<(&'static Flag, String)>);

impl<const PROPERTIES: bool> Questions<PROPERTIES> {
    fn flags() -> impl Iterator<Item = &'static Flag> {
        FLAGS.iter().filter(|flag| PROPERTIES || flag.question != Question::Property)
    }

    pub fn add_to(&self, inputs: &mut Inputs) {
        for (flag, text) in &self.0 {
            let source = inputs.add(format!("--{}", flag.name), text);
            inputs.questions.push((flag.question, source));
        }
    }
}

impl<const PROPERTIES: bool> Args for Questions<PROPERTIES> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::flags().map(|flag| {
            Arg::new(flag.name)
                .long(flag.name)
                .value_name(flag.value_name)
                .help(flag.help)
                .help_heading(HEADING)
                .action(ArgAction::Append)
                .allow_hyphen_values(true)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const PROPERTIES: bool> FromArgMatches for Questions<PROPERTIES> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut placed = Vec::new();
        for flag in Self::flags() {
            let places = matches.indices_of(flag.name).into_iter().flatten();
            let texts = matches.get_many::<String>(flag.name).into_iter().flatten();
            placed.extend(places.zip(texts).map(|(place, text)| (place, (flag, text.clone()))));
        }
        placed.sort_by_key(|&(place, _)| place);
        Ok(Questions(placed.into_iter().map(|(_, question)| question).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
