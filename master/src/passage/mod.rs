//! Passage times: moments, and a curve by the cheapest method that reaches the precision.

mod engine;
mod groups;
mod queue;
mod store;
mod types;

use engine::Engine;
use sojourn_model::Passage;
use sojourn_numerics::inversion::{self, Curve, Quantile, Question};
use sojourn_numerics::passage::Outline;
use store::Store;
pub use types::{Inversion, PassageAnswer, PassageOptions, Passages};

use crate::job::Job;
use crate::{Assignment, Error, Event, Options, cuts};

pub(crate) const USUAL_MOMENTS: usize = 3;
pub(crate) const USUAL_QUANTILES: [f64; 4] = [0.5, 0.9, 0.95, 0.99];

/// The most steps of uniformization. Each takes 16 bytes on the master.
const MAX_STEPS: f64 = 1e7;

/// About what a Laguerre inversion costs, in steps of uniformization.
const LAGUERRE_STEPS: f64 = 30_000.0;

/// Work, in entries of the matrix, that takes about a second, and about a quarter of an hour.
const SLIGHT_WORK: f64 = 3e8;
const HEAVY_WORK: f64 = 1e12;

/// A state, and a step itself, cost about as much as this many entries.
const STATE_WORK: f64 = 5.0;
const STEP_WORK: f64 = 300.0;

/// So does a swap of halos, which elimination on one slave does without.
const SWAP_WORK: f64 = 1e5;

const PARTLY_PROVEN: &str =
    "the probability and the moments are proven; the errors of the curve and the quantiles are estimates";

pub fn passage(assignment: Assignment, asked: &PassageOptions) -> Result<Passages, Error> {
    let job = assignment.load()?;
    cuts::run(job, |job| job.conclude(|| answer_all(job, asked, assignment.observer)))
}

fn answer_all(job: &Job, asked: &PassageOptions, notify: &dyn Fn(Event)) -> Result<Passages, Error> {
    let mut engine = Engine::new(job, asked.group_size, notify);
    let mut passages = Vec::new();
    let mut pools = Vec::new();
    for (index, passage) in job.problem.passages.iter().enumerate() {
        let mut store = Store::open(&mut engine, index, asked.cache.as_deref())?;
        passages.push(answer(&mut store, passage, asked, &job.options)?);
        pools = store.pools;
    }
    Ok(engine.report(passages, pools, job.loaded))
}

fn answer(
    store: &mut Store,
    passage: &Passage,
    asked: &PassageOptions,
    options: &Options,
) -> Result<PassageAnswer, Error> {
    let (outline, precision) = (store.outline, options.precision);
    if asked.method == Inversion::Uniformization && !outline.markov {
        return Err(Error::Usage(
            "uniformization needs a Markov chain, and this passage has other delays; leave out --method".into(),
        ));
    }
    let count = asked.moments.or(passage.moments).unwrap_or(USUAL_MOMENTS);
    let found = match outline.between {
        0 => vec![[0.0; 2]; 3],
        _ => store.moments(if outline.certain || passage.conditional { count.max(2) } else { 2 })?,
    };
    let probability = if outline.certain { 1.0 } else { found[0][0].min(1f64.next_down()) };
    let (mean, deviation, deviation_error) = spread(&found);
    // The part of the passages that count.
    let share = if passage.conditional && probability > 0.0 { probability } else { 1.0 };
    let raw = |k: usize| match probability == share {
        true => [found[k][0] / share, (found[k][1] + found[k][0] * found[0][1] / share) / share],
        false => [f64::INFINITY, 0.0],
    };

    let (mut curve, mut method) = (None, None);
    if !passage.moments_only || asked.times.is_some() || asked.quantiles.is_some() {
        let levels = asked.quantiles.as_deref().unwrap_or(&USUAL_QUANTILES);
        let quantiles = levels_to_find(store, &passage.name, levels, [probability, found[0][1]], share);
        let question = Question {
            times: asked.times.clone().or_else(|| passage.times.clone()),
            quantiles,
            precision: precision * share,
            probability,
            mean,
            deviation,
            density_at_zero: outline.density_at_zero,
        };
        (curve, method) = match outline.between {
            0 => (Some(never(question)), None),
            _ => invert(store, &passage.name, &question, asked.method)
                .map(|(curve, method)| (Some(within_share(curve, share, levels)), Some(method)))?,
        };
    }
    if options.settings.certify && curve.is_some() {
        store.notify(Event::Warning(format!("{}: {PARTLY_PROVEN}", passage.name)));
    }
    Ok(PassageAnswer {
        name: passage.name.clone(),
        probability: probability / share,
        completed: passage.conditional.then_some(probability),
        moments: (1..=count).map(|k| raw(k)[0]).collect(),
        moment_errors: (1..=count).map(|k| raw(k)[1]).collect(),
        moments_certified: options.settings.certify,
        mean,
        deviation,
        deviation_error,
        curve,
        method,
        sources: outline.sources,
        states_between: outline.between,
        steps: store.steps_used,
        transforms_solved: store.solved,
        transforms_cached: store.cached(),
        groups: store.groups,
    })
}

/// Turns `levels` among a `share` of the passages into levels among all. One that is within the error of the
/// probability of arriving becomes 1, which is never reached.
fn levels_to_find(store: &Store, name: &str, levels: &[f64], [probability, error]: [f64; 2], share: f64) -> Vec<f64> {
    let is_borderline = |level: f64| probability < share && (level - probability).abs() <= 2.0 * error;
    for level in levels.iter().filter(|&&level| is_borderline(level)) {
        store.notify(Event::Warning(format!(
            "{name}: the probability of arriving cannot be told from {level}, so that quantile is given as infinite"
        )));
    }
    levels.iter().map(|&level| if is_borderline(level) { 1.0 } else { level * share }).collect()
}

/// The mean, the standard deviation and its error, from the moments of orders 0 to 2 and their errors.
fn spread(moments: &[[f64; 2]]) -> (f64, f64, f64) {
    let relative = |k: usize| moments[k][1] / moments[k][0] + moments[0][1] / moments[0][0] + f64::EPSILON;
    let (mean, square) = (moments[1][0] / moments[0][0], moments[2][0] / moments[0][0]);
    let (variance, error) = (square - mean * mean, square * (relative(2) + 2.0 * relative(1)));
    // A variance within its rounding is that of a fixed delay.
    let deviation = if variance <= 8.0 * f64::EPSILON * square { 0.0 } else { variance.sqrt() };
    (mean, deviation, (variance.max(0.0) + error).sqrt() - deviation)
}

/// The curve of a `share` of the passages, whose quantiles are then at `levels`.
fn within_share(mut curve: Curve, share: f64, levels: &[f64]) -> Curve {
    let values = curve.pdf.iter_mut().chain(&mut curve.cdf).chain([&mut curve.pdf_error, &mut curve.cdf_error]);
    values.for_each(|value| *value /= share);
    curve.quantiles.iter_mut().zip(levels).for_each(|(quantile, &level)| quantile.p = level);
    curve
}

/// The curve of a passage that reaches no target.
fn never(question: Question) -> Curve {
    let times = question.times.unwrap_or_default();
    let quantiles = question.quantiles.iter().map(|&p| Quantile { p, time: f64::INFINITY, error: 0.0 }).collect();
    Curve {
        pdf: vec![0.0; times.len()],
        cdf: vec![0.0; times.len()],
        times,
        pdf_error: 0.0,
        cdf_error: 0.0,
        quantiles,
        accurate: true,
    }
}

/// The methods to try, cheapest first, each with the steps that it may take.
fn candidates(outline: &Outline, slaves: usize, question: &Question, method: Inversion) -> Vec<(Inversion, f64)> {
    if method != Inversion::Auto {
        return vec![(method, MAX_STEPS)];
    }
    let steps = inversion::expected_steps(outline.rate, question);
    let computing = outline.entries as f64 + STATE_WORK * outline.between as f64 + STEP_WORK;
    let step_work = computing + if slaves > 1 { SWAP_WORK } else { 0.0 };
    let cheap = (LAGUERRE_STEPS * computing).max(SLIGHT_WORK) / step_work;
    let bearable = (HEAVY_WORK / step_work).min(MAX_STEPS);
    // Euler's cost grows with the times, and on a small chain it is slight.
    let euler_first = outline.between <= 1000;
    let mut order = Vec::new();
    let mut add = |method, limit, suits: bool| order.extend(suits.then_some((method, limit)));
    add(Inversion::Uniformization, 4.0 * cheap, outline.markov && steps <= cheap);
    add(Inversion::Laguerre, 0.0, outline.smooth && outline.grain.is_none());
    add(Inversion::Euler, 0.0, euler_first);
    add(Inversion::Uniformization, bearable, outline.markov && steps <= bearable);
    add(Inversion::Euler, 0.0, !euler_first);
    order
}

fn invert(store: &mut Store, name: &str, question: &Question, asked: Inversion) -> Result<(Curve, Inversion), Error> {
    let mut best: Option<(Curve, Inversion)> = None;
    for (method, max_steps) in candidates(&store.outline, store.pools.len(), question, asked) {
        tracing::debug!(?method, "inverting");
        let curve = match method {
            Inversion::Laguerre => inversion::laguerre(store, question)?,
            Inversion::Uniformization => inversion::uniformization(store, question, max_steps as usize)?,
            Inversion::Euler | Inversion::Auto => Some(inversion::euler(store, question)?),
        };
        match curve {
            Some(curve) if curve.accurate => return Ok((curve, method)),
            Some(curve) if best.as_ref().is_none_or(|(best, _)| curve.cdf_error < best.cdf_error) => {
                best = Some((curve, method))
            }
            _ => {}
        }
    }
    let advice =
        if asked == Inversion::Auto { "try a looser --precision, or other --quantiles" } else { "leave out --method" };
    let Some((mut curve, method)) = best else {
        let why = match asked {
            Inversion::Uniformization => format!("uniformization needs more than {MAX_STEPS:e} steps"),
            _ => "the Laguerre series does not decay".into(),
        };
        return Err(Error::no_answer(format!("{name}: {why}"), advice));
    };
    curve.cdf_error = curve.cdf_error.min(question.probability);
    let errors = format!(
        "up to {:.1e} in the distribution, {:.1e} in the density and {:.1e} in a quantile",
        curve.cdf_error,
        curve.pdf_error,
        curve.quantiles.iter().map(|quantile| quantile.error).fold(0.0, f64::max),
    );
    if store.outline.smooth {
        return Err(Error::no_answer(
            format!("{name}: the curve or a quantile misses the precision, with errors of {errors}"),
            advice,
        ));
    }
    store.notify(Event::Warning(format!(
        "{name}: a jump or kink keeps the curve from the precision; it may be off by {errors}"
    )));
    Ok((curve, method))
}
