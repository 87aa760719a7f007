//! A simulation's estimates for people.

use sojourn_master::simulation::{Confidence, Measured, MeasuredValue, SampledPassage, Simulation, SimulationOptions};

use super::passage::{moment_name, quantile_name, section};
use super::{facts, stations};
use crate::output::curves::Curves;
use crate::output::quantity::{self, count, counted};
use crate::output::table::Table;
use crate::output::{network, outcome, sampled};

pub fn simulation(simulation: &Simulation, options: &SimulationOptions, total_seconds: f64) -> String {
    let style = Style { confidence: options.confidence, rounding: sampled::rounding(options) };
    let mut text = String::new();
    let mut facts = facts(&simulation.constants);
    let answers = sampled::answers(simulation);
    if let Some(table) = stations::stations(&simulation.stations, &answers, style.rounding, true) {
        let bottleneck = stations::bottleneck(network::busiest(&simulation.bottleneck_candidates, &answers));
        text += &format!("{table}{bottleneck}\n");
        facts.row(["confidence", &quantity::percent(options.confidence)]);
    } else if !answers.is_empty() {
        text += &(style.results(&simulation.results).render() + "\n");
    }
    for passage in &simulation.passages {
        text += &section(&passage.name, &style.summary(passage), Curves::sampled(passage), style.rounding);
        facts.row([&passage.name, &counted(passage.samples, "sample")]);
    }
    facts.row(["seed", &options.seed.to_string()]);
    facts.row(["jumps", &count(simulation.jumps)]);
    facts.row(["time", &quantity::seconds(total_seconds)]);
    text + &facts.render()
}

struct Style {
    confidence: f64,
    rounding: f64,
}

impl Style {
    fn results(&self, results: &[Measured]) -> Table {
        let mut table = self.table();
        for Measured { name, value } in results {
            match value {
                MeasuredValue::Number(estimate) => self.add(&mut table, name, estimate),
                MeasuredValue::Bool(Some(holds)) => table.row([name, &holds.to_string(), ""]),
                MeasuredValue::Bool(None) => table.row([name, "undecided", ""]),
                MeasuredValue::Distribution(ty, shares) => {
                    table.row([name, "", ""]);
                    for (value, share) in shares {
                        self.add(&mut table, &format!("  = {}", outcome(*ty, *value)), share);
                    }
                }
            }
        }
        table
    }

    fn summary(&self, passage: &SampledPassage) -> Table {
        let mut table = self.table();
        if let Some(share) = &passage.completed {
            self.add(&mut table, "completed", share);
        }
        if passage.probability.value < 1.0 {
            self.add(&mut table, "probability", &passage.probability);
        }
        for (order, moment) in (1..).zip(&passage.moments) {
            if order == 2 && moment.value.is_finite() {
                let deviation = (moment.value - passage.moments[0].value.powi(2)).max(0.0).sqrt();
                table.row(["standard deviation", &quantity::rounded(deviation, self.rounding), ""]);
            }
            self.add(&mut table, &moment_name(order), moment);
        }
        for (p, time) in &passage.quantiles {
            self.add(&mut table, &quantile_name(*p), time);
        }
        table
    }

    fn table(&self) -> Table {
        let mut table = Table::left(3);
        table.row(["result", "value", &format!("{} interval", quantity::percent(self.confidence))]);
        table
    }

    fn add(&self, table: &mut Table, name: &str, estimate: &Confidence) {
        let [value, low, high] =
            [estimate.value, estimate.low, estimate.high].map(|number| quantity::rounded(number, self.rounding));
        let interval = if estimate.low == estimate.high { String::new() } else { format!("{low} to {high}") };
        table.row([name, &value, &interval]);
    }
}
