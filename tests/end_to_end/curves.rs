//! Passage times as tables, JSON, CSV and SVG.

use serde_json::json;

use crate::harness::{Folder, passage};
use crate::laws::Law;
use crate::models::*;

fn folder() -> Folder {
    Folder::new().with("model", BRANCHING)
}

#[test]
fn the_table_has_rows_for_a_few_times_and_a_sketch_for_many() {
    let few = folder().run(&["passage", "model", "--times", "2", "--quantiles", "0.999", "--precision", "1e-3"]);
    few.exits(0).prints("mean 2.9 ").prints("standard deviation 1.513").prints("moment 3 46.35").prints("99.9% by 8.7");
    few.prints("time pdf cdf").prints("2 0.23").prints("states 11").prints("method ");
    assert!(!few.stdout.contains('█') && !few.stdout.contains("probability"), "{few}");

    let many = folder().run(&["passage", "model", "--times", "0:0.1:10", "--avoid", "branch == 2"]);
    many.exits(0)
        .prints("probability 0.3")
        .prints("mean Infinity")
        .prints("mean, if it ends 1.5")
        .prints("0 2 4 6 8 10");
    assert!(many.prints("density").stdout.contains('█') && !many.stdout.contains("pdf  "), "{many}");
}

#[test]
fn json_has_the_documented_keys() {
    let outcome = passage(BRANCHING, &[]);
    outcome.exits(0).has("/results", json!([])).has("/passages/0/error", outcome.get("/passages/0/cdf_error"));
    assert_eq!(
        outcome.keys("/passages/0"),
        "name probability moments moment_errors moments_certified times pdf cdf pdf_error cdf_error error quantiles \
         method sources states_between steps transforms groups"
    );
    assert_eq!(outcome.keys("/passages/0/quantiles/0"), "p time error");
    assert_eq!(outcome.keys("/seconds"), "generate solve transforms total");
}

#[test]
fn csv_has_a_row_for_each_time() {
    let folder = folder();
    let outcome = folder.run(&["passage", "model", "--json", "--csv", "out.csv"]);
    let csv = folder.read("out.csv");
    assert!(csv.starts_with("passage,time,pdf,cdf\n"), "{csv}");
    for (column, key) in ["cdf", "pdf", "times"].into_iter().enumerate() {
        let cells = csv.lines().skip(1).map(|line| line.rsplit(',').nth(column).unwrap().parse().unwrap());
        assert_eq!(cells.collect::<Vec<f64>>(), outcome.numbers(&format!("/passages/0/{key}")));
    }
}

#[test]
fn hostile_names_stay_text() {
    let measure = "\\performance{ \\statemeasure{=cmd|\"<b>\u{1b}[2J}{ \\estimator{mean} \\expression{left} } }";
    let folder = Folder::new().with("model", BRANCHING.to_owned() + measure);
    let outcome = folder.run(&["simulate", "model", "--precision", "0.1", "--csv", "out.csv", "--plot", "<b>&.svg"]);
    assert!(!outcome.exits(0).stdout.contains('\u{1b}'), "{outcome}");
    let csv = folder.read("out.csv");
    assert!(csv.contains("\n\"'=cmd|\"\"<b>\\u{1b}[2J.mean\","), "{csv}");
    assert_eq!(folder.names(), ["<b>&.svg", "model", "out.csv"]);
}

/// The texts of an SVG file, each between bars.
fn texts(svg: &str) -> String {
    svg.lines().filter(|line| !line.starts_with('<')).fold("|".into(), |all, text| all + text + "|")
}

#[test]
fn the_plot_has_labels_percentiles_and_round_ticks_in_any_unit() {
    let cases = [
        ("pace=2", "0:0.05:5", "|4.5|5.0|"),
        ("pace=2e9", "0:5e-11:5e-9", "|4.5e-9|5.0e-9|"),
        ("pace=2e-9", "0:5e7:5e9", "|4.5e9|"),
    ];
    for (pace, times, ticks) in cases {
        let folder = Folder::with_model(RING);
        folder
            .run(&["passage", "model.sm", "--to", "x = N", "--const", pace, "--times", times, "--plot", "out.svg"])
            .exits(0);
        let svg = folder.read("out.svg");
        assert!(svg.starts_with("<svg width=\"800\" ") && svg.ends_with("</svg>\n"), "{svg}");
        for text in ["|time|", "|density|", "|distribution|", "|50%: 1.337", ticks] {
            assert!(texts(&svg).contains(text), "no {text} in {}", texts(&svg));
        }
    }
}

#[test]
fn several_passages_get_a_legend_and_can_be_selected() {
    let second =
        r"\passage{ \sourcecondition{left == 6} \targetcondition{left == 0} \t_start{1} \t_stop{9} \t_step{1} }";
    let folder = Folder::new().with("model", BRANCHING.to_owned() + second);
    let both = folder.run(&["passage", "model", "--json", "--plot", "out.svg"]);
    for index in 0..2 {
        let name = both.exits(0).get(&format!("/passages/{index}/name"));
        assert!(texts(&folder.read("out.svg")).contains(&format!("|{}|", name.as_str().unwrap())), "{both}");
    }
    let selected = folder.run(&["passage", "model", "--json", "--select", "2"]);
    assert_eq!(Law::erlang(6, 2.0).check(&selected).length("/passages"), 1);
}

#[test]
fn a_passage_with_only_moments_has_nothing_to_plot() {
    let block = r"\moment{ \sourcecondition{done == 0} \targetcondition{done == 1} \max_moment{2} }";
    let folder = Folder::new().with("model", held_for("detLT(3, s)") + block);
    let outcome = folder.run(&["passage", "model", "--json", "--plot", "out.svg"]);
    outcome.exits(0).says("no curve").has_about("/passages/0/moments/1", 9.0).has("/passages/0/times", json!([]));
    assert_eq!(folder.names(), ["model"]);
}

#[test]
fn a_plot_is_checked_before_the_run_and_left_alone_if_that_fails() {
    let folder = Folder::with_model(OVERFLOWING).with("old.svg", "old");
    for command in ["passage", "simulate"] {
        let run = |flags: &[&str]| folder.run(&[&[command, "model.sm", "--to", "x < 0"], flags].concat());
        run(&["--plot", "missing/out.svg"]).fails(2).says("cannot write missing/out.svg");
        run(&["--plot", "new.svg", "--csv", "./new.svg"]).fails(2).says("the same file");
        run(&["--plot", "old.svg"]).fails(1).says("model.sm:4:");
    }
    assert_eq!(folder.read("old.svg"), "old");
    assert_eq!(folder.names(), ["model.sm", "old.svg"]);
}
