//! Explicit matrices as models, under every command.

use crate::harness::{Daemon, Folder, hosts};

/// Fails at rate 2 and is repaired at rate 3.
const MACHINE: &str = "%%MatrixMarket matrix array real general\n2 2\n-2\n3\n2\n-3\n";

fn machine() -> Folder {
    Folder::new().with("m.mtx", MACHINE).with("m.lab", "0=\"init\" 1=\"down\"\n0: 0\n1: 1\n")
}

/// A queue with room for `last`, which fills at rate 1 and empties at rate 2.
fn queue(last: usize) -> String {
    let lines: String = (0..last).map(|x| format!("{x} {} 1\n{} {x} 2\n", x + 1, x + 1)).collect();
    format!("{} {}\n{lines}", last + 1, 2 * last)
}

#[test]
fn every_command_reads_a_matrix() {
    let folder = machine();
    let run = |command: &str, flags: &[&str]| folder.run(&[&[command, "m.mtx", "--json"], flags].concat());
    run("generate", &[]).exits(0).has("/states", 2).has("/transitions", 2);
    run("solve", &["--prop", "S=? [ \"down\" ]"]).gives(&[0.4]);
    run("transient", &["--times", "0.3", "--measure", "x"]).gives(&[0.4 * (1.0 - (-1.5f64).exp())]);
    run("passage", &["--from", "\"down\"", "--to", "x = 0"]).exits(0).has_about("/passages/0/moments/0", 1.0 / 3.0);
    run("simulate", &["--measure", "\"down\""]).exits(0).has_within("/results/0/value", 0.4, 0.03);
}

#[test]
fn slaves_get_the_files_from_the_master() {
    let daemons = Daemon::several(3);
    let folder =
        Folder::new().with("q.tra", queue(599)).with("q.srew", "600 1\n20 3\n").with("q.trew", "600 1\n1 0 1\n");
    for pools in ["auto", "hash", "x < 3; mod(x, 2) = 0; else"] {
        let flags = ["--type", "ctmc", "--json", "--hosts", &hosts(&daemons), "--pools", pools];
        let outcome = folder.run(&[&["solve", "q.tra"], &flags[..]].concat());
        outcome.gives(&[1.0, 0.5 + 3.0 * 0.5f64.powi(21)]).has("/states", 600);
        daemons.iter().for_each(Daemon::wait_until_idle);
    }
}

#[test]
fn states_that_cannot_be_reached_count_but_change_no_answer() {
    // State 0 leads to the initial state 1, which alternates with 2. States 3 and 4 are on their own, and so is 5.
    let text = "# Transitions (CTMC)\n6 5\n- 1\n0 1 1\n1 2 2\n2 1 3\n3 4 1\n4 3 4\n";
    let folder = Folder::new().with("m.tra", text);
    let properties = ["S=? [ x = 2 ]", "S=? [ x > 2 ]", "filter(state, S=? [ x = 4 ], x = 3)", "filter(count, true)"];
    let flags = properties.map(|property| ["--prop", property]);
    for solver in ["direct", "gmres"] {
        let outcome = folder.run(&[&["solve", "m.tra", "--json", "--solver", solver], flags.as_flattened()].concat());
        outcome.gives(&[0.4, 0.0, 0.2, 6.0]).has("/states", 6);
    }
}

#[test]
fn the_type_is_for_matrices_and_faults_name_their_file() {
    let folder = machine().with("model.sm", "ctmc module m x : bool; endmodule").with("q.tra", queue(1));
    folder.run(&["solve", "model.sm", "--type", "ctmc"]).fails(2).says("--type is for an explicit matrix");
    folder.run(&["solve", "q.tra"]).fails(1).says("--type ctmc or --type dtmc");
    folder.with("m.sta", "(a)\n0:(1)\n1:(one)\n").run(&["solve", "m.mtx"]).fails(1).says("m.sta:3:4");
}
