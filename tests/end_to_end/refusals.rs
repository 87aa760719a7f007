//! Wrong models and wrong command lines.

use crate::harness::{Folder, Vacancy, generate, solve};
use crate::models::*;

#[test]
fn an_unknown_name_is_pointed_at() {
    solve(&QUEUE.replace("-> arrival", "-> arival"), &[])
        .fails(1)
        .says("model.sm:6:17")
        .says("[] n < K -> arival : (n' = n + 1);")
        .says("^^^^^^")
        .says("arrival");
}

#[test]
fn a_fault_in_a_flag_points_at_the_flag() {
    solve(QUEUE, &["--measure", "n + nobody"]).fails(1).says("--measure:1:5");
    solve(QUEUE, &["--prop", "S=? [ n > ]"]).fails(1).says("--prop:1:");
    solve(QUEUE, &["--pools", "n >"]).fails(1).says("--pools:1:");
}

#[test]
fn a_fault_on_the_way_shows_its_line_and_state() {
    generate(OVERFLOWING, &[]).fails(1).says("model.sm:4:").says("x=2");
    solve(&QUEUE.replace("-> arrival", "-> 1.5 - n"), &[]).fails(1).says("model.sm:6:").says("n=2");
}

#[test]
fn constants_must_be_known_and_have_values() {
    solve(WEAKLY_COUPLED, &[]).fails(1).says("coupling");
    solve(QUEUE, &["--const", "nobody=1"]).fails(1).says("nobody");
}

#[test]
fn a_decision_process_is_refused_as_such() {
    solve(&PERIODIC.replace("dtmc", "mdp"), &[]).fails(1).says("MDP");
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    let folder = Folder::with_model(QUEUE).with("huge.sm", "");
    std::fs::File::create(folder.path("huge.sm")).unwrap().set_len(1 << 30).unwrap();
    std::fs::create_dir(folder.path("folder.sm")).unwrap();
    for name in ["missing.sm", "folder.sm", "huge.sm"] {
        folder.run(&["solve", name]).fails(1).says(&format!("cannot read {name}"));
    }
    folder.run(&["solve", "model.sm", "missing.csl"]).fails(1).says("missing.csl");
    folder.run(&["solve", "model.sm", "--hostfile", "missing.txt"]).fails(1).says("missing.txt");
}

#[test]
fn stray_bytes_in_a_comment_do_no_harm() {
    let folder = Folder::new().with("model.sm", [b"\xef\xbb\xbf// caf\xe9\r\n", QUEUE.as_bytes()].concat());
    folder.run(&["solve", "model.sm", "--json", "--measure", "n"]).gives(&[11.0 / 15.0]);
}

#[test]
fn a_wrong_flag_is_named() {
    let cases: [&[&str]; 17] = [
        &["--nonsense"],
        &["--solver", "jacobi"],
        &["--precision", "1e-15"],
        &["--precision", "0.2"],
        &["--precision", "NaN"],
        &["--precision", "-1"],
        &["--restart", "0"],
        &["--restart", "1001"],
        &["--restart", "10", "--solver", "cgs"],
        &["--preconditioner", "none", "--solver", "gauss-seidel"],
        &["--preconditioner", "none", "--solver", "sor"],
        &["--preconditioner", "none", "--solver", "direct"],
        &["--threads", "0"],
        &["--memory", "lots"],
        &["--const", "K"],
        &["--hosts", "127.0.0.1:[2-1]"],
        &["--hosts", "", "--hostfile", "hosts"],
    ];
    for flags in cases {
        solve(QUEUE, flags).fails(2).says(flags[0]);
    }
}

#[test]
fn a_command_needs_its_arguments() {
    let folder = Folder::new();
    folder.run(&[]).exits(2).says("Usage");
    folder.run(&["solve"]).fails(2).says("MODEL");
    folder.run(&["status"]).fails(2).says("--hosts");
}

#[test]
fn a_fault_in_a_host_file_has_its_line() {
    let vacancy = Vacancy::new();
    let folder = Folder::new().with("hosts", format!("# the lab\n{} slots=many\n", vacancy.address));
    folder.run(&["status", "--hostfile", "hosts"]).fails(2).says("hosts:2: ");
}

#[test]
fn a_chain_that_outgrows_the_memory_reports_how_far_it_got() {
    let outcome = solve(COUNTER, &["--memory", "32M"]);
    outcome.fails(3).says("help: ").says("--memory");
    let error = &outcome.stderr[outcome.stderr.find("error: ").unwrap()..];
    let mut before_states = error.match_indices(" states").map(|(place, _)| &error[..place]);
    assert!(before_states.any(|text| text.ends_with(|c: char| c.is_ascii_digit())), "{outcome}");
}
