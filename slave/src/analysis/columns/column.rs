//! A value with bounds in each state of the pool.

use sojourn_model::Interval;
use sojourn_numerics::{StateValue, TINY};
use sojourn_protocol::Bounded;

pub enum Column {
    /// The same in every state in which it is needed.
    Uniform(Bounded),
    ByState(Vec<Bounded>),
}

impl Column {
    pub(super) fn at(&self, row: usize) -> Bounded {
        match self {
            Column::Uniform(value) => *value,
            Column::ByState(values) => values[row],
        }
    }

    /// Bounds that hold both columns, which are of one kind.
    pub fn hull(self, other: &Column) -> Column {
        let hull = |a: Bounded, b: Bounded| {
            let bounds = Interval::new(a.bounds.low.min(b.bounds.low), a.bounds.high.max(b.bounds.high));
            Bounded { value: a.value.midpoint(b.value), bounds }
        };
        match self {
            Column::Uniform(value) => Column::Uniform(hull(value, other.at(0))),
            Column::ByState(values) => {
                Column::ByState(values.into_iter().enumerate().map(|(row, value)| hull(value, other.at(row))).collect())
            }
        }
    }
}

/// A mean of different values is none of the extreme ones. Saying so decides `P>0` and `S<1` by the graph alone.
pub fn bounded(StateValue { mean, error, least, greatest }: StateValue) -> Bounded {
    if least == greatest || mean.is_infinite() {
        return Bounded::exact(if mean.is_infinite() { mean } else { least });
    }
    let low = (mean - error - TINY).next_down().max(least.next_up());
    let high = (mean + error + TINY).next_up().min(greatest.next_down());
    Bounded { value: mean.clamp(least, greatest), bounds: Interval { low: low.min(high.next_down()), high } }
}
