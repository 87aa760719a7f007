//! Numbers that a file lists by state, for expressions to look up.

use std::fmt;
use std::sync::Arc;

use crate::{Expr, Interval, Node, Type};

/// A finite number for each index. Those that were not given are 0.
pub struct Table {
    values: Values,
    range: Interval,
}

enum Values {
    Dense(Vec<f64>),
    /// Ascending by index.
    Sparse(Vec<(u32, f64)>),
}

impl Table {
    /// A table is dense if at least one index in this many is given, so its size follows that of its file.
    const DENSITY: usize = 8;

    /// Of two entries with one index, either may count.
    pub fn new(mut entries: Vec<(u32, f64)>) -> Self {
        let (low, high) = entries.iter().fold((0.0, 0.0), |(low, high), &(_, value)| (value.min(low), value.max(high)));
        let length = entries.iter().map(|&(index, _)| index as usize + 1).max().unwrap_or(0);
        let values = if length <= Self::DENSITY * entries.len() {
            let mut values = vec![0.0; length];
            entries.into_iter().for_each(|(index, value)| values[index as usize] = value);
            Values::Dense(values)
        } else {
            entries.sort_unstable_by_key(|&(index, _)| index);
            Values::Sparse(entries)
        };
        Table { values, range: Interval::new(low, high) }
    }

    /// Any number may be asked for, as the unused lanes of a batch hold anything.
    #[inline]
    pub(crate) fn get(&self, index: f64) -> f64 {
        match &self.values {
            Values::Dense(values) => values.get(index as usize).copied().unwrap_or(0.0),
            Values::Sparse(entries) => {
                entries.binary_search_by_key(&(index as u32), |&(index, _)| index).map_or(0.0, |at| entries[at].1)
            }
        }
    }

    pub(crate) fn range(&self) -> Interval {
        self.range
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Table").field("range", &self.range).finish_non_exhaustive()
    }
}

impl Expr {
    /// The entry of `table` at `index`, which is an int that is not negative.
    pub fn lookup(table: Table, index: Expr) -> Self {
        let span = index.span();
        Expr::new(Node::Lookup(Arc::new(table), index), Type::Real, span)
    }
}
