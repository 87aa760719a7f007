//! The bottom strongly connected components of a chain.

use foldhash::HashMap;

use crate::{Halt, Matrix, Reduction, Team, parallel};

const TRANSIENT: u32 = u32::MAX;

/// The components that have a state on this member, numbered from 0.
pub(crate) struct Classes {
    rows: usize,
    /// Each state's component. Empty if the chain is irreducible.
    of_state: Vec<u32>,
    /// For each component, the index among all states of one of its own.
    roots: Vec<u64>,
    sizes: Vec<f64>,
    /// The number of components in the whole chain.
    count: u64,
    /// Where each member's states start, among all states.
    starts: Vec<u64>,
    rank: usize,
}

impl Classes {
    /// `origin` is the row of a state from which all others can be reached, on the member that has it.
    pub(crate) fn find(team: &dyn Team, matrix: &Matrix, origin: Option<usize>) -> Result<Classes, Halt> {
        let rows = matrix.rows();
        let counts = team.counts(rows)?;
        let starts = counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        let sizes = vec![counts.iter().sum::<u64>() as f64];
        let mut classes =
            Classes { rows, of_state: Vec::new(), roots: vec![0], sizes, count: 1, starts, rank: team.rank() };
        if team.any(matrix.reaching(team, |row| Some(row) == origin, |_| true)?.contains(&false))? {
            classes.split(team, matrix)?;
        }
        Ok(classes)
    }

    /// Colours each state with the greatest index that it can reach. A state of its own colour is the root of a
    /// bottom component unless it can reach another colour, and the component is what it can reach.
    fn split(&mut self, team: &dyn Team, matrix: &Matrix) -> Result<(), Halt> {
        let (rows, first) = (self.rows, self.starts[self.rank]);
        let mut colours: Vec<u64> = (first..first + rows as u64).collect();
        matrix.push_labels(team, &mut colours)?;
        colours.extend(matrix.halo().fetch(team, &colours)?);
        let mut leaks = vec![false; colours.len()];
        matrix.for_each_entry(0..rows, |_| true, |row, source, _| leaks[source] |= colours[source] != colours[row]);
        let foreign: Vec<_> =
            (rows..leaks.len()).filter(|&source| leaks[source]).map(|source| (source - rows, 1)).collect();
        matrix.halo().give_back(team, foreign.into_iter(), |row, _| leaks[row] = true)?;
        let leaky = matrix.reaching(team, |row| leaks[row], |_| true)?;

        let is_root = |row: usize| colours[row] == first + row as u64 && !leaky[row];
        self.count = team.sum((0..rows).filter(|&row| is_root(row)).count() as f64)? as u64;
        let recurrent = matrix.reached(team, is_root, |_| true)?;

        let mut numbers = HashMap::default();
        self.roots.clear();
        let mut number = |root: u64| {
            *numbers.entry(root).or_insert_with(|| {
                self.roots.push(root);
                self.roots.len() as u32 - 1
            })
        };
        self.of_state = (0..rows).map(|row| if recurrent[row] { number(colours[row]) } else { TRANSIENT }).collect();
        self.sizes = self.combine(team, Reduction::Sum, |_| 1.0)?;
        Ok(())
    }

    /// The component of a state, unless it is transient.
    #[inline]
    pub fn of(&self, row: usize) -> Option<usize> {
        match self.of_state.get(row) {
            None => Some(0),
            Some(&TRANSIENT) => None,
            Some(&class) => Some(class as usize),
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn has_transient_rows(&self) -> bool {
        self.of_state.contains(&TRANSIENT)
    }

    pub(crate) fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// A state's index among all states.
    pub(crate) fn index(&self, row: usize) -> f64 {
        (self.starts[self.rank] + row as u64) as f64
    }

    /// The index of one state in each component at which `size` is greatest.
    pub(crate) fn greatest(&self, team: &dyn Team, size: impl Fn(usize) -> f64 + Sync) -> Result<Vec<f64>, Halt> {
        let most = self.combine(team, Reduction::Max, &size)?;
        let attains = |row: usize| self.of(row).is_some_and(|class| size(row) == most[class]);
        self.combine(team, Reduction::Max, |row| if attains(row) { self.index(row) } else { -1.0 })
    }

    /// Combines `term(row)` over the states of each component. The work is spread like the roots, so that no one
    /// process holds a number for every component.
    pub(crate) fn combine(
        &self,
        team: &dyn Team,
        reduction: Reduction,
        term: impl Fn(usize) -> f64 + Sync,
    ) -> Result<Vec<f64>, Halt> {
        if self.count == 1 {
            let terms = |row| [if self.of(row).is_some() { term(row) } else { reduction.identity() }];
            return Ok(team.reduced(reduction, parallel::reduce(reduction, self.rows, terms))?.to_vec());
        }
        let mut totals = vec![reduction.identity(); self.roots.len()];
        for (row, class) in (0..self.rows).filter_map(|row| Some((row, self.of(row)?))) {
            totals[class] = reduction.apply(totals[class], term(row));
        }
        let mut asked = vec![Vec::new(); team.size()];
        for (class, root) in self.roots.iter().enumerate() {
            let owner = self.starts.partition_point(|start| start <= root) - 1;
            if owner != self.rank {
                asked[owner].push(class);
            }
        }
        let share = |&class: &usize| [self.roots[class], totals[class].to_bits()];
        let shares = team.exchange(asked.iter().map(|classes| classes.iter().map(share).collect()).collect())?;
        let class_at = |root: u64| {
            let row = root.checked_sub(self.starts[self.rank]).filter(|&row| row < self.rows as u64);
            row.and_then(|row| self.of(row as usize)).ok_or_else(|| Halt::Garbled("an unknown component".into()))
        };
        for &[root, share] in shares.iter().flatten() {
            let class = class_at(root)?;
            totals[class] = reduction.apply(totals[class], f64::from_bits(share));
        }
        let answer = |shares: &Vec<[u64; 2]>| shares.iter().map(|&[root, _]| Ok(totals[class_at(root)?])).collect();
        let answers = team.exchange(shares.iter().map(answer).collect::<Result<Vec<Vec<f64>>, Halt>>()?)?;
        for (&class, total) in asked.iter().flatten().zip(answers.into_iter().flatten()) {
            totals[class] = total;
        }
        Ok(totals)
    }
}
