//! Which points of a sweep run side by side, and which alone.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;

use sojourn_slave::Resources;

/// Points side by side share this much for each thread. One that turns out large thus stops early, and gets all threads.
const MEMORY_FOR_EACH_LANE: u64 = 96 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    /// Quick and small.
    Light,
    Heavy,
    /// It may have failed for want of the memory that other points held.
    Unanswered,
}

pub struct Schedule<'a, W> {
    pub points: usize,
    /// The most points that may run at once.
    pub lanes: usize,
    pub resources: Resources,
    /// Runs the point with this index.
    pub work: W,
    /// No point starts once this is false.
    pub is_wanted: &'a (dyn Fn() -> bool + Sync),
}

impl<T: Send, W: Fn(usize, Resources) -> (T, Weight) + Sync> Schedule<'_, W> {
    /// Hands over each result as soon as those before it have been.
    pub fn run(&self, mut deliver: impl FnMut(T)) {
        let (mut ready, mut delivered) = (BTreeMap::new(), 0);
        let mut finish = |index: usize, result: T| {
            ready.insert(index, result);
            while let Some(result) = ready.remove(&delivered) {
                deliver(result);
                delivered += 1;
            }
        };
        let mut next = 0;
        while next < self.points && (self.is_wanted)() {
            let (result, weight) = (self.work)(next, self.resources);
            finish(next, result);
            next += 1;
            let lanes = self.lanes.min(self.points - next);
            if weight == Weight::Light && lanes > 1 {
                for index in self.side_by_side(&mut next, lanes, &mut finish) {
                    finish(index, (self.work)(index, self.resources).0);
                }
            }
        }
    }

    /// Starts points from `next` on until one is not light. Returns those that must run again alone.
    fn side_by_side(&self, next: &mut usize, lanes: usize, finish: &mut impl FnMut(usize, T)) -> Vec<usize> {
        let share = Resources { threads: 1, memory: self.resources.memory.min(lanes as u64 * MEMORY_FOR_EACH_LANE) };
        let (unstarted, all_light) = (&AtomicUsize::new(*next), &AtomicBool::new(true));
        let mut unanswered = Vec::new();
        thread::scope(|scope| {
            let (sender, results) = mpsc::channel();
            for sender in vec![sender; lanes] {
                let lane = move || {
                    while all_light.load(Relaxed)
                        && (self.is_wanted)()
                        && let index = unstarted.fetch_add(1, Relaxed)
                        && index < self.points
                    {
                        let (result, weight) = (self.work)(index, share);
                        all_light.fetch_and(weight == Weight::Light, Relaxed);
                        let _ = sender.send((index, result, weight));
                    }
                };
                // A lane that cannot start leaves its points to the others.
                let _ = thread::Builder::new().stack_size(sojourn_model::STACK_BYTES).spawn_scoped(scope, lane);
            }
            for (index, result, weight) in results {
                if weight == Weight::Unanswered { unanswered.push(index) } else { finish(index, result) }
            }
        });
        *next = unstarted.load(Relaxed).min(self.points);
        unanswered.sort_unstable();
        unanswered
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The threads on which each point gave its result.
    fn threads_used(points: usize, lanes: usize, weigh: impl Fn(usize) -> Weight + Sync) -> Vec<usize> {
        let work = |index, resources: Resources| ((index, resources.threads), weigh(index));
        let mut used = Vec::new();
        let resources = Resources { threads: 3, memory: u64::MAX };
        Schedule { points, lanes, resources, work, is_wanted: &|| true }.run(|(index, threads)| {
            assert_eq!(index, used.len());
            used.push(threads);
        });
        used
    }

    #[test]
    fn light_points_get_one_thread_each_and_heavy_ones_all() {
        assert_eq!(threads_used(5, 3, |_| Weight::Light), [3, 1, 1, 1, 1]);
        assert_eq!(threads_used(5, 3, |index| if index < 2 { Weight::Heavy } else { Weight::Light }), [3, 3, 3, 1, 1]);
        assert_eq!(threads_used(3, 1, |_| Weight::Light), [3, 3, 3]);
    }

    #[test]
    fn a_point_with_no_answer_runs_again_alone() {
        let used = threads_used(200, 3, |index| if index % 7 == 3 { Weight::Unanswered } else { Weight::Light });
        assert_eq!(used.len(), 200);
        assert!(used.iter().skip(3).step_by(7).all(|&threads| threads == 3), "{used:?}");
    }
}
