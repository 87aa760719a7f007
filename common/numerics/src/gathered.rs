//! Direct methods on a matrix that is spread over a team. They run on its first member.

use bytemuck::Pod;

use crate::elimination::{Budget, Incoming};
use crate::matrix::Rows;
use crate::{Collector, Estimate, Halo, Halt, Matrix, Solver, Team};

/// `auto` considers elimination first on up to this many states, or this many for each unit of the chain's span.
const SMALL: f64 = 20_000.0;
const NARROW: f64 = 50.0;

/// The operations that elimination may take then: this many, and `PER_ENTRY` more for each entry.
const CHEAP: f64 = 3e7;
const PER_ENTRY: f64 = 200.0;

/// The operations that it may take after iteration has failed, and when it is asked for by name.
const LAST_RESORT: f64 = 1e11;
const BY_NAME: f64 = 1e13;

/// What the gathered matrix and the analysis of its pattern take for each entry, before any fill.
const BYTES_PER_ENTRY: f64 = 100.0;

/// Makes a direct method from the whole matrix, unless that would pass the budget. Every member calls it, and only the first has the matrix.
pub(crate) type Factorise<'a, D> = &'a dyn Fn(Option<Incoming>, Budget) -> Result<Option<D>, Halt>;

pub(crate) struct Gathered<D> {
    /// Only on the first member.
    pub direct: Option<D>,
    pub places: Places,
}

/// How many rows each member has.
pub(crate) struct Places(Vec<u64>);

/// A matrix with all of its rows on the first member.
pub(crate) struct Compact {
    pub matrix: Matrix,
    pub places: Places,
}

/// When a direct method is tried.
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    pub solver: Solver,
    pub span: f64,
    /// How many times the elimination will be repeated, where iteration would not be.
    pub repeats: f64,
}

impl Policy {
    /// Whether [`Gathered::at_first`] may find a method for so many states.
    pub fn considers(self, states: f64) -> bool {
        self.solver == Solver::Direct || (self.solver == Solver::Auto && states <= SMALL.max(NARROW * self.span))
    }
}

impl<D> Gathered<D> {
    /// The method to start with, if it is asked for by name or is cheap.
    pub fn at_first(
        team: &dyn Team,
        matrix: &Matrix,
        policy: Policy,
        factorise: Factorise<D>,
    ) -> Result<Option<Self>, Halt> {
        let (states, entries) = (team.sum(matrix.rows() as f64)?, team.sum(matrix.entries() as f64)?);
        match policy.solver {
            Solver::Direct => match Self::new(team, matrix, BY_NAME / policy.repeats, factorise)? {
                None => {
                    Err(Halt::Unsolved("direct elimination would take too much time or memory on this chain".into()))
                }
                found => Ok(found),
            },
            _ if policy.considers(states) => {
                Self::new(team, matrix, CHEAP / policy.repeats + PER_ENTRY * entries, factorise)
            }
            _ => Ok(None),
        }
    }

    /// The method to go on with after iteration has ended in `halt`, if the choice is ours and there is one.
    pub fn after(
        halt: Halt,
        team: &dyn Team,
        matrix: &Matrix,
        policy: Policy,
        factorise: Factorise<D>,
    ) -> Result<Self, Halt> {
        let (Halt::Unsolved(reason), Solver::Auto) = (&halt, policy.solver) else { return Err(halt) };
        tracing::debug!(reason, "trying elimination");
        let found = Self::new(team, matrix, LAST_RESORT / policy.repeats, factorise)?;
        found.ok_or_else(|| Halt::Unsolved(format!("{reason}, and the chain is too large to eliminate")))
    }

    fn new(team: &dyn Team, matrix: &Matrix, operations: f64, factorise: Factorise<D>) -> Result<Option<Self>, Halt> {
        let counts = team.counts(matrix.rows())?;
        let states: u64 = counts.iter().sum();
        let bytes = (team.sum(matrix.entries() as f64)? + states as f64) * BYTES_PER_ENTRY;
        if team.any(states > u64::from(u32::MAX) || (team.rank() == 0 && bytes > team.spare_memory() as f64))? {
            return Ok(None);
        }
        let chain = gather_chain(team, matrix, counts[..team.rank()].iter().sum(), states)?;
        let direct = factorise(chain, Budget { operations, bytes: team.spare_memory() })?;
        Ok(team.any(direct.is_some())?.then_some(Gathered { direct, places: Places(counts) }))
    }

    /// Gathers `input`, applies `solve` to it, and spreads the result, which comes with its relative error.
    pub fn apply(
        &self,
        team: &dyn Team,
        input: Vec<f64>,
        solve: impl FnOnce(&D, &[f64]) -> (Vec<f64>, f64),
    ) -> Result<Estimate, Halt> {
        let input = self.places.gather(team, input)?;
        let (values, relative_error) = self.direct.as_ref().map(|direct| solve(direct, &input)).unwrap_or_default();
        let values = self.places.scatter(team, values)?;
        let relative_error = team.max(relative_error)?;
        Ok(Estimate { errors: values.iter().map(|value| value * relative_error).collect(), values })
    }
}

impl Places {
    pub fn new(team: &dyn Team, rows: usize) -> Result<Self, Halt> {
        team.counts(rows).map(Places)
    }

    /// The whole matrix, on the first member.
    pub fn gather_chain(&self, team: &dyn Team, matrix: &impl Rows) -> Result<Option<Incoming>, Halt> {
        gather_chain(team, matrix, self.0[..team.rank()].iter().sum(), self.0.iter().sum())
    }

    /// An item for each state, on the first member.
    pub fn gather<T: Pod>(&self, team: &dyn Team, items: Vec<T>) -> Result<Vec<T>, Halt> {
        let items = gather(team, items)?;
        if team.rank() == 0 && items.len() as u64 != self.0.iter().sum() { Err(misfit()) } else { Ok(items) }
    }

    /// The reverse of [`Places::gather`].
    pub fn scatter(&self, team: &dyn Team, mut values: Vec<f64>) -> Result<Vec<f64>, Halt> {
        if team.rank() == 0 {
            for (peer, &count) in self.0.iter().enumerate().skip(1).rev() {
                team.send_items(peer, &values.split_off(values.len() - count as usize))?;
            }
        } else {
            values.resize(self.0[team.rank()] as usize, 0.0);
            team.receive_into(0, &mut values)?;
        }
        Ok(values)
    }
}

impl Compact {
    pub fn new(team: &dyn Team, matrix: &Matrix) -> Result<Self, Halt> {
        let places = Places::new(team, matrix.rows())?;
        let whole = places.gather_chain(team, matrix)?;
        let rows = whole.as_ref().map_or(0, |whole| whole.starts.len() - 1);
        let mut collector = Collector::new(rows);
        if let Some(Incoming { starts, sources, rates }) = whole {
            for row in 0..rows {
                (starts[row]..starts[row + 1]).for_each(|entry| collector.push(row, sources[entry], rates[entry]));
            }
        }
        Ok(Compact { matrix: Matrix::new(rows, vec![collector], Halo::default())?, places })
    }
}

fn misfit() -> Halt {
    Halt::Garbled("the parts of the chain do not fit together".into())
}

/// All members' items, end to end, on the first member; nothing on the others.
pub(crate) fn gather<T: Pod>(team: &dyn Team, mut items: Vec<T>) -> Result<Vec<T>, Halt> {
    if team.rank() > 0 {
        return team.send_items(0, &items).map(|()| Vec::new());
    }
    for peer in team.peers() {
        items.extend(team.receive_items::<T>(peer)?);
    }
    Ok(items)
}

fn gather_chain(team: &dyn Team, matrix: &impl Rows, first: u64, states: u64) -> Result<Option<Incoming>, Halt> {
    let mut indices: Vec<u32> = (first..first + matrix.rows() as u64).map(|index| index as u32).collect();
    indices.extend(matrix.halo().fetch(team, &indices)?);
    let (mut lengths, mut sources, mut rates) = (Vec::new(), Vec::new(), Vec::new());
    for row in 0..matrix.rows() {
        let start = sources.len();
        matrix.for_each_in_row(row, |column, rate| {
            sources.push(indices[column]);
            rates.push(rate);
        });
        lengths.push((sources.len() - start) as u32);
    }
    let (lengths, sources, rates) = (gather(team, lengths)?, gather(team, sources)?, gather(team, rates)?);
    if team.rank() > 0 {
        return Ok(None);
    }
    let mut starts = vec![0];
    lengths.iter().for_each(|&length| starts.push(starts[starts.len() - 1] + length as usize));
    let agree =
        lengths.len() as u64 == states && starts[lengths.len()] == sources.len() && sources.len() == rates.len();
    if !agree || sources.iter().any(|&source| u64::from(source) >= states) {
        return Err(misfit());
    }
    Ok(Some(Incoming { starts, sources, rates }))
}
