//! What a later run takes from an earlier one.

use std::fs;
use std::path::Path;

use crate::harness::{Cached, Daemon, Folder, Outcome, Vacancy, hosts};
use crate::models::*;

const LAGUERRE: [&str; 2] = ["--method", "laguerre"];

/// The values of the transform that were solved, and those taken from the cache.
#[track_caller]
pub fn transforms(outcome: &Outcome) -> [f64; 2] {
    ["solved", "cached"].map(|key| outcome.exits(0).number(&format!("/passages/0/transforms/{key}")))
}

#[test]
fn a_repeat_with_other_times_needs_no_slaves() {
    for method in ["laguerre", "uniformization", "auto"] {
        let (cached, daemons) = (Cached::new(BRANCHING), Daemon::several(2));
        let flags = ["--hosts", &hosts(&daemons), "--method", method];
        let first = cached.run(&flags);
        // The ports of stopped slaves may go to other tests, so the repeat is given some that stay vacant.
        let stopped: Vec<_> = daemons.iter().map(|_| Vacancy::new()).collect();
        drop(daemons);
        let repeat = cached.run(&["--hosts", &hosts(&stopped), "--method", method, "--times", "0.7,1.9,6"]);
        branching_law(2.0).check(&repeat).has("/states", first.get("/states")).has("/iterations", 0);
        assert_eq!(transforms(&repeat), [0.0, transforms(&first)[0]], "{repeat}");
    }
}

#[test]
fn euler_solves_only_for_new_times() {
    let cached = Cached::new(BRANCHING);
    let run = |times| transforms(branching_law(2.0).check(&cached.run(&["--method", "euler", "--times", times])));
    assert!(run("1,2")[0] > 0.0);
    assert_eq!(run("1,2")[0], 0.0);
    assert!(run("1,2,700").iter().all(|&count| count > 0.0));
}

#[test]
fn a_longer_horizon_and_more_moments_extend_the_cache() {
    let cached = Cached::new(BRANCHING);
    for (times, moments) in [("0.1", "1"), ("30", "8"), ("3", "2")] {
        let flags = ["--method", "uniformization", "--quantiles", "0.01", "--times", times, "--moments", moments];
        assert_eq!(branching_law(2.0).check(&cached.run(&flags)).length("/passages/0/moments").to_string(), moments);
    }
}

#[test]
fn a_changed_question_does_not_hit() {
    let cached = Cached::new(BRANCHING);
    cached.run(&LAGUERRE).exits(0);
    let changes = [
        ["--const", "PACE=2.5"],
        ["--precision", "1e-8"],
        ["--from", "left == 6"],
        ["--to", "left == 1 && branch > 0"],
        ["--avoid", "branch == 1"],
    ];
    for change in changes {
        assert_eq!(transforms(&cached.run(&[LAGUERRE, change].concat()))[1], 0.0, "{change:?}");
    }
}

#[test]
fn a_torn_or_damaged_file_does_no_harm() {
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.truncate(bytes.len().saturating_sub(11)),
        |bytes| bytes.truncate(5),
        |bytes| bytes.iter_mut().rev().skip(100).take(1).for_each(|byte| *byte ^= 0x40),
        |bytes| bytes.extend([0xff; 50]),
    ];
    let cached = Cached::new(BRANCHING);
    cached.run(&LAGUERRE).exits(0);
    assert!(cached.bytes() > 0);
    for damage in damages {
        for file in cached.files() {
            let mut bytes = fs::read(&file).unwrap();
            damage(&mut bytes);
            fs::write(&file, bytes).unwrap();
        }
        branching_law(2.0).check(&cached.run(&LAGUERRE));
        assert_eq!(transforms(&cached.run(&LAGUERRE))[0], 0.0, "the cache was not mended");
    }
}

#[test]
fn runs_at_once_share_the_cache() {
    let cached = Cached::new(BRANCHING);
    let flags = ["--method", "euler", "--times", "0.1:0.1:9"];
    for process in [(); 4].map(|()| cached.start(&flags)) {
        branching_law(2.0).check(&process.finish());
    }
    assert_eq!(transforms(branching_law(2.0).check(&cached.run(&flags)))[0], 0.0);
}

#[test]
fn no_cache_neither_writes_nor_reads() {
    let cached = Cached::new(BRANCHING);
    let without = ["--method", "laguerre", "--no-cache"];
    branching_law(2.0).check(&cached.run(&without));
    assert!(cached.files().is_empty());
    cached.run(&LAGUERRE).exits(0);
    assert_eq!(transforms(&cached.run(&without))[1], 0.0);
}

#[test]
fn the_cache_falls_back_to_the_home_folder_and_then_to_nothing() {
    let folder = Folder::new().with("model", BRANCHING);
    let run = |caches: &Path, home: &Path| {
        let variables = [("XDG_CACHE_HOME", caches), ("HOME", home)];
        let outcome =
            folder.start_with(&["passage", "model", "--json"], |command| _ = command.envs(variables)).finish();
        branching_law(2.0).check(&outcome);
        outcome
    };
    run(Path::new("relative"), Path::new(""));
    run(&folder.path("model"), &folder.path("home")).says("warning: ");
    assert_eq!(folder.names(), ["model"]);
    run(Path::new(""), &folder.path("home"));
    assert!(folder.path("home/.cache/sojourn").is_dir());
}
