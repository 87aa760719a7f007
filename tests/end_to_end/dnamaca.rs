//! Long-run measures of DNAmaca models.

use crate::harness::{Daemon, hosts, run};
use crate::models::*;

/// Each visit to 0 leads through the vanishing states 1 and 2, which form a cycle, to 3 or 4: with probabilities 2/3
/// and 1/3, and after 1/3 of a step back on average. So a round takes 1 + 2/3 / 2 + 1/3 / 4 = 17/12.
const IMMEDIATE_CYCLE: &str = r"\model{
  \statevector{ \type{short}{at} }
  \initial{ at = 1; }
  \transition{start}{ \condition{at == 0} \action{ next->at = 1; } \rate{1} }
  \transition{forth}{ \condition{at == 1} \action{ next->at = 2; } \weight{3} }
  \transition{left}{ \condition{at == 1} \action{ next->at = 3; } \weight{3} }
  \transition{back}{ \condition{at == 2} \action{ next->at = 1; } \weight{1} }
  \transition{right}{ \condition{at == 2} \action{ next->at = 4; } \weight{1} }
  \transition{finish}{ \condition{at > 2} \action{ next->at = 0; } \rate{at == 3 ? 2 : 4} }
}
\performance{
  \statemeasure{on the left}{ \estimator{mean variance} \expression{at == 3} }
  \countmeasure{steps back}{ \estimator{mean} \transition{back} }
  \countmeasure{from the right}{ \estimator{mean} \precondition{at == 4} \transition{start, finish} }
}
";

/// `late` leaves 0 only in the far corner of a grid, which neither a short walk nor a short search reaches.
const LATE_GROWTH: &str = r"\model{
  \constant{K}{29}
  \statevector{ \type{int}{a, b, c, late} }
  \initial{ a = 0; b = 0; c = 0; late = 0; }
  \transition{a_up}{ \condition{a < K} \action{ next->a = a + 1; } \rate{1} }
  \transition{b_up}{ \condition{b < K} \action{ next->b = b + 1; } \rate{1} }
  \transition{c_up}{ \condition{c < K} \action{ next->c = c + 1; } \rate{1} }
  \transition{reset}{ \condition{1} \action{ next->a = 0; next->b = 0; next->c = 0; next->late = 0; } \rate{1} }
  \transition{grow}{ \condition{a + b + c == 3 * K && late == 0} \action{ next->late = 2000000000; } \rate{1} }
  \transition{turn}{ \condition{late > 0} \action{ next->late = -late; } \rate{1} }
}
";

#[test]
fn immediate_cycles_vanish_and_their_firings_count() {
    let daemons = Daemon::several(2);
    let (rounds, left) = (12.0 / 17.0, 4.0 / 17.0);
    for flags in [&[][..], &["--hosts", &hosts(&daemons), "--pools", "hash"]] {
        run("solve", IMMEDIATE_CYCLE, flags)
            .gives(&[left, left * (1.0 - left), rounds / 3.0, rounds / 3.0])
            .has("/states", 3)
            .has("/results/0/name", "on the left.mean")
            .has("/results/2/name", "steps back");
    }
}

#[test]
fn a_semi_markov_chain_has_a_long_run() {
    run("solve", &held_for("uniformLT(1, 2, s)"), &["--measure", "done"]).gives(&[0.25]).has("/states", 2);
}

#[test]
fn a_variable_may_outgrow_its_guessed_range_late() {
    let daemons = Daemon::several(2);
    let flags = ["--measure", "a", "--prop", "filter(min, late)", "--prop", "filter(max, late)"];
    for cluster in [&[][..], &["--hosts", &hosts(&daemons)]] {
        let outcome = run("solve", LATE_GROWTH, &[&flags, cluster].concat());
        outcome.gives(&[1.0 - 0.5f64.powi(29), -2e9, 2e9]).has("/states", 27_002);
    }
}
