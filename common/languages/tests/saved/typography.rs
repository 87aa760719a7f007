//! Signs that look like ours, in each language.

use crate::job::{Job, assert_says};

/// A file of `tests/samples`. It goes without its name, so that its content has to tell its language.
fn sample(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../tests/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

const MODELS: [&str; 7] =
    ["queue.sm", "queue.mod", "queue.toml", "queue.xml", "queue.pnpro", "queue.tra", "generator.mtx"];

#[test]
fn each_changed_sign_is_named() {
    let changes = [
        ("\"", "“", "typographic quote"),
        ("\"", "”", "typographic quote"),
        ("'", "’", "prime"),
        ("'", "′", "prime"),
        ("-", "−", "minus sign"),
        ("-", "–", "minus sign"),
        ("->", "→", "arrow"),
        (">=", "≥", "type `>=`"),
        ("..", "…", "ellipsis"),
        (";", "；", "full-width"),
        (".5", ",5", "decimal comma"),
    ];
    let (model, mut refused) = (sample("queue.sm"), 0);
    for name in MODELS.into_iter().chain(["queue.csl"]) {
        let job = |text: &str| if name == "queue.csl" { Job::new("m", &model).file(text) } else { Job::new("m", text) };
        let is_prolog = |line: &&str| line.starts_with("<?") || line.starts_with("<!--");
        let clean: String = sample(name).split_inclusive('\n').filter(|line| !is_prolog(line)).collect();
        job(&clean).problem();
        for (plain, changed, cause) in changes {
            // Each place alone, and then all.
            let places = clean.match_indices(plain).map(|(at, _)| clean.split_at(at));
            let texts = places.map(|(head, tail)| head.to_owned() + &tail.replacen(plain, changed, 1));
            for text in texts.chain(clean.contains(plain).then(|| clean.replace(plain, changed))) {
                assert_says(&job(&text).refusal(Ok), &[cause]);
                refused += 1;
            }
        }
    }
    assert!(refused > 200, "{refused}");
}

#[test]
fn flags_may_have_any_space_and_get_the_same_notes() {
    for name in ["queue.sm", "queue.mod"] {
        let job = || Job::new(name, &sample(name));
        assert_eq!(job().measure("n\u{a0}+\u{2009}1").names(), ["n + 1"]);
        assert_says(&job().measure("n − 1").refusal(Ok), &["`−` (U+2212)", "type `-`"]);
        assert_says(&job().measure("n\u{200b} > 1").refusal(Ok), &["invisible character"]);
        assert_says(&job().measure("0,5 * n").refusal(Ok), &["type `0.5`"]);
        let constant = if name == "queue.sm" { "arrivals" } else { "ARRIVALS" };
        assert_says(&job().set(constant, "1e−3").refusal(Ok), &["minus sign"]);
    }
}

#[test]
fn comments_and_names_may_have_such_signs() {
    let text = sample("queue.mod").replace("queue length", "‘queue’ – length").replace("per second", "≥ 0,5");
    assert_eq!(Job::new("m", &text).names(), ["‘queue’ – length.mean"]);
    let refusal = Job::new("m", &text.replace("{1.5}", "{rate}")).refusal(Ok);
    assert!(!refusal.contains("typographic") && !refusal.contains("decimal comma"), "{refusal}");
}

#[test]
fn what_is_pasted_with_a_text_is_named() {
    for name in ["queue.sm", "queue.mod", "queue.toml"] {
        let around = |before: &str| Job::new(name, &format!("{before}{}", sample(name))).refusal(Ok);
        assert_says(&around("```text\n"), &["code fence"]);
        assert_says(&around("\u{1b}[32m\n"), &["colour code"]);
    }
}

#[test]
fn a_space_between_thousands_is_no_action() {
    assert_says(
        &Job::new("m", &sample("queue.tra").replace("3.0 serve", "3 000")).refusal(Ok),
        &["cannot have a space"],
    );
}
