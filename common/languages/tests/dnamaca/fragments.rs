//! Expressions, statements, functions and comments. The expected values are C's.

use sojourn_model::{STACK_BYTES, Value};

use crate::support::{Job, QUEUE, hop, job, model};

fn measuring(declarations: &str, expression: &str) -> Job {
    model(
        declarations,
        &format!("\\performance{{ \\statemeasure{{m}}{{ \\estimator{{mean}} \\expression{{{expression}}} }} }}"),
    )
}

/// Where `x` is -7 and `y` is 2.
#[track_caller]
fn value(declarations: &str, expression: &str) -> Value {
    let expr = &measuring(declarations, expression).problem().queries[0].expr;
    Value::of(expr.ty(), expr.evaluate(&[-7, 2], &[]).unwrap())
}

#[test]
fn expressions_are_cs() {
    #[rustfmt::skip]
    let ints = [
        ("x / y", -3), ("x % y", -1), ("7 % -y", 1), ("1 / 2", 0), ("x >> 1", -4), ("1 << y + 1", 8), ("x & 12", 8),
        ("x | 2", -5), ("x ^ y ^ 1", -6), ("~x", 6), ("1 | 2 ^ 3 & 6", 1), ("y & 1 == 0", 0), ("(x < 0) + (y > 0)", 2),
        ("!x + !!y", 1), ("3 > y > 1", 0), ("x || 1 / 0", 1), ("y == 1 ? 10 : y == 2 ? 20 : 30", 20), ("-y * -y", 4),
        ("(int) -2.9", -2), ("(int) 2.9 * 2", 4), ("int(x / 2.0)", -3), ("010 + 0x1F + 5L", 44), ("abs(x)", 7),
        ("std::min(x, y) + max(true, 0)", -6), ("-2147483648", i32::MIN), ("x - - y", -5), ("x ? y > 0 : 5", 1),
    ];
    for (text, expected) in ints {
        assert_eq!(value("", text), Value::Int(expected), "{text}");
    }
    #[rustfmt::skip]
    let reals = [
        ("(double) x / y", -3.5), ("(double) (x / y)", -3.0), ("x / 2.", -3.5), ("floor(7.5) / y", 3.5), ("ceil(-.5)", 0.0),
        ("pow(y, -1)", 0.5), ("sqrt(y * 8)", 4.0), ("exp(y - 2) + log(y - 1)", 1.0), ("fabs(x)", 7.0), ("1e-1f", 0.1),
        ("y ? 1 : 0.5", 1.0), ("min(y, 2.5)", 2.0),
    ];
    for (text, expected) in reals {
        assert_eq!(value("", text), Value::Real(expected), "{text}");
    }
    assert_eq!(value(r"\helpvalue{int}{h}{x / 2.0} \helpvalue{double}{d}{y}", "h / d"), Value::Real(-1.5));
    assert_eq!(value(r"\constant{SUM}{1 + 2}", "2 * SUM"), Value::Int(6));
}

#[test]
fn a_percent_sign_is_the_remainder_only_after_an_operand() {
    assert_eq!(value("% \\header{ }}", "% { \n (x % % c\n y) % 5 + % }\n (int) % c\n 1 /* } */ // }\n"), Value::Int(0));
    let action =
        "\\transition{ t % c\n }{ \\condition{!x} % }\n \\rate{1} \\action{ if (1) % c\n next->x = 7 % 4; % }\n } }";
    assert_eq!(model(action, "").chain().rows.len(), 2);
    let named = r"\performance{ \statemeasure{ 5% of P_{0}, or so }{ \estimator{mean} \expression{x} } }";
    assert_eq!(model("", named).names(), ["5% of P_{0}, or so.mean"]);
}

#[test]
fn actions_read_the_old_state_unless_they_say_next() {
    for (action, expected) in [
        ("next->x = y; next->y = x;", [5, 3]),
        ("next->x = y; next -> y = next->x + x;", [5, 8]),
        ("next->x *= 2.9; next->x -= 1; ++next->y; next->y++;", [7, 7]),
        ("if (x > y) next->x = 1 / 0; else if (y == 5) { next->x = 9; next->y = 0; } else next->y = 1;", [9, 0]),
        ("next->x = 0; if (next->x) if (y) next->y = 1; else next->y = 2;", [0, 5]),
        ("if (next->x == 3) next->x = 4; else next->y = 0;", [4, 5]),
    ] {
        let text = format!(
            r"\initial{{ x = 3; y = x + 2; }} \transition{{t}}{{ \rate{{1}} \action{{{action}}} \condition{{x == 3}} }}"
        );
        let chain = model(&text, "").chain();
        assert_eq!(chain.layout.unpack(&chain.states[1..]), expected, "{action}");
    }
}

#[test]
fn headers_are_read_only_as_far_as_they_are_called() {
    let header = r#"\header{ #include <math.h>
        #define OPEN(a) \
            { a }
        struct S { int a; }; const char *text = "}%"; char brace = '}';
        int count(int n) { while (n % 2) { n--; } return n; }
        void show(S *s) { printf("%d}", s->a % 3); }
        double half(double);
        inline double half(double a) { return a / 2; }   % an old {
        static int cut(int a, const double b) { int c = a * b, d = c + 1; double e = half(d); return e; }
        int twice(int a) { return 2 * a; } double twice(double a) { return 20 * a; }
        int again(int a) { return again(a); }
    } \header{ #include <stdio.h> } \output{ cout << "}" << x % 2; }"#;
    assert_eq!(value(header, "half(x)"), Value::Real(-3.5));
    assert_eq!(value(header, "cut(2.9, 2.6) + twice(y)"), Value::Int(7));
    assert_eq!(value(header, "twice(1.0)"), Value::Real(20.0));
    measuring(header, "count(x)").refused("function `count` cannot be read");
    measuring(header, "show(x)").refused("function `show` cannot be read");
    measuring(header, "again(x)").refused("calls itself");
    measuring(header, "half(x, y)").refused("takes 1 argument, not 2");
    measuring(header, "halve(x)").refused("did you mean `half`?");
}

#[test]
fn mistakes_are_pointed_at() {
    let rated = |fields: &str| format!(r"\transition{{t}}{{ \condition{{x < 2}} \action{{ next->x++; }} {fields} }}");
    for (declarations, expected) in [
        (rated(r"\rat{1}"), "m.mod:2:57"),
        (rated(r"\rat{1}"), "did you mean `\\rate`?"),
        (rated(r"\rate{1} \rate{2}"), "given twice"),
        (rated(r"\rate{1} \weight{2}"), "takes a `\\rate`, or"),
        (rated(r"\rate{x = 1}"), "compares with `==`"),
        (rated(r"\rate{1.5 % 2}"), "takes integers"),
        (rated(r"\rate{next->x}"), "only in an action"),
        (rated(r"\rate{09}"), "octal"),
        (rated(r"\rate{3000000000}"), "32-bit"),
        (rated(r"\rate{2 % (1 - x) + 1}"), "divided by zero"),
        (rated(r"\rate{1 << 40 * x}"), "0 to 31"),
        (rated(r"\rate{(char) (1 + 200 * x)}"), "201 does not fit"),
        (rated(r"\rate{log(x)}"), "rate is -inf"),
        (rated(r"\weight{0.5 - x}"), "weight is -0.5"),
        (rated(r"\rate{1} \priority{sqrt(x - 1)}"), "priority must be finite"),
        (rated(r"\weight{1}") + r"\invariant{x != 1}", "in state (x=1, y=0)"),
        (r"\transition{t}{ \action{} \rate{1} }".into(), "has no `\\condition`"),
        (r"\transition{t}{ \action{ x = 1; } }".into(), "writes only to `next`"),
        (r"\constant{x}{1}".into(), "already declared"),
        (r"\constant{c}{x}".into(), "must be constant"),
        (r"\statevector{ \type{char}{c} } \initial{ c = 128; }".into(), "does not fit"),
        (r"\statevector{ \type{double}{d} }".into(), "a state variable is"),
        ("/* ".into(), "not closed"),
    ] {
        model(&declarations, "").refused(expected);
    }
    let overflow = r"\statevector{ \type{char}{c} } \transition{t}{ \condition{1} \action{ next->c += 50; } \rate{1} }";
    model(overflow, "").refused("sets c to 150, which is outside its range [-128..127]");
    model("", r"\solution{ \method{gaus} }").refused("did you mean `gauss`?");
    job("% nothing").refused("declares no state variable");
}

#[test]
fn damaged_texts_are_refused_without_a_panic() {
    let header = r"\model{ \header{ int f(int a) { return a; } } \invariant{f(1)} }";
    let whole = [include_str!("../../../../examples/timeout.mod"), QUEUE, header].concat();
    let pieces = ["{", "}", "%", "\\", "/*", "\"", "'", "é", "(", ",", "s", "#", "\n", "-", "?", "*", "0x", "next->"];
    for (count, (offset, _)) in whole.char_indices().enumerate() {
        let (head, tail) = whole.split_at(offset);
        for text in [head.to_owned(), [head, pieces[count % pieces.len()], tail].concat(), [head, &tail[1..]].concat()]
        {
            let inputs = job(&text).0;
            if let Err(fault) = sojourn_languages::load(&inputs) {
                sojourn_languages::render(&fault, &inputs.sources, false);
            }
        }
    }
}

#[test]
fn large_texts_load_or_meet_a_limit() {
    let test = || {
        measuring("", &format!("{}x{}", "(".repeat(9_000), ")".repeat(9_000))).problem();
        measuring("", &"x == 1 || ".repeat(50_000).chars().chain(['1']).collect::<String>()).problem();
        measuring("", &"(".repeat(20_000)).refused("nested more than");
        measuring("", &"x + ".repeat(30_000)).refused("nested more than");
        let doubling = (1..60)
            .map(|n| format!("int f{n}(int a) {{ /* {} */ return f{m}(a) + f{m}(a); }}", "-".repeat(999), m = n - 1));
        let header = format!("\\header{{ int f0(int a) {{ return a; }} {} }}", doubling.collect::<String>());
        measuring(&header, "f59(x)").refused("expands to more than");
        let ring: String =
            (0..3_000).map(|n| hop("t", n, (n + 1) % 3_000, &format!(r"\rate{{1}} \priority{{{}}}", n % 3))).collect();
        assert_eq!(model(&ring, "").chain().rows.len(), 3_000);
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(test).unwrap().join().unwrap();
}
