//! Real daemons are lost in each phase of a job, which ends with the right answer all the same.

use std::thread;

use super::stage::{Moment, Stage, Work};
use super::{SWITCHES, switches_answer};
use crate::harness::{Daemon, Folder, Outcome, Proxy, Quirk, hosts, status, wait_until};
use crate::models::*;

const PHASES: [Moment; 3] = [Moment::Generation, Moment::Assembly, Moment::Solving];

/// Checks that the job ends on the two other slaves, and names the one that it lost.
#[track_caller]
fn finish_without_first(stage: Stage) -> Outcome {
    let outcome = stage.master.finish();
    outcome.exits(0).says(&format!("warning: cannot reach the slave {}", stage.proxy.as_ref())).says("without it");
    assert_eq!(outcome.length("/pools"), 2, "{outcome}");
    outcome
}

fn kill_at(moment: Moment, work: &Work, flags: &[&str]) -> Outcome {
    let mut stage = Stage::reach(moment, work, flags);
    stage.kill_first();
    finish_without_first(stage)
}

#[test]
fn a_killed_slave_is_left_out_in_any_phase() {
    for moment in PHASES {
        for flags in [["--vectors", "master"], ["--vectors", "slaves"], ["--exchange", "relay"]] {
            let work = Work::long_run();
            kill_at(moment, &work, &flags).gives(&work.answers);
        }
        let work = Work::uniformization();
        kill_at(moment, &work, &[]).gives(&work.answers);
    }
}

#[test]
fn the_others_resume_from_the_last_checkpoint() {
    for work in [Work::long_run(), Work::uniformization()] {
        kill_at(Moment::Checkpointed, &work, &[]).gives(&work.answers).says("note: resuming");
        assert!(work.files().is_empty());
    }
}

#[test]
fn conditions_give_way_to_automatic_pools() {
    let work = Work::long_run();
    kill_at(Moment::Solving, &work, &["--pools", "a < 3; a < 5; else"]).gives(&work.answers);
}

#[test]
fn a_passage_outlives_a_slave_before_its_queue_begins() {
    let question = ["passage", "model.sm", "--const", "down=0", "--to", "a + b + c + d + e + f = 6", "--times", "2"];
    for (moment, method) in [(Moment::Assembly, "euler"), (Moment::Solving, "uniformization")] {
        kill_at(moment, &Work::new(SWITCHES, &question, &[]), &["--method", method])
            .has_about("/passages/0/cdf/0", (1.0 - (-2f64).exp()).powi(6));
    }
}

#[test]
fn a_sweep_goes_on_without_a_lost_slave_and_warns_once() {
    let work = Work::new(QUEUES, &["solve", "model.sm", "--const", "K=7:9", "--measure", "a"], &[]);
    let mut stage = Stage::reach(Moment::Assembly, &work, &[]);
    stage.kill_first();
    let outcome = stage.master.finish();
    assert_eq!(outcome.exits(0).stderr.matches("going on without it").count(), 1, "{outcome}");
    assert_eq!(outcome.stdout.lines().count(), 3, "{outcome}");
    for (line, capacity) in outcome.stdout.lines().zip(7..) {
        let value = serde_json::from_str::<serde_json::Value>(line).unwrap()["results"][0]["value"].as_f64().unwrap();
        assert!((value / queue_mean(0.5, capacity) - 1.0).abs() < 1e-6, "{outcome}");
    }
}

#[test]
fn a_slave_that_keeps_failing_is_given_up_and_the_report_names_the_others() {
    let daemons = Daemon::several(2);
    let proxy = Proxy::before(&daemons[0], Quirk::BreaksAfter { bytes: 300 });
    Folder::with_model(QUEUES)
        .run(&["generate", "model.sm", "--hosts", &hosts(&[proxy.as_ref(), &daemons[1].address])])
        .exits(0)
        .says("that makes 3 times")
        .prints(&format!("{} 512 2,688 0", daemons[1].address));
}

#[test]
fn with_no_slave_left_the_checkpoint_stays() {
    let work = Work::uniformization();
    let mut stage = Stage::reach(Moment::Checkpointed, &work, &[]);
    stage.daemons[1..].iter_mut().for_each(|daemon| daemon.process.kill());
    stage.kill_first();
    stage.master.finish().fails(3).says("no slave is left").says("a checkpoint is kept");

    let cramped = Daemon::with(&["--threads", "1", "--memory", "1M"]);
    work.run(&["--hosts", &cramped.address]).fails(3).says("memory limit").says("a checkpoint is kept");
    work.run(&[]).gives(&[switches_answer(60.0)]).says("note: resuming");
}

#[test]
fn a_job_ends_if_the_rest_cannot_hold_the_chain() {
    let (mut roomy, cramped) = (Daemon::start(), Daemon::with(&["--threads", "1", "--memory", "48M"]));
    // Each step of the search crosses the network, so it has not got far when the proxy holds it.
    let mut sent = 0;
    let proxy = Proxy::holding(&roomy, move |count| {
        sent += count;
        sent > 250
    });
    let flags = ["--hosts", &hosts(&[proxy.as_ref(), &cramped.address]), "--pools", "mod(x, 2) = 0; else"];
    let folder = Folder::with_model(COUNTER);
    let mut master = folder.start(&[&["solve", "model.sm"], &flags[..]].concat());
    master.wait_for(|_| proxy.is_holding());
    roomy.process.kill();
    proxy.let_pass(|_| true);
    master.finish().fails(3).says("going on without it").says(&format!("{} reached its memory limit", cramped.address));
}

fn freeze(moment: Moment) {
    let work = Work::long_run();
    let stage = Stage::reach(moment, &work, &["--vectors", "slaves"]);
    stage.daemons[0].process.signal("STOP");
    stage.proxy.let_pass(|_| true);
    finish_without_first(stage).gives(&work.answers).says("no answer for");
}

fn cut_off(moment: Moment) {
    let work = Work::long_run();
    finish_without_first(Stage::reach(moment, &work, &[])).gives(&work.answers).says("no answer for");
}

fn cut_off_from_peers(moment: Moment) {
    let work = Work::long_run();
    let stage = Stage::reach(moment, &work, &[]);
    // Those of the two peers follow the master's.
    stage.proxy.let_pass(|connection| !matches!(connection, 1 | 2));
    let outcome = stage.master.finish();
    outcome.gives(&work.answers).says("lost its link to").has("/exchange", "relay");
    assert_eq!(outcome.length("/pools"), 3, "{outcome}");
}

/// A frozen master closes nothing, like one whose machine has lost its power.
fn vanish_as_master(moment: Moment) {
    let work = Work::long_run();
    let stage = Stage::reach(moment, &work, &[]);
    stage.master.signal("STOP");
    stage.proxy.let_pass(|_| true);
    let hosts = hosts(&stage.daemons);
    work.run(&["--hosts", &hosts]).fails(3).says("is busy with model.sm");
    let is_idle = |daemon: &Daemon| {
        thread::sleep(std::time::Duration::from_millis(500));
        status(&daemon.address).exits(0).get("/slaves/0/job").is_null()
    };
    assert!(wait_until(|| stage.daemons.iter().all(is_idle)));
    work.run(&["--hosts", &hosts]).gives(&work.answers);

    // If it wakes after all, it takes the slaves again.
    stage.master.signal("CONT");
    stage.master.finish().gives(&work.answers).says("warning: lost");
}

/// Each waits out the real limit of silence, so they all run at once.
#[test]
fn silence_is_told_from_work_in_any_phase() {
    thread::scope(|scope| {
        for moment in PHASES {
            for fault in [freeze, cut_off, cut_off_from_peers] {
                scope.spawn(move || fault(moment));
            }
        }
        vanish_as_master(Moment::Solving);
    });
}
