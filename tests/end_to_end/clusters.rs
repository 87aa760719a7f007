//! The same answers however the work is spread, and whatever the network does.

use crate::harness::{Daemon, Folder, Outcome, Proxy, Quirk, generate, hosts, solve};
use crate::models::*;

/// Solves `QUEUES` by GMRES, which unlike the direct solver works on each slave's own block.
fn solve_queues(hosts: &str, flags: &[&str]) -> Outcome {
    solve(QUEUES, &[&QUEUES_MEASURES[..], &["--hosts", hosts, "--solver", "gmres"], flags].concat())
}

#[test]
fn answers_are_equal_on_any_number_of_slaves() {
    let daemons = Daemon::several(16);
    for count in [1, 2, 3, 7, 16] {
        for vectors in ["master", "slaves"] {
            let outcome = solve_queues(&hosts(&daemons[..count]), &["--vectors", vectors]);
            outcome.gives(&queues_answers(7)).has("/states", 512).has("/transitions", 2688).has("/solver", "gmres");
            let pools = outcome.counts("/pools");
            assert!(pools.len() == count && pools.iter().sum::<u64>() == 512, "{outcome}");
        }
    }
}

/// Tries each placement of the vectors with each exchange and each kind of pools.
fn check_every_arrangement(model: &str, measures: &[&str], expected: &[f64]) {
    let daemons = Daemon::several(3);
    let hosts = hosts(&daemons);
    for pools in ["auto", "hash", "a < 2; b > 4; else"] {
        for exchange in ["direct", "relay"] {
            for vectors in ["master", "slaves"] {
                let arrangement = ["--pools", pools, "--exchange", exchange, "--vectors", vectors];
                solve(model, &[measures, &arrangement, &["--hosts", &hosts, "--solver", "gmres"]].concat())
                    .gives(expected)
                    .has("/exchange", exchange)
                    .has("/vectors", vectors);
            }
        }
    }
}

#[test]
fn every_arrangement_solves_an_irreducible_chain() {
    check_every_arrangement(QUEUES, &QUEUES_MEASURES, &queues_answers(7));
}

#[test]
fn every_arrangement_solves_a_reducible_chain() {
    check_every_arrangement(TWO_FATES, &TWO_FATES_MEASURES, &two_fates_answers());
}

#[test]
fn every_solver_runs_on_slaves() {
    let daemons = Daemon::several(3);
    for solver in ["auto", "bicgstab", "cgs", "gauss-seidel", "sor", "direct"] {
        for vectors in ["auto", "master", "slaves"] {
            let flags = ["--hosts", &hosts(&daemons), "--solver", solver, "--vectors", vectors];
            solve(QUEUES, &[&QUEUES_MEASURES[..], &flags].concat()).gives(&queues_answers(7));
        }
    }
}

#[test]
fn ranges_filters_and_distributions_are_gathered_from_all_slaves() {
    let daemons = Daemon::several(3);
    let flags = ["--hosts", &hosts(&daemons), "--pools", "hash", "--solver", "gmres"];
    let properties = ["--prop", "S=? [ stake = 10 ]", "--prop", "filter(count, S>0.5 [ stake = 10 ])"];
    solve(GAMBLER, &[&flags[..], &properties, &["--const", "LOW=2,HIGH=6"]].concat())
        .exits(0)
        .has_about("/results/0/value/min", gambler_wins(2))
        .has_about("/results/0/value/max", gambler_wins(6))
        .has("/results/1/value", 2);
    let outcome = solve(QUEUES, &[&flags[..], &["--distribution", "b"]].concat());
    for length in 0..=7 {
        let pointer = format!("/results/0/value/{length}/probability");
        outcome.exits(0).has_about(&pointer, queue_probability(0.8, 7, length));
    }
}

#[test]
fn the_first_condition_that_holds_owns_a_state() {
    let daemons = Daemon::several(2);
    let flags = ["--hosts", &hosts(&daemons), "--pools", "a < 3; a < 99"];
    let outcome = generate(QUEUES, &flags);
    outcome.exits(0).has("/pools", [192, 320]).has("/halos", [64, 64]).has("/pool_transitions", [992, 1696]);
    assert!(outcome.get("/bytes/explore").as_u64() > Some(0), "{outcome}");

    Folder::with_model(QUEUES)
        .run(&[&["generate", "model.sm"], &flags[..]].concat())
        .exits(0)
        .prints("pool states transitions halo")
        .prints(&format!("{} 320 1,696 64", daemons[1].address))
        .prints("sent explore ");
}

#[test]
fn automatic_pools_are_balanced() {
    let daemons = Daemon::several(3);
    let outcome = generate(QUEUES, &["--hosts", &hosts(&daemons), "--const", "K=29"]);
    assert!(outcome.exits(0).counts("/pools").iter().all(|states| (7_650..=10_350).contains(states)), "{outcome}");
}

#[test]
fn pools_may_be_empty() {
    let daemons = Daemon::several(3);
    for vectors in ["master", "slaves"] {
        solve_queues(&hosts(&daemons), &["--pools", "a > K; a < 4; else", "--vectors", vectors])
            .gives(&queues_answers(7))
            .has("/pools", [0, 256, 256]);
    }
    solve(QUEUE, &["--hosts", &hosts(&daemons), "--const", "K=1", "--measure", "n"]).gives(&[1.0 / 3.0]);
}

#[test]
fn badly_balanced_conditions_get_a_warning() {
    let daemons = Daemon::several(2);
    generate(QUEUES, &["--hosts", &hosts(&daemons), "--const", "K=29", "--pools", "a = 0; else"])
        .exits(0)
        .says("warning: ");
}

#[test]
fn wrong_pools_are_refused() {
    let daemons = Daemon::several(2);
    let with_pools = |pools| solve(QUEUE, &["--hosts", &hosts(&daemons), "--pools", pools]);
    with_pools("n < 2; n > 2").fails(1).says("n=2");
    with_pools("n = 0; n = 1; else").fails(1).says("--pools");
    with_pools("else").fails(1).says("--pools");
}

#[test]
fn exploration_ends_only_when_every_state_is_found() {
    let daemons = Daemon::several(4);
    for seed in 0..12 {
        let delayed = |(rank, daemon): (u64, _)| Proxy::before(daemon, Quirk::Delays { seed: 4 * seed + rank });
        let proxies: Vec<_> = (0..).zip(&daemons).map(delayed).collect();
        let exchange = if seed % 3 == 0 { "relay" } else { "direct" };
        let flags = ["--hosts", &hosts(&proxies), "--exchange", exchange];
        println!("seed {seed}");
        // In the queue, one batch in flight is often all the work that is left.
        let line = ["--const", "K=19", "--pools", "mod(n, 4) = 0; mod(n, 4) = 1; mod(n, 4) = 2; else"];
        let grid = ["--const", "K=4", "--pools", if seed % 4 == 1 { "auto" } else { "hash" }];
        let (model, shape, states, transitions) =
            if seed % 2 == 0 { (QUEUE, line, 20, 38) } else { (QUEUES, grid, 125, 600) };
        generate(model, &[flags, shape].concat()).exits(0).has("/states", states).has("/transitions", transitions);
        daemons.iter().for_each(Daemon::wait_until_idle);
    }
}

#[test]
fn slaves_that_cannot_reach_each_other_are_relayed() {
    let daemons = Daemon::several(3);
    let proxies: Vec<_> = daemons.iter().map(|daemon| Proxy::before(daemon, Quirk::AdmitsOne)).collect();
    solve_queues(&hosts(&proxies), &["--vectors", "slaves"])
        .gives(&queues_answers(7))
        .says("warning: ")
        .has("/exchange", "relay");
}

#[test]
fn direct_and_relayed_links_mix() {
    let daemons = Daemon::several(3);
    let proxy = Proxy::before(&daemons[1], Quirk::AdmitsOne);
    let hosts = hosts(&[&daemons[0].address, proxy.as_ref(), &daemons[2].address]);
    solve_queues(&hosts, &["--vectors", "slaves", "--pools", "hash"]).gives(&queues_answers(7)).says("warning: ");
}

#[test]
fn a_link_that_breaks_at_any_point_leaves_the_job_to_the_other_slave() {
    let daemons = Daemon::several(2);
    for bytes in [10, 70, 300, 1_000, 3_000, 10_000, 30_000] {
        for vectors in ["master", "slaves"] {
            let proxy = Proxy::before(&daemons[0], Quirk::BreaksAfter { bytes });
            let hosts = hosts(&[proxy.as_ref(), &daemons[1].address]);
            let outcome = solve_queues(&hosts, &["--vectors", vectors, "--pools", "hash"]);
            // A slave that fails in its very greeting is taken for a mistake in the hosts.
            match bytes {
                ..100 => outcome.fails(3).says("cannot reach"),
                _ => outcome.gives(&queues_answers(7)),
            };
            daemons.iter().for_each(Daemon::wait_until_idle);
        }
    }
}

#[test]
fn a_host_file_names_the_slaves() {
    let daemons = Daemon::several(2);
    let (first, second) = (&daemons[0].address, &daemons[1].address);
    let file = format!("\u{feff}# the lab\r{first} slots=4\r\n\r\n{second}\r\n{second} # again\r\n");
    Folder::with_model(QUEUES)
        .with("hosts", file)
        .run(&["solve", "model.sm", "--hostfile", "hosts", "--solver", "gmres", "--vectors", "slaves"])
        .exits(0)
        .prints("pools 2, of ")
        .prints("vectors on the slaves")
        .prints("sent ");
}
