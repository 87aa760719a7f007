//! One JSON object on one line.

use serde_json::{Map, Value, json};
use sojourn_master::{Answer, AnswerValue, Generation, Solution};
use sojourn_numerics::Solver;
use sojourn_protocol::{LinkError, PoolSize, Status, VERSION};

use super::{Seconds, quantity};
use crate::arguments::{exchange_name, vectors_name};
use crate::terminal;

pub fn solution(solution: &Solution, seconds: Seconds) -> String {
    let mut report = chain(&solution.generation);
    report["results"] = solution.answers.iter().map(answer).collect();
    report["solver"] = solution.solver.map_or("none", Solver::name).into();
    report["iterations"] = solution.iterations.into();
    if let Some(vectors) = solution.vectors {
        report["vectors"] = vectors_name(vectors).into();
    }
    report["seconds"] = json!({"generate": seconds.generate, "solve": solution.seconds, "total": seconds.total});
    line(&report)
}

pub fn generation(generation: &Generation, seconds: Seconds) -> String {
    let mut report = chain(generation);
    report["seconds"] = json!({"generate": seconds.generate, "solve": 0.0, "total": seconds.total});
    line(&report)
}

pub fn statuses(hosts: &[String], statuses: &[Result<Status, LinkError>]) -> String {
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
    line(&json!({"slaves": slaves.collect::<Value>()}))
}

fn chain(generation: &Generation) -> Value {
    let by_pool = |part: fn(&PoolSize) -> u64| generation.pools.iter().map(part).collect::<Value>();
    let constants = generation.constants.iter().map(|(name, value)| (name.clone(), typed(*value)));
    let bytes = generation.traffic.iter().map(|sent| (sent.phase.to_owned(), sent.bytes.into()));
    let mut report = json!({
        "constants": constants.collect::<Map<_, _>>(),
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
    report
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
    json!({"name": answer.name, "value": value, "error": number(answer.error), "certified": false})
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
fn line(report: &Value) -> String {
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
