//! The queue of s-values: the same curve however it is shared out, and whoever dies on the way.

use crate::cache::transforms;
use crate::harness::{Cached, Daemon, Outcome, Process, hosts, passage};
use crate::laws::Law;
use crate::models::*;
use crate::passages::METHODS;

/// Keeps two slaves busy for a few seconds.
const LONG: [&str; 6] = ["--const", "K=19", "--to", "c = K", "--times", "20,40,60,90,150,300"];
/// More than the cache holds before the first values of the transform.
const UNDER_WAY_BYTES: u64 = 1000;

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

fn start_long_queue(cached: &Cached, daemons: &[Daemon]) -> Process {
    cached.start(&[&LONG[..], &["--method", "euler", "--hosts", &hosts(daemons)]].concat())
}

fn undisturbed() -> Outcome {
    passage(QUEUES, &[&LONG[..], &["--method", "uniformization"]].concat())
}

#[test]
fn the_values_of_a_killed_slave_go_back_in_the_queue() {
    let (cached, mut daemons) = (Cached::new(QUEUES), Daemon::several(3));
    let mut master = start_long_queue(&cached, &daemons);
    master.wait_for(|_| cached.bytes() > UNDER_WAY_BYTES);
    daemons[0].process.kill();
    master.finish().has_passage_of(&undisturbed()).says("warning: ").says(&daemons[0].address);
}

#[test]
fn a_killed_master_goes_on_where_it_stopped() {
    let (cached, daemons) = (Cached::new(QUEUES), Daemon::several(2));
    let mut master = start_long_queue(&cached, &daemons);
    master.wait_for(|_| cached.bytes() > UNDER_WAY_BYTES);
    master.kill();
    daemons.iter().for_each(Daemon::wait_until_idle);
    let resumed = start_long_queue(&cached, &daemons).finish();
    assert!(transforms(resumed.has_passage_of(&undisturbed())).iter().all(|&count| count > 0.0), "{resumed}");
}
