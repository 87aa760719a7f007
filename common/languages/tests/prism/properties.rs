//! Properties, flags and the selection among them.

use sojourn_model::{Question, Value};

use crate::support::{COUNTER, job, outline, show};

const FLAGS: &str = "const T = 4; module m a : bool; b : bool; x : [0..9]; endmodule
rewards \"one\" true : 1; endrewards rewards \"two\" true : 2; endrewards";

fn lowered(kind: &str, properties: &str) -> String {
    outline(&job(&format!("{kind} {FLAGS}")).file(properties).problem())
}

#[test]
fn operators_of_a_ctmc() {
    for (text, expected) in [
        ("1 - S=? [ a ]", "long-run v0; Subtract(1, #0)"),
        ("S>0.5 [ a ]", "long-run v0; Less(0.5, #0)"),
        ("Pmin=? [ X a ]", "next v0; #0"),
        ("P=? [ F a & b ]", "true until[0,inf] And(v0, v1); #0"),
        ("P=? [ F<=T (a) ]", "true until[0,4] v0; #0"),
        ("P=? [ F<T x=1 ]", "true until[0,4] Equal(v2, 1); #0"),
        ("P=? [ F>T+1 a ]", "true until[5,inf] v0; #0"),
        ("P=? [ F=max(T, 1) !a ]", "true until[4,4] Not(v0); #0"),
        ("P=? [ a U[.5,T] b ]", "v0 until[0.5,4] v1; #0"),
        ("P=? [ G<=1 a ]", "not true until[0,1] Not(v0); #0"),
        ("P=? [ !(G a) ]", "true until[0,inf] Not(v0); #0"),
        ("P=? [ a R b ]", "not Not(v0) until[0,inf] Not(v1); #0"),
        ("P=? [ a W b ]", "not And(v0, Not(v1)) until[0,inf] And(Not(v0), Not(v1)); #0"),
        ("S=? [ P<1 [ X a ] ]", "next v0; long-run Less(#0, 1.0); #1"),
        ("R=? [ S ]", "long-run 1.0; #0"),
        ("R{2}max=? [ I=T ]", "2.0 at 4; #0"),
        ("R{\"two\"}=? [ C<=T ]", "2.0 up to 4; #0"),
        ("R<=3 [ C ]", "1.0 up to inf; LessOrEqual(#0, 3.0)"),
        ("R=? [ F a ]", "1.0 before v0; #0"),
        ("filter(+, x)", "Sum v2 over true; #0"),
        ("filter(&, a, b)", "ForAll v0 over v1; #0"),
        ("filter(print, x, a)", "v2"),
        ("filter(argmax, x, a)", "Max v2 over v0; And(v0, Equal(v2, #0))"),
        ("S=? [ a {b} ]", "long-run v0; State #0 over v1; #1"),
        ("R=? [ S {b}{max} ]", "long-run 1.0; Max #0 over v1; #1"),
        ("S=? [ a {b}{min}{max} ]", "long-run v0; Range #0 over v1; #1"),
    ] {
        assert_eq!(lowered("ctmc", text), expected, "{text}");
    }
}

#[test]
fn a_dtmc_counts_steps() {
    assert_eq!(lowered("dtmc", "P=? [ F<T a ]"), "true until[0,3] v0; #0");
    assert_eq!(lowered("dtmc", "P=? [ F>T a ]"), "true until[5,inf] v0; #0");
    job(&format!("dtmc {FLAGS}")).prop("P=? [ F<=1.0 a ]").refused("must be an int");
}

#[test]
fn only_needed_operators_are_kept_and_equal_ones_once() {
    for (text, expected) in [
        ("S=? [ x>1 ] / S=? [ 1<x ]; S=? [ x>1 ]", "long-run Less(1, v2); Divide(#0, #0); #0"),
        ("T=4 ? S=? [ b ] : S=? [ a ]", "long-run v1; #0"),
        ("false & S>0 [ a ]; S=? [ b ]", "long-run v1; false; #0"),
        ("\"p\": 2 * \"q\" \"q\": S=? [ a ]", "long-run v0; Multiply(2, #0); #0"),
        ("P=? [ F<=1 a ] P=? [ F<=2 a ]", "true until[0,1] v0; true until[0,2] v0; #0; #1"),
    ] {
        assert_eq!(lowered("ctmc", text), expected, "{text}");
    }
}

#[test]
fn refusals() {
    for (text, expected) in [
        ("S=? [ x ]", "expected a Boolean"),
        ("P>1.5 [ F b ]", "between 0 and 1"),
        ("P>x [ F b ]", "must be constant"),
        ("P=? [ F<0 b ]", "no time"),
        ("P=? [ F[2,1] b ]", "no time"),
        ("P=? [ F<=-1 b ]", "0 or more"),
        ("P=? [ X<=1 b ]", "no time bound"),
        ("P=? [ G F b ]", "LTL"),
        ("P=? [ (F b) & (G b) ]", "LTL"),
        ("P=? [ b U b U b ]", "LTL"),
        ("R=? [ F<=1 b ]", "without a time bound"),
        ("E [ F b ]", "CTL"),
        ("multi(P=? [ F b ])", "multi-objective"),
        ("AG b", "CTL"),
        ("P=? [ F{\"size\"}<=3 b ]", "reward-bounded"),
        ("P=? [ b U^{rew{\"size\"}<=3} b ]", "reward-bounded"),
        ("R=? [ Fc b ]", "`Fc` and `F0`"),
        ("Pminmax=? [ F b ]", "interval models"),
        ("LRA=? [ b ]", "Storm's operator `LRA`"),
        ("T=? [ F b ]", "Storm's operator `T`"),
        ("quantile(min t, P>0.5 [ F<=t b ])", "quantile properties"),
        ("<<1>> P=? [ F b ]", "strategy"),
        ("R{3}=? [ S ]", "no reward structure 3"),
        ("R{\"sise\"}=? [ S ]", "did you mean `size`?"),
        ("filter(avrg, x)", "did you mean `avg`?"),
        ("filter(count, x)", "expected a Boolean"),
        ("\"r\": filter(range, x); \"r\" + 1", "a range is two numbers"),
        ("\"p\": \"q\"; \"q\": \"p\"", "in terms of itself"),
        ("\"p\": 1; \"p\": 2; \"p\"", "more than one property"),
        ("const x = 1; 1", "already the name of a variable"),
        ("const double t; P=? [ F<=t b ]", "`t` has no value"),
        ("const k = ; 1", "expected an expression"),
        ("// nothing", "has no property"),
    ] {
        job(COUNTER).file(text).refused(expected);
    }
}

#[test]
fn a_file_declares_names() {
    let file = "\"l\" ? f : 0\nlabel \"l\" = !\"top\"; formula f = twice + k; const k; const unused;";
    assert_eq!(job(COUNTER).file(file).set("k", "5").value(&[1, 0]), Value::Int(7));
}

#[test]
fn names_and_selection() {
    let asked =
        || job(COUNTER).file("\"a\": 1\nS=? [ // why\n   b ]\n1").ask(Question::Mean, "x  + 1").prop("\"z\": 2;");
    assert_eq!(asked().names(), ["a", "S=? [ b ]", "1", "x + 1", "z"]);
    assert_eq!(asked().select("z").select("1").select("a").names(), ["z", "a"]);
    assert!(asked().select("a").problem().operators.is_empty());
    asked().select("6").refused("out of range");
    asked().select("aa").refused("did you mean `a`?");
}

#[test]
fn a_fault_in_another_property_stops_nothing() {
    for faulty in [
        "S=? [ nosuch ]",
        "P=? [ G F b ]",
        "S=? [ x > ];",
        "S=? [ x > ]",
        "S=? [ b ] ]",
        "S=? [ b",
        "P=? [ F\n  x # 1 &\n  b ]",
        "E [ F b ]",
        "\"bad\": 1 +",
        "const k = ; @",
    ] {
        let file = format!("{faulty}\n\"good\": S=? [ b ]\n7");
        assert_eq!(job(COUNTER).file(&file).select("2").select("3").names(), ["good", "7"], "{faulty}");
        job(COUNTER).file(&file).select("1").refused("p.csl:");
        job(COUNTER).file(&file).refused("p.csl:");
    }
}

#[test]
fn measures_and_pools_depend_on_the_state_alone() {
    let pools = job(COUNTER).pools("b && x == 0; \"top\"; else;").problem().pools;
    assert_eq!(pools.iter().map(show).collect::<Vec<_>>(), ["And(v1, Equal(v0, 0))", "Equal(v0, 3)", "true"]);
    job(COUNTER).pools("b; x").refused("--pools:1:4");
    job(COUNTER).pools("b;; else").refused("expected an expression");
    job(COUNTER).pools("S>0 [ b ]").refused("state alone");
    job(COUNTER).ask(Question::Distribution, "S=? [ b ]").refused("state alone");
}

#[test]
fn a_constant_shapes_the_chain_if_the_model_uses_it() {
    let model = format!("{COUNTER} const double idle; const M = 2; const L = M; // idle");
    let inputs = job(&model).file("const double T; P=? [ F<=T + idle x = N ]").0;
    let shaping = ["N", "M", "idle", "T", "unknown"].map(|name| sojourn_languages::shapes_chain(&inputs, name));
    assert_eq!(shaping, [true, true, false, false, true]);
}

#[test]
fn a_label_without_its_quotes_is_told_so() {
    job(COUNTER).prop("S=? [ top ]").refused("a label takes double quotes, \"top\"");
}
