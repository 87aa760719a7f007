//! What a checkpoint belongs to: all that changes the numbers in it, and nothing of where they are worked out.

use std::path::Path;

use sojourn_model::{Inputs, Purpose};

use crate::Options;
use crate::cache::Key;

pub fn of(inputs: &Inputs, options: &Options, times: &[f64]) -> Key {
    let mut inputs = inputs.clone();
    forget_pools(&mut inputs);
    inputs.constants.sort();
    // A file may move, but its language can follow from its extension.
    for source in &mut inputs.sources {
        source.name = Path::new(&source.name).extension().unwrap_or_default().to_string_lossy().to_lowercase();
    }
    Key::of(&("checkpoint", inputs, options.precision, options.settings, times))
}

/// Takes their text out, which moves up the texts after it.
fn forget_pools(inputs: &mut Inputs) {
    let Some(pools) = inputs.pools.take() else { return };
    inputs.sources.remove(pools);
    let mut indices: Vec<_> = inputs.questions.iter_mut().map(|(_, index)| index).collect();
    indices.extend(&mut inputs.property_file);
    if let Purpose::Passage(flags) = &mut inputs.purpose {
        indices.extend([&mut flags.from, &mut flags.to, &mut flags.avoid].into_iter().flatten());
    }
    indices.into_iter().for_each(|index| *index -= usize::from(*index > pools));
}
