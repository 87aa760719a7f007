//! Sets up a passage on this pool, and keeps what its later requests go on from.

use num_complex::Complex64;
use sojourn_model::{DelayReader, Diagnostic, Expr, LANES, Model, Problem};
use sojourn_numerics::passage::{Delays, Passage, Probes, Start, Stepper, Transforms};
use sojourn_numerics::{Delay, Driver, LongRun, Settings, Solver, Team};
use sojourn_protocol::{Failure, MAX_MOMENTS, PassageRequest, Preparation, Reply, Starts, Work};

use super::columns::unknown_subject;
use super::made_once;
use super::scan::Operand;
use crate::assemble::Pool;

/// The most steps in one request.
const MAX_STEPS: usize = 1 << 20;

/// A curve's points may be off by a twentieth of the precision, and the sources' weights get a part of that.
const WEIGHT_MARGIN: f64 = 100.0;

/// No solver is asked for more.
const TIGHTEST: f64 = 1e-12;

pub struct Prepared {
    pub passage: Passage,
    /// Its index in the problem, and the rows of the pool.
    index: usize,
    rows: usize,
    settings: Settings,
    stepper: Option<Stepper>,
    transforms: Option<Transforms>,
}

/// Also returns the work that the sources' weights took.
pub fn prepare(
    team: &dyn Team,
    driver: &dyn Driver,
    problem: &Problem,
    pool: &Pool,
    Preparation { passage: index, precision, settings, starts, .. }: Preparation,
) -> Result<(Prepared, Work), Failure> {
    let (model, asked) = (&problem.model, problem.passages.get(index).ok_or_else(unknown_subject)?);
    let states_where = |condition: &Expr| {
        let values = Operand::Plain(condition.clone()).into_values(model, pool)?;
        Ok::<Vec<bool>, Diagnostic>(values.into_iter().map(|value| value != 0.0).collect())
    };
    let targets = states_where(&asked.targets)?;
    let avoided = asked.avoid.as_ref().map_or_else(|| Ok(vec![false; pool.rows()]), states_where)?;
    let depends_on_start = || Diagnostic::new("this passage depends on the initial state, and the model has several");

    let (mut long_run, mut work) = (None, None);
    let precision = (precision / WEIGHT_MARGIN).max(TIGHTEST.min(precision));
    let start = match (&asked.background, &asked.sources) {
        _ if let Some(starts) = starts => Start::Given(weights_by_row(model, pool, &starts)),
        (Some(background), chosen) => {
            let chosen = chosen.as_ref().map_or_else(|| Ok(vec![true; pool.rows()]), states_where)?;
            let probes =
                Probes::weigh(team, driver, settings, &pool.chain, &states_where(background)?, &chosen, precision)?;
            let probes = probes
                .ok_or_else(|| Diagnostic::new(format!("in the long run, no customer starts on `{}`", asked.name)))?;
            work = Some(probes.work);
            Start::Probed(probes)
        }
        (None, None) if pool.chain.initial_weights.is_none() => {
            return Err(depends_on_start().note("name its sources with --from").into());
        }
        (None, None) => Start::Given(pool.chain.initial_probabilities()),
        (None, Some(condition)) => {
            let sources = states_where(condition)?;
            match team.sum(sources.iter().filter(|&&source| source).count() as f64)? {
                0.0 => {
                    return Err(
                        Diagnostic::at(condition.span(), "no reachable state is a source of this passage").into()
                    );
                }
                1.0 => Start::Given(sources.into_iter().map(f64::from).collect()),
                _ => {
                    let long_run = long_run.insert(LongRun::new(team, driver, &pool.chain, settings)?);
                    if !long_run.can_weigh(&sources)? {
                        return Err(depends_on_start()
                            .note("give it a single source, or the model a single initial state")
                            .into());
                    }
                    Start::Entered(long_run, sources, precision)
                }
            }
        }
    };
    let passage = Passage::new(team, &pool.chain, start, &targets, &avoided, |rows| delays(model, pool, rows))?;
    let work = long_run.map(|long_run| (long_run.solver(), long_run.iterations())).or(work);
    Ok((Prepared { passage, index, rows: pool.rows(), settings, stepper: None, transforms: None }, work))
}

/// Passes over the starts that are in other pools.
fn weights_by_row(model: &Model, pool: &Pool, starts: &Starts) -> Vec<f64> {
    let mut weights = vec![0.0; pool.rows()];
    for (row, weight) in starts.iter().filter_map(|(values, weight)| Some((pool.row_of(model, values)?, weight))) {
        weights[row] = *weight;
    }
    weights
}

fn delays(model: &Model, pool: &Pool, rows: &[u32]) -> Result<Delays, Failure> {
    if model.delays.is_empty() {
        return Ok(Delays::default());
    }
    let (mut reader, words) = (DelayReader::new(model, &pool.layout), pool.layout.words());
    let mut of_row = Vec::with_capacity(rows.len());
    for rows in rows.chunks(LANES) {
        let states: Vec<u64> =
            rows.iter().flat_map(|&row| &pool.states[row as usize * words..][..words]).copied().collect();
        of_row.extend(reader.read(&states)?);
    }
    Ok(Delays { of_row, distinct: reader.distinct().iter().map(numerical).collect() })
}

fn numerical(delay: &sojourn_model::Delay<f64>) -> Delay {
    use sojourn_model::Delay as Written;
    match *delay {
        Written::Gamma { rate, shape } => Delay::Gamma { rate, shape },
        Written::Uniform { low, high } => Delay::Uniform { low, high },
        Written::Fixed(time) => Delay::Fixed(time),
        Written::Mixture(ref parts) => {
            Delay::Mixture(parts.iter().map(|(weight, part)| (*weight, numerical(part))).collect())
        }
        Written::Sequence(ref parts) => Delay::Sequence(parts.iter().map(numerical).collect()),
    }
}

impl Prepared {
    /// Only the first slave's reply has the numbers.
    pub fn answer(&mut self, team: &dyn Team, driver: &dyn Driver, request: &PassageRequest) -> Result<Reply, Failure> {
        let Prepared { passage, index, rows, settings, stepper, transforms } = self;
        let new_stepper = || Stepper::new(team, passage, format!("steps of passage {index}"), *rows);
        let (mut numbers, work): (Vec<f64>, Option<(Solver, u64)>) = match *request {
            _ if passage.outline.between == 0 => return Err(unknown_subject().into()),
            PassageRequest::Moments { order: order @ ..=MAX_MOMENTS, precision } => {
                let (moments, work) = passage.moments(team, driver, settings, order, precision)?;
                (moments.into_flattened(), Some(work))
            }
            PassageRequest::Steps(count @ ..=MAX_STEPS) if passage.outline.markov => {
                let steps = made_once(stepper, new_stepper)?.advance(team, passage, count)?;
                (steps.iter().flat_map(|step| [step.arrived, step.remaining]).collect(), None)
            }
            PassageRequest::Resume(known) if passage.outline.markov => {
                (vec![made_once(stepper, new_stepper)?.resume(team, passage, known as u64)? as f64], None)
            }
            PassageRequest::Transforms { ref points, tolerance } => {
                let transforms = made_once(transforms, || Transforms::new(team, passage, settings))?;
                let points: Vec<_> = points.iter().map(|&[re, im]| Complex64::new(re, im)).collect();
                let (_, before) = transforms.work();
                let samples = transforms.at(team, driver, passage, &points, tolerance)?;
                let (solver, after) = transforms.work();
                (
                    samples.iter().flat_map(|sample| [sample.value.re, sample.value.im, sample.error]).collect(),
                    Some((solver, after - before)),
                )
            }
            PassageRequest::Moments { .. } | PassageRequest::Steps(_) | PassageRequest::Resume(_) => {
                return Err(unknown_subject().into());
            }
        };
        numbers.truncate(if team.rank() == 0 { usize::MAX } else { 0 });
        Ok(Reply::Numbers(numbers, work))
    }
}
