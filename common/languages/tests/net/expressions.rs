//! The value of each kind of expression, and the limits on them.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use sojourn_model::STACK_BYTES;

use crate::support::{Job, greatspn, job};

fn with_rate(rate: &str) -> Job {
    let rate = rate.replace('&', "&amp;").replace('<', "&lt;");
    greatspn(&format!("<place name='P' marking='5'/>\n<transition name='t' type='EXP' delay='{rate}'/>"), "")
}

#[test]
fn each_expression_has_its_value_whether_or_not_it_is_constant() {
    let cases = [
        ("1 + #P * 2 - 3 - -1", 9.0),
        ("#P / 2 / 2", 1.25),
        ("2.000000e+00 + .5 + 1. + 1E1 + 3000000000 / 3e9", 14.5),
        ("If[!#P == 4 && #P >= 5 || False, 1, 2]", 1.0),
        ("If[#P > 5 || #P < 5 && True, 1, 2] + If[#P <= 4 -> False, 1, 2] + If[#P != 5 <-> False, 1, 2]", 4.0),
        ("when #P < 2 : 1; ever 2;", 2.0),
        ("when #P < 2 : 1; when #P == 5 : 3; ever 2;", 3.0),
        ("when #P < 2 : 1; ever when #P == 4 : 3; ever 4;;", 4.0),
        ("Min[#P, 2] + Max[#P, 2.5] + Abs[1 - #P]", 11.0),
        ("Mod[#P, 3] + Mod[#P + 0.5, 2] + Mod[-#P, 3]", 1.5),
        ("Pow[#P, 2] + Pow[2, 4 - #P] + Fract[#P, 10]", 26.0),
        ("Floor[#P / 2] + Ceil[#P / 4] + Round[#P / 2]", 7.0),
        ("Sqrt[#P - 1] + Log[Exp[#P]]", 7.0),
        ("Factorial[#P] + Factorial[0] + Binomial[#P, 2] + Binomial[2, #P]", 131.0),
        ("Binomial[10 * #P, 25] - 126410606437750", 2.0),
        ("Sin[#P] / Cos[#P] / Tan[#P]", 1.0),
        ("Asin[#P - 4] + Acos[#P - 5] + Atan[#P - 4]", 2.0 * FRAC_PI_2 + FRAC_PI_4),
    ];
    for (rate, value) in cases {
        with_rate(rate).gives(1, &[("t.throughput", value)]);
        with_rate(&rate.replace("#P", "5")).gives(1, &[("t.throughput", value)]);
    }
}

#[test]
fn a_fault_is_placed_within_its_attribute() {
    let cases: [(&str, &[&str]); 11] = [
        ("If[1 < 2 && True, #Q, 1]", &["no place `Q`", "`P`", "net.xml:3:70"]),
        ("P", &["no parameter `P`", "`#P`"]),
        ("Minn[1, 2]", &["did you mean `Min`"]),
        ("Pow[1]", &["takes 2 arguments, not 1"]),
        ("1 +", &["found the end of the expression", "net.xml:3:43"]),
        ("1 € 2", &["found `€`"]),
        ("#P > 1", &["expected a number"]),
        ("If[#P, 1, 2]", &["expected a condition"]),
        ("1e999", &["too large"]),
        ("1 - #P", &["rate is -4.0", "(P=5)"]),
        ("Factorial[1e300 * #P] + Binomial[1e300, 1e299]", &["rate is inf"]),
    ];
    for (rate, expected) in cases {
        with_rate(rate).refused(expected);
    }
}

#[test]
fn no_size_exhausts_the_stack_or_the_time() {
    let test = || {
        const MANY: usize = 200_000;
        for rate in ["(".repeat(MANY), "-".repeat(MANY), "#P+".repeat(MANY), "when True:1;".repeat(MANY)] {
            with_rate(&rate).refused(&["nested more than 10000 levels"]);
        }
        with_rate(&format!("{}#P{}", "Abs[".repeat(99), "]".repeat(99))).refused(&["more than 10000000 terms"]);
        with_rate(&format!("{}0", "1+".repeat(MANY))).gives(1, &[("t.throughput", MANY as f64)]);

        let chain: String = (0..MANY / 10).map(|n| format!("<constant name='c{n}' value='c{}'/>", n + 1)).collect();
        greatspn(&format!("{chain}<place name='P' marking='c0'/>"), "").refused(&["nested more than"]);
        let nest = format!("{}{}<place name='P'/>", "<a>".repeat(MANY), "</a>".repeat(MANY));
        greatspn(&nest, "").gives(1, &[("P.mean", 0.0)]);
        let attributes: String = (0..MANY).map(|n| format!(" a{n}=''")).collect();
        job(&format!("<pnml{attributes}/>")).refused(&["more than 1000 attributes"]);

        let node = |n| format!("<place name='p{n}'/><transition name='t{n}' type='IMM' priority='{}'/>", n % 5);
        let arcs: String = (0..MANY / 10).map(|n| format!("in p{n} t{n}; out t{n} p0 #p{n};")).collect();
        assert_eq!(greatspn(&(0..MANY / 10).map(node).collect::<String>(), &arcs).names().len(), MANY / 5);
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(test).unwrap().join().unwrap();
}
