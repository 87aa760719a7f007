//! `.tra` files and their companions.

use sojourn_model::ChainKind;

use crate::support::files;

const TRA: (&str, &str) =
    ("m.tra", "# Transitions (CTMC)\n3 5\n\n1 0 3 back\n0 1 1.5 a\n# note\n0 1 1/2 b\n1 1 7\n1 2 4e0\n");

#[test]
fn lines_come_in_any_order_and_add_up() {
    let job = files(&[TRA]);
    assert_eq!(job.rates(), [[0.0, 2.0, 0.0], [3.0, 7.0, 4.0], [0.0; 3]]);
    assert_eq!(job.measures(), ["x [0, 1, 2]"]);
    assert_eq!(job.initial(), [0]);
    assert_eq!(job.measure("\"deadlock\"").measures(), ["\"deadlock\" [0, 0, 1]"]);
}

#[test]
fn companions_give_variables_labels_and_rewards() {
    let job = files(&[
        TRA,
        ("m.sta", "(n, up)\n2:(-4,true)\n0:(7, false)\n1:(7,false)\n"),
        ("m.lab", "0=\"init\" 1=\"deadlock\" 5=\"two words\" 3=\"never\"\n1: 0 5\n2: 5\n"),
        ("m.srew", "# Reward structure \"cost\"\n3 1\n2 0.25\n"),
        ("m.trew", "3 3\n0 1 10\n1 1 1\n1 2 2\n"),
    ]);
    let expected = ["n [7, 7, -4]", "up [0, 0, 1]", "two words [0, 1, 1]", "never [0, 0, 0]", "cost [20, 15, 0.25]"];
    assert_eq!(job.measures(), expected);
    assert_eq!(job.initial(), [1]);
    // States 0 and 1 have the same values.
    assert_eq!(job.measure("\"init\"").measures(), ["\"init\" [0, 1, 0]"]);
}

#[test]
fn a_label_on_few_of_many_states() {
    let job = files(&[("m.tra", "# Transitions (DTMC)\n40 0"), ("m.lab", "0=\"rare\"\n38: 0\n17: 0")]);
    let expected: Vec<_> = (0..40).map(|state| i32::from(state == 17 || state == 38)).collect();
    assert_eq!(job.measures()[1], format!("rare {expected:?}"));
}

#[test]
fn several_initial_states() {
    assert_eq!(files(&[TRA, ("m.lab", "0=\"init\"\n2: 0\n0: 0")]).initial(), [0, 2]);
    for header in ["3 1", "3 3"] {
        let text = format!("# Transitions (CTMC)\n{header}\n- 2\n- 1\n0 1 1");
        assert_eq!(files(&[("m.tra", &text)]).initial(), [1, 2]);
    }
}

#[test]
fn numbered_rewards_belong_to_the_matrix_unless_to_another() {
    let (first, second) = (("m1.srew", "3 1\n0 1"), ("m2.trew", "3 1\n1 0 2"));
    assert_eq!(files(&[TRA, first, second]).measures()[1..], ["reward 1 [1, 0, 0]", "reward 2 [0, 6, 0]"]);
    assert_eq!(files(&[TRA, first, second, ("m2.tra", "")]).measures().len(), 2);
    assert_eq!(files(&[TRA, first, ("m.srew", "3 0")]).measures()[1..], ["reward 1 [0, 0, 0]"]);
    let exported = format!("# Reward structures: 0\n{}", TRA.1);
    assert_eq!(files(&[("m.tra", &exported), ("m.srew", "left over")]).measures().len(), 1);
}

#[test]
fn the_flag_overrides_the_type_and_rounded_rows_are_scaled() {
    let thirds = ("m.tra", "# Transitions (CTMC)\n3 3\n0 0 0.333333\n0 1 0.333333\n0 2 0.333333");
    let rates = files(&[thirds]).of_kind(ChainKind::Discrete).rates();
    assert!(rates[0].iter().all(|rate| (rate - 1.0 / 3.0).abs() < 1e-15), "{rates:?}");
    files(&[TRA]).of_kind(ChainKind::Discrete).refused("out of state 0 sum to 2.0");
}

#[test]
fn faults_in_the_transitions() {
    files(&[("m.tra", "2 1\n0 1 1")]).refused("--type ctmc or --type dtmc");
    for (text, expected) in [
        ("", "m.tra is empty"),
        ("# Transitions (MDP)\n2 2 2", "this says MDP"),
        ("2 2 2\n0 0 1 1", "that of an MDP"),
        ("# sojourn export format 2\n1 0", "a later version"),
        ("0 0", "from 1 to 30000000 states"),
        ("99999999999 0", "from 1 to 30000000 states"),
        ("2 2\n0 1 1", "cut short"),
        ("2 0\n0 1 1", "calls for 0 entries, but the file has 1"),
        ("2 1\n0 2 1", "m.tra:2:3"),
        ("2 1\n-1 0 1", "not negative"),
        ("2 1\n0 1", "expected `FROM TO RATE [ACTION]`"),
        ("2 1\n0 1 1 a b", "expected `FROM TO RATE [ACTION]`"),
        ("2 1\n0 1 -1", "a rate cannot be negative"),
        ("2 1\n0 1 NaN", "finite number"),
        ("2 1\n0 1 1e-400", "too small"),
        ("2 2\n0 1 1e308\n0 0 1e308", "too large"),
    ] {
        files(&[("m.tra", text)]).of_kind(ChainKind::Continuous).refused(expected);
    }
}

#[test]
fn faults_in_the_companions() {
    for (name, text, expected) in [
        ("m.sta", "a,b", "expected `(NAME,NAME,...)`"),
        ("m.sta", "(a,a)\n0:(0,0)\n1:(0,1)\n2:(0,2)", "already the name of a variable"),
        ("m.sta", "(a)\n0:(0)\n2:(2)", "does not list state 1"),
        ("m.sta", "(a)\n0:(0)\n0:(2)", "listed twice"),
        ("m.sta", "(a)\n0:(0)\n1:(true)", "`a` is an int in the first state"),
        ("m.sta", "(a)\n0:(0.5)", "m.sta:2:4"),
        ("m.sta", "(a)\n0:(0,1)", "each of the 1 variables"),
        ("m.sta", "(a,b)\n0:(0)", "each of the 2 variables"),
        ("m.lab", "init", "expected `0=\"init\""),
        ("m.lab", "0=\"a\" 0=\"b\"", "two labels have this number"),
        ("m.lab", "0=\"a\" 1=\"a\"", "already defined"),
        ("m.lab", "0=\"a\"\n0: 1", "no label with this number"),
        ("m.lab", "0=\"a\"\n3: 0", "numbered from 0 to 2"),
        ("m.srew", "4 0", "the matrix has 3 states"),
        ("m.srew", "3 1\n0 -1", "a reward cannot be negative"),
        ("m.srew", "3 2\n0 1\n0 1", "already"),
        ("m.srew", "3 2\n0 1", "cut short"),
        ("m.trew", "3 1\n0 2 1", "no transition from state 0 to 2"),
    ] {
        files(&[TRA, (name, text)]).refused(expected);
    }
    let named = |name: &str| format!("# Reward structure \"{name}\"\n3 0");
    files(&[TRA, ("m.srew", &named("a")), ("m.trew", &named("b"))]).refused("m.srew calls this reward structure \"a\"");
}
