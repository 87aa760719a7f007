//! States are as few as the discipline allows, and the common cases are plain commands.

use sojourn_model::{Node, Question};

use crate::support::*;

const EXPONENTIAL: &str = "service = { rate = 1 }";
const TWO_PHASES: &str = "service = { erlang = 2, mean = 1 }";

#[track_caller]
fn count(priorities: &[i32], discipline: &str, servers: u32, capacity: u32, service: &str) -> usize {
    let keys = format!("discipline = \"{discipline}\"\nservers = {servers}\ncapacity = {capacity}\n{service}");
    states(&inputs(&one_station(priorities, &keys)))
}

#[test]
fn one_exponential_class_is_a_count() {
    for discipline in
        ["fifo", "lifo", "random", "lifo-preemptive", "processor-sharing", "priority", "priority-preemptive"]
    {
        assert_eq!(count(&[0], discipline, 3, 9, EXPONENTIAL), 10, "{discipline}");
    }
}

#[test]
fn identical_servers_are_counted_by_phase() {
    assert_eq!(count(&[0], "fifo", 1, 9, TWO_PHASES), 1 + 2 * 9);
    assert_eq!(count(&[0], "fifo", 3, 9, TWO_PHASES), 1 + 2 + 3 + 4 * 7);
    assert_eq!(count(&[0], "priority-preemptive", 3, 9, TWO_PHASES), 1 + 2 + 3 + 4 * 7);
    assert_eq!(count(&[0], "processor-sharing", 1, 9, TWO_PHASES), 55);
    assert_eq!(count(&[0], "fifo", 1, 9, "service = { hyperexponential = [1, 3, 1], weights = [0.2, 0.5, 0.3] }"), 19);
    assert_eq!(count(&[0], "fifo", 1, 1, "service = { mean = 1, scv = \"1/3\" }"), 4);
    assert_eq!(count(&[0], "fifo", 1, 1, "service = { mean = 1, scv = 0.3 }"), 5);
    assert_eq!(count(&[0], "fifo", 1, 1, "service = { mean = 1, scv = 1 }"), 2);
}

#[test]
fn only_an_order_that_matters_is_kept() {
    for discipline in ["fifo", "lifo", "lifo-preemptive", "priority"] {
        assert_eq!(count(&[0, 0], discipline, 1, 6, EXPONENTIAL), 127, "{discipline}");
    }
    assert_eq!(count(&[0, 0], "fifo", 2, 6, EXPONENTIAL), 1 + 2 + 3 * 31);
    assert_eq!(count(&[0, 0], "lifo-preemptive", 6, 6, EXPONENTIAL), 28);
    assert_eq!(count(&[0, 0], "processor-sharing", 1, 6, EXPONENTIAL), 28);
    assert_eq!(count(&[0, 0], "random", 1, 6, EXPONENTIAL), 1 + 2 * 21);
    assert_eq!(count(&[0, 1], "priority", 1, 6, EXPONENTIAL), 1 + 2 * 21);
    assert_eq!(count(&[0, 1], "priority-preemptive", 2, 6, EXPONENTIAL), 28);
    assert_eq!(count(&[0, 1], "priority-preemptive", 1, 6, TWO_PHASES), 1 + 2 * 6 + 2 * 6 + 4 * 15);
    assert_eq!(count(&[0], "lifo-preemptive", 1, 6, TWO_PHASES), 127);
}

#[test]
fn a_line_can_span_many_variables() {
    for discipline in ["fifo", "lifo", "lifo-preemptive"] {
        let first = format!("discipline = \"{discipline}\"\n{EXPONENTIAL}");
        let text = row(&circling(70), &[&first, &format!("servers = \"infinite\"\n{EXPONENTIAL}")], "s0")
            + &format!("[class.rare]\n{}", circling(1));
        // With n of the 70 at the first station, the rare one is at any of n + 1 places, or away.
        assert_eq!(states(&inputs(&text)), (0..=70).map(|n| n + 2).sum(), "{discipline}");
    }
}

#[test]
fn a_ring_of_plain_queues_is_one_command_each() {
    let ring = inputs(&row(&circling(5), &[EXPONENTIAL; 4], "s0"));
    let model = problem(&ring).model;
    assert_eq!((states(&ring), model.variables.len(), model.commands.len()), (56, 4, 4));
    for branch in model.commands.iter().flat_map(|command| &command.branches) {
        assert!(branch.rate.constant_value().is_some());
        assert!(branch.assignments.len() == 2 && branch.assignments.iter().all(|set| set.value.size() == 3));
    }
}

#[test]
fn short_chains_of_unblocking_are_timed_and_long_ones_immediate() {
    let place = format!("capacity = 1\nwhen_full = \"block\"\n{EXPONENTIAL}");
    for (length, count, is_timed) in [(2, 5, true), (3, 13, true), (5, 89, true), (17, 0, false)] {
        let line = inputs(&row(&arriving(1.0), &vec![place.as_str(); length], "exit"));
        assert_eq!(problem(&line).model.immediates.is_empty(), is_timed);
        assert!(!is_timed || states(&line) == count);
    }
}

#[test]
fn a_tagged_customer_forgets_those_that_cannot_affect_it() {
    let queue = |discipline: &str| {
        let keys = format!("discipline = \"{discipline}\"\ncapacity = 20\n{EXPONENTIAL}");
        states(&for_passage(&(one_station(&[0], &keys) + &response_time("c0", "q", "exit"))))
    };
    assert_eq!(queue("fifo"), 21 + 20 + 1);
    assert_eq!(queue("processor-sharing"), 21 + 20 + 1);
    assert_eq!(queue("random"), 21 + 20 + 19 + 1);
    // The other 4 are ahead of it at three stations or behind it, then at two or behind it, and so on.
    let ring = row(&circling(5), &[EXPONENTIAL; 3], "s0") + &response_time("job", "s0", "s0");
    assert_eq!(states(&for_passage(&ring)), 21 + (15 + 15 + 5) + (35 - 15) + 1);
}

#[test]
fn only_selected_response_times_are_tagged() {
    let text = row(&circling(3), &[EXPONENTIAL; 2], "s0") + &response_time("job", "s0", "s1");
    let mut both = for_passage(&(text.clone() + &response_time("job", "s1", "s1")));
    assert!(problem(&both).passages.iter().all(|passage| passage.sources.is_some() && passage.conditional));
    both.select = vec!["s0_to_s1".into()];
    assert_eq!(states(&both), states(&for_passage(&text)));
    assert_eq!(states(&inputs(&text)), 4);
}

#[test]
fn measures_cover_the_classes_that_come() {
    let text = row(&circling(3), &[EXPONENTIAL; 2], "s1") + "[station.unused]\n";
    let problem = problem(&inputs(&text));
    let names: Vec<_> = problem.queries.iter().map(|query| query.name.as_str()).collect();
    assert_eq!(problem.stations, ["s0", "s1", "unused"]);
    assert_eq!(names[..4], ["s0.queue_length", "s0.utilisation", "s0.throughput", "s0.loss_rate"]);
    let times: Vec<_> = names.iter().filter(|name| name.ends_with("response_time")).collect();
    assert_eq!(times, [&"s1.response_time", &"s1.job.response_time"]);
    assert_eq!(names.len(), 8 + 10 + 4);
}

#[test]
fn flags_name_populations_and_constants() {
    let text = "[constants]\nS = \"2 * C\"\nC = 1\nrate = 1\n".to_owned()
        + &row("population = \"S\"\nstart = \"s0\"", &["service = { rate = \"rate\" }"; 2], "s0")
            .replace("s1", "web-1");
    let mut inputs = inputs(&text);
    inputs.constants = vec![("C".into(), "3".into()), ("rate".into(), "0.5".into())];
    for text in ["s0.job-web-1.job + 10*S", "web-1"] {
        let source = inputs.add("--measure", text);
        inputs.questions.push((Question::Mean, source));
    }
    inputs.pools = Some(inputs.add("--pools", "s0.job > C; else"));
    let problem = problem(&inputs);
    assert_eq!(problem.queries[0].expr.evaluate(&[4, 2], &[]), Ok(62.0));
    assert!(matches!(problem.queries[1].expr.node(), Node::Variable(1)));
    assert_eq!((problem.pools.len(), states(&inputs)), (2, 7));
}
