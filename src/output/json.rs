//! One JSON object on one line.

use serde_json::{Map, Value, json};
use sojourn_master::simulation::{Confidence, Measured, MeasuredValue, SampledPassage, Simulation, SimulationOptions};
use sojourn_master::{Answer, AnswerValue, Course, Generation, PassageAnswer, Passages, Solution};
use sojourn_numerics::Solver;
use sojourn_protocol::{LinkError, PoolSize, Status, VERSION};

use super::sampled;
use super::{Seconds, network, quantity};
use crate::arguments::{Point, exchange_name, vectors_name};
use crate::terminal;

pub fn solution(solution: &Solution, seconds: Seconds) -> String {
    let mut report = chain(&solution.generation);
    report["results"] = solution.answers.iter().map(answer).collect();
    if let Some((station, _)) = network::bottleneck(solution) {
        report["bottleneck"] = station.into();
    }
    let otherwise = if solution.steps > 0 { "uniformization" } else { "none" };
    report["solver"] = solution.solver.map_or(otherwise, Solver::name).into();
    report["iterations"] = solution.solver.map_or(solution.steps, |_| solution.iterations).into();
    report["steps"] = solution.steps.into();
    if let Some(vectors) = solution.vectors {
        report["vectors"] = vectors_name(vectors).into();
    }
    report["seconds"] = json!({"generate": seconds.generate, "solve": solution.seconds, "total": seconds.total});
    line(&report)
}

/// The results of each measure stand together, in the order of the times.
pub fn course(course: &Course, seconds: Seconds) -> String {
    let over_time = |measure: usize| {
        course.times.iter().zip(&course.answers).map(move |(&time, answers)| {
            let mut result = answer(&answers[measure]);
            result["time"] = time.into();
            result
        })
    };
    let mut report = chain(&course.generation);
    report["results"] = (0..course.answers.first().map_or(0, Vec::len)).flat_map(over_time).collect();
    report["solver"] = "uniformization".into();
    report["iterations"] = course.steps.into();
    report["seconds"] = json!({"generate": seconds.generate, "solve": course.seconds, "total": seconds.total});
    line(&report)
}

pub fn passages(solved: &Passages, seconds: Seconds) -> String {
    let mut report = chain(&solved.generation);
    report["results"] = json!([]);
    report["passages"] = solved.passages.iter().map(passage).collect();
    report["solver"] = solved.solver.map_or("none", Solver::name).into();
    report["iterations"] = solved.iterations.into();
    report["seconds"] = json!({
        "generate": seconds.generate,
        "solve": solved.seconds,
        "transforms": solved.transform_seconds,
        "total": seconds.total,
    });
    line(&report)
}

pub fn simulation(simulation: &Simulation, options: &SimulationOptions, total_seconds: f64) -> String {
    line(&json!({
        "constants": constants(&simulation.constants),
        "results": simulation.results.iter().map(measured).collect::<Value>(),
        "passages": simulation.passages.iter().map(sampled_passage).collect::<Value>(),
        "seed": options.seed,
        "confidence": options.confidence,
        "jumps": simulation.jumps,
        "seconds": {"generate": 0.0, "solve": simulation.seconds, "total": total_seconds},
    }))
}

pub fn generation(generation: &Generation, seconds: Seconds) -> String {
    let mut report = chain(generation);
    if let Some(kernels) = generation.kernels {
        report["kernels"] = json!(kernels);
    }
    report["seconds"] = json!({"generate": seconds.generate, "solve": 0.0, "total": seconds.total});
    line(&report)
}

/// The model may not have loaded, so the constants' types are guessed from their text.
pub fn failure(point: &Point, message: &str) -> String {
    let guessed = |text: &str| match (text.parse::<bool>(), text.parse::<i64>(), text.parse()) {
        (Ok(truth), ..) => truth.into(),
        (_, Ok(integer), _) => integer.into(),
        (.., Ok(real)) => number(real),
        _ => Value::from(text),
    };
    let constants: Map<_, _> = point.constants.iter().map(|(name, text)| (name.clone(), guessed(text))).collect();
    line(&json!({"constants": constants, "failure": message}))
}

pub fn statuses(hosts: &[String], statuses: &[Result<Status, LinkError>]) -> String {
    line(&json!({"slaves": slaves(hosts, statuses)}))
}

pub(super) fn slaves(hosts: &[String], statuses: &[Result<Status, LinkError>]) -> Value {
    let slaves = hosts.iter().zip(statuses).map(|(host, status)| match status {
        Ok(status) => json!({
            "host": host,
            "version": VERSION,
            "cores": status.threads,
            "memory": status.memory_limit,
            "memory_used": status.memory_used,
            "job": status.job,
        }),
        Err(error) => json!({"host": host, "failure": error.to_string()}),
    });
    slaves.collect()
}

fn chain(generation: &Generation) -> Value {
    let by_pool = |part: fn(&PoolSize) -> u64| generation.pools.iter().map(part).collect::<Value>();
    let bytes = generation.traffic.iter().map(|sent| (sent.phase.to_owned(), sent.bytes.into()));
    let mut report = json!({
        "constants": constants(&generation.constants),
        "states": generation.total(|pool| pool.states),
        "transitions": generation.total(|pool| pool.transitions),
        "deadlocks": generation.total(|pool| pool.deadlocks),
        "pools": by_pool(|pool| pool.states),
        "pool_transitions": by_pool(|pool| pool.transitions),
        "halos": by_pool(|pool| pool.halo),
        "exchange": exchange_name(generation.exchange),
        "bytes": bytes.collect::<Map<_, _>>(),
    });
    if let Some(order) = &generation.order {
        report["order"] = json!(order);
    }
    if !generation.stations.is_empty() {
        report["cuts"] = generation.cuts.iter().cloned().collect();
    }
    report
}

fn constants(constants: &[(String, sojourn_model::Value)]) -> Map<String, Value> {
    constants.iter().map(|(name, value)| (name.clone(), typed(*value))).collect()
}

fn answer(answer: &Answer) -> Value {
    let value = match &answer.value {
        AnswerValue::Number(value) => number(*value),
        AnswerValue::Integer(value) => json!(value),
        AnswerValue::Bool(value) => json!(value),
        AnswerValue::Range { min, max } => json!({"min": number(*min), "max": number(*max)}),
        AnswerValue::Distribution(ty, buckets) => buckets
            .iter()
            .map(|bucket| {
                let value = typed(sojourn_model::Value::of(*ty, bucket.value));
                json!({"value": value, "probability": number(bucket.probability)})
            })
            .collect(),
        AnswerValue::Undecided(_) => Value::Null,
    };
    json!({"name": answer.name, "value": value, "error": number(answer.error), "certified": answer.certified})
}

fn measured(measured: &Measured) -> Value {
    let mut report = answer(&sampled::answer(measured));
    match &measured.value {
        MeasuredValue::Number(estimate) => report["interval"] = interval(estimate),
        MeasuredValue::Bool(_) => {}
        MeasuredValue::Distribution(_, buckets) => {
            for (index, (_, probability)) in buckets.iter().enumerate() {
                report["value"][index]["interval"] = interval(probability);
            }
        }
    }
    report
}

fn passage(passage: &PassageAnswer) -> Value {
    let curve = passage.curve.as_ref();
    let quantiles = curve.iter().flat_map(|curve| &curve.quantiles);
    let cdf_error = curve.map(|curve| number(curve.cdf_error));
    let mut report = json!({
        "name": passage.name,
        "probability": number(passage.probability),
        "moments": numbers(&passage.moments),
        "moment_errors": numbers(&passage.moment_errors),
        "moments_certified": passage.moments_certified,
        "times": numbers(curve.map_or(&[], |curve| &curve.times)),
        "pdf": numbers(curve.map_or(&[], |curve| &curve.pdf)),
        "cdf": numbers(curve.map_or(&[], |curve| &curve.cdf)),
        "pdf_error": curve.map(|curve| number(curve.pdf_error)),
        "cdf_error": cdf_error,
        "error": cdf_error,
        "quantiles": quantiles.map(|found| quantile(found.p, found.time, found.error)).collect::<Value>(),
        "method": passage.method.map_or("none", |method| method.name()),
        "sources": passage.sources,
        "states_between": passage.states_between,
        "steps": passage.steps,
        "transforms": {"solved": passage.transforms_solved, "cached": passage.transforms_cached},
        "groups": passage.groups,
    });
    if let Some(share) = passage.completed {
        report["completed"] = number(share);
    }
    report
}

/// Has the keys of [`passage`], with `null` for what a simulation does not know.
fn sampled_passage(passage: &SampledPassage) -> Value {
    let values = |estimates: &[Confidence]| estimates.iter().map(|estimate| number(estimate.value)).collect::<Value>();
    let intervals = |estimates: &[Confidence]| estimates.iter().map(interval).collect::<Value>();
    let cdf_error = passage.cdf.iter().map(Confidence::half_width).reduce(f64::max).map(number);
    let quantiles = passage.quantiles.iter().map(|(p, time)| {
        let mut report = quantile(*p, time.value, time.half_width());
        report["interval"] = interval(time);
        report
    });
    let mut report = json!({
        "name": passage.name,
        "probability": number(passage.probability.value),
        "moments": values(&passage.moments),
        "moment_errors": passage.moments.iter().map(Confidence::half_width).map(number).collect::<Value>(),
        "moments_certified": false,
        "times": numbers(&passage.times),
        "pdf": numbers(&passage.pdf),
        "cdf": values(&passage.cdf),
        "pdf_error": null,
        "cdf_error": cdf_error,
        "error": cdf_error,
        "quantiles": quantiles.collect::<Value>(),
        "method": "simulation",
        "sources": null,
        "states_between": null,
        "steps": null,
        "transforms": null,
        "groups": null,
        "samples": passage.samples,
        "probability_interval": interval(&passage.probability),
        "moment_intervals": intervals(&passage.moments),
        "cdf_intervals": intervals(&passage.cdf),
    });
    if let Some(share) = &passage.completed {
        report["completed"] = number(share.value);
        report["completed_interval"] = interval(share);
    }
    report
}

fn quantile(p: f64, time: f64, error: f64) -> Value {
    json!({"p": p, "time": number(time), "error": number(error)})
}

fn interval(estimate: &Confidence) -> Value {
    numbers(&[estimate.low, estimate.high])
}

fn numbers(numbers: &[f64]) -> Value {
    numbers.iter().copied().map(number).collect()
}

fn typed(value: sojourn_model::Value) -> Value {
    match value {
        sojourn_model::Value::Bool(value) => value.into(),
        sojourn_model::Value::Int(value) => value.into(),
        sojourn_model::Value::Real(value) => number(value),
    }
}

/// JSON's numbers are all finite.
fn number(number: f64) -> Value {
    if number.is_finite() { number.into() } else { quantity::exact(number).into() }
}

/// JSON lets some control characters stand in a string, but a terminal would obey them.
pub(super) fn line(report: &Value) -> String {
    let mut line = String::new();
    for character in report.to_string().chars() {
        if terminal::is_control(character) {
            line += &format!("\\u{:04x}", u32::from(character));
        } else {
            line.push(character);
        }
    }
    line + "\n"
}
