//! Declarations, modules and their composition.

use std::collections::BTreeSet;

use sojourn_model::{ChainKind, Initial, Question, Value};

use crate::support::{COUNTER, job, successors};

/// The transitions from the initial state, as `action target rate`.
fn first_steps(text: &str) -> String {
    let model = job(text).problem().model;
    let Initial::State(start) = &model.initial else { panic!("several initial states") };
    let steps = successors(&model, start).into_iter();
    steps.map(|((action, target), rate)| format!("{action}{target:?} {rate}")).collect::<Vec<_>>().join("; ")
}

#[test]
fn transitions() {
    for (text, expected) in [
        ("module m x:[1..2]; [] true -> true; [] x=1 -> (x'=2); endmodule", "[1] 1; [2] 1"),
        ("module m x:[0..2]; y:[0..2] init 2; [] true -> (2):(x'=y)&(y'=x) + 3:true; endmodule", "[0, 2] 3; [2, 0] 2"),
        ("module m x:int; [] true -> x=0 ? 4 : 5 : (x'=x-1); endmodule", "[-1] 4"),
        (
            "module m x:bool; [] true -> r*p : (g'=7); endmodule global g:[6..7]; rate r=k; prob p=.5; const k=3;",
            "[7, 0] 1.5",
        ),
        ("module m [a] true -> 2:true; endmodule module n [a] false -> true; endmodule", ""),
        (
            "module m x:[0..2]; [a] true -> 2:(x'=1) + 3:(x'=2); endmodule
             module n y:bool; [a] true -> 5:(y'=true); [a] true -> 2:(y'=true); endmodule",
            "a[1, 1] 14; a[2, 1] 21",
        ),
        (
            "const p=2; const q=p+1; formula mine=x+10*y;
             module m x:[0..9] init p; [a] true -> mine:(x'=0); endmodule
             module n = m [x=y, y=x, p=q, a=c] endmodule",
            "a[0, 3] 32; c[2, 0] 23",
        ),
        (
            "module o = n [y=z, c=d] endmodule module n = m [x=y, a=c] endmodule
             module m x:bool; [a] true -> (x'=true); endmodule",
            "a[0, 0, 1] 1; c[0, 1, 0] 1; d[1, 0, 0] 1",
        ),
    ] {
        assert_eq!(first_steps(&format!("ctmc {text}")), expected, "{text}");
    }
}

const PAIR: &str = "ctmc
module m x:[0..2]; [a] true -> 2:(x'=1); [b] true -> 3:(x'=2); endmodule
module n y:[0..1]; [a] true -> 5:(y'=1); endmodule";

#[test]
fn systems() {
    for (system, expected) in [
        ("m || n", "a[1, 1] 10; b[2, 0] 3"),
        ("m ||| n", "a[0, 1] 5; a[1, 0] 2; b[2, 0] 3"),
        ("m |[a, a]| n", "a[1, 1] 10; b[2, 0] 3"),
        ("m |[b]| n", "a[0, 1] 5; a[1, 0] 2"),
        ("m / {a} || n", "[1, 0] 2; a[0, 1] 5; b[2, 0] 3"),
        ("(m || n) / {a, b}", "[1, 1] 10; [2, 0] 3"),
        ("m {a<-b, b<-a} || n", "a[2, 1] 15; b[1, 0] 2"),
        ("m {b<-c} |[c]| n {a<-c}", "a[1, 0] 2; c[2, 1] 15"),
        ("\"s\" || n endsystem system \"s\" m {b<-a}", "a[1, 1] 10; a[2, 1] 15"),
    ] {
        assert_eq!(first_steps(&format!("{PAIR} system {system} endsystem")), expected, "{system}");
    }
    for (system, expected) in [
        ("m", "leaves out the module `n`"),
        ("m || n || m", "twice"),
        ("m || nn", "did you mean `n`?"),
        ("m |[z]| n", "no command has the action `z`"),
        ("m {a<-b, a<-c} || n", "renamed twice"),
        ("\"s\" endsystem system \"s\" \"s\"", "used twice"),
    ] {
        job(&format!("{PAIR} system {system} endsystem")).refused(expected);
    }
}

#[test]
fn refusals_point_at_their_line() {
    for (line, expected) in [
        ("const k = j; const j = k;", "in terms of itself"),
        ("formula f = f + 1;", "in terms of itself"),
        ("const int k = 0.5;", "expected an int"),
        ("const k = x;", "must be constant"),
        ("const k = mod(1, 0);", "must be positive"),
        ("const k; const j; formula f = k;", "--const k=...,j=..."),
        ("const C = 1;", "the keyword `C`"),
        ("global N : bool;", "already the name of a constant"),
        ("global v : [2..1];", "is empty"),
        ("global v : [0..1] init 2;", "outside its range"),
        ("global v : bool init true; init true endinit", "cannot have an `init`"),
        ("global v : int; init v=0 endinit", "needs a range"),
        ("label \"init\" = true;", "built in"),
        ("label \"top\" = true;", "already defined"),
        ("label \"l\" = 1;", "expected a Boolean"),
        ("formula f = \"top\";", "only in a property"),
        ("formula f = x == 1;", "PRISM writes `=`"),
        ("module n [] true -> (x'=0); endmodule", "another module"),
        ("module n [] true -> (N'=0); endmodule", "not a variable"),
        ("global g : bool; module n [a] true -> (g'=true); endmodule", "global variable"),
        ("module n y:[0..4]; [] true -> (y'=y/2); endmodule", "expected an int"),
        ("module n y:[0..4]; [] true -> (y'=1) & (y'=2); endmodule", "set twice"),
        ("module n [] 1 -> true; endmodule", "expected a Boolean"),
        ("module counter endmodule", "already the name of a module"),
        ("module n = counter [x=y] endmodule", "must rename the variable `b`"),
        ("module n = counter [x=y, b=c, twice=f] endmodule", "cannot be in a renaming"),
        ("module n = counter [x=y, b=c, N=M] endmodule", "unknown name `M`"),
        ("module n = countr [x=y] endmodule", "did you mean `counter`?"),
        ("module n = n [x=y] endmodule", "circle"),
        ("rewards [upp] true : 1; endrewards", "did you mean `up`?"),
        ("rewards \"size\" endrewards", "already a reward structure"),
        ("module n c : clock; endmodule", "PTA"),
        ("dtmc", "already has a type"),
    ] {
        let job = job(&format!("{COUNTER}{line}"));
        job.refused(expected);
        job.refused("m.sm:8:");
    }
}

#[test]
fn only_chains_are_read() {
    for (keyword, expected) in [("mdp", "an MDP"), ("", "an MDP"), ("pta", "a PTA"), ("pomdp", "a POMDP")] {
        job(&COUNTER.replace("ctmc", keyword)).refused(expected);
    }
    for (keyword, kind) in [("stochastic", ChainKind::Continuous), ("probabilistic", ChainKind::Discrete)] {
        assert_eq!(job(&COUNTER.replace("ctmc", keyword)).problem().model.kind, kind);
    }
    job("").refused("no module");
}

#[test]
fn language_follows_from_extension_or_content() {
    let named = |name: &str, text: &str| {
        let mut job = job(text);
        job.0.sources[0].name = name.into();
        job
    };
    named("a.MOD", COUNTER).refused("expected a command");
    named("a", "% c\n/* d */ \\model{").refused("this `{` is not closed");
    named("a", "3 4").refused("does not say whether it has rates");
    for (name, text) in [("a.pnpro", ""), ("a.txt", "<?xml")] {
        named(name, text).refused("XML");
    }
    named("a.txt", &format!("// c\r\n{}", COUNTER.replace('\n', "\r\n"))).problem();
}

#[test]
fn constants_are_set_or_overridden() {
    let model = format!("{COUNTER} const double r; const bool on; const M = N + 1;");
    let set = job(&model).set("N", "1").set("r", "1/4").set("on", "true").set("N", "8").prop("on ? M * r : 0");
    assert_eq!(set.value(&[]), Value::Real(2.25));
    let values: Vec<_> = set.problem().constants.iter().map(|(name, value)| format!("{name}={value}")).collect();
    assert_eq!(values, ["N=8", "r=0.25", "on=true"]);
    for (name, value, expected) in [
        ("n", "1", "did you mean `N`?"),
        ("N", "1.5", "is an int"),
        ("r", "nan", "finite"),
        ("on", "1", "`true` or `false`"),
    ] {
        job(&model).set(name, value).refused(expected);
    }
}

#[test]
fn rates_point_at_the_use_of_a_name() {
    let text = "ctmc const r=1; formula f=x-1; module m x:[0..1]; [] true -> r:true + f:true; endmodule";
    let model = job(text).problem().model;
    let places: Vec<_> = model.commands[0].branches.iter().map(|branch| branch.rate.span().start as usize).collect();
    assert_eq!(places, [text.find("r:").unwrap(), text.find("f:").unwrap()]);
}

#[test]
fn own_measures() {
    assert_eq!(job(COUNTER).names(), ["x", "b", "top", "size", "reward 2"]);
    assert!(job(COUNTER).problem().queries.iter().all(|query| query.question == Question::Mean));
    assert_eq!(job(COUNTER).select("size").value(&[1, 0]), Value::Real(21.0));
    assert_eq!(job(COUNTER).select("4").value(&[3, 0]), Value::Real(3.0));
    let hidden = "system (m || n) / {a} endsystem rewards [] true : 1; [a] true : 100; endrewards";
    assert_eq!(job(&format!("{PAIR} {hidden}")).select("reward 1").value(&[0, 0]), Value::Real(10.0));
}

#[test]
fn built_in_labels() {
    let several = format!("{COUNTER} init x > 1 endinit");
    for (model, label, x, expected) in [
        (COUNTER, "\"init\"", 0, true),
        (COUNTER, "\"init\"", 2, false),
        (&several, "\"init\"", 2, true),
        (COUNTER, "\"deadlock\"", 2, false),
        (COUNTER, "\"deadlock\"", 3, true),
    ] {
        assert_eq!(job(model).prop(label).value(&[x, 0]), Value::Bool(expected));
    }
}

#[test]
fn examples_have_the_sizes_that_they_state() {
    for (example, states) in [
        (job(include_str!("../../../../examples/red.sm")).file(include_str!("../../../../examples/red.csl")), 31_480),
        (job(include_str!("../../../../examples/tandem.sm")).set("CAPACITY", "9"), 100),
        (job(include_str!("../../../../examples/assembly-line.sm")).set("N", "2"), 3_000),
        (job(include_str!("../../../../examples/repair.sm")), 11),
    ] {
        let model = example.problem().model;
        let Initial::State(start) = model.initial.clone() else { panic!("several initial states") };
        let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(state) = pending.pop() {
            if seen.insert(state.clone()) {
                pending.extend(successors(&model, &state).into_keys().map(|(_, target)| target));
            }
        }
        assert_eq!(seen.len(), states);
    }
}
