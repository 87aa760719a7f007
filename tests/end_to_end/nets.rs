//! Petri nets in PIPE's and GreatSPN's formats.

use crate::harness::{Daemon, Folder, hosts, passage, run};

const READERS_WRITERS: &str = include_str!("../../examples/readers-writers.pnpro");

/// Two machines fail at rate 1 each. One fault in four clears at once, and the others wait for one mender of rate 3.
/// So 0, 1 and 2 are down in the proportions 8 : 4 : 1.
const GREATSPN: &str = r#"<project><gspn><nodes>
  <place name="up" marking="2"/> <place name="check"/> <place name="arrêt"/>
  <transition name="fail" type="EXP"/> <transition name="mend" type="EXP" delay="3" nservers="1"/>
  <transition name="clear" type="IMM"/> <transition name="stop" type="IMM" weight="3"/>
</nodes><edges>
  <arc kind="INPUT" tail="up" head="fail"/> <arc kind="OUTPUT" tail="fail" head="check"/>
  <arc kind="INPUT" tail="check" head="clear"/> <arc kind="OUTPUT" tail="clear" head="up"/>
  <arc kind="INPUT" tail="check" head="stop"/> <arc kind="OUTPUT" tail="stop" head="arrêt"/>
  <arc kind="INPUT" tail="arrêt" head="mend"/> <arc kind="OUTPUT" tail="mend" head="up"/>
</edges></gspn></project>"#;

const PIPE: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?><pnml><net>
  <place id="up"><initialMarking><value>Default,2</value></initialMarking></place>
  <place id="check"/> <place id="P2"><name><value>arrêt</value></name></place>
  <transition id="fail"><timed><value>true</value></timed><infiniteServer><value>true</value></infiniteServer></transition>
  <transition id="mend"><timed><value>true</value></timed><rate><value>3.0</value></rate></transition>
  <transition id="clear"/> <transition id="stop"><rate><value>3.0</value></rate></transition>
  <arc source="up" target="fail"/> <arc source="fail" target="check"/>
  <arc source="check" target="clear"/> <arc source="clear" target="up"/>
  <arc source="check" target="stop"/> <arc source="stop" target="P2"/>
  <arc source="P2" target="mend"/> <arc source="mend" target="up"/>
</net></pnml>"#;

/// The means of the places, and then the throughputs.
const MACHINES: [f64; 7] = [20.0 / 13.0, 0.0, 6.0 / 13.0, 20.0 / 13.0, 15.0 / 13.0, 5.0 / 13.0, 15.0 / 13.0];

#[test]
fn both_formats_agree_alone_and_on_slaves() {
    let daemons = Daemon::several(2);
    for net in [GREATSPN, PIPE] {
        run("solve", net, &[]).gives(&MACHINES).has("/states", 3).has("/results/5/name", "clear.throughput");
        run("solve", net, &["--hosts", &hosts(&daemons), "--pools", "#up = 2; else"])
            .gives(&MACHINES)
            .has("/pools/0", 1);
        run("solve", net, &["--prop", "S=? [ #arrêt = 2 ]", "--measure", "up"]).gives(&[1.0 / 13.0, MACHINES[0]]);
    }
}

#[test]
fn accented_names_survive_each_encoding() {
    let latin = PIPE.chars().map(|character| character as u8).collect();
    let wide = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{PIPE}").encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    for bytes in [latin, wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
        let outcome = Folder::new().with("net.xml", bytes).run(&["solve", "net.xml", "--json"]);
        outcome.gives(&MACHINES).has("/results/2/name", "arrêt.mean");
    }
}

#[test]
fn a_passage_leads_from_marking_to_marking() {
    // The first stop takes 2/3; the second, with its returns to the start, (1 + 3 * 2/3) / (3/4).
    let outcome = passage(PIPE, &["--from", "up == 2", "--to", "#(arrêt) == 2", "--times", "1"]);
    outcome.exits(0).has_about("/passages/0/moments/0", 2.0 / 3.0 + 4.0);
}

#[test]
fn readers_and_writers_exclude_each_other() {
    // A lone process never waits: it thinks for 1, and then reads or writes for 0.8 / 4 + 0.2 / 2.
    let flags = ["--const", "N=1", "--select", "Writing", "--select", "start_read"];
    run("solve", READERS_WRITERS, &flags).gives(&[0.1 / 1.3, 0.8 / 1.3]);
    let flags = ["--const", "N=5", "--measure", "Writing * Reading", "--prop", "filter(max, Reading)"];
    run("solve", READERS_WRITERS, &flags).gives(&[0.0, 5.0]);
    run("solve", READERS_WRITERS, &[]).fails(1).says("--const N=");
}

#[test]
fn an_unbounded_net_ends_at_the_memory_limit_and_names_its_place() {
    let leaky = GREATSPN
        .replace("</nodes>", r#"<place name="invoices"/></nodes>"#)
        .replace("</edges>", r#"<arc kind="OUTPUT" tail="mend" head="invoices"/></edges>"#);
    run("solve", &leaky, &["--memory", "32M"]).fails(3).says("--memory").says("`invoices`");
}
