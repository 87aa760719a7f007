//! PIPE's defaults, ids, capacities and colours.

use crate::support::{Job, pipe};

/// A queue with room for 2. `serve` has these fields.
fn queue(serve: &str) -> Job {
    pipe(&format!(
        "<token id='Default'/><token id='Red'/><definition id='r0' name='service rate' expression='2'/>
        <place id='P-0'>{{name waiting room}}{{initialMarking Red,0,Default,1}}{{capacity 2}}</place>
        <transition id='arrive'>{{timed true}}{{infiniteServer true}}</transition>
        <transition id='T1'>{{name serve}}{{timed true}}{{priority 9}}{serve}</transition>
        <arc source='arrive' target='P-0'/>
        <arc source='P-0' target='T1'>{{inscription Default,1,Red,0}}<type value='normal'/></arc>"
    ))
}

#[test]
fn a_timed_transition_has_one_server_unless_it_says_otherwise() {
    queue("{rate 2.0}").gives(3, &[("waiting room.mean", 4.0 / 7.0), ("arrive.throughput", 6.0 / 7.0)]);
    for serve in
        ["{infiniteServer true}", "{rate #(P-0)}", "{rate ceil(#( P-0 , Default) * 2 / cap(P-0)) + #(P-0,Red)}"]
    {
        queue(serve).gives(3, &[("waiting room.mean", 0.8)]);
    }
    // Unlike in GreatSPN, the servers multiply this rate too.
    queue("{rate 1 / #(P-0)}{infiniteServer true}").gives(3, &[("waiting room.mean", 1.0)]);
}

#[test]
fn a_rate_parameter_overrides_its_copy() {
    for reference in ["service rate", "r0"] {
        let serve = format!("{{rate 77}}<toolspecific rateDefinition='{reference}'/>");
        queue(&serve).gives(3, &[("waiting room.mean", 4.0 / 7.0)]);
        queue(&serve).set("service rate", "1").gives(3, &[("waiting room.mean", 1.0)]);
    }
}

#[test]
fn old_files_have_marking_parameters() {
    let net = "<definition defType='int' name='N' expression='2'/>
        <place id='P'>{initialMarking 2}<toolspecific markingDefinition='N'/></place>";
    pipe(net).set("N", "5").gives(1, &[("P.mean", 5.0)]);
}

#[test]
fn flags_name_places_by_their_names() {
    let (mean, full) = ("#(waiting room)", "#\"waiting room\" == 2");
    queue("").measure(mean).measure(full).gives(3, &[(mean, 1.0), (full, 1.0 / 3.0)]);
    queue("").measure("#(waiting rom)").refused(&["did you mean `waiting room`"]);
    queue("{rate #(waiting room)}").refused(&["no place `waiting room`", "its id, `P-0`"]);
    let mut selected = queue("");
    selected.0.select = vec!["serve".into(), "waiting room.mean".into()];
    assert_eq!(selected.names(), ["serve.throughput", "waiting room.mean"]);
}

#[test]
fn a_name_may_be_another_id_or_be_shared() {
    let net = "<place id='P0'>{name P1}{initialMarking 1}</place><place id='P1'>{name P0}</place>
        <place id='a'>{name twin}</place><place id='b'>{name twin}</place><place id='café'>{name  }</place>
        <transition id='t'/><arc source='P0' target='t'/><arc source='t' target='P1'>{inscription Default,3*#(P0@Default)}</arc>";
    pipe(net).gives(1, &[("P0.mean", 3.0), ("P1.mean", 0.0), ("twin@a.mean", 0.0), ("café.mean", 0.0)]);
    pipe(net).measure("#café + P0").gives(1, &[("#café + P0", 3.0)]);
}

#[test]
fn a_capacity_counts_after_the_inputs_are_taken() {
    let net = |given| {
        pipe(&format!(
            "<place id='P'>{{initialMarking 2}}{{capacity 2}}</place><transition id='t'>{{timed true}}</transition>
            <arc source='P' target='t'/><arc source='t' target='P'>{{inscription {given}}}</arc>"
        ))
    };
    net("1").gives(1, &[("t.throughput", 1.0)]);
    net("2").gives(1, &[("t.throughput", 0.0)]);
    net("#(P)").gives(1, &[("t.throughput", 0.0)]);
}

#[test]
fn an_inhibitor_with_an_empty_inscription_weighs_one() {
    for (inscription, most) in [("", 1), ("Blue,3", 3)] {
        let net = format!(
            "<place id='P'/><transition id='t'>{{timed true}}</transition><arc source='t' target='P'/>
            <arc source='P' target='t'>{{inscription {inscription}}}<type value='inhibitor'/></arc>"
        );
        pipe(&net).gives(most + 1, &[("P.mean", most as f64)]);
    }
}
