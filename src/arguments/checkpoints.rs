//! The flags that say how a long job keeps its work.

use clap::Args;
use sojourn_master::Checkpointing;

use crate::files;

#[derive(Args)]
pub struct CheckpointFlags {
    /// The least time between checkpoints, from which the same command resumes
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, help_heading = "Method")]
    #[arg(value_parser = seconds, allow_hyphen_values = true)]
    checkpoint_interval: f64,
    /// Neither read nor write checkpoints
    #[arg(long, conflicts_with = "checkpoint_interval", help_heading = "Method")]
    no_checkpoint: bool,
}

impl CheckpointFlags {
    pub fn choice(&self) -> Option<Checkpointing> {
        let folder = files::cache_folder().filter(|_| !self.no_checkpoint)?.join("checkpoints");
        Some(Checkpointing { folder, interval: self.checkpoint_interval })
    }
}

fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..f64::INFINITY).contains(seconds));
    seconds.ok_or_else(|| "expected a number of seconds, from 0 up".into())
}
