//! PIPE's XML. Most fields are written `<field><value>TEXT</value></field>`, and old files lack many.

use std::collections::HashMap;

use sojourn_model::{Diagnostic, Type};

use super::structure::{Amount, ArcKind, Editor, Net, Parameter, Place, Timing, Transition, coloured};
use super::text::Text;
use super::xml::Element;
use crate::Result;

/// The colour of the tokens in a file that names none.
const DEFAULT_COLOUR: &str = "Default";

struct Reader<'a> {
    net: Net<'a>,
    /// The first colour that was met with a count other than 0.
    colour: Option<&'a str>,
    /// The names of the parameters by their ids, which is how some versions refer to them.
    parameter_names: HashMap<&'a str, &'a str>,
}

pub fn read(pnml: Element<'_>) -> Result<Net<'_>> {
    let page = pnml.all("net").next().ok_or_else(|| pnml.tag().fault("this file has no `net`"))?;
    let mut reader = Reader { net: Net::new(Editor::Pipe), colour: None, parameter_names: HashMap::new() };
    page.all("definition").try_for_each(|definition| reader.add_parameter(definition))?;
    for node in page.children() {
        match node.tag().value {
            "place" => reader.add_place(node)?,
            "transition" => reader.add_transition(node)?,
            "token" => reader.net.colours.extend(node.attribute("id").map(|id| (id.value, false))),
            "page" => return Err(other_dialect(node.tag(), "PIPE writes no `page`")),
            _ => {}
        }
    }
    page.all("arc").try_for_each(|arc| reader.add_arc(arc))?;
    let Reader { mut net, colour, .. } = reader;
    net.colours.insert(colour.unwrap_or(DEFAULT_COLOUR), true);
    net.places.tell_names_apart();
    net.transitions.tell_names_apart();
    Ok(net)
}

fn other_dialect(at: Text<'_>, finding: &str) -> Diagnostic {
    at.fault(format!("this is not PIPE's dialect of PNML: {finding}"))
        .note("other dialects keep their rates elsewhere, or have none; save the net from PIPE or GreatSPN")
}

/// `None` if it is missing or blank.
fn field<'a>(node: Element<'a>, name: &str) -> Result<Option<Text<'a>>> {
    let Some(field) = node.only(name)? else { return Ok(None) };
    match field.only("value")? {
        Some(value) => value.content(),
        None if field.content()?.is_some() || field.all("text").next().is_some() => {
            Err(other_dialect(field.tag(), &format!("this `{name}` has no `value`")))
        }
        None => Ok(field.attribute("value")),
    }
}

fn field_or<'a>(node: Element<'a>, name: &str, default: &'a str) -> Result<Text<'a>> {
    Ok(field(node, name)?.unwrap_or_else(|| node.tag().implying(default)))
}

fn is_set(node: Element<'_>, name: &str) -> Result<bool> {
    field_or(node, name, "false")?.one_of(&format!("`{name}`"), &[("true", true), ("false", false)])
}

/// The parts between the commas that are outside parentheses.
fn items(mut list: Text<'_>) -> Vec<Text<'_>> {
    let (mut items, mut depth) = (Vec::new(), 0);
    let mut ends_item = |byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        byte == b',' && depth <= 0
    };
    while let Some(comma) = list.value.bytes().position(&mut ends_item) {
        let (item, rest) = list.split_at(comma);
        items.push(item.trim());
        list = rest.after(1);
    }
    items.push(list.trim());
    items
}

impl<'a> Reader<'a> {
    fn add_parameter(&mut self, definition: Element<'a>) -> Result<()> {
        let id = definition.attribute("id");
        let name = definition.required("name").or_else(|fault| id.ok_or(fault))?;
        self.parameter_names.extend(id.map(|id| (id.value, name.value)));
        let ty = if definition.attribute_or("defType", "real").value == "int" { Type::Int } else { Type::Real };
        self.net.parameters.add(name, name, Parameter { ty, value: definition.attribute("expression") })
    }

    /// The parameter that `node` names in this attribute, if any. Its own field is then only a copy.
    fn parameter(&self, node: Element<'a>, attribute: &str) -> Option<Amount<'a>> {
        let name = node.all("toolspecific").find_map(|extra| extra.attribute(attribute))?;
        let by_id = self.parameter_names.get(name.value).filter(|_| self.net.parameters.position(name.value).is_none());
        Some(Amount::Parameter(by_id.map_or(name, |known| name.implying(known))))
    }

    fn add_place(&mut self, place: Element<'a>) -> Result<()> {
        let id = place.required("id")?;
        let written = self.count(field_or(place, "initialMarking", "0")?)?;
        let marking = self.parameter(place, "markingDefinition").unwrap_or(Amount::Expression(written));
        let capacity = field_or(place, "capacity", "0")?;
        self.net.places.add(id, field(place, "name")?.unwrap_or(id), Place { marking, capacity })
    }

    fn add_transition(&mut self, transition: Element<'a>) -> Result<()> {
        let id = transition.required("id")?;
        let written = field_or(transition, "rate", "1")?;
        let rate = self.parameter(transition, "rateDefinition").unwrap_or(Amount::Expression(written));
        let timing = match is_set(transition, "timed")? {
            true => Timing::Timed { servers: (!is_set(transition, "infiniteServer")?).then(|| id.implying("1")) },
            false => Timing::Immediate { priority: field_or(transition, "priority", "1")? },
        };
        let name = field(transition, "name")?.unwrap_or(id);
        self.net.transitions.add(id, name, Transition { timing, rate, guard: None, arcs: Vec::new() })
    }

    fn add_arc(&mut self, arc: Element<'a>) -> Result<()> {
        let (from, to) = (arc.required("source")?, arc.required("target")?);
        let Net { places, transitions, .. } = &self.net;
        let ends_that_fit = |place: Text<'_>, transition: Text<'_>| {
            u8::from(places.position(place.value).is_some())
                + u8::from(transitions.position(transition.value).is_some())
        };
        let inhibits = field_or(arc, "type", "normal")?;
        let inhibits = inhibits.one_of("the type of an arc", &[("normal", false), ("inhibitor", true)])?;
        let kind = match (ends_that_fit(from, to), ends_that_fit(to, from)) {
            _ if inhibits => ArcKind::Inhibitor,
            (2, 2) => return Err(from.fault("each end of this arc is the id of both a place and a transition")),
            (as_input, as_output) if as_input >= as_output => ArcKind::Input,
            _ => ArcKind::Output,
        };
        let weight = self.count(field_or(arc, "inscription", "1")?)?;
        self.net.join(kind, from, to, weight)
    }

    /// The number of tokens in `3`, `Default,3` or `Red,0,Blue,3`.
    fn count(&mut self, list: Text<'a>) -> Result<Text<'a>> {
        let items = items(list);
        let pairs = match items.as_chunks() {
            ([], [only]) => return Ok(*only),
            (pairs, []) if pairs.iter().all(|[colour, _]| !colour.value.is_empty()) => pairs,
            _ => return Err(list.fault("expected a count, or colours and counts such as `Default,3`")),
        };
        let mut found = None;
        for &[colour, count] in pairs {
            self.net.colours.insert(colour.value, false);
            if count.value.parse() == Ok(0.0) {
                continue;
            }
            let first = *self.colour.get_or_insert(colour.value);
            if first != colour.value {
                return Err(coloured(colour, format!("this one has both `{first}` and `{}` tokens", colour.value)));
            }
            if found.replace(count).is_some() {
                return Err(colour.fault(format!("the colour `{first}` has two counts here")));
            }
        }
        Ok(found.unwrap_or(list.implying("0")))
    }
}
