//! How much of a chain each slave should get.

use sojourn_protocol::Status;

/// A slave is filled to at most this part of its limit, as the estimate of a chain's size is rough.
pub const FILL: f64 = 0.8;

/// About the memory that a chain takes while its long run is solved: its vectors, and its matrix.
pub fn solving_bytes(states: f64, transitions: f64) -> f64 {
    170.0 * states + 6.0 * transitions
}

/// Shares that add up to 1: by cores, so that all finish together, as far as `bytes` in all then fit each memory.
pub fn shares(slaves: &[Status], bytes: f64) -> Vec<f64> {
    let cores: Vec<f64> = slaves.iter().map(|slave| slave.threads.max(1) as f64).collect();
    let room: Vec<f64> = slaves.iter().map(|slave| FILL * slave.memory_limit.max(1) as f64 / bytes.max(1.0)).collect();
    let mut by_tightness: Vec<usize> = (0..slaves.len()).collect();
    by_tightness.sort_by(|&a, &b| (room[a] / cores[a]).total_cmp(&(room[b] / cores[b])));
    let (mut share_left, mut cores_left) = (1.0, cores.iter().sum::<f64>());
    let mut shares = vec![0.0; slaves.len()];
    for slave in by_tightness {
        shares[slave] = room[slave].min(share_left * cores[slave] / cores_left);
        share_left -= shares[slave];
        cores_left -= cores[slave];
    }
    // If all are full, this leaves shares by memory, which is the best chance.
    let total: f64 = shares.iter().sum();
    shares.iter().map(|share| share / total).collect()
}

/// Where each share but the last ends, on a scale from 0 to `total`.
pub fn boundaries(shares: &[f64], total: f64) -> Vec<f64> {
    let ends = shares[..shares.len() - 1].iter().scan(0.0, |end, share| {
        *end += share * total;
        Some(*end)
    });
    ends.collect()
}

#[cfg(test)]
pub(super) fn slave(threads: usize, memory_limit: u64) -> Status {
    Status { instance: 0, threads, memory_limit, memory_used: 0, job: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cores_decide_until_memory_does() {
        let slaves = [slave(6, 1000), slave(1, 4000), slave(1, 5000)];
        for (bytes, expected) in [(100.0, [0.75, 0.125, 0.125]), (2000.0, [0.4, 0.3, 0.3]), (1e6, [0.1, 0.4, 0.5])] {
            let found = shares(&slaves, bytes);
            assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12), "{found:?}");
        }
    }
}
