//! The solvers of a chain, which keep what they have found from one request to the next.

use sojourn_model::{ChainKind, Diagnostic, OperatorKind, Problem, Question};
use sojourn_numerics::paths::Paths;
use sojourn_numerics::{Chain, Driver, Halt, LongRun, Settings, Solver, Team, Transient};
use sojourn_protocol::{Failure, MeansRequest, Reply, Solved, Subject};

use super::columns::Columns;
use super::questions::{Batch, Horizon};
use super::{made_once, paths};

pub struct Solvers<'a> {
    team: &'a dyn Team,
    driver: &'a dyn Driver,
    chain: &'a Chain,
    discrete: bool,
    long_run: Option<LongRun<'a>>,
    transient: Option<Transient<'a>>,
    paths: Option<Paths<'a>>,
}

fn asks_only_properties_with_paths(problem: &Problem) -> bool {
    let is_path = |kind: &OperatorKind| !matches!(kind, OperatorKind::LongRun(_) | OperatorKind::Filter { .. });
    problem.queries.iter().all(|query| query.question == Question::Property)
        && problem.operators.iter().any(|operator| is_path(&operator.kind))
}

impl<'a> Solvers<'a> {
    pub fn new(team: &'a dyn Team, driver: &'a dyn Driver, chain: &'a Chain, kind: ChainKind) -> Self {
        let discrete = kind == ChainKind::Discrete;
        Solvers { team, driver, chain, discrete, long_run: None, transient: None, paths: None }
    }

    pub fn long_run(&mut self, settings: Settings) -> Result<&mut LongRun<'a>, Halt> {
        made_once(&mut self.long_run, || LongRun::new(self.team, self.driver, self.chain, settings))
    }

    /// Forgets what the questions since the last call did not use.
    pub fn tidy(&mut self) {
        self.paths.iter_mut().for_each(Paths::tidy);
    }

    pub fn answer(&mut self, columns: &mut Columns, request: &MeansRequest) -> Result<Reply, Failure> {
        let Solvers { team, driver, chain, discrete, .. } = *self;
        let (mut of_paths, mut means) = (Vec::new(), Vec::new());
        for &(subject, everywhere) in &request.subjects {
            let is_mean = |index: usize| {
                columns.problem.operators.get(index).is_some_and(|found| matches!(found.kind, OperatorKind::LongRun(_)))
            };
            match subject {
                Subject::Operator(index) if !is_mean(index) => of_paths.push((index, everywhere)),
                _ => means.push((subject, everywhere)),
            }
        }
        let paths = self.paths.get_or_insert_with(|| Paths::new(team, driver, chain, discrete, request.settings));
        let unsolved = paths::answer(paths, columns, &of_paths, request.precision)?;
        let mut solved = Solved { unsolved, ..Solved::default() };
        if !means.is_empty() {
            let horizon = match request.time {
                None => Horizon::LongRun(made_once(&mut self.long_run, || {
                    LongRun::new(team, driver, chain, request.settings)
                })?),
                Some(_) if chain.initial_weights.is_none() => {
                    let message = "measures at a time depend on the initial state, and the model has several";
                    return Err(Diagnostic::new(message).note("give the model a single initial state").into());
                }
                Some(time) => {
                    let certify = request.settings.certify;
                    Horizon::At(
                        made_once(&mut self.transient, || Transient::new(team, chain, discrete, certify))?,
                        time,
                    )
                }
            };
            match Batch::answer(horizon, paths, columns, &means, request, &mut solved) {
                // The properties that need no long run still have their answers.
                Err(Failure::Halted(Halt::Unsolved(reason))) if asks_only_properties_with_paths(columns.problem) => {
                    means.iter().for_each(|&(subject, _)| columns.give_up(subject));
                    solved.unsolved.extend(means.iter().map(|&(subject, _)| (subject, reason.clone())));
                }
                outcome => outcome?,
            }
        }
        let long_run = self.long_run.as_ref();
        let iterative = |solver: &Solver| *solver != Solver::Direct;
        solved.solver = paths.solver.filter(iterative).or(long_run.map(LongRun::solver)).or(paths.solver);
        solved.iterations = paths.iterations + long_run.map_or(0, LongRun::iterations);
        solved.steps = paths.steps + self.transient.as_ref().map_or(0, Transient::products);
        Ok(Reply::Solved(solved))
    }
}
