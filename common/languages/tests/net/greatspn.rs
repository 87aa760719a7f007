//! The rules of firing, and GreatSPN's defaults.

use crate::support::{Job, greatspn, job};

/// `go` has these attributes and never changes the marking, so its throughput is its rate with 7 tokens in `P`.
fn looping(attributes: &str, weight: &str) -> Job {
    let nodes = format!("<place name='P' marking='7'/><transition name='go' type='EXP' {attributes}/>");
    greatspn(&nodes, &format!("in P go {weight}; out go P {weight}"))
}

#[test]
fn servers_multiply_a_rate_unless_it_mentions_a_place() {
    let cases = [
        ("", "1", 7.0),
        ("delay='2*0.25' nservers='Infinite'", "2", 1.5),
        ("nservers='1'", "1", 1.0),
        ("nservers='2'", "2", 2.0),
        ("nservers='5'", "2", 3.0),
        ("nservers='#P-3'", "1", 4.0),
        ("nservers='0'", "1", 0.0),
        ("", "0", 1.0),
        ("", "#P-7", 1.0),
        ("", "#P-4", 2.0),
        ("", "8", 0.0),
        ("delay='#P/2' nservers='unknown'", "1", 3.5),
        ("delay='If[True, 2, #P]'", "1", 2.0),
        ("guard='#P != 7'", "1", 0.0),
    ];
    for (attributes, weight, rate) in cases {
        looping(attributes, weight).gives(1, &[("go.throughput", rate)]);
    }
}

#[test]
fn an_inhibitor_bounds_a_queue() {
    let nodes = "<place name='Queue'/><template name='K' type='INTEGER' last-binding='9'/><template name='idle'/>
        <transition name='arrive' type='EXP'/><transition name='serve' type='EXP' delay='mu' nservers='1'/>
        <constant name='mu' consttype='REAL' value='2*one'/><constant name='one' consttype='INTEGER' value='1'/>";
    let queue = || greatspn(nodes, "out arrive Queue; not Queue arrive K; in Queue serve");
    queue().set("K", "2").gives(3, &[("Queue.mean", 4.0 / 7.0), ("serve.throughput", 6.0 / 7.0)]);
    queue().set("K", "3").set("mu", "1").gives(4, &[("Queue.mean", 1.5)]);
    queue().set("K", "2").measure("#Queue = K").measure("Queue * mu").gives(3, &[("#Queue = K", 1.0 / 7.0)]);
    queue().refused(&["`K` has no value", "net.xml:2:38", "--const K="]);
    queue().set("K", "2").measure("idle").refused(&["`idle` has no value"]);
    queue().set("K", "2").set("mew", "1").refused(&["`mew`", "`mu`"]);
    queue().set("K", "2.5").refused(&["whole number"]);
}

#[test]
fn the_highest_priority_is_chosen_by_weight() {
    let nodes = "<place name='Choice' marking='1'/><place name='A'/><place name='B'/>
        <transition name='a' type='IMM' priority='2'/><transition name='b' type='IMM' priority='2' weight='3'/>
        <transition name='low' type='IMM' weight='99'/><transition name='off' type='IMM' priority='3' weight='#A'/>
        <transition name='timed' type='EXP' priority='9'/>
        <transition name='from_a' type='EXP'/><transition name='from_b' type='EXP' delay='3'/>";
    let arcs = "in Choice a; out a A; in Choice b; out b B; in Choice low; in Choice off; in Choice timed;\
        in A from_a; out from_a Choice; in B from_b; out from_b Choice";
    let throughputs =
        [("a.throughput", 0.5), ("b.throughput", 1.5), ("low.throughput", 0.0), ("timed.throughput", 0.0)];
    greatspn(nodes, arcs).gives(2, &throughputs);
    greatspn(nodes, arcs).measure("A").measure("#B").gives(2, &[("A", 0.5), ("#B", 0.5)]);
}

#[test]
fn weights_are_worked_out_before_the_firing_and_parallel_arcs_add_up() {
    let nodes = "<place name='P' marking='3'/><place name='Q'/><transition name='flush' type='EXP' guard='#P>0'/>";
    greatspn(nodes, "in P flush #P; out flush Q 2*#P/3; out flush Q").gives(2, &[("P.mean", 0.0), ("Q.mean", 3.0)]);
    greatspn(nodes, "in P flush; in P flush; out flush Q #P-2").gives(2, &[("P.mean", 1.0), ("Q.mean", 1.0)]);
}

#[test]
fn a_weight_has_to_be_a_count_only_where_it_is_used() {
    for weight in ["#P/2", "#P-8", "Sqrt[0-#P]"] {
        looping("", weight).refused(&["the weight of an arc must be a whole number", "(P=7)"]);
        looping("guard='#P == 0'", weight).gives(1, &[("go.throughput", 0.0)]);
    }
    let nodes = "<place name='P' marking='1'/><transition name='now' type='IMM'/>
        <transition name='later' type='EXP'/>";
    greatspn(nodes, "in P now; in P later; out later P #P/2").gives(1, &[("P.mean", 0.0)]);
}

#[test]
fn only_the_first_net_counts_and_old_spellings_are_read() {
    job("\n <?xml version='1.0'?><project><measures/><gspn><nodes><text-box>&lt;</text-box><color-class name='C'/>
        <constant name='All' domain='C' value='&lt;All&gt;'/><constant name='odd' value='?'/>
        <place name='P' marking='2' domain=''/><transition name='t' type='EXP' guard=''/></nodes>
        <edges><arc type='INPUT' tail='P' head='t'><point/></arc></edges></gspn>
        <gspn><nodes><place domain='C'/></nodes></gspn></project>")
    .gives(3, &[("P.mean", 0.0), ("t.throughput", 0.0)]);
}
