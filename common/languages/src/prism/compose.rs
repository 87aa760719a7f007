//! Which commands fire together.

use std::collections::{BTreeMap, HashMap, HashSet};

use sojourn_model::{Action, Composition, Diagnostic};

use super::renaming::Renaming;
use super::syntax::{Name, Process, System};
use crate::Result;
use crate::limits::MAX_SYSTEM_NESTING;
use crate::suggest::with_nearest;

pub struct ModuleCommands<'a> {
    pub name: &'a str,
    /// The action and the index of each command.
    pub commands: Vec<(Option<&'a str>, usize)>,
}

/// Every action that a command has, or that a system renames one to.
pub struct Alphabet<'a>(HashSet<&'a str>);

impl<'a> Alphabet<'a> {
    pub fn of(modules: &[ModuleCommands<'a>], systems: &[System<'a>]) -> Self {
        let commands = modules.iter().flat_map(|module| &module.commands);
        let mut actions: HashSet<_> = commands.filter_map(|(action, _)| *action).collect();
        let mut pending: Vec<_> = systems.iter().map(|system| &system.process).collect();
        while let Some(process) = pending.pop() {
            match process {
                Process::Module(_) | Process::System(_) => {}
                Process::Synchronised(parts) | Process::Interleaved(parts) => pending.extend(parts),
                Process::SynchronisedOn(left, _, right) => pending.extend([&**left, &**right]),
                Process::Hidden(inner, _) => pending.push(inner),
                Process::Renamed(inner, pairs) => {
                    actions.extend(pairs.iter().map(|(_, new)| new.text));
                    pending.push(inner);
                }
            }
        }
        Self(actions)
    }

    pub fn check(&self, action: Name<'a>) -> Result<&'a str> {
        if self.0.contains(action.text) {
            return Ok(action.text);
        }
        let fault = Diagnostic::at(action.span, format!("no command has the action `{}`", action.text));
        Err(with_nearest(fault, action.text, self.0.iter().copied()))
    }
}

/// The ways to fire each action of a process. An action with none is blocked, and blocks its partners.
#[derive(Default)]
struct Behaviour<'a>(BTreeMap<Option<&'a str>, Vec<Composition>>);

impl<'a> Behaviour<'a> {
    fn of(module: &ModuleCommands<'a>) -> Self {
        let mut behaviour = Self::default();
        for &(action, index) in &module.commands {
            behaviour.offer(action, [Composition::Command(index)]);
        }
        behaviour
    }

    fn offer(&mut self, action: Option<&'a str>, ways: impl IntoIterator<Item = Composition>) {
        self.0.entry(action).or_default().extend(ways);
    }

    fn interleave(mut self, other: Self) -> Self {
        other.0.into_iter().for_each(|(action, ways)| self.offer(action, ways));
        self
    }

    fn synchronise(mut self, mut other: Self, actions: impl IntoIterator<Item = &'a str>) -> Self {
        for action in actions.into_iter().map(Some) {
            let (ours, theirs) = (self.0.remove(&action), other.0.remove(&action));
            if ours.is_some() || theirs.is_some() {
                let partners = ours.and_then(any).zip(theirs.and_then(any));
                self.offer(action, partners.map(|(ours, theirs)| both(ours, theirs)));
            }
        }
        self.interleave(other)
    }

    fn synchronise_on_shared(self, other: Self) -> Self {
        let shared: Vec<_> = other.0.keys().filter(|action| self.0.contains_key(action)).flatten().copied().collect();
        self.synchronise(other, shared)
    }

    /// Moves each action to its new name, all at once.
    fn relabel(mut self, pairs: &[(&'a str, Option<&'a str>)]) -> Self {
        let moved: Vec<_> = pairs.iter().filter_map(|&(old, new)| Some((new, self.0.remove(&Some(old))?))).collect();
        moved.into_iter().for_each(|(action, ways)| self.offer(action, ways));
        self
    }
}

fn any(mut ways: Vec<Composition>) -> Option<Composition> {
    if ways.len() > 1 { Some(Composition::Any(ways)) } else { ways.pop() }
}

fn both(left: Composition, right: Composition) -> Composition {
    let parts = |composition| match composition {
        Composition::All(parts) => parts,
        single => vec![single],
    };
    let mut all = parts(left);
    all.extend(parts(right));
    Composition::All(all)
}

/// The actions that can fire: the one without a name first, then the others by name.
pub fn compose<'a>(
    modules: &[ModuleCommands<'a>],
    systems: &[System<'a>],
    alphabet: &Alphabet<'a>,
) -> Result<Vec<Action>> {
    let behaviour = match systems {
        [] => modules.iter().map(Behaviour::of).fold(Behaviour::default(), Behaviour::synchronise_on_shared),
        [main, others @ ..] => {
            let mut composer = Composer::new(modules, others, alphabet)?;
            let behaviour = composer.behaviour(&main.process, 0)?;
            if let Some(missing) = modules.iter().find(|module| !composer.used.contains(module.name)) {
                return Err(Diagnostic::at(main.span, format!("the system leaves out the module `{}`", missing.name)));
            }
            behaviour
        }
    };
    let action =
        |(name, ways): (Option<&str>, _)| Some(Action { name: name.map(str::to_owned), composition: any(ways)? });
    Ok(behaviour.0.into_iter().filter_map(action).collect())
}

struct Composer<'m, 'a> {
    modules: HashMap<&'a str, &'m ModuleCommands<'a>>,
    /// The named systems that have not been used yet.
    systems: HashMap<&'a str, &'m Process<'a>>,
    alphabet: &'m Alphabet<'a>,
    used: HashSet<&'a str>,
}

impl<'m, 'a> Composer<'m, 'a> {
    fn new(modules: &'m [ModuleCommands<'a>], others: &'m [System<'a>], alphabet: &'m Alphabet<'a>) -> Result<Self> {
        let mut systems = HashMap::new();
        for system in others {
            if system.name.is_none_or(|name| systems.insert(name.text, &system.process).is_some()) {
                return Err(Diagnostic::at(system.span, "each system after the first needs a name of its own"));
            }
        }
        let modules = modules.iter().map(|module| (module.name, module)).collect();
        Ok(Self { modules, systems, alphabet, used: HashSet::new() })
    }

    fn behaviour(&mut self, process: &Process<'a>, depth: u32) -> Result<Behaviour<'a>> {
        let depth = depth + 1;
        match process {
            Process::Module(name) => self.module(*name),
            Process::System(name) if depth > MAX_SYSTEM_NESTING => {
                Err(Diagnostic::at(name.span, format!("this is nested more than {MAX_SYSTEM_NESTING} levels deep")))
            }
            Process::System(name) => match self.systems.remove(name.text) {
                Some(process) => self.behaviour(process, depth),
                None => {
                    let message = format!("the system \"{}\" is unknown, or is used twice", name.text);
                    Err(with_nearest(Diagnostic::at(name.span, message), name.text, self.systems.keys().copied()))
                }
            },
            Process::Synchronised(parts) => self.fold(parts, depth, Behaviour::synchronise_on_shared),
            Process::Interleaved(parts) => self.fold(parts, depth, Behaviour::interleave),
            Process::SynchronisedOn(left, actions, right) => {
                let actions = self.distinct(actions)?;
                Ok(self.behaviour(left, depth)?.synchronise(self.behaviour(right, depth)?, actions))
            }
            Process::Hidden(inner, actions) => {
                let pairs: Vec<_> = self.distinct(actions)?.into_iter().map(|action| (action, None)).collect();
                Ok(self.behaviour(inner, depth)?.relabel(&pairs))
            }
            Process::Renamed(inner, pairs) => {
                Renaming::new(pairs)?;
                let pairs = pairs.iter().map(|(old, new)| Ok((self.alphabet.check(*old)?, Some(new.text))));
                let pairs = pairs.collect::<Result<Vec<_>>>()?;
                Ok(self.behaviour(inner, depth)?.relabel(&pairs))
            }
        }
    }

    fn fold(
        &mut self,
        parts: &[Process<'a>],
        depth: u32,
        join: fn(Behaviour<'a>, Behaviour<'a>) -> Behaviour<'a>,
    ) -> Result<Behaviour<'a>> {
        parts.iter().try_fold(Behaviour::default(), |sum, part| Ok(join(sum, self.behaviour(part, depth)?)))
    }

    fn module(&mut self, name: Name<'a>) -> Result<Behaviour<'a>> {
        let Some(module) = self.modules.get(name.text) else {
            let fault = Diagnostic::at(name.span, format!("unknown module `{}`", name.text));
            return Err(with_nearest(fault, name.text, self.modules.keys().copied()));
        };
        if !self.used.insert(name.text) {
            return Err(Diagnostic::at(name.span, format!("the system names the module `{}` twice", name.text)));
        }
        Ok(Behaviour::of(module))
    }

    fn distinct(&self, actions: &[Name<'a>]) -> Result<Vec<&'a str>> {
        let mut actions = actions.iter().map(|action| self.alphabet.check(*action)).collect::<Result<Vec<_>>>()?;
        actions.sort_unstable();
        actions.dedup();
        Ok(actions)
    }
}
