//! Every solver, on easy chains and on traps.

use crate::harness::{Outcome, solve};
use crate::models::*;

pub const NAMED: [&str; 6] = ["gmres", "bicgstab", "cgs", "gauss-seidel", "sor", "direct"];

fn solve_by(solver: &str, model: &str, flags: &[&str]) -> Outcome {
    solve(model, &[flags, &["--solver", solver]].concat())
}

#[test]
fn a_named_solver_is_the_one_that_runs() {
    for solver in NAMED {
        solve_by(solver, QUEUES, &QUEUES_MEASURES).gives(&queues_answers(7)).has("/solver", solver);
    }
}

#[test]
fn auto_reports_the_solver_that_it_chose() {
    solve_by("auto", QUEUE, &[]).exits(0).has("/solver", "direct");
    solve_by("auto", QUEUE, &["--prop", "K + 1"]).exits(0).has("/solver", "none").has("/iterations", 0);
}

#[test]
fn krylov_methods_also_run_without_a_preconditioner() {
    for solver in ["gmres", "bicgstab", "cgs"] {
        let iterations = |preconditioner| {
            let flags = [&QUEUES_MEASURES[..], &["--preconditioner", preconditioner]].concat();
            solve_by(solver, QUEUES, &flags).gives(&queues_answers(7)).get("/iterations").as_u64()
        };
        assert!(iterations("none") > iterations("sgs"), "{solver}");
    }
}

#[test]
fn gmres_takes_any_cycle_length() {
    for restart in ["5", "1000"] {
        let flags = [&QUEUES_MEASURES[..], &["--restart", restart]].concat();
        solve_by("gmres", QUEUES, &flags).gives(&queues_answers(7));
    }
}

#[test]
fn the_precision_asked_is_met() {
    for precision in [1e-2, 1e-11] {
        let text = precision.to_string();
        let outcome = solve_by("gmres", QUEUES, &[&QUEUES_MEASURES[..], &["--precision", &text]].concat());
        for (index, expected) in queues_answers(7).into_iter().enumerate() {
            outcome.exits(0).has_within(&format!("/results/{index}/value"), expected, precision);
        }
    }
}

#[test]
fn every_solver_handles_reducible_chains() {
    for solver in NAMED {
        solve_by(solver, TWO_FATES, &TWO_FATES_MEASURES).gives(&two_fates_answers());
        solve_by(solver, GAMBLER, &["--measure", "stake"]).gives(&[10.0 * gambler_wins(3)]);
    }
}

#[test]
fn every_solver_handles_a_periodic_chain() {
    for solver in NAMED {
        solve_by(solver, PERIODIC, &["--measure", "x = 0", "--measure", "x = 2"]).gives(&[1.0 / 3.0, 0.25]);
    }
}

#[test]
fn a_rare_tail_keeps_its_relative_accuracy() {
    let flags = ["--const", "K=13,load_a=0.01,load_b=0.1", "--prop", "S=? [ a = K & b = K & c = 0 ]"];
    let tail = queue_probability(0.01, 13, 13) * queue_probability(0.1, 13, 13) * queue_probability(1.25, 13, 0);
    assert!(tail < 1e-40);
    for solver in ["auto", "gmres", "gauss-seidel", "direct"] {
        solve_by(solver, QUEUES, &flags).gives(&[tail]);
    }
    for solver in ["bicgstab", "cgs", "sor"] {
        solve_by(solver, QUEUES, &flags).gives_or_gives_up(&[tail]);
    }
}

#[test]
fn weak_coupling_fools_no_solver() {
    for coupling in ["coupling=1e-5", "coupling=1e-9", "coupling=1e-13", "coupling=1e-18"] {
        let flags = ["--const", coupling, "--prop", "S=? [ ring = 0 ]"];
        solve_by("auto", WEAKLY_COUPLED, &flags).gives(&[4.0 / 7.0]);
        for solver in NAMED {
            solve_by(solver, WEAKLY_COUPLED, &flags).gives_or_gives_up(&[4.0 / 7.0]);
        }
        let plain = [&flags[..], &["--preconditioner", "none", "--restart", "10"]].concat();
        solve_by("gmres", WEAKLY_COUPLED, &plain).gives_or_gives_up(&[4.0 / 7.0]);
    }
}
