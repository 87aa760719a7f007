//! Models whose answers have closed forms.

use crate::laws::Law;

/// M/M/1/K with a load of 1/2.
pub const QUEUE: &str = "ctmc
const int K = 3;
const double arrival = 1;
module queue
    n : [0..K];
    [] n < K -> arrival : (n' = n + 1);
    [serve] n > 0 -> 2 : (n' = n - 1);
endmodule
label \"full\" = n = K;
rewards \"served\"
    [serve] true : 1;
endrewards
";

/// The long-run probability of `length` customers in M/M/1/`capacity`.
pub fn queue_probability(load: f64, capacity: i32, length: i32) -> f64 {
    load.powi(length) / (0..=capacity).map(|length| load.powi(length)).sum::<f64>()
}

pub fn queue_mean(load: f64, capacity: i32) -> f64 {
    (0..=capacity).map(|length| f64::from(length) * queue_probability(load, capacity, length)).sum()
}

/// Three independent queues, with (K + 1)^3 states.
pub const QUEUES: &str = "ctmc
const int K = 7;
const double load_a = 0.5;
const double load_b = 0.8;
const double load_c = 1.25;
module first
    a : [0..K];
    [] a < K -> load_a : (a' = a + 1);
    [] a > 0 -> 1 : (a' = a - 1);
endmodule
module second = first [a = b, load_a = load_b] endmodule
module third = first [a = c, load_a = load_c] endmodule
";

pub const QUEUES_MEASURES: [&str; 4] = ["--measure", "a + b * c", "--prop", "S=? [ a = K & c = 0 ]"];

pub fn queues_answers(capacity: i32) -> [f64; 2] {
    [
        queue_mean(0.5, capacity) + queue_mean(0.8, capacity) * queue_mean(1.25, capacity),
        queue_probability(0.5, capacity, capacity) * queue_probability(1.25, capacity, 0),
    ]
}

/// Two bottom components, reached with probabilities 1/4 and 3/4, in which queue `a` has different loads.
pub const TWO_FATES: &str = "ctmc
module fate
    fate : [0..2];
    [] fate = 0 & a > 1 -> 0.1 : (fate' = 1) + 0.3 : (fate' = 2);
endmodule
module first
    a : [0..7];
    [] a < 7 -> (fate = 1 ? 0.5 : 1.25) : (a' = a + 1);
    [] a > 0 -> 1 : (a' = a - 1);
endmodule
module second
    b : [0..7];
    [] b < 7 -> 0.8 : (b' = b + 1);
    [] b > 0 -> 1 : (b' = b - 1);
endmodule
";

pub const TWO_FATES_MEASURES: [&str; 4] = ["--measure", "a + b", "--prop", "S=? [ fate = 1 ]"];

pub fn two_fates_answers() -> [f64; 2] {
    [0.25 * queue_mean(0.5, 7) + 0.75 * queue_mean(1.25, 7) + queue_mean(0.8, 7), 0.25]
}

/// Both ends are deadlocks. The stake starts anywhere from LOW to HIGH.
pub const GAMBLER: &str = "dtmc
const int LOW = 3;
const int HIGH = 3;
module gambler
    stake : [0..10];
    [] stake > 0 & stake < 10 -> 0.4 : (stake' = stake + 1) + 0.6 : (stake' = stake - 1);
endmodule
init stake >= LOW & stake <= HIGH endinit
";

pub fn gambler_wins(stake: i32) -> f64 {
    (1.5f64.powi(stake) - 1.0) / (1.5f64.powi(10) - 1.0)
}

/// A DTMC of period 3: from 0 to 1 or 2, on to 3, and back.
pub const PERIODIC: &str = "dtmc
module cycle
    x : [0..3];
    [] x = 0 -> 0.25 : (x' = 1) + 0.75 : (x' = 2);
    [] x = 1 | x = 2 -> (x' = 3);
    [] x = 3 -> (x' = 0);
endmodule
";

/// Three fast rings, weakly coupled. Each is entered and left at the same place, so they have the same shape and
/// their shares are inverse to their rates of leaving: 4/7, 2/7 and 1/7.
pub const WEAKLY_COUPLED: &str = "ctmc
const double coupling;
module rings
    ring : [0..2];
    place : [0..8];
    [] true -> (1 + place) * (1 + ring) : (place' = mod(place + 1, 9));
    [] place = 0 -> coupling * pow(2, ring) : (ring' = mod(ring + 1, 3));
endmodule
";

/// Never stops finding states.
pub const COUNTER: &str = "ctmc
module counter
    x : int init 0;
    [] true -> 1 : (x' = x + 1);
endmodule
";

/// Leaves the range of `x` on line 4, in the state x=2.
pub const OVERFLOWING: &str = "ctmc
module counter
    x : [0..2];
    [] true -> 1 : (x' = x + 1);
endmodule
";

/// A ring of N + 1 stages, all at the same pace. Its self-loops are no jumps.
pub const RING: &str = "ctmc
const int N = 3;
const double pace = 2;
module ring
    x : [0..N];
    [] true -> pace : (x' = mod(x + 1, N + 1));
    [] true -> 7 : true;
endmodule
label \"last\" = x = N;
";

/// Ends after 3 stages on branch 1, or after 7 on branch 2.
pub const BRANCHING: &str = r"\model{
  \constant{PACE}{2.0}
  \statevector{ \type{int}{branch, left} }
  \initial{ branch = 0; left = 1; }
  \transition{quick}{ \condition{branch == 0} \action{ next->branch = 1; next->left = 2; } \rate{0.3 * PACE} }
  \transition{slow}{ \condition{branch == 0} \action{ next->branch = 2; next->left = 6; } \rate{0.7 * PACE} }
  \transition{stage}{ \condition{branch > 0 && left > 0} \action{ next->left = left - 1; } \rate{PACE} }
}
\passage{ \sourcecondition{branch == 0} \targetcondition{left == 0} \t_start{0.5} \t_stop{8} \t_step{2.5} }
";

pub fn branching_law(pace: f64) -> Law {
    Law(vec![(0.3, 3, pace), (0.7, 7, pace)])
}

/// A semi-Markov ring of two states, the first of which is held for a delay with this transform.
pub fn held_for(transform: &str) -> String {
    r"\model{
  \statevector{ \type{int}{done} }
  \initial{ done = 0; }
  \transition{work}{ \condition{done == 0} \action{ next->done = 1; } \weight{1} \sojourntimeLT{ return DELAY; } }
  \transition{rest}{ \condition{done == 1} \action{ next->done = 0; } \rate{2} }
}
"
    .replace("DELAY", transform)
}
