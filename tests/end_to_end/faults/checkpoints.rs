//! The master dies, and the same command goes on from what it left on the disk.

use std::fs;
use std::path::PathBuf;

use super::stage::{Moment, Stage, Work, is_whole};
use super::{SWITCHES, SWITCHES_MEASURE, switches_answer};
use crate::harness::{Daemon, Outcome, Proxy, hosts, let_time_pass};

const EAGER: [&str; 2] = ["--checkpoint-interval", "0"];

/// Ends the master after its first checkpoint. Returns that file, and the slaves when they are free again.
fn interrupt(work: &Work, signal: &str) -> (PathBuf, Vec<Daemon>) {
    let Stage { master, proxy, daemons } = Stage::reach(Moment::Checkpointed, work, &[]);
    master.signal(signal);
    assert!(master.finish().stdout.is_empty());
    drop(proxy);
    daemons.iter().for_each(Daemon::wait_until_idle);
    (work.files().into_iter().find(|path| is_whole(path)).unwrap(), daemons)
}

#[track_caller]
fn check_starts_afresh(outcome: &Outcome) {
    assert!(!outcome.exits(0).stderr.contains("resuming"), "{outcome}");
}

#[test]
fn the_same_command_resumes_on_any_slaves() {
    for (work, signal) in [(Work::long_run(), "KILL"), (Work::uniformization(), "KILL"), (Work::long_run(), "INT")] {
        let (path, daemons) = interrupt(&work, signal);
        let (saved, two) = (fs::read(&path).unwrap(), hosts(&daemons[1..]));
        for flags in [
            &["--hosts", &hosts(&daemons)][..],
            &["--hosts", &two, "--pools", "hash", "--exchange", "relay"],
            &["--hosts", &two, "--pools", "b = 1; else"],
            &["--hosts", &two, "--pools", "false; else"],
            &["--threads", "2"],
        ] {
            fs::write(&path, &saved).unwrap();
            work.run(flags).gives(&work.answers).says("note: resuming from a checkpoint");
            assert!(work.files().is_empty(), "{:?} stayed", work.files());
        }
    }
}

#[test]
fn the_times_that_were_finished_are_kept() {
    let arguments = ["transient", "model.sm", "--times", "600,0,900", "--measure", SWITCHES_MEASURE];
    let mut work = Work::new(SWITCHES, &arguments, &[600.0, 0.0, 900.0].map(switches_answer));
    // The vector, and the results so far.
    work.saved_files = 2;
    let mut stage = Stage::reach(Moment::Checkpointed, &work, &[]);
    let whole = || work.files().into_iter().filter(|path| is_whole(path)).collect::<Vec<_>>();
    stage.master.kill();
    let saved: Vec<_> = whole().into_iter().map(|path| (fs::read(&path).unwrap(), path)).collect();
    work.run(&[]).gives(&work.answers).says("note: resuming");
    assert!(work.files().is_empty(), "{:?} stayed", work.files());

    // Each file is read, and the answers need neither.
    for (_, damaged) in &saved {
        saved.iter().for_each(|(bytes, path)| fs::write(path, &bytes[usize::from(path == damaged)..]).unwrap());
        work.run(&[]).gives(&work.answers).says(&format!("ignoring the checkpoint {}", damaged.display()));
    }
}

#[test]
fn the_steps_of_a_passage_resume() {
    let question = ["--to", "slow = 1", "--times", "50", "--quantiles", "0.5", "--method", "uniformization"];
    let work = Work::new(SWITCHES, &[&["passage", "model.sm"], &question[..]].concat(), &[]);
    let (_, daemons) = interrupt(&work, "KILL");
    work.run(&["--hosts", &hosts(&daemons[1..])])
        .exits(0)
        .says("note: resuming")
        .has_about("/passages/0/cdf/0", 1.0 - (-0.5f64).exp())
        .has_about("/passages/0/quantiles/0/time", 100.0 * std::f64::consts::LN_2);
}

#[test]
fn a_checkpoint_of_another_question_is_left_alone() {
    let work = Work::uniformization();
    let (path, _) = interrupt(&work, "KILL");
    for flags in [&["--const", "down=2"][..], &["--precision", "1e-8"], &["--measure", "a"], &["--no-checkpoint"]] {
        check_starts_afresh(&work.run(flags));
        assert!(path.exists(), "{flags:?}");
    }
}

#[test]
fn a_file_that_cannot_be_trusted_is_ignored() {
    let work = Work::uniformization();
    let (path, daemons) = interrupt(&work, "KILL");
    let saved = fs::read(&path).unwrap();
    let changed = |place: usize| {
        let mut bytes = saved.clone();
        bytes[place] ^= 0x10;
        bytes
    };
    for (bytes, complaint) in [
        (Vec::new(), "cut short"),
        (saved[..saved.len() / 2].to_vec(), "cut short"),
        (saved[..saved.len() - 1].to_vec(), "cut short"),
        (changed(0), "does not start as a checkpoint"),
        (changed(8), "newer version"),
        (changed(20), "damaged"),
        // In the last value.
        (changed(saved.len() - 39), "damaged"),
    ] {
        for flags in [&["--hosts", &hosts(&daemons)][..], &[]] {
            fs::write(&path, &bytes).unwrap();
            let outcome = work.run(flags);
            check_starts_afresh(outcome.gives(&work.answers).says("warning: ignoring the checkpoint").says(complaint));
        }
    }
}

#[test]
fn runs_at_once_do_no_harm_to_each_other() {
    let work = Work::uniformization();
    interrupt(&work, "KILL");
    let runs: Vec<_> = (0..4).map(|_| work.start(&EAGER)).collect();
    for run in runs {
        let outcome = run.finish();
        assert!(!outcome.gives(&work.answers).stderr.contains("warning"), "{outcome}");
    }
    assert!(work.files().is_empty(), "{:?} stayed", work.files());
}

#[test]
fn a_full_disk_costs_the_checkpoint_and_not_the_job() {
    let (work, daemons) = (Work::long_run(), Daemon::several(2));
    let slow = Proxy::holding(&daemons[0], |_| {
        let_time_pass();
        false
    });
    let hosts = hosts(&[slow.as_ref(), &daemons[1].address]);
    let flags = [&EAGER[..], &["--hosts", &hosts]].concat();
    // Writes fail past 2 KiB, which is room for the report and not for a checkpoint.
    let outcome = work.start_after("trap '' XFSZ; ulimit -f 4", &flags).finish();
    let warnings = outcome.gives(&work.answers).stderr.matches("warning: cannot write a checkpoint").count();
    assert!(warnings == 1 && work.files().is_empty(), "{outcome}");

    fs::remove_dir_all(work.cache()).unwrap();
    fs::write(work.cache(), "not a folder").unwrap();
    work.run(&flags).gives(&work.answers).says("cannot write");
}

#[test]
fn a_short_run_leaves_the_disk_alone() {
    let work = Work::uniformization();
    work.run(&[]).gives(&work.answers);
    assert!(!work.cache().exists());
}

#[test]
fn an_interval_is_a_number_of_seconds() {
    let work = Work::long_run();
    for interval in ["-1", "inf", "NaN", "1m", ""] {
        work.run(&["--checkpoint-interval", interval]).fails(2).says("number of seconds");
    }
    work.run(&[&EAGER[..], &["--no-checkpoint"]].concat()).fails(2);
}
