//! Stiff chains, built as products of independent components so that their answers are known.

use crate::harness::{Daemon, hosts, solve};
use crate::models::queue_probability;

/// Two fast queues beside two slow ones, with rates from 1e-9 to 1e9. It is too wide for elimination to be cheap.
const FAST_AND_SLOW: &str = "ctmc
const int K = 11;
const double a_up = 1;
const double a_down = 1e9;
const double b_up = 0.5;
const double b_down = 1;
const double c_up = 1e-9;
const double c_down = 1.25e-9;
const double d_up = 2.2e-9;
const double d_down = 2e-9;
module first
    a : [0..K];
    [] a < K -> a_up : (a' = a + 1);
    [] a > 0 -> a_down : (a' = a - 1);
endmodule
module second = first [a = b, a_up = b_up, a_down = b_down] endmodule
module third = first [a = c, a_up = c_up, a_down = c_down] endmodule
module fourth = first [a = d, a_up = d_up, a_down = d_down] endmodule
rewards \"time\"
    true : 1;
endrewards
";

const LONG_RUN: [&str; 4] = ["--prop", "S=? [ c = 0 & d = K ]", "--prop", "S=? [ a = K & b = K & d = 0 ]"];

fn long_run_answers(capacity: i32) -> [f64; 2] {
    let [empty, full] = [0, capacity].map(|length| move |load| queue_probability(load, capacity, length));
    [empty(0.8) * full(1.1), full(1e-9) * full(0.5) * empty(1.1)]
}

#[test]
fn auto_brings_in_aggregation_where_iteration_fails() {
    let answers = long_run_answers(11);
    assert!(answers[1] < 1e-100);
    solve(FAST_AND_SLOW, &LONG_RUN).gives(&answers).has("/solver", "aggregation");
}

#[test]
fn slaves_aggregate_together_on_any_pools() {
    let daemons = Daemon::several(3);
    for pools in ["auto", "hash"] {
        let flags = ["--const", "K=7", "--solver", "aggregation", "--hosts", &hosts(&daemons), "--pools", pools];
        solve(FAST_AND_SLOW, &[&flags[..], &LONG_RUN].concat())
            .gives(&long_run_answers(7))
            .has("/solver", "aggregation");
    }
}

#[test]
fn the_time_until_a_slow_queue_is_full_is_found_by_aggregation() {
    // The step from n to n + 1 takes the weight of the lengths up to n, over the flow up from n.
    let weight = |length: i32| 0.8f64.powi(length);
    let time: f64 = (0..11).map(|length| (0..=length).map(weight).sum::<f64>() / (weight(length) * 1e-9)).sum();
    solve(FAST_AND_SLOW, &["--prop", "R=? [ F c = K ]"]).gives(&[time]).has("/solver", "aggregation");
}

#[test]
fn a_precision_beyond_aggregation_is_refused() {
    let flags = ["--const", "K=5", "--solver", "aggregation", "--precision", "1e-14"];
    solve(FAST_AND_SLOW, &[&flags[..], &LONG_RUN].concat()).fails(3).says("rounding errors");
}
