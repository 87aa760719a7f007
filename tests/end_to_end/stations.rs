//! The report on a queueing network.

use crate::harness::Folder;

/// Two M/M/1 queues in a row, at loads of 1/4 and 1/2, then a delay that holds 1.25 customers on average and is no bottleneck.
const TANDEM: &str = r#"
[constants]
rate = 1.0
[class.job]
arrival = { station = "front", rate = "rate" }
[station.front]
service = { rate = 4 }
[station.back]
service = { rate = 2 }
[station.post]
servers = "infinite"
service = { rate = 0.8 }
[[route]]
from = "front"
to = { back = 1 }
[[route]]
from = "back"
to = { post = 1 }
[[route]]
from = "post"
to = { exit = 1 }
"#;

/// Two customers of different classes, each served at rate 1 at home, who share a processor of rate 2.
const SHARED: &str = r#"
[class.red]
population = 1
start = "home"
[class.blue]
population = 1
start = "home"
[station.home]
servers = "infinite"
service = { rate = 1 }
[station.cpu]
discipline = "processor-sharing"
service = { rate = 2 }
[[route]]
from = "home"
to = { cpu = 1 }
[[route]]
from = "cpu"
to = { home = 1 }
[response_time.visit]
class = "red"
from = "cpu"
to = "home"
"#;

#[test]
fn a_network_names_its_bottleneck_and_cuts() {
    let folder = Folder::new().with("net.toml", TANDEM);
    let run = |flags: &[&str]| folder.run(&[&["solve", "net.toml", "--precision", "1e-3"], flags].concat());
    let table = run(&[]);
    table.exits(0).prints("station queue_length utilisation").prints("back 1 0.5 1 1").prints("queues cut front at");
    table.prints("the bottleneck is back, at 50% utilisation");
    assert!(!table.stdout.contains("job"), "{table}");
    assert!(run(&["--json"]).has("/bottleneck", "back").number("/cuts/back") > 5.0);
    assert!(run(&["--select", "front.utilisation", "--json"]).keys("").split(' ').all(|key| key != "bottleneck"));
    run(&["--const", "rate=0.5:2:2.5"]).exits(1).prints("2.5 failed").says("back");
}

#[test]
fn classes_stand_beneath_their_stations() {
    let folder = Folder::new().with("net.toml", SHARED);
    folder.run(&["solve", "net.toml"]).exits(0).prints("cpu 0.8 0.6 1.2").prints("blue 0.4 0.3 0.6");
    let outcome = folder.run(&["passage", "net.toml", "--json"]);
    outcome.exits(0).has_about("/passages/0/completed", 1.0).has_about("/passages/0/moments/0", 2.0 / 3.0);
    folder.run(&["passage", "net.toml"]).exits(0).prints("completed 1");
}

#[test]
fn a_simulation_has_the_same_table_with_half_widths() {
    let outcome = Folder::new().with("net.toml", TANDEM).run(&["simulate", "net.toml", "--max-jumps", "1e6"]);
    outcome
        .exits(0)
        .prints("station queue_length utilisation")
        .prints("the bottleneck is back")
        .prints("confidence 95%");
    let row: Vec<_> =
        outcome.stdout.lines().find(|line| line.starts_with("back ")).unwrap().split_whitespace().collect();
    let [length, margin] = [row[1], row[3]].map(|cell| cell.parse::<f64>().unwrap());
    assert!(row[2] == "±" && margin < 0.06 && (length - 1.0).abs() < 2.0 * margin, "{outcome}");
}
