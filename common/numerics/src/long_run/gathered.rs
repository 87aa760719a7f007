//! Direct elimination of a chain that is spread over a team, on its first member.

use crate::elimination::{Budget, Elimination, Incoming};
use crate::{Classes, Estimate, Halt, Matrix, Team};

/// What the gathered chain and the analysis of its pattern take for each entry, before any fill.
const BYTES_PER_ENTRY: f64 = 100.0;

pub(super) struct Gathered {
    /// Only on the first member.
    elimination: Option<Elimination>,
    counts: Vec<u64>,
    relative_error: f64,
}

impl Gathered {
    /// `None` if that would take more than `operations`, or more memory than the first member has.
    pub fn new(team: &dyn Team, matrix: &Matrix, classes: &Classes, operations: f64) -> Result<Option<Self>, Halt> {
        let counts = team.counts(matrix.rows())?;
        let states: u64 = counts.iter().sum();
        let bytes = (team.sum(matrix.entries() as f64)? + states as f64) * BYTES_PER_ENTRY;
        if team.any(states > u64::from(u32::MAX) || (team.rank() == 0 && bytes > team.spare_memory() as f64))? {
            return Ok(None);
        }
        let mut elimination = None;
        if let Some(chain) = gather_chain(team, matrix, classes.starts()[team.rank()], states)? {
            elimination =
                Elimination::new(&chain, Budget { operations, bytes: team.spare_memory() }, &mut || team.afford(0))?;
        }
        let relative_error = team.max(elimination.as_ref().map_or(-1.0, Elimination::relative_error))?;
        Ok((relative_error >= 0.0).then_some(Gathered { elimination, counts, relative_error }))
    }

    pub fn stationary(&self, team: &dyn Team) -> Result<Estimate, Halt> {
        self.scatter(team, self.elimination.as_ref().map(Elimination::stationary))
    }

    pub fn absorbed(&self, team: &dyn Team, initial: Vec<f64>) -> Result<Estimate, Halt> {
        let initial = gather(team, initial)?;
        self.scatter(team, self.elimination.as_ref().map(|elimination| elimination.absorbed(&initial)))
    }

    pub fn expected(&self, team: &dyn Team, values: Vec<f64>) -> Result<Estimate, Halt> {
        let values = gather(team, values)?;
        self.scatter(team, self.elimination.as_ref().map(|elimination| elimination.expected(&values)))
    }

    fn scatter(&self, team: &dyn Team, whole: Option<Vec<f64>>) -> Result<Estimate, Halt> {
        let mut values = whole.unwrap_or_default();
        if team.rank() == 0 {
            for (peer, &count) in self.counts.iter().enumerate().skip(1).rev() {
                team.send_items(peer, &values.split_off(values.len() - count as usize))?;
            }
        } else {
            values.resize(self.counts[team.rank()] as usize, 0.0);
            team.receive_into(0, &mut values)?;
        }
        Ok(Estimate { errors: values.iter().map(|value| value * self.relative_error).collect(), values })
    }
}

/// All members' items, end to end, on the first member; nothing on the others.
fn gather<T: bytemuck::Pod>(team: &dyn Team, mut items: Vec<T>) -> Result<Vec<T>, Halt> {
    if team.rank() > 0 {
        return team.send_items(0, &items).map(|()| Vec::new());
    }
    for peer in team.peers() {
        items.extend(team.receive_items::<T>(peer)?);
    }
    Ok(items)
}

fn gather_chain(team: &dyn Team, matrix: &Matrix, first: u64, states: u64) -> Result<Option<Incoming>, Halt> {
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
        return Err(Halt::Garbled("the parts of the matrix do not fit together".into()));
    }
    Ok(Some(Incoming { starts, sources, rates }))
}
