//! Nets that are wrong, or of a kind that is not read.

use sojourn_languages::load;

use crate::support::{greatspn, job, pipe};

const PAIR: &str = "<place name='Ready' marking='1'/><place name='Done'/><transition name='go' type='IMM'/>";

#[test]
fn other_kinds_of_net_are_refused_as_such() {
    greatspn("<place name='P' domain='C'/>", "").refused(&["coloured nets", "net.xml:2:25"]);
    greatspn("<place name='P' type='CONTINUOUS'/>", "").refused(&["fluid nets", "net.xml:2:23"]);
    greatspn("<transition name='t' type='CONT'/>", "").refused(&["fluid nets"]);
    greatspn("<transition name='t' type='GEN' delay='I[1]'/>", "").refused(&["general delays", "net.xml:2:28"]);
    pipe("<place id='P'>{initialMarking Red,1,Blue,2}</place>").refused(&["coloured nets", "net.xml:2:44"]);
    pipe(
        "<place id='P'>{initialMarking Red,1}</place><transition id='t'/>
        <arc source='P' target='t'>{inscription Red,0,Blue,#(P)}</arc>",
    )
    .refused(&["`Red` and `Blue`"]);
    pipe("<place id='P'><initialMarking><text>1</text></initialMarking></place>").refused(&["not PIPE's dialect"]);
    pipe("<page/>").refused(&["not PIPE's dialect"]);
    job("<svg/>").refused(&["not a Petri net", "net.xml:1:2"]);
    job("<project><dta/></project>").refused(&["no `gspn` page"]);
    pipe("").refused(&["has no place"]);
}

#[test]
fn an_arc_joins_a_place_and_a_transition() {
    greatspn(PAIR, "in Redy go").refused(&["no place `Redy`", "did you mean `Ready`", "net.xml:4:25"]);
    greatspn(PAIR, "out og Done").refused(&["no transition `og`", "`go`"]);
    greatspn(PAIR, "in Ready Done").refused(&["joins two places"]);
    greatspn(PAIR, "out go go").refused(&["joins two transitions"]);
    greatspn(PAIR, "not go Ready").refused(&["from a place to a transition"]);
    greatspn(PAIR, "out Ready go").refused(&["from a transition to a place"]);
    let nodes = "<place id='P'/><place id='Q'/><transition id='t'/>";
    pipe(&format!("{nodes}<arc source='P' target='Q'/>")).refused(&["joins two places"]);
    pipe(&format!("{nodes}<arc source='t' target='R'/>")).refused(&["no place `R`"]);
    pipe(&format!("{nodes}<arc source='P' target='t'><type value='reset'/></arc>")).refused(&["cannot be `reset`"]);
}

#[test]
fn a_timeless_trap_is_refused() {
    greatspn(PAIR, "in Ready go; out go Ready").refused(&["Ready=1", "net.xml:2:"]);
}

#[test]
fn fields_are_checked() {
    greatspn("<place name='P' marking='3/2'/>", "").refused(&["a marking must be a whole number", "not 1.5"]);
    greatspn("<place name='P' marking='#P'/>", "").refused(&["must be constant"]);
    greatspn("<place name='P'/><place name='P'/>", "").refused(&["already a place `P`"]);
    greatspn("<place name='P' marking='a'/><constant name='a' value='a'/>", "").refused(&["in terms of itself"]);
    greatspn(PAIR, "in Ready go -1").refused(&["the weight of an arc", "not -1"]);
    pipe("<place id='P'>{capacity 1}{capacity 2}</place>").refused(&["a second `capacity`"]);
    pipe("<place id='P'>{capacity many}</place>").refused(&["a capacity must be"]);
    pipe("<place id='P'>{initialMarking Red,1,Blue}</place>").refused(&["colours and counts"]);
    pipe("<place id='P'>{initialMarking 1<!-- -->2}</place>").refused(&["splits this text"]);
    pipe("<transition id='t'>{timed yes}</transition>").refused(&["cannot be `yes`"]);
    pipe("<place id='P'/><transition id='t'>{rate 1,5}</transition>").refused(&["found `,`"]);
}

#[test]
fn malformed_xml_is_placed() {
    job("\n<pnml>\n é<net></pnml>").refused(&["not well-formed XML", "net.xml:3:8"]);
    job("<pnml>\n<net>").refused(&["not well-formed XML", "net.xml:2:6"]);
    job("<!DOCTYPE pnml [<!ENTITY a 'b'>]><pnml/>").refused(&["DOCTYPE"]);
}

#[test]
fn no_damage_to_a_file_causes_a_panic() {
    let other = pipe(
        "<place id='é'>{initialMarking <![CDATA[Default,1]]>}</place>\r\n<transition id='t'>{rate #(é)&#43;1}</transition>",
    );
    for text in [include_str!("../../../../examples/readers-writers.pnpro"), &other.0.sources[0].text] {
        for (offset, character) in text.char_indices() {
            let (head, tail) = (&text[..offset], &text[offset + character.len_utf8()..]);
            for stray in ["", "é", "(", "&lt;"] {
                drop(load(&job(&format!("{head}{stray}{tail}")).0));
            }
        }
    }
}

#[test]
fn an_immediate_transition_that_fills_a_place_for_ever() {
    let net = greatspn("<place name='P'/><transition name='T' type='IMM'/>", "out T P");
    net.refused(&["lead through more than 1048576 states", "without end"]);
}
