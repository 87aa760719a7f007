//! What stands before and after the slaves' lines in each kind of file.

use foldhash::HashSet;
use sojourn_languages::matrix::stamps::{
    FORMAT, FORMAT_VERSION, INITIAL_ROW, REWARD_STRUCTURE, REWARD_STRUCTURES, TRANSITIONS,
};
use sojourn_model::{Problem, Variable};
use sojourn_protocol::export::Part;

/// The columns of a distribution that follow those of the variables.
const RESULT_COLUMNS: [&str; 2] = ["probability", "error"];

#[derive(Clone, Copy)]
pub struct Tally {
    pub states: u64,
    pub lines: u64,
    /// The number of the initial state, if there is only one.
    pub initial: Option<u64>,
}

pub fn header(part: Part, problem: &Problem, Tally { states, lines, initial }: Tally) -> String {
    let version = format!("{FORMAT} {FORMAT_VERSION}");
    let kind = format!("{TRANSITIONS} ({})", problem.model.kind.keyword().to_ascii_uppercase());
    let variables = problem.model.distinguishing();
    let rewards = |index: usize, earners: &str| {
        let name = problem.rewards[index].0.as_ref().map_or(String::new(), |name| format!(" \"{name}\""));
        format!("# {REWARD_STRUCTURE}{name}\n# {earners} rewards\n# {version}\n{states} {lines}\n")
    };
    match part {
        Part::Transitions => {
            format!("# {kind}\n# {version}\n# {REWARD_STRUCTURES} {}\n{states} {lines}\n", problem.rewards.len())
        }
        Part::States => format!("# States\n# {version}\n({})\n", identifiers(variables, &[]).join(",")),
        Part::Labels => {
            let names = ["init", "deadlock"].into_iter().chain(problem.labels.iter().map(|(name, _)| name.as_str()));
            let numbered: Vec<_> = names.enumerate().map(|(number, name)| format!("{number}=\"{name}\"")).collect();
            format!("# Labels\n# {version}\n{}\n", numbered.join(" "))
        }
        Part::StateRewards(index) => rewards(index, "State"),
        Part::TransitionRewards(index) => rewards(index, "Transition"),
        Part::Matrix => {
            let initial = initial.map_or(String::new(), |state| format!("% {INITIAL_ROW} {}\n", state + 1));
            let banner = "%%MatrixMarket matrix coordinate real general";
            format!("{banner}\n% {kind}\n% {version}\n{initial}{states} {states} {lines}\n")
        }
        Part::Graph => format!("// {version}\ndigraph chain {{\n  node [shape=box, style=rounded];\n"),
        Part::Distribution => {
            let mut columns = identifiers(variables, &RESULT_COLUMNS);
            columns.extend(RESULT_COLUMNS.map(String::from));
            columns.join(",") + "\n"
        }
    }
}

pub fn footer(part: Part) -> &'static str {
    if part == Part::Graph { "}\n" } else { "" }
}

/// Distinct names that need no quotes and are no formulas. One that is such a name already stays, unless it is `taken`.
fn identifiers(variables: &[Variable], taken: &[&str]) -> Vec<String> {
    let mut used: HashSet<String> = taken.iter().map(|&name| name.to_owned()).collect();
    let stays = |variable: &Variable| identifier(&variable.name) == variable.name && used.insert(variable.name.clone());
    let staying: Vec<bool> = variables.iter().map(stays).collect();
    let name = |(index, (variable, stays)): (usize, (&Variable, bool))| {
        let mut name = identifier(&variable.name);
        while !stays && !used.insert(name.clone()) {
            name += &format!("_{}", index + 1);
        }
        name
    };
    variables.iter().zip(staying).enumerate().map(name).collect()
}

fn identifier(name: &str) -> String {
    let words = name.split(|character: char| !character.is_alphanumeric() && character != '_');
    let joined = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    if joined.starts_with(|first: char| !first.is_numeric()) { joined } else { format!("_{joined}") }
}

#[cfg(test)]
mod tests {
    use sojourn_model::Type;

    use super::*;

    #[test]
    fn names_become_distinct_identifiers() {
        let names = ["a b", "a_b", "=SUM(1,2)", "2nd", "", "error", "größe", "q[0]"];
        let variables = names.map(|name| Variable { name: name.into(), ty: Type::Int, low: 0, high: 1 });
        assert_eq!(identifiers(&variables, &RESULT_COLUMNS).join(" "), "a_b_1 a_b SUM_1_2 _2nd _ error_6 größe q_0");
    }
}
