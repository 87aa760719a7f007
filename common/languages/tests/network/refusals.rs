//! Faults point at their lines.

use sojourn_languages::load;
use sojourn_model::{PassageFlags, Purpose, Question};

use crate::support::*;

const SHOP: &str = r#"[constants]
N = 3

[class.job]
population = "N"
start = "desk"

[station.desk]
discipline = "lifo"
service = { rate = 2 }

[station.till]
capacity = 2
service.job = { coxian = [2, 1], proceed = [0.5] }

[[route]]
from = "desk"
to = { till = 0.75, desk = 0.25 }

[[route]]
from = "till"
to = { desk = 1 }

[response_time.round]
class = "job"
from = "desk"
to = "desk"
"#;

#[test]
fn each_fault_has_its_line_and_reason() {
    for (old, new, place, reason) in [
        ("0.25", "0.2", "18:6", "sum to 0.95, not to 1"),
        ("0.25", "-0.25", "18:28", "must be a probability"),
        ("till = 0.75", "tilt = 0.75", "18:8", "did you mean `till`?"),
        ("desk = 1", "exit = 1", "22:6", "is closed, so it cannot exit"),
        ("from = \"till\"", "from = \"desk\"", "21:8", "already a route from `desk`"),
        ("discipline", "disipline", "9:1", "did you mean `discipline`?"),
        ("\"lifo\"", "\"LIFO\"", "9:14", "did you mean `lifo`?"),
        ("service.job", "service.jbo", "14:9", "did you mean `job`?"),
        ("service = { rate = 2 }", "", "8:10", "no service for it"),
        ("rate = 2", "rate = 2, mean = 1", "10:11", "do not describe a service"),
        ("rate = 2", "rat = 2", "10:13", "did you mean `rate`?"),
        ("rate = 2", "rate = 0", "10:20", "must be positive"),
        ("rate = 2", "rate = nan", "10:20", "out of range"),
        ("rate = 2", "rate = \"1/0\"", "10:20", "must be from"),
        ("rate = 2", "mean = 1, scv = 1e-9", "10:29", "limit of 1000 phases"),
        ("[0.5]", "[]", "14:44", "each phase but the last"),
        ("\"N\"", "\"1 + M\"", "5:19", "unknown name `M`"),
        ("\"N\"", "\"N +\"", "5:18", "expected"),
        ("\"N\"", "\"N / 2\"", "5:14", "must be a whole number"),
        ("\"N\"", "[1]", "5:14", "but this is an array"),
        ("N = 3", "N = \"N + 1\"", "2:6", "in terms of itself"),
        ("N = 3", "N = 3\ndesk = 1", "9:10", "already the name of a constant"),
        ("start = \"desk\"", "", "4:8", "needs `population` and `start`"),
        ("start = \"desk\"", "start = \"till\"", "4:8", "3 customers start at `till`, which holds 2"),
        ("[station.till]", "[station.exit]", "12:10", "the way out"),
        ("[station.till]", "[station.till", "12:14", "not TOML"),
        ("[response_time.round]", "[response_times.round]", "24:2", "did you mean `response_time`?"),
        ("to = \"desk\"", "to = \"exit\"", "24:16", "no route takes the class `job` from `desk` to `exit`"),
        ("N = 3", "N = 0", "24:16", "does not come to `desk`"),
    ] {
        refused(&for_passage(&SHOP.replacen(old, new, 1)), &[&format!("n.toml:{place}"), reason]);
    }
    refused(
        &inputs(&SHOP.replace("[[route]]\nfrom = \"till\"\nto = { desk = 1 }", "")),
        &[":12:", "no route from there"],
    );
    refused(&inputs(""), &["needs at least one"]);
}

#[test]
fn flags_are_checked() {
    let mut measured = inputs(SHOP);
    let source = measured.add("--measure", "till.jbo");
    measured.questions.push((Question::Mean, source));
    refused(&measured, &["did you mean `till.job`?"]);
    let mut avoiding = inputs(SHOP);
    avoiding.purpose =
        Purpose::Passage(PassageFlags { avoid: Some(avoiding.add("--avoid", "till = 2")), ..Default::default() });
    refused(&avoiding, &["need --to"]);
    refused(&for_passage(&one_station(&[0], "service = { rate = 1 }")), &["has no [response_time.NAME]"]);
}

#[test]
fn a_blocking_deadlock_is_reported_even_if_the_rest_goes_on() {
    let tight = "capacity = 2\nservice = { rate = 1 }";
    let ring = |population| row(&circling(population), &["service = { rate = 1 }", tight, tight], "s1");
    assert!(states(&inputs(&ring(3))) > 0);
    refused(&inputs(&ring(4)), &["blocking deadlock", "`s1`", "s1=", "n.toml:9:"]);
    let bystander = one_station(&[0], "capacity = 1\nservice = { rate = 1 }");
    refused(&inputs(&(ring(4) + &bystander)), &["blocking deadlock"]);
}

#[test]
fn no_damage_to_a_file_makes_loading_panic() {
    for start in 0..SHOP.len() {
        for (length, insert) in [(1, ""), (9, ""), (0, "0"), (0, "\""), (1, "é"), (0, "9999999")] {
            let text = format!("{}{insert}{}", &SHOP[..start], SHOP.get(start + length..).unwrap_or(""));
            drop(load(&for_passage(&text)));
        }
    }
}
