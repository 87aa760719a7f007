//! GreatSPN's projects. Every field is an attribute, and the editor leaves out those that have their defaults.

use sojourn_model::Type;

use super::structure::{Amount, ArcKind, Editor, Net, Parameter, Place, Timing, Transition, coloured};
use super::xml::Element;
use crate::Result;

pub fn read(project: Element<'_>) -> Result<Net<'_>> {
    let page = project.all("gspn").next().ok_or_else(|| project.tag().fault("this project has no `gspn` page"))?;
    let mut net = Net::new(Editor::GreatSpn);
    for node in page.all("nodes").flat_map(Element::children) {
        match node.tag().value {
            "place" => add_place(node, &mut net)?,
            "transition" => add_transition(node, &mut net)?,
            // A constant with a domain is a set of colours, which only a coloured net can use.
            "constant" if node.attribute("domain").is_some() => {}
            "constant" | "template" => add_parameter(node, &mut net)?,
            _ => {}
        }
    }
    for arc in page.all("edges").flat_map(|edges| edges.all("arc")) {
        let kinds = [("INPUT", ArcKind::Input), ("OUTPUT", ArcKind::Output), ("INHIBITOR", ArcKind::Inhibitor)];
        let kind = arc.required("kind").or_else(|fault| arc.attribute("type").ok_or(fault))?;
        let kind = kind.one_of("the kind of an arc", &kinds)?;
        net.join(kind, arc.required("tail")?, arc.required("head")?, arc.attribute_or("mult", "1"))?;
    }
    Ok(net)
}

fn add_place<'a>(place: Element<'a>, net: &mut Net<'a>) -> Result<()> {
    let name = place.required("name")?;
    if let Some(domain) = place.attribute("domain") {
        return Err(coloured(domain, format!("the place `{}` has a colour domain", name.value)));
    }
    let kind = place.attribute_or("type", "DISCRETE");
    if kind.one_of("the type of a place", &[("DISCRETE", false), ("CONTINUOUS", true)])? {
        return Err(kind.fault(format!("fluid nets are not supported: the place `{}` is continuous", name.value)));
    }
    let marking = Amount::Expression(place.attribute_or("marking", "0"));
    net.places.add(name, name, Place { marking, capacity: name.implying("0") })
}

#[derive(Clone, Copy)]
enum Kind {
    Exponential,
    Immediate,
    General,
    Continuous,
}

fn add_transition<'a>(transition: Element<'a>, net: &mut Net<'a>) -> Result<()> {
    let (name, kind) = (transition.required("name")?, transition.required("type")?);
    let kinds =
        [("EXP", Kind::Exponential), ("IMM", Kind::Immediate), ("GEN", Kind::General), ("CONT", Kind::Continuous)];
    let (timing, rate) = match kind.one_of("the type of a transition", &kinds)? {
        Kind::Exponential => {
            let servers = transition.attribute("nservers").filter(|servers| servers.value != "Infinite");
            (Timing::Timed { servers }, "delay")
        }
        Kind::Immediate => (Timing::Immediate { priority: transition.attribute_or("priority", "1") }, "weight"),
        Kind::General => {
            return Err(kind
                .fault(format!("general delays are not supported: the transition `{}` has one", name.value))
                .note("a line of exponential transitions can stand in for it"));
        }
        Kind::Continuous => {
            return Err(
                kind.fault(format!("fluid nets are not supported: the transition `{}` is continuous", name.value))
            );
        }
    };
    let rate = Amount::Expression(transition.attribute_or(rate, "1"));
    net.transitions.add(name, name, Transition { timing, rate, guard: transition.attribute("guard"), arcs: Vec::new() })
}

fn add_parameter<'a>(parameter: Element<'a>, net: &mut Net<'a>) -> Result<()> {
    let name = parameter.required("name")?;
    let ty = parameter.attribute("consttype").unwrap_or_else(|| parameter.attribute_or("type", "REAL"));
    // The last two belong to the project's automata.
    let types = [("INTEGER", Some(Type::Int)), ("REAL", Some(Type::Real)), ("ACTION", None), ("STATEPROP", None)];
    let Some(ty) = ty.one_of("the type of a parameter", &types)? else { return Ok(()) };
    let value = parameter.attribute("value").filter(|_| parameter.tag().value == "constant");
    net.parameters.add(name, name, Parameter { ty, value })
}
