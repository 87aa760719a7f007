//! A net as either editor describes it. Its expressions are still text.

use std::collections::{HashMap, HashSet};

use sojourn_model::{Diagnostic, Type};

use super::text::Text;
use crate::Result;
use crate::suggest::with_nearest;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Editor {
    Pipe,
    GreatSpn,
}

pub struct Net<'a> {
    pub editor: Editor,
    pub places: Nodes<'a, Place<'a>>,
    pub transitions: Nodes<'a, Transition<'a>>,
    pub parameters: Nodes<'a, Parameter<'a>>,
    /// Each of PIPE's colours, and whether it is the one that the tokens have.
    pub colours: HashMap<&'a str, bool>,
}

pub struct Place<'a> {
    pub marking: Amount<'a>,
    /// 0 stands for no limit.
    pub capacity: Text<'a>,
}

pub struct Transition<'a> {
    pub timing: Timing<'a>,
    /// The weight, if it is immediate.
    pub rate: Amount<'a>,
    pub guard: Option<Text<'a>>,
    pub arcs: Vec<Arc<'a>>,
}

pub enum Timing<'a> {
    /// `None` stands for infinitely many.
    Timed {
        servers: Option<Text<'a>>,
    },
    Immediate {
        priority: Text<'a>,
    },
}

#[derive(Clone, Copy)]
pub enum Amount<'a> {
    Expression(Text<'a>),
    /// The name of a parameter, which need not be one that an expression could hold.
    Parameter(Text<'a>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArcKind {
    Input,
    Output,
    Inhibitor,
}

pub struct Arc<'a> {
    pub kind: ArcKind,
    pub place: usize,
    pub weight: Text<'a>,
}

pub struct Parameter<'a> {
    pub ty: Type,
    /// `None` for a template.
    pub value: Option<Text<'a>>,
}

pub struct Node<'a, T> {
    /// What arcs and expressions call it.
    pub id: Text<'a>,
    /// What flags and results call it.
    pub name: String,
    pub item: T,
}

/// The nodes of one kind, in the order of the file.
pub struct Nodes<'a, T> {
    noun: &'static str,
    pub list: Vec<Node<'a, T>>,
    by_id: HashMap<&'a str, usize>,
}

impl<'a, T> Nodes<'a, T> {
    fn new(noun: &'static str) -> Self {
        Self { noun, list: Vec::new(), by_id: HashMap::new() }
    }

    pub fn add(&mut self, id: Text<'a>, name: Text<'a>, item: T) -> Result<()> {
        if self.by_id.insert(id.value, self.list.len()).is_some() {
            return Err(id.fault(format!("there is already a {} `{}`", self.noun, id.value)));
        }
        self.list.push(Node { id, name: name.value.to_owned(), item });
        Ok(())
    }

    pub fn position(&self, id: &str) -> Option<usize> {
        self.by_id.get(id).copied()
    }

    pub fn find(&self, id: Text<'_>) -> Result<usize> {
        self.position(id.value).ok_or_else(|| {
            let fault = id.fault(format!("there is no {} `{}`", self.noun, id.value));
            match self.list.iter().find(|node| node.name == id.value) {
                Some(node) => fault.note(format!("the file refers to it by its id, `{}`", node.id.value)),
                None => with_nearest(fault, id.value, self.by_id.keys().copied()),
            }
        })
    }

    /// Adds its id to each name that several nodes have.
    pub fn tell_names_apart(&mut self) {
        let mut seen = HashSet::new();
        let names = self.list.iter().map(|node| &node.name);
        let shared: HashSet<_> = names.filter(|name| !seen.insert(*name)).cloned().collect();
        for node in self.list.iter_mut().filter(|node| shared.contains(&node.name)) {
            node.name = format!("{}@{}", node.name, node.id.value);
        }
    }
}

impl<'a> Net<'a> {
    pub fn new(editor: Editor) -> Self {
        let (places, transitions) = (Nodes::new("place"), Nodes::new("transition"));
        Self { editor, places, transitions, parameters: Nodes::new("parameter"), colours: HashMap::new() }
    }

    /// Adds an arc once all nodes are known.
    pub fn join(&mut self, kind: ArcKind, from: Text<'a>, to: Text<'a>, weight: Text<'a>) -> Result<()> {
        let (place, transition) = if kind == ArcKind::Output { (to, from) } else { (from, to) };
        let (is_place, is_transition) = (
            |id: Text<'_>| self.places.position(id.value).is_some(),
            |id: Text<'_>| self.transitions.position(id.value).is_some(),
        );
        if !(is_place(place) && is_transition(transition)) {
            let problem = match (is_transition(place), is_place(transition)) {
                (true, true) if kind == ArcKind::Output => Some("an output arc must lead from a transition to a place"),
                (true, true) => Some("an input or inhibitor arc must lead from a place to a transition"),
                (true, false) if is_transition(transition) => Some("this arc joins two transitions"),
                (false, true) if is_place(place) => Some("this arc joins two places"),
                _ => None,
            };
            problem.map_or(Ok(()), |problem| Err(to.fault(problem)))?;
        }
        let (place, transition) = (self.places.find(place)?, self.transitions.find(transition)?);
        self.transitions.list[transition].item.arcs.push(Arc { kind, place, weight });
        Ok(())
    }
}

/// `finding` shows that the net is coloured.
pub fn coloured(at: Text<'_>, finding: String) -> Diagnostic {
    at.fault(format!("coloured nets are not supported: {finding}")).note("unfold the net in its editor, and save that")
}
