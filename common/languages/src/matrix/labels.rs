//! The states that have each label: a `.lab` file.

use std::collections::HashMap;

use super::file::File;
use crate::Result;
use crate::prism::Name;

const HEADER: &str = "0=\"init\" 1=\"NAME\" ...";
const LINE: &str = "STATE: LABEL LABEL ...";

#[derive(Default)]
pub struct Labels<'a> {
    pub initial: Vec<u32>,
    pub deadlocks: Vec<u32>,
    /// The others.
    pub own: Vec<(Name<'a>, Vec<u32>)>,
}

impl<'a> Labels<'a> {
    pub fn read(file: File<'a>, count: usize) -> Result<Self> {
        let (mut all, mut positions) = (Vec::new(), HashMap::new());
        let mut rest = file.header(HEADER)?;
        while !rest.is_empty() {
            let parts = rest.split_once("=\"").and_then(|(number, tail)| Some((number, tail.split_once('"')?)));
            let (number, (name, tail)) = parts.ok_or_else(|| file.expected(rest, HEADER))?;
            if positions.insert(file.whole(number)?, all.len()).is_some() {
                return Err(file.fault(number, "two labels have this number"));
            }
            all.push((file.name_of(name), Vec::new()));
            rest = tail.trim_ascii_start();
        }
        for line in file.lines().skip(1) {
            let (state, numbers) = line.split_once(':').ok_or_else(|| file.expected(line, LINE))?;
            let state = file.state(state.trim_ascii(), 0, count)?;
            for number in numbers.split_ascii_whitespace() {
                let position = positions.get(&file.whole(number)?);
                all[*position.ok_or_else(|| file.fault(number, "the first line has no label with this number"))?]
                    .1
                    .push(state);
            }
        }
        let mut labels = Labels::default();
        for (name, states) in all {
            match name.text {
                "init" => labels.initial.extend(states),
                "deadlock" => labels.deadlocks.extend(states),
                _ => labels.own.push((name, states)),
            }
        }
        Ok(labels)
    }
}
