//! Passages that start from what arrivals see.
//!
//! The *background* states form a chain of their own. A transition out of them is a probe: it marks where a tagged
//! customer would start, and takes nothing away from that chain.

use crate::long_run::judge_weights;
use crate::subchain::pick;
use crate::{Chain, Driver, Halt, LongRun, Settings, Solver, Support, TINY, Team, parallel};

pub struct Probes {
    /// By row: the share of the probes' long-run flow that leads there, and whether the graph lets any.
    pub weights: Vec<f64>,
    pub sources: Vec<bool>,
    /// The largest relative error of a weight.
    pub error: f64,
    pub work: (Solver, u64),
}

impl Probes {
    /// Only the probes into `chosen` states count. `None` if the long run has none.
    pub fn weigh(
        team: &dyn Team,
        driver: &dyn Driver,
        settings: Settings,
        chain: &Chain,
        background: &[bool],
        chosen: &[bool],
        precision: f64,
    ) -> Result<Option<Probes>, Halt> {
        let rows: Vec<u32> = (0..background.len()).filter(|&row| background[row]).map(|row| row as u32).collect();
        let exit_rates = pick(&rows, &chain.matrix.column_sums(team, |row| background[row])?);
        let is_start = |row: usize| !background[row] && chosen[row];
        let probe_rates = pick(&rows, &chain.matrix.column_sums(team, is_start)?);
        let initial = pick(&rows, &chain.initial_probabilities());
        let starts = || (0..rows.len()).filter(|&row| initial[row] > 0.0);
        let inner = Chain {
            matrix: chain.matrix.restrict(team, &rows, &|_| true)?,
            holding: exit_rates.iter().map(|&rate| if rate > 0.0 { 1.0 / rate } else { 0.0 }).collect(),
            loops: Vec::new(),
            reachable: Support::EVERYTHING,
            initial: starts().map(|row| row as u32).collect(),
            initial_weights: Some(starts().map(|row| initial[row]).collect()),
            span: chain.span,
        };

        let (mut probabilities, mut recurrent) = (vec![0.0; background.len()], vec![0.0; background.len()]);
        let mut error = 0.0;
        let mut long_run = LongRun::new(team, driver, &inner, settings)?;
        long_run.distribution(precision, &mut |estimate, support| {
            for (index, &row) in rows.iter().enumerate() {
                (probabilities[row as usize], recurrent[row as usize]) =
                    (estimate.values[index], f64::from(support.has(index)));
            }
            let verdict;
            (verdict, error) = judge_weights(team, estimate, &|row| probe_rates[row], precision)?;
            Ok(verdict)
        })?;

        let (mut weights, possible) =
            (chain.matrix.product(team, &probabilities)?, chain.matrix.product(team, &recurrent)?);
        let sources = parallel::collect(background.len(), |row| is_start(row) && possible[row] > 0.0);
        parallel::update(&mut weights, |row, weight| *weight *= f64::from(sources[row]));
        let total = team.sum(weights.iter().sum())?;
        if !team.any(sources.contains(&true))? {
            return Ok(None);
        }
        if total < TINY / precision {
            return Err(Halt::Unsolved("the arrivals are too rare for what they see to be worked out".into()));
        }
        parallel::update(&mut weights, |_, weight| *weight /= total);
        Ok(Some(Probes { weights, sources, error, work: (long_run.solver(), long_run.iterations()) }))
    }
}
