//! What goes wrong, to whom, and at which frame.

use fastrand::Rng;
use sojourn_protocol::{Checkpoint, Message, Request};

/// What the frames of a job are about. It changes with the messages that begin each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Opening,
    Exploring,
    Cutting,
    Assembling,
    Solving,
    Saving,
    Restoring,
}

impl Phase {
    /// Each with about the frames that it has for one slave, on the small chains here.
    pub const ALL: [(Phase, u32); 7] = [
        (Phase::Opening, 4),
        (Phase::Exploring, 12),
        (Phase::Cutting, 5),
        (Phase::Assembling, 4),
        (Phase::Solving, 150),
        (Phase::Saving, 5),
        (Phase::Restoring, 8),
    ];

    pub fn after(self, message: &Message) -> Phase {
        match message {
            Message::Request(Request::Start(_) | Request::Connect) => Phase::Opening,
            Message::Request(Request::Explore { .. }) => Phase::Exploring,
            Message::Request(Request::Sample { .. } | Request::Cut(_)) => Phase::Cutting,
            Message::Request(Request::Assemble) => Phase::Assembling,
            Message::Checkpoint(Checkpoint::Save(_)) => Phase::Saving,
            Message::Checkpoint(Checkpoint::Restore(_)) => Phase::Restoring,
            Message::Request(_) | Message::Reduce(_) | Message::Krylov { .. } => Phase::Solving,
            _ => self,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Harm {
    /// Its links close at once, and a new daemon takes its place if it comes back.
    Crash,
    /// Its links fall silent, and each end finds out in its own time.
    Freeze,
    /// Likewise, but only those to its peers.
    PeersCut,
    /// Only its link to the master falls silent.
    MasterCut,
    /// One of its links closes, and nothing else is wrong.
    Reset,
    /// All of the master's links fall silent, and it reaches nobody any more.
    MasterDies,
}

impl Harm {
    pub const ALL: [Harm; 6] =
        [Harm::Crash, Harm::Freeze, Harm::PeersCut, Harm::MasterCut, Harm::Reset, Harm::MasterDies];
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub harm: Harm,
    pub victim: usize,
    /// It strikes after this many frames of this phase, over all links and attempts.
    pub phase: Phase,
    pub frames: u32,
    /// The calls that fail before the victim comes back.
    pub failed_calls: u32,
}

#[derive(Clone, Debug)]
pub struct Schedule {
    pub slaves: usize,
    pub faults: Vec<Fault>,
}

impl Schedule {
    pub fn draw(random: &mut Rng) -> Schedule {
        let slaves = random.usize(1..=5);
        let count = random.usize(1..=5);
        let fault = |_| {
            // A loss in the solving is what leads to a restore.
            let (phase, frames) = Phase::ALL[[0, 1, 2, 3, 4, 4, 4, 5, 6, 6][random.usize(..10)]];
            Fault {
                harm: Harm::ALL[random.usize(..Harm::ALL.len())],
                victim: random.usize(..slaves),
                phase,
                frames: (random.f64().powi(2) * f64::from(frames) * slaves as f64) as u32,
                failed_calls: [0, 1, 2, u32::MAX, u32::MAX][random.usize(..5)],
            }
        };
        Schedule { slaves, faults: (0..count).map(fault).collect() }
    }
}
