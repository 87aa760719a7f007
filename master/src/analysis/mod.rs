//! Drives the slaves through a problem's operators, innermost first, and tightens the precision of those whose errors
//! the arithmetic around them has magnified.

mod answers;
mod plan;

use foldhash::HashMap;
pub use plan::operators_in;
use sojourn_model::{Filter, Node, OperatorKind, Problem, Question};
use sojourn_numerics::Solver;
use sojourn_protocol::{Bucket, MeansRequest, Reply, Request, Solved, Subject, Summary};

use crate::cluster::Cluster;
use crate::{Answer, AnswerValue, Error, Options, Vectors};

/// Room for the errors of a few operators to add up in one property.
const FIRST_MARGIN: f64 = 4.0;

/// The precision is tightened by at most this factor at a time, and no further than `TIGHTEST`.
const LONGEST_STEP: f64 = 1e3;
const TIGHTEST: f64 = 1e-15;

#[derive(Default)]
pub struct Findings {
    pub answers: Vec<Answer>,
    pub solver: Option<Solver>,
    pub iterations: u64,
    pub steps: u64,
}

struct Analysis<'a, 'b> {
    cluster: &'a mut Cluster<'b>,
    problem: &'a Problem,
    options: &'a Options,
    placement: Vectors,
    time: Option<f64>,
    /// All but the answers.
    findings: Findings,
    unsolved: HashMap<Subject, String>,
    distributions: HashMap<usize, Vec<Bucket>>,
    ranges: HashMap<usize, Summary>,
}

/// With a `time`, the long-run operators stand for means at that time.
pub fn run(
    cluster: &mut Cluster,
    problem: &Problem,
    options: &Options,
    placement: Vectors,
    time: Option<f64>,
) -> Result<Findings, Error> {
    let (findings, unsolved, distributions, ranges) = Default::default();
    let mut analysis =
        Analysis { cluster, problem, options, placement, time, findings, unsolved, distributions, ranges };
    let mut open: Vec<usize> = (0..problem.queries.len()).collect();
    let mut precision = options.precision / if plan::has_arithmetic(problem) { FIRST_MARGIN } else { 1.0 };
    let mut results = analysis.attempt(&open, precision)?;
    loop {
        open.retain(|&query| results[query].1 > 1.0);
        if open.is_empty() || precision <= TIGHTEST {
            break;
        }
        let shortfall = open.iter().map(|&query| results[query].1).fold(1.0, f64::max);
        precision = (precision / (FIRST_MARGIN * shortfall).min(LONGEST_STEP)).max(TIGHTEST);
        tracing::debug!(precision, ?open, "tightening");
        match analysis.attempt(&open, precision) {
            Ok(better) => open.iter().zip(better).for_each(|(&query, result)| results[query] = result),
            // The other results still hold, and the open ones say what is known of them.
            Err(Error::NoAnswer { message, .. }) => {
                analysis.cluster.notify(crate::Event::Warning(format!("at a precision of {precision:.0e}, {message}")));
                break;
            }
            Err(error) => return Err(error),
        }
    }
    Ok(Findings { answers: results.into_iter().map(|(answer, _)| answer).collect(), ..analysis.findings })
}

impl Analysis<'_, '_> {
    /// Each query's answer, and the ratio of its error to the error allowed.
    fn attempt(&mut self, queries: &[usize], precision: f64) -> Result<Vec<(Answer, f64)>, Error> {
        for stage in plan::stages(self.problem, queries) {
            if !stage.subjects.is_empty() {
                self.solve(stage.subjects, precision)?;
            }
            stage.filters.into_iter().try_for_each(|operator| self.filter(operator))?;
        }
        queries.iter().map(|&query| self.answer(query).map(|judged| self.qualified(query, judged))).collect()
    }

    /// Says whether an answer is proven. One that the slaves have given up on is undecided, and not worth tightening.
    fn qualified(&self, query: usize, (answer, shortfall): (Answer, f64)) -> (Answer, f64) {
        let is_settled = shortfall <= 1.0 && self.problem.queries[query].question == Question::Property;
        let reason = || plan::subjects_of(self.problem, query).find_map(|subject| self.unsolved.get(&subject));
        match (!is_settled && !self.unsolved.is_empty()).then(reason).flatten() {
            Some(reason) => (Answer { value: AnswerValue::Undecided(reason.clone()), ..answer }, 0.0),
            None => (Answer { certified: self.options.settings.certify && shortfall <= 1.0, ..answer }, shortfall),
        }
    }

    fn solve(&mut self, subjects: Vec<(Subject, bool)>, precision: f64) -> Result<(), Error> {
        let vectors_on_master = self.placement == Vectors::Master;
        let request = Request::Means(MeansRequest {
            time: self.time,
            subjects,
            precision,
            settings: self.options.settings,
            vectors_on_master,
        });
        let mut replies = self.cluster.ask(&request, |reply| match reply {
            Reply::Solved(solved) => Some(solved),
            _ => None,
        })?;
        let Solved { solver, iterations, steps, distributions, unsolved } = replies.swap_remove(0);
        self.findings = Findings { answers: Vec::new(), solver, iterations, steps };
        self.distributions.extend(distributions);
        self.unsolved.extend(unsolved);
        Ok(())
    }

    fn summarise(&mut self, subject: Subject) -> Result<Option<Summary>, Error> {
        let parts = self.cluster.ask(&Request::Summarise(subject), |reply| {
            if let Reply::Summary(part) = reply { Some(part) } else { None }
        })?;
        Ok(parts.into_iter().flatten().reduce(Summary::merge))
    }

    fn filter(&mut self, operator: usize) -> Result<(), Error> {
        let OperatorKind::Filter { filter, value, states } = &self.problem.operators[operator].kind else {
            return Ok(());
        };
        let summary = self.summarise(Subject::Operator(operator))?;
        let span =
            if states.span() == Default::default() { self.problem.operators[operator].span } else { states.span() };
        let summary = answers::check_members(*filter, summary, span)?;
        if *filter == Filter::Range {
            self.ranges.insert(operator, summary);
            return Ok(());
        }
        self.cluster.order(&Request::Define { operator, value: answers::filtered(*filter, value.ty(), &summary) })
    }

    fn answer(&mut self, index: usize) -> Result<(Answer, f64), Error> {
        let (query, precision) = (&self.problem.queries[index], self.options.precision);
        if query.question == Question::Distribution {
            let buckets = self.distributions.remove(&index).ok_or_else(|| self.cluster.out_of_turn(0))?;
            return Ok((answers::distribution(query, buckets), 0.0));
        }
        if let Node::Operator(operator) = query.expr.node()
            && let Some(summary) = self.ranges.get(operator)
        {
            return Ok(answers::range(query, summary, precision));
        }
        let summary = self.summarise(Subject::Query(index))?.ok_or_else(|| self.cluster.out_of_turn(0))?;
        Ok(answers::in_initial_states(query, &summary, precision))
    }
}
