//! The comments at the top of a file that mean something. Each is followed by a value.

use sojourn_model::ChainKind;

use super::file::File;
use crate::Result;

/// The version of what `--export` writes.
pub const FORMAT_VERSION: usize = 1;

pub const FORMAT: &str = "sojourn export format";

/// `(CTMC)` or `(DTMC)` follows.
pub const TRANSITIONS: &str = "Transitions";

/// How many there are, so that the files of an earlier export are not taken for this one's.
pub const REWARD_STRUCTURES: &str = "Reward structures:";

/// Its name in quotes may follow.
pub const REWARD_STRUCTURE: &str = "Reward structure";

/// In Matrix Market, the row of the initial state.
pub const INITIAL_ROW: &str = "Initial row:";

pub(super) fn check_format(file: File<'_>) -> Result<()> {
    match file.comment(FORMAT) {
        Some(version) if file.whole(version)? > FORMAT_VERSION => Err(file
            .fault(version, format!("a later version of sojourn wrote this: this one reads format {FORMAT_VERSION}"))),
        _ => Ok(()),
    }
}

/// The kind of chain that the file says it has, unless `--type` overrides that.
pub(super) fn kind(file: File<'_>, flag: Option<ChainKind>) -> Result<Option<ChainKind>> {
    let stated = file.comment(TRANSITIONS).and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')'));
    match stated {
        None => Ok(flag),
        Some("CTMC") => Ok(flag.or(Some(ChainKind::Continuous))),
        Some("DTMC") => Ok(flag.or(Some(ChainKind::Discrete))),
        Some(other) => Err(file.fault(other, format!("only CTMCs and DTMCs are supported, and this says {other}"))),
    }
}
