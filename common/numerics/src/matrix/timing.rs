//! How long the kernels take, beside what the machine's memory allows.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::{Linear, Matrix, Padded, Reads, Strip};
use crate::{Halt, Team, parallel};

/// Each array of the triad has 320 MB, which is far more than a cache holds.
const TRIAD_ITEMS: usize = 40_000_000;

const REPEATS: usize = 10;

/// The best of some repeats, on the slowest member.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timings {
    pub product_seconds: f64,
    /// A backward and a forward sweep, which together read each entry once.
    pub sweep_seconds: f64,
    /// Of STREAM's triad, `a = b + 3 c`, counting 24 bytes for each item.
    pub triad_bytes_per_second: f64,
}

fn best_seconds(team: &dyn Team, mut work: impl FnMut() -> Result<(), Halt>) -> Result<f64, Halt> {
    (0..REPEATS).try_fold(f64::INFINITY, |best, _| {
        team.afford(0)?;
        let started = Instant::now();
        work()?;
        Ok(best.min(team.max(started.elapsed().as_secs_f64())?))
    })
}

impl Matrix {
    pub fn time_kernels(&self, team: &dyn Team, holding: &[f64]) -> Result<Timings, Halt> {
        let (mut old, mut fresh) = (Padded::copy_of(team, self, holding)?, Padded::zeros(team, self)?);
        let mut out = parallel::collect(self.rows, |_| 1.0);
        let product_seconds = best_seconds(team, || self.multiply(team, &mut old, &mut out, |_, _, _| {}))?;
        let rule = Linear { factors: holding, omega: 1.0 };
        let sweep_seconds = best_seconds(team, || {
            self.backward(Some(team), &mut old, &rule, |rows, own| own.copy_from_slice(&holding[rows]))?;
            let start = |strip: Strip<f64, f64>| strip.fresh.copy_from_slice(strip.old);
            self.forward(team, Reads::LowerAndCross, (&mut fresh, &mut old, &mut out), &rule, start, |_| {})
        })?;
        drop((old, fresh, out));

        team.afford(24 * TRIAD_ITEMS as u64)?;
        let [mut a, b, c] = [0.0, 1.0, 2.0].map(|value| parallel::collect(TRIAD_ITEMS, |_| value));
        let share = TRIAD_ITEMS.div_ceil(rayon::current_num_threads());
        let triad_seconds = best_seconds(team, || {
            parallel::tasks(a.chunks_mut(share).zip(b.chunks(share).zip(c.chunks(share))), |(a, (b, c))| {
                parallel::vectorised(|| a.iter_mut().zip(b.iter().zip(c)).for_each(|(a, (b, c))| *a = b + 3.0 * c));
            });
            Ok(())
        })?;
        std::hint::black_box(a);
        Ok(Timings {
            product_seconds,
            sweep_seconds,
            triad_bytes_per_second: 24.0 * TRIAD_ITEMS as f64 / triad_seconds,
        })
    }
}
