//! Gives the caller a chance to cancel, at intervals measured in work.

/// A few milliseconds, at a nanosecond or a few for each unit.
const INTERVAL: usize = 1 << 20;

pub struct Pace<'a, E> {
    check: &'a mut dyn FnMut() -> Result<(), E>,
    unchecked: usize,
}

impl<'a, E> Pace<'a, E> {
    pub fn new(check: &'a mut dyn FnMut() -> Result<(), E>) -> Self {
        Self { check, unchecked: 0 }
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), E> {
        self.unchecked += work;
        if self.unchecked < INTERVAL {
            return Ok(());
        }
        self.unchecked = 0;
        (self.check)()
    }
}
