//! The known name that is nearest to an unknown one.

use sojourn_model::Diagnostic;

/// Comparing two names takes the product of their lengths, so only this much of each counts.
const COMPARED_CHARACTERS: usize = 48;

/// Adds a note that names the nearest of `known`, whatever their order.
pub fn with_nearest<'a>(fault: Diagnostic, unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    let comparable = |name: &str| name.chars().take(COMPARED_CHARACTERS).collect::<String>().to_lowercase();
    let wanted = comparable(unknown);
    match known.into_iter().map(|name| (strsim::osa_distance(&wanted, &comparable(name)), name)).min() {
        Some((distance, name)) if distance <= wanted.len().div_ceil(3) => fault.note(format!("did you mean `{name}`?")),
        Some((_, name)) => fault.note(format!("the nearest known name is `{name}`")),
        None => fault,
    }
}
