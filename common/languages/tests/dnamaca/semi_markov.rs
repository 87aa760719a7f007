//! Semi-Markov models, against visit ratios and mean holding times.

use sojourn_model::{Delay, Purpose};

use crate::support::{Job, hop, job, model};

fn after(weight: &str, transform: &str) -> String {
    format!(r"\weight{{{weight}}} \sojourntimeLT{{ return {transform}; }}")
}

fn delayed(transform: &str) -> Job {
    model(&hop("t", 0, 1, &after("1", transform)), "").passage("", "x")
}

#[test]
fn transforms_are_read_as_delays() {
    let gamma = |rate, shape| Delay::Gamma { rate, shape };
    let both = || Delay::Mixture(vec![(0.5, Delay::Fixed(1.0)), (0.5, gamma(2.0, 1.0))]);
    for (transform, delay, mean) in [
        ("erlangLT(2, x + 3, s)", gamma(2.0, 3.0), 1.5),
        ("detLT(1, s) / 2 + expLT(2, s) * .5", both(), 0.75),
        ("0.5 * (detLT(1, s) + expLT(2, s))", both(), 0.75),
        ("(detLT(1, s) + expLT(2, s)) * gammaLT(1, .5, s) / 2", Delay::Sequence(vec![both(), gamma(1.0, 0.5)]), 1.25),
        ("x ? erlangLT(1, 4 / x, s) : uniformLT(1, 2 + y, s)", Delay::Uniform { low: 1.0, high: 2.0 }, 1.5),
        ("0.25 + 0.75 * expLT(1, s)", Delay::Mixture(vec![(0.25, Delay::Fixed(0.0)), (0.75, gamma(1.0, 1.0))]), 0.75),
    ] {
        assert_eq!(delayed(transform).chain().delays(), [Some(delay), None], "{transform}");
        delayed(transform).takes(mean);
    }
}

#[test]
fn what_is_no_delay_is_refused() {
    for (transform, expected) in [
        ("0.5 * expLT(1, s) + 0.4 * detLT(1, s)", "must sum to 1, not 0.9"),
        ("1 / 2 * expLT(1, s) + 0.5 * detLT(1, s)", "must sum to 1, not 0.5"),
        ("2 * expLT(1, s) + -1 * expLT(2, s)", "not negative, not -1"),
        ("2 * expLT(1, s) - expLT(2, s)", "cannot be used in this way"),
        ("expLT(x, s)", "above 0, not 0"),
        ("uniformLT(2, 1, s)", "not before its start"),
        ("erlangLT(1, 2.5, s)", "must be an integer"),
        ("expLT(1, 2 * s)", "unknown name `s`"),
        ("erlangLT(1, s)", "takes 3 arguments, not 2"),
    ] {
        delayed(transform).refused(expected);
        model(&hop("t", 0, 1, &after("1", transform)), "").refused(expected);
    }
    model(&hop("t", 0, 1, &after("-1", "detLT(1, s)")), "").refused("a weight must be");
    let rivals = |rate: &str| model(&[hop("a", 0, 1, &after("1", "detLT(1, s)")), hop("b", 0, 1, rate)].concat(), "");
    rivals(r"\rate{1}").passage("", "x").refused("in state (x=0, y=0)");
    rivals(r"\rate{1} \priority{0}").chain();
}

#[test]
fn the_timeout_example_agrees_with_renewal_theory() {
    let timeout = || job(include_str!("../../../../examples/timeout.mod"));
    let one_try = |losses: i32| 1.8 + 0.9 * 7.0 + 0.1 * 20.0 * 2f64.powi(losses);
    let busy: f64 = (0..4).map(|losses| 0.1f64.powi(losses) * one_try(losses)).sum();
    let expected = [busy, 1.0 - 1e-4, 1e-4].map(|amount| amount / (50.0 + busy));
    assert_eq!(timeout().chain().rows.len(), 9);
    timeout().gives(&expected);
    timeout().ends(Purpose::Simulation, [""; 3]).gives(&expected);
    timeout().passage("", "").takes(busy);
}

#[test]
fn only_a_semi_markov_self_loop_is_a_jump() {
    let others = [hop("leave", 0, 1, &after("1", "detLT(4, s)")), hop("return", 1, 0, r"\rate{0.5}")].concat();
    let direct = hop("stay", 0, 0, &after("3", "detLT(1, s)"));
    let round_about = [hop("stay", 0, 2, &after("3", "detLT(1, s)")), hop("back", 2, 0, r"\weight{1}")].concat();
    for stay in [direct, round_about] {
        let looping = || model(&[&others, &stay, &*hop("idle", 1, 1, r"\rate{9}")].concat(), "");
        looping().passage("x == 0", "x == 0").takes(0.75 * 1.0 + 0.25 * 6.0);
        looping().passage("x == 1", "x == 1").takes(2.0 + 3.0 + 4.0);
    }
}

#[test]
fn a_delay_of_zero_takes_no_time() {
    let transitions = [
        hop("wait", 0, 1, r"\rate{1}"),
        hop("bounce", 1, 0, &after("1", "detLT(0, s)")),
        hop("go", 1, 2, &after("1", "detLT(3, s)")),
        hop("skip", 2, 0, &after("1", "uniformLT(0, y, s)")),
    ];
    let measures = r"\performance{ \statemeasure{x}{ \estimator{mean} \expression{x} }
        \countmeasure{instant}{ \transition{bounce, skip} } }";
    let zero = || model(&transitions.concat(), measures);
    zero().gives(&[0.6, 0.4]);
    zero().ends(Purpose::Simulation, [""; 3]).gives(&[0.6, 0.4]);
    zero().passage("x == 0", "x == 0").takes(2.5);
    zero().passage("x == 0", "x == 1").refused("a delay of 0 in a source, target");
}
