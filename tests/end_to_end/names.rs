//! Names from a model stay text in every output.

use crate::harness::Folder;

/// Each would be run by a spreadsheet, a browser, Graphviz or a terminal.
const NAMES: [&str; 5] = [
    "=SUM(1,2)",
    "@cmd|\"/c calc\"!A1",
    "-</text><script>alert(1)</script>",
    "+\\\"];evil[label=\"&lt;\\N",
    "\u{9b}2J\u{202e}txt",
];

/// A token goes round places with those names, by transitions with those names.
fn net() -> String {
    let escaped = |name: &str| name.chars().map(|character| format!("&#{};", u32::from(character))).collect::<String>();
    let node = |(index, name): (usize, &&str)| {
        let (name, next) = (escaped(name), (index + 1) % NAMES.len());
        let (marking, rate) = (usize::from(index == 0), if index == 0 { "r" } else { "1" });
        format!(
            "<place id='p{index}'><name><value>{name}</value></name>
               <initialMarking><value>{marking}</value></initialMarking></place>
             <transition id='t{index}'><name><value>{name}!</value></name>
               <timed><value>true</value></timed><rate><value>{rate}</value></rate></transition>
             <arc source='p{index}' target='t{index}'/><arc source='t{index}' target='p{next}'/>"
        )
    };
    let nodes: String = NAMES.iter().enumerate().map(node).collect();
    format!("<pnml><net><definition id='r' name='r' expression='2' defType='real'/>{nodes}</net></pnml>")
}

#[track_caller]
fn assert_inert(text: &str) {
    assert!(!text.contains(|c: char| c == '\u{202e}' || (c.is_control() && c != '\n')), "{text:?}");
}

/// The text split at what is outside double quotes, which `escape` within them hides.
fn split_outside_quotes(text: &str, separators: &[char], escape: Option<char>) -> Vec<String> {
    let (mut parts, mut is_quoted, mut characters) = (vec![String::new()], false, text.chars());
    while let Some(character) = characters.next() {
        match character {
            _ if is_quoted && Some(character) == escape => drop(characters.next()),
            '"' => is_quoted = !is_quoted,
            _ if !is_quoted && separators.contains(&character) => parts.push(String::new()),
            _ => parts.last_mut().unwrap().push(character),
        }
    }
    assert!(!is_quoted, "{text}");
    parts
}

#[track_caller]
fn assert_no_formula(csv: &str) {
    assert_inert(csv);
    let rows: Vec<_> = csv.lines().map(|line| split_outside_quotes(line, &[','], None)).collect();
    assert!(rows.len() > 1 && rows.iter().all(|row| row.len() == rows[0].len()), "{csv}");
    assert!(csv.contains("SUM") && !rows.concat().iter().any(|cell| cell.starts_with(['=', '+', '-', '@'])), "{csv}");
}

#[test]
fn tables_plots_and_reports_keep_names_as_text() {
    let runs: [&[&str]; 3] = [
        &["solve", "--distribution", "\"=<script>\": #\"=SUM(1,2)\"", "--measure", "#\"=SUM(1,2)\""],
        &["solve", "--const", "r=1:2"],
        &["transient", "--times", "1,2"],
    ];
    for arguments in runs {
        let folder = Folder::new().with("net.xml", net());
        let outcome = folder.run(&[arguments, &["net.xml", "--csv", "out.csv", "--plot", "out.svg"]].concat());
        assert_inert(&(outcome.exits(0).stdout.clone() + &outcome.stderr));
        assert_no_formula(&folder.read("out.csv"));
        let svg = folder.read("out.svg");
        assert_inert(&svg);
        assert!(svg.contains("&lt;script&gt;") && !svg.contains("<script"), "{svg}");
    }
}

#[test]
fn exports_keep_names_as_text() {
    let folder = Folder::new().with("net.xml", net());
    assert_inert(&folder.run(&["solve", "net.xml", "--json", "--export", "out.csv"]).exits(0).stdout);
    assert_no_formula(&folder.read("out.csv"));
    folder.run(&["generate", "net.xml", "--export", "out.dot"]).exits(0);
    let graph = folder.read("out.dot");
    assert_inert(&graph);
    let labelled = split_outside_quotes(&graph, &['['], Some('\\')).len() - 1;
    // The nodes, the edges, and the style of all nodes.
    assert_eq!(labelled, 2 * NAMES.len() + 1, "{graph}");
    assert!(graph.contains("&amp;lt;\\\\N"), "{graph}");
}
