//! The queue of s-values: the same curve however it is shared out, and whoever dies on the way.

use std::sync::Arc;

use crate::cache::transforms;
use crate::harness::{Cached, Daemon, Outcome, Process, Proxy, hosts, passage};
use crate::laws::Law;
use crate::models::*;
use crate::passages::METHODS;

/// Takes some hundreds of values of the transform.
const LONG: [&str; 6] = ["--const", "K=3", "--to", "c = K", "--times", "1,3,9,27"];
/// More than the cache holds before the first values of the transform.
const UNDER_WAY_BYTES: u64 = 1000;
/// More than any message but one with such values.
const SHORT_MESSAGE_BYTES: usize = 150;

#[test]
fn curves_are_equal_in_groups_of_any_size() {
    let daemons = Daemon::several(3);
    let question =
        ["--const", "K=4", "--from", "a = 1 & c < 2", "--to", "c = K", "--times", "2,8,30", "--quantiles", "0.9"];
    let expected = passage(QUEUES, &question);
    for (slaves, size, exchange) in
        [(1, 1, "direct"), (3, 1, "direct"), (3, 2, "direct"), (3, 3, "direct"), (3, 3, "relay"), (3, 1, "relay")]
    {
        let cluster =
            ["--hosts", &hosts(&daemons[..slaves]), "--group-size", &size.to_string(), "--exchange", exchange];
        for method in &METHODS[1..] {
            let outcome = passage(QUEUES, &[&question[..], &cluster, &["--method", method]].concat());
            let groups = if *method == "uniformization" { 0 } else { slaves / size };
            outcome.has_passage_of(&expected).has("/passages/0/groups", groups);
        }
    }
}

#[test]
fn semi_markov_chains_and_missed_targets_work_on_slaves() {
    let daemons = Daemon::several(3);
    let model = held_for("0.3 * erlangLT(2, 3, s) + 0.7 * erlangLT(2, 7, s)");
    for size in ["1", "3"] {
        let flags = ["--hosts", &hosts(&daemons), "--group-size", size, "--method", "laguerre", "--times", "1,4"];
        branching_law(2.0).check(&passage(&model, &[&flags[..], &["--to", "done == 1"]].concat()));
        Law(vec![(0.7, 7, 2.0)]).check(&passage(BRANCHING, &[&flags[..], &["--avoid", "branch == 1"]].concat()));
    }
}

fn start_long_queue(cached: &Cached, hosts: &str) -> Process {
    cached.start(&[&LONG[..], &["--method", "euler", "--hosts", hosts]].concat())
}

/// Returns when the cache has some values, and a proxy holds back the next ones.
fn hold_in_mid_queue(cached: &Arc<Cached>, daemons: &[Daemon]) -> (Process, Vec<Proxy>) {
    let before = |daemon| {
        let cached = cached.clone();
        Proxy::holding(daemon, move |bytes| bytes > SHORT_MESSAGE_BYTES && cached.bytes() > UNDER_WAY_BYTES)
    };
    let proxies: Vec<_> = daemons.iter().map(before).collect();
    let mut master = start_long_queue(cached, &hosts(&proxies));
    master.wait_for(|_| proxies.iter().any(Proxy::is_holding));
    (master, proxies)
}

fn undisturbed() -> Outcome {
    passage(QUEUES, &[&LONG[..], &["--method", "uniformization"]].concat())
}

#[test]
fn the_values_of_a_killed_slave_go_back_in_the_queue() {
    let (cached, mut daemons) = (Arc::new(Cached::new(QUEUES)), Daemon::several(3));
    let (master, proxies) = hold_in_mid_queue(&cached, &daemons);
    let victim = proxies.iter().position(Proxy::is_holding).unwrap();
    daemons[victim].process.kill();
    proxies.iter().for_each(|proxy| proxy.let_pass(|_| true));
    master.finish().has_passage_of(&undisturbed()).says("warning: lost the slave").says(proxies[victim].as_ref());
}

#[test]
fn a_killed_master_goes_on_where_it_stopped() {
    let (cached, daemons) = (Arc::new(Cached::new(QUEUES)), Daemon::several(2));
    drop(hold_in_mid_queue(&cached, &daemons));
    daemons.iter().for_each(Daemon::wait_until_idle);
    let resumed = start_long_queue(&cached, &hosts(&daemons)).finish();
    assert!(transforms(resumed.has_passage_of(&undisturbed())).iter().all(|&count| count > 0.0), "{resumed}");
}
