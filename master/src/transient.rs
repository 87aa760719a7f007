//! A model's measures at given times.

use std::time::Instant;

use sojourn_model::{ChainKind, Diagnostic};

use crate::cluster::Cluster;
use crate::job::Job;
use crate::{Assignment, Course, Error, Event, Generation, Vectors, analysis, checkpoint, cuts, generation};

/// `times` are finite and not negative, in any order.
pub fn transient(assignment: Assignment, times: &[f64]) -> Result<Course, Error> {
    let job = assignment.load()?.at_times(times);
    let model = &job.problem.model;
    if !model.delays.is_empty() {
        let message = "measures at a time need a Markov chain, and this model has delays that are not exponential";
        return Err(Diagnostic::new(message).note("`solve`, `passage` and `simulate` work on it").into());
    }
    if let Some(time) = times.iter().find(|time| model.kind == ChainKind::Discrete && time.fract() != 0.0) {
        return Err(Error::Usage(format!(
            "the times of a DTMC are numbers of steps, and {time} is not a whole number"
        )));
    }
    cuts::run(job, |job| job.run(assignment.watch(), |cluster, generation| follow(job, times, cluster, generation)))
}

/// Takes the times in ascending order, so that one run of uniformization passes them all.
fn follow(job: &Job, times: &[f64], cluster: &mut Cluster, mut generation: Generation) -> Result<Course, Error> {
    let started = Instant::now();
    cluster.notify(Event::Solving);
    let mut ascending: Vec<usize> = (0..times.len()).collect();
    ascending.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let (mut answers, mut steps) = (vec![Vec::new(); times.len()], 0);
    let mut finished = checkpoint::recall(cluster).into_iter();
    for index in ascending {
        (answers[index], steps) = match finished.next() {
            Some(result) => result,
            None => {
                let found = analysis::run(cluster, &job.problem, &job.options, Vectors::Slaves, Some(times[index]))?;
                checkpoint::remember(cluster, &(&found.answers, found.steps));
                (found.answers, found.steps)
            }
        };
    }
    generation::end_phase(cluster, &mut generation.traffic, "solve");
    Ok(Course { generation, times: times.to_vec(), answers, steps, seconds: started.elapsed().as_secs_f64() })
}
