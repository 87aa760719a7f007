//! The examples, and networks with known answers.

use super::{assert_close, measures};
use crate::harness::{Daemon, Folder, hosts, passage, run, simulate};

const TREE: &str = include_str!("../../../examples/tree.toml");
const WEB_SERVICE: &str = include_str!("../../../examples/web-service.toml");
const PRIORITY_LINK: &str = include_str!("../../../examples/priority-link.toml");

/// Arrivals at `rate` to one unlimited queue with these keys.
fn queue(rate: f64, keys: &str) -> String {
    format!(
        "[class.job]\narrival = {{ station = \"q\", rate = {rate} }}\n[station.q]\n{keys}\n\
         [[route]]\nfrom = \"q\"\nto = {{ exit = 1 }}\n[response_time.stay]\nfrom = \"q\"\nto = \"exit\"\n"
    )
}

#[test]
fn the_tree_has_the_curve_of_its_hand_tagged_model() {
    for constants in ["CUSTOMERS=5", "CUSTOMERS=5,DETOUR=0.9"] {
        let flags = ["--const", constants, "--times", "0.5,2,9", "--quantiles", "0.99"];
        let by_hand = passage(include_str!("../../../examples/tree.mod"), &flags);
        passage(TREE, &flags).has_passage_of(&by_hand).has("/passages/0/completed", 1.0);
    }
}

#[test]
fn the_web_service_needs_a_third_worker() {
    let percentile = |workers: &str| {
        passage(WEB_SERVICE, &["--quantiles", "0.99", "--const", workers])
            .exits(0)
            .number("/passages/0/quantiles/0/time")
    };
    assert!(percentile("WORKERS=2") > 0.3 && percentile("WORKERS=3") < 0.3);
}

#[test]
fn each_of_several_response_times_has_its_own_customers_on_slaves_too() {
    let slaves = Daemon::several(2);
    let flags = ["--const", "BUFFER=8", "--hosts", &hosts(&slaves), "--pools", "link.data > 1; else"];
    let means = measures(&run("solve", PRIORITY_LINK, &flags));
    passage(PRIORITY_LINK, &[&flags[..], &["--times", "1", "--quantiles", "0.5"]].concat())
        .exits(0)
        .has_within("/passages/0/moments/0", means["link.voice.response_time"], 2e-6)
        .has_within("/passages/1/moments/0", means["link.data.response_time"], 2e-6)
        .has("/passages/0/completed", 1.0)
        .has("/passages/1/completed", 1.0);
}

#[test]
fn an_unlimited_queue_has_the_pollaczek_khinchine_mean_and_no_losses() {
    for scv in [0.07, 0.25, 0.5, 0.8, 6.0] {
        let text = queue(0.75, &format!("service = {{ mean = 1, scv = {scv} }}"));
        let found = measures(&run("solve", &text, &[]));
        assert_close(found["q.queue_length"], 0.75 + 1.125 * (1.0 + scv), "the queue", &text);
        assert_eq!(found["q.loss_rate"], 0.0);
    }
}

#[test]
fn the_discipline_shapes_the_second_moment() {
    // At a load of 1/4 and a rate of 1, the wait has the mean 1/3, and under FIFO the second moment 8/9.
    let after_waiting = |factor: f64| 2.0 + 2.0 / 3.0 + factor * 8.0 / 9.0;
    for (discipline, expected) in [
        ("fifo", after_waiting(1.0)),
        ("random", after_waiting(8.0 / 7.0)),
        ("lifo", after_waiting(4.0 / 3.0)),
        ("lifo-preemptive", 128.0 / 27.0),
        ("processor-sharing", 256.0 / 63.0),
    ] {
        passage(&queue(0.25, &format!("discipline = \"{discipline}\"\nservice = {{ rate = 1 }}")), &[])
            .exits(0)
            .has_about("/passages/0/moments/0", 4.0 / 3.0)
            .has_about("/passages/0/moments/1", expected);
    }
}

#[test]
fn flags_name_a_queue() {
    let text = queue(0.5, "service = { rate = 1 }");
    run("solve", &text, &["--prop", "S=? [ q.job > 2 ]", "--measure", "q * q"]).gives(&[0.125, 3.0]);
    run("solve", &text, &["--prop", "S=? [ q >= 200 ]"]).gives(&[0.5f64.powi(200)]);
    run("solve", &text, &["--select", "q.response_time"]).gives(&[2.0]);
    run("solve", &text, &["--distribution", "q"]).exits(0).has_about("/results/0/value/2/probability", 0.125);
    passage(&text, &["--from", "q = 0", "--to", "q = 2"]).exits(0).has_about("/passages/0/moments/0", 8.0);
}

#[test]
fn a_simulation_covers_the_measures_and_the_response_time() {
    let flags = ["--select", "q.response_time", "--select", "stay", "--precision", "0.02"];
    simulate(&queue(0.5, "service = { rate = 1 }"), &flags)
        .exits(0)
        .has_within("/results/0/value", 2.0, 0.06)
        .has_within("/passages/0/moments/0", 2.0, 0.06);
}

#[test]
fn a_starved_class_does_not_spoil_the_other_results() {
    let text = r#"
        class.hog = { population = 1, start = "a", priority = 1 }
        class.meek = { population = 1, start = "a" }
        station.a = { discipline = "priority-preemptive", service.rate = 2 }
        station.b.service.rate = 1
        route = [{ from = "a", class = "hog", to.a = 1 }, { from = "a", to.b = 1 }, { from = "b", to.a = 1 }]"#;
    let names = ["a.hog.response_time", "b.response_time", "a.meek.response_time"];
    let flags = names.map(|name| ["--select", name]).concat();
    Folder::new()
        .with("starved.toml", text)
        .run(&[&["solve", "starved.toml", "--json"], &flags[..]].concat())
        .exits(0)
        .has_about("/results/0/value", 0.5)
        .has_about("/results/1/value", 0.0)
        .has("/results/2/value", "Infinity");
}

#[test]
fn an_overloaded_network_gives_no_number() {
    run("solve", &queue(1.25, "service = { rate = 1 }"), &[]).fails(1).says("its load is 1.25");
}
