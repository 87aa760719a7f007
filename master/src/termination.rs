//! Sees when exploration has ended: every slave has reported idle, and every batch that one counts as sent the other
//! counts as taken in. The counts are by channel, since totals could cancel while a batch is still on its way.

pub struct Termination {
    /// Each slave's latest counts of batches sent and received, by peer.
    reports: Vec<Option<(Vec<u64>, Vec<u64>)>>,
}

impl Termination {
    pub fn new(slaves: usize) -> Self {
        Termination { reports: vec![None; slaves] }
    }

    /// Takes in a report whose lists have an entry for each slave.
    pub fn is_over_after(&mut self, rank: usize, sent: Vec<u64>, received: Vec<u64>) -> bool {
        self.reports[rank] = Some((sent, received));
        self.reports.iter().enumerate().all(|(from, report)| {
            let Some((sent, _)) = report else { return false };
            sent.iter()
                .zip(&self.reports)
                .all(|(sent, to)| to.as_ref().is_some_and(|(_, received)| received[from] == *sent))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    /// Slaves work, send and report while batches and reports are delayed at random, each channel in order.
    #[test]
    fn the_end_is_seen_exactly_when_nothing_is_left() {
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let size = random.usize(1..6);
            let (mut sent, mut received) = (vec![vec![0; size]; size], vec![vec![0; size]; size]);
            let (mut busy, mut reports) = (vec![true; size], vec![VecDeque::new(); size]);
            let mut batches_left = random.u32(..30);
            let mut termination = Termination::new(size);
            let seen = (0..100_000).any(|_| {
                let (slave, peer) = (random.usize(..size), random.usize(..size));
                match random.u32(..8) {
                    0..3 if busy[slave] && slave != peer && batches_left > 0 => {
                        batches_left -= 1;
                        sent[slave][peer] += 1;
                    }
                    3 if std::mem::take(&mut busy[slave]) => {
                        reports[slave].push_back((sent[slave].clone(), received[slave].clone()))
                    }
                    4..7 if received[slave][peer] < sent[peer][slave] => {
                        received[slave][peer] += 1;
                        busy[slave] = true;
                    }
                    7 => {
                        return reports[slave]
                            .pop_front()
                            .is_some_and(|(sent, received)| termination.is_over_after(slave, sent, received));
                    }
                    _ => {}
                }
                false
            });
            let all_arrived = (0..size).all(|from| (0..size).all(|to| sent[from][to] == received[to][from]));
            assert!(seen && all_arrived && !busy.contains(&true), "seed {seed}");
        }
    }
}
