//! Moves a small level to the team's first member, which works on it alone.

use super::level::{Coarse, Flows, Level};
use crate::gathered::Places;
use crate::matrix::Rows;
use crate::{Halo, Halt, Reduction, Team};

/// A member as a team of one.
struct Alone<'a>(&'a dyn Team);

impl Team for Alone<'_> {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn reduce(&self, _: Reduction, _: &mut [f64]) -> Result<(), Halt> {
        Ok(())
    }

    fn send(&self, to: usize, _: &[u8]) -> Result<(), Halt> {
        Err(Halt::Lost(to))
    }

    fn receive(&self, from: usize, _: &mut dyn FnMut(&[u8])) -> Result<(), Halt> {
        Err(Halt::Lost(from))
    }

    fn afford(&self, bytes: u64) -> Result<(), Halt> {
        self.0.afford(bytes)
    }

    fn spare_memory(&self) -> u64 {
        self.0.spare_memory()
    }

    fn report(&self, _: u64, _: f64) {}

    fn report_steps(&self, _: u64) {}
}

type Work<'a> = dyn FnMut(&dyn Team, &Level<Flows>, &mut [f64]) -> Result<(), Halt> + 'a;

/// Lets `work` change the whole of `x` on the first member, and gives each member its part back.
pub(super) fn on_first_member(
    team: &dyn Team,
    level: &Level<impl Rows>,
    x: &mut [f64],
    work: &mut Work,
) -> Result<(), Halt> {
    let bytes = team.sum((12 * level.matrix.entries() + 56 * x.len()) as f64)?;
    team.afford(if team.rank() == 0 { bytes as u64 } else { 0 })?;
    let places = Places::new(team, x.len())?;
    let incoming = places.gather_chain(team, level.matrix)?;
    let (holding, sources) = (
        places.gather(team, level.holding.to_vec())?,
        places.gather(team, (0..x.len()).map(|row| level.source(row)).collect())?,
    );
    let leaks = level.leaks.map(|leaks| places.gather(team, leaks.to_vec())).transpose()?;
    let masses = places.gather(team, (0..x.len()).map(|row| level.mass(row)).collect())?;
    let mut whole = places.gather(team, x.to_vec())?;
    if let Some(incoming) = incoming {
        let coarse = Coarse { flows: Flows { incoming, halo: Halo::default() }, holding, sources, leaks, masses };
        work(&Alone(team), &coarse.level(), &mut whole)?;
    }
    x.copy_from_slice(&places.scatter(team, whole)?);
    Ok(())
}
