//! Which files beside a matrix belong to it.

use sojourn_model::{Diagnostic, Source};

use super::file::File;
use super::stamps;

/// What follows the matrix's stem in the names of the state rewards and the transition rewards of one of `count`
/// exported structures. PRISM would call the first of several `dice1.srew`, which an export to `dice1.tra` overwrites.
pub fn reward_suffixes(index: usize, count: usize) -> [String; 2] {
    pair_after(&if count > 1 { format!(".reward{}", index + 1) } else { String::new() })
}

fn pair_after(start: &str) -> [String; 2] {
    ["srew", "trew"].map(|extension| format!("{start}.{extension}"))
}

/// The files that go with `matrix`. `read` gives the one whose name is the matrix's stem and a suffix, if it is there.
pub fn companions<E>(
    matrix: &Source,
    mut read: impl FnMut(&str) -> Result<Option<Source>, E>,
    refuse: impl Fn(Diagnostic) -> E,
) -> Result<Vec<Source>, E> {
    let mut present = |suffixes: &[String]| -> Result<Vec<Source>, E> {
        suffixes.iter().filter_map(|suffix| read(suffix).transpose()).collect()
    };
    let mut found = present(&[".sta".into(), ".lab".into()])?;
    let file = File::new(matrix, 0);
    if let Some(word) = file.comment(stamps::REWARD_STRUCTURES) {
        let count = file.whole(word).map_err(&refuse)?;
        for index in 0..count {
            let suffixes = reward_suffixes(index, count);
            let pair = present(&suffixes)?;
            // Without any of them the matrix is still of use, but a gap would renumber the rest.
            if pair.is_empty() && index == 0 {
                break;
            }
            if pair.len() < suffixes.len() {
                let [states, transitions] = suffixes;
                let message =
                    format!("a file of rewards is missing: one should end in {states}, and one in {transitions}");
                return Err(refuse(file.fault(word, message)));
            }
            found.extend(pair);
        }
        return Ok(found);
    }
    let only = present(&pair_after(""))?;
    if only.is_empty() {
        for number in 1u32.. {
            let pair = present(&pair_after(&number.to_string()))?;
            // Beside `dice.tra`, `dice1.srew` may be the rewards of `dice1.tra`.
            if pair.is_empty() || !present(&[format!("{number}.tra")])?.is_empty() {
                break;
            }
            found.extend(pair);
        }
    }
    found.extend(only);
    Ok(found)
}
