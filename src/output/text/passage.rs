//! Passage times for people.

use sojourn_master::{PassageAnswer, Passages};

use super::{add_pools, add_solver, add_traffic, sizes};
use crate::chart;
use crate::output::Seconds;
use crate::output::curves::Curves;
use crate::output::quantity::{self, counted};
use crate::output::table::Table;
use crate::terminal;

/// More times than this are left to `--csv` and `--json`.
const MAX_ROWS: usize = 25;
/// Fewer times than this do not show a shape.
const MIN_SKETCHED: usize = 10;

pub fn passages(solved: &Passages, precision: f64, seconds: Seconds) -> String {
    let mut text = String::new();
    let mut facts = sizes(&solved.generation);
    add_pools(&mut facts, &solved.generation);
    for passage in &solved.passages {
        text += &section(&passage.name, &summary(passage, precision), Curves::solved(passage), precision);
        let between = counted(passage.states_between, "state");
        facts.row([&passage.name, &format!("{}, {between} on the way", counted(passage.sources, "source"))]);
        if let Some(method) = method(passage) {
            facts.row(["method", &method]);
        }
    }
    add_solver(&mut facts, solved.solver, solved.iterations);
    let [generate, solve, total] = [seconds.generate, solved.seconds, seconds.total].map(quantity::seconds);
    let queue = match solved.transform_seconds {
        0.0 => String::new(),
        seconds => format!(", of which transforms {}", quantity::seconds(seconds)),
    };
    facts.row(["time", &format!("{total} (generate {generate}, solve {solve}{queue})")]);
    add_traffic(&mut facts, &solved.generation);
    text + &facts.render()
}

/// All about one passage. Each part ends with an empty line.
pub fn section(name: &str, summary: &Table, curves: Option<Curves>, precision: f64) -> String {
    let mut text = format!("{}:\n{}\n", terminal::safe_line(name), summary.render());
    let Some(curves) = curves else { return text };
    let times = curves.points().len();
    if times >= MIN_SKETCHED {
        text += &chart::sketch(&curves.density(), "time", "density").map_or(String::new(), |sketch| sketch + "\n");
    }
    if (1..=MAX_ROWS).contains(&times) {
        let mut rows = Table::left(3);
        rows.row(["time", "pdf", "cdf"]);
        for [time, pdf, cdf] in curves.points() {
            rows.row([&quantity::exact(time), &quantity::rounded(pdf, precision), &quantity::rounded(cdf, precision)]);
        }
        text += &(rows.render() + "\n");
    }
    text
}

pub fn moment_name(order: usize) -> String {
    if order == 1 { "mean".into() } else { format!("moment {order}") }
}

pub fn quantile_name(p: f64) -> String {
    format!("{} by", quantity::percent(p))
}

fn summary(passage: &PassageAnswer, precision: f64) -> Table {
    let mut table = Table::left(3);
    table.row(["result", "value", "error"]);
    let mut row = |name: &str, value: f64, error: Option<f64>| {
        let error = error.filter(|_| value.is_finite()).map_or(String::new(), quantity::error);
        table.row([name, &quantity::rounded(value, precision), &error]);
    };
    if let Some(share) = passage.completed {
        row("completed", share, None);
    }
    if passage.probability < 1.0 {
        row("probability", passage.probability, None);
        row("mean", f64::INFINITY, None);
        if passage.probability > 0.0 {
            row("mean, if it ends", passage.mean, None);
            row("standard deviation, if it ends", passage.deviation, Some(passage.deviation_error));
        }
    } else {
        row("mean", passage.mean, passage.moment_errors.first().copied());
        row("standard deviation", passage.deviation, Some(passage.deviation_error));
    }
    for (order, (&moment, &error)) in (1..).zip(passage.moments.iter().zip(&passage.moment_errors)).skip(1) {
        row(&moment_name(order), moment, Some(error));
    }
    for quantile in passage.curve.iter().flat_map(|curve| &curve.quantiles) {
        row(&quantile_name(quantile.p), quantile.time, Some(quantile.error));
    }
    table
}

fn method(passage: &PassageAnswer) -> Option<String> {
    let mut parts = vec![passage.method?.name().to_owned()];
    if passage.steps > 0 {
        parts.push(counted(passage.steps, "step"));
    }
    if passage.transforms_solved > 0 {
        parts.push(format!("{} solved", counted(passage.transforms_solved, "transform")));
    }
    if passage.groups > 1 {
        parts.push(counted(passage.groups as u64, "group"));
    }
    if passage.transforms_cached > 0 {
        parts.push(format!("{} from the cache", counted(passage.transforms_cached, "transform")));
    }
    let errors = passage.curve.as_ref().map_or(String::new(), |curve| {
        format!(
            "; error {} in the pdf, {} in the cdf",
            quantity::error(curve.pdf_error),
            quantity::error(curve.cdf_error)
        )
    });
    Some(parts.join(", ") + &errors)
}
