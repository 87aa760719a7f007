//! What a command found for one set of constants, in each form of output.

use std::time::Instant;

use sojourn_master::simulation::{Simulation, SimulationOptions};
use sojourn_master::{Answer, AnswerValue, Course, Generation, Passages, Solution};

use super::curves::Curves;
use super::{Seconds, csv, json, sampled, sheet, text};
use crate::failure::Failure;

pub enum Findings {
    Generation { generation: Generation, owners: Vec<String> },
    Solution { solution: Solution, precision: f64 },
    Course { course: Course, precision: f64 },
    Passages { solved: Passages, precision: f64 },
    Simulation { simulation: Simulation, options: SimulationOptions },
}

pub struct Report {
    pub findings: Findings,
    seconds: Seconds,
}

impl Findings {
    pub fn generation(&self) -> Option<&Generation> {
        match self {
            Findings::Generation { generation, .. } => Some(generation),
            Findings::Solution { solution, .. } => Some(&solution.generation),
            Findings::Course { course, .. } => Some(&course.generation),
            Findings::Passages { solved, .. } => Some(&solved.generation),
            Findings::Simulation { .. } => None,
        }
    }

    pub(super) fn curves(&self) -> Vec<Curves<'_>> {
        match self {
            Findings::Passages { solved, .. } => solved.passages.iter().filter_map(Curves::solved).collect(),
            Findings::Simulation { simulation, .. } => simulation.passages.iter().filter_map(Curves::sampled).collect(),
            _ => Vec::new(),
        }
    }
}

impl Report {
    /// For work that has just ended. Its times count from `started`, and the analysis was called at `begun`.
    pub fn new(findings: Findings, started: Instant, begun: Instant) -> Self {
        let generating = findings.generation().map_or(0.0, |generation| generation.seconds);
        let generate = (begun - started).as_secs_f64() + generating;
        Report { findings, seconds: Seconds { generate, total: started.elapsed().as_secs_f64() } }
    }

    pub fn text(&self) -> String {
        match &self.findings {
            Findings::Generation { generation, owners } => text::generation(generation, owners, self.seconds),
            Findings::Solution { solution, precision } => text::solution(solution, *precision, self.seconds),
            Findings::Course { course, precision } => text::course(course, *precision, self.seconds),
            Findings::Passages { solved, precision } => text::passages(solved, *precision, self.seconds),
            Findings::Simulation { simulation, options } => text::simulation(simulation, options, self.seconds.total),
        }
    }

    pub fn json(&self) -> String {
        match &self.findings {
            Findings::Generation { generation, .. } => json::generation(generation, self.seconds),
            Findings::Solution { solution, .. } => json::solution(solution, self.seconds),
            Findings::Course { course, .. } => json::course(course, self.seconds),
            Findings::Passages { solved, .. } => json::passages(solved, self.seconds),
            Findings::Simulation { simulation, options } => json::simulation(simulation, options, self.seconds.total),
        }
    }

    pub fn csv(&self) -> String {
        match &self.findings {
            Findings::Generation { generation, owners } => csv::pools(&generation.pools, owners),
            Findings::Solution { solution, .. } => csv::answers(&solution.answers),
            Findings::Course { course, precision } => csv::sheet(&sheet::Sheet::over_time(course, *precision)),
            Findings::Passages { .. } => csv::curves(&self.findings.curves()),
            Findings::Simulation { simulation, .. } => {
                csv::answers_and_curves(&sampled::answers(simulation), &self.findings.curves())
            }
        }
    }

    pub fn require_decided(&self) -> Result<(), Failure> {
        match &self.findings {
            Findings::Solution { solution, .. } => require_decided(&solution.answers, ""),
            Findings::Course { course, .. } => (course.times.iter().zip(&course.answers))
                .try_for_each(|(time, answers)| require_decided(answers, &format!(" at time {time}"))),
            Findings::Simulation { simulation, .. } => require_decided(&sampled::answers(simulation), ""),
            Findings::Generation { .. } | Findings::Passages { .. } => Ok(()),
        }
    }
}

fn require_decided(answers: &[Answer], when: &str) -> Result<(), Failure> {
    let undecided = answers.iter().filter_map(|answer| match &answer.value {
        AnswerValue::Undecided(reason) => Some(Failure::no_answer(format!("{}{when}: {reason}", answer.name))),
        _ => None,
    });
    undecided.reduce(Failure::and).map_or(Ok(()), Err)
}
