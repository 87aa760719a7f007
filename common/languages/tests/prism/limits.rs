//! Texts that are large, deep or damaged.

use sojourn_languages::limits::{MAX_DEPTH, MAX_INPUT_BYTES, MAX_NESTING};
use sojourn_languages::{load, render};
use sojourn_model::Value;

use crate::support::{COUNTER, job, on_large_stack};

fn numbered(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn long_rows_and_deep_nests_load() {
    on_large_stack(|| {
        let levels = MAX_NESTING as usize - 1;
        for (text, expected) in [
            (numbered(50_000, |i| format!("x={} | ", i + 3)) + "x=2", Value::Bool(true)),
            ("x".to_owned() + &" + 2*x - x".repeat(50_000), Value::Int(100_002)),
            ("x".to_owned() + &" * 1".repeat(50_000), Value::Int(2)),
            ("!b => ".repeat(50_000) + "b", Value::Bool(false)),
            (numbered(15_000, |i| format!("x={} ? 0 : ", i + 3)) + "9", Value::Int(9)),
            ("(".repeat(levels) + "x" + &"+1)".repeat(levels), Value::Int(levels as i32 + 2)),
            ("min(".repeat(levels) + "x" + &")".repeat(levels), Value::Int(2)),
        ] {
            assert_eq!(job(COUNTER).prop(&text).value(&[2, 0]), expected);
        }
        let nested_operators = "P>0 [ F ".repeat(levels / 2) + "b" + &"]".repeat(levels / 2);
        assert_eq!(job(COUNTER).prop(&nested_operators).problem().operators.len(), levels / 2);
    });
}

#[test]
fn what_is_too_deep_or_too_large_is_refused() {
    on_large_stack(|| {
        for unit in ["(", "-", "!", "min(", "b ? ", "b ? 1 : ", "x^", "x/", "P>0 [ F ", "(b U ", "filter(max, "] {
            job(COUNTER).prop(&(unit.repeat(100_000) + "x")).refused("levels deep");
        }
        let with = |declarations: String| job(&format!("{COUNTER}{declarations}"));
        with(numbered(MAX_DEPTH, |i| format!("const k{i} = k{} + 1;", i + 1))).refused("levels deep");
        with(numbered(MAX_DEPTH + 1, |i| format!("formula f{i} = f{};", i + 1))).refused("levels deep");
        with(numbered(99, |i| format!("formula f{} = f{i} + f{i};", i + 1)) + "formula f0 = x;").refused("terms");
        with(format!("system {}", "(".repeat(100_000))).refused("levels deep");
        with(format!("system counter {} endsystem", "/{up}".repeat(100_000))).refused("levels deep");
        let copies = numbered(10_000, |i| format!("module m{i} = m [a=a{i}] endmodule "));
        with(format!("module m {} endmodule {copies}", "[a] b -> true;".repeat(10_000))).refused("expands to");
        let long_formula =
            format!("formula f = y{}; module m y : [0..1]; [] f=0 -> true; endmodule ", "+y".repeat(4000));
        with(long_formula + &numbered(1000, |i| format!("module m{i} = m [y=y{i}] endmodule "))).refused("expands to");
        with(" ".repeat(MAX_INPUT_BYTES)).refused("over the limit");
        job(COUNTER).file(&numbered(MAX_DEPTH + 1, |i| format!("\"p{i}\": \"p{}\";", i + 1))).refused("levels deep");
    });
}

#[test]
fn a_large_model_loads() {
    let commands = numbered(100_000, |i| format!("[a{}] x={i} -> 2 : (x'={});\n", i % 1000, i + 1));
    let model = job(&format!("ctmc module m x : [0..100000]; {commands} endmodule")).problem().model;
    assert_eq!((model.commands.len(), model.actions.len()), (100_000, 1000));
}

#[test]
fn damaged_text_never_panics() {
    let model =
        format!("{COUNTER} module n = counter [x=y, b=c] endmodule system counter |[up]| n {{up<-d}} endsystem");
    let file = "const k = 2;\n\"p\": filter(max, R{\"size\"}=? [ C<=k ], \"top\")\nP>.5 [ b U[1,k] x=1 {b}{min} ];";
    let damaged = |text: &str| -> Vec<String> {
        let at = |cut: usize| {
            let (head, tail) = (&text[..cut], &text[cut + 1..]);
            [head.to_owned(), format!("{head}{tail}"), format!("{head}é{tail}"), format!("{head}\"{tail}")]
        };
        (0..text.len()).flat_map(at).collect()
    };
    let models = damaged(&model).into_iter().map(|model| job(&model).file(file));
    for job in models.chain(damaged(file).into_iter().map(|file| job(&model).file(&file).select("2"))) {
        if let Err(fault) = load(&job.0) {
            assert!(render(&fault, &job.0.sources, false).starts_with("error: "));
        }
    }
}
