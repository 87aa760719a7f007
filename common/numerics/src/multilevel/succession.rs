//! When `auto` turns to aggregation, and when it turns back.

use crate::iteration::Ladder;
use crate::{Effort, Halt, Matrix, Reduction, Settings, Solver, Team};

/// The Krylov methods get this many products before aggregation is tried, which is about what that costs.
const PATIENCE: u64 = 600;

/// Aggregation comes first on a long chain if nearly all states have a jump that is nearly certain. Those then fall into
/// a few large groups, and a cycle costs little more than its sweeps.
const LONG: f64 = 200.0;
const NEARLY_ALL: f64 = 0.9;
const NEARLY_CERTAIN: f64 = 0.95;

/// The rows looked at to tell that, on each member.
const SAMPLE: usize = 2000;

/// About the most memory that the levels take.
const BYTES_PER_STATE: usize = 120;
const BYTES_PER_ENTRY: usize = 30;

/// The kind of method whose turn it is.
pub(crate) enum Turn<'a> {
    Rounds(&'a mut Ladder),
    /// With the count of cycles to add to.
    Cycles(&'a mut u64),
}

/// Chooses the iterative methods for the systems on one matrix.
pub(crate) struct Succession {
    solver: Solver,
    /// Whether aggregation gave the last answer, or for another reason comes first.
    pub aggregates: bool,
    may_aggregate: bool,
    pub cycles: u64,
}

impl Succession {
    pub fn new(settings: &Settings) -> Self {
        let solver = settings.solver;
        let may_aggregate = matches!(solver, Solver::Auto | Solver::Aggregation);
        Succession { solver, aggregates: solver == Solver::Aggregation, may_aggregate, cycles: 0 }
    }

    /// For a system whose errors have to be proven if the settings say so, which aggregation cannot do.
    pub fn provable(settings: &Settings) -> Self {
        Succession::new(&Settings {
            solver: if settings.certify { Solver::Gmres } else { settings.solver },
            ..*settings
        })
    }

    /// The method that gave the last answer, and the iterations of all.
    pub fn effort(&self, ladder: &Ladder) -> Effort {
        (if self.aggregates { Solver::Aggregation } else { ladder.solver() }, ladder.products + self.cycles)
    }

    pub fn may_aggregate(&self) -> bool {
        self.may_aggregate
    }

    /// Puts aggregation first if the chain suits it, and there is room for it.
    pub fn look_at(&mut self, team: &dyn Team, matrix: &Matrix, holding: &[f64], span: f64) -> Result<(), Halt> {
        if !self.may_aggregate || span < LONG {
            return Ok(());
        }
        let mut counts = [0.0; 2];
        for row in (0..matrix.rows()).step_by((matrix.rows() / SAMPLE) | 1) {
            let is_certain =
                |column: usize, rate: f64| holding.get(column).is_some_and(|time| rate * time >= NEARLY_CERTAIN);
            matrix.for_each_in_row(row, |column, rate| counts[0] += f64::from(is_certain(column, rate)));
            counts[1] += 1.0;
        }
        let [certain, rows] = team.reduced(Reduction::Sum, counts)?;
        self.aggregates |= certain >= NEARLY_ALL * rows && has_room(team, matrix)?;
        Ok(())
    }

    /// Gives `attempt` to one kind of method after another, until one of them solves the system.
    pub fn run<T>(
        &mut self,
        team: &dyn Team,
        matrix: &Matrix,
        ladder: &mut Ladder,
        mut attempt: impl FnMut(Turn) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        if !self.aggregates && self.may_aggregate && has_room(team, matrix)? {
            let fresh = ladder.clone();
            ladder.ration(PATIENCE);
            let result = attempt(Turn::Rounds(ladder));
            let was_cut_off = ladder.is_spent();
            ladder.renew();
            let Err(Halt::Unsolved(reason)) = result else { return result };
            tracing::debug!(reason, "trying aggregation");
            ladder.start_over(fresh);
            return match self.aggregate(&mut attempt) {
                Err(Halt::Unsolved(_)) if was_cut_off => attempt(Turn::Rounds(ladder)),
                Err(Halt::Unsolved(second)) => Err(Halt::Unsolved(format!("{reason}; {second}"))),
                result => result,
            };
        }
        if self.aggregates {
            match self.aggregate(&mut attempt) {
                Err(Halt::Unsolved(reason)) if self.solver == Solver::Auto => {
                    tracing::debug!(reason, "trying Krylov methods")
                }
                result => return result,
            }
        }
        attempt(Turn::Rounds(ladder))
    }

    fn aggregate<T>(&mut self, attempt: &mut impl FnMut(Turn) -> Result<T, Halt>) -> Result<T, Halt> {
        let result = attempt(Turn::Cycles(&mut self.cycles));
        self.aggregates = result.is_ok() || self.solver == Solver::Aggregation;
        self.may_aggregate = self.aggregates;
        result
    }
}

fn has_room(team: &dyn Team, matrix: &Matrix) -> Result<bool, Halt> {
    let bytes = BYTES_PER_STATE * matrix.columns() + BYTES_PER_ENTRY * matrix.entries();
    team.any(bytes as u64 > team.spare_memory()).map(|is_short| !is_short)
}
