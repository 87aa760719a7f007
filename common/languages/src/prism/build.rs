//! A model file to variables, commands and rewards.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use sojourn_model::{Assignment, Branch, Command, Diagnostic, Initial, Reward, RewardItem, Type, Variable};

use super::compose::{Alphabet, ModuleCommands, compose};
use super::lower::Wanted;
use super::renaming::{Instance, instances};
use super::scope::{Meaning, RewardStructure, Scope};
use super::syntax::{self, DefinitionKind, Earner, ModelFile, Name};
use crate::Result;
use crate::limits::Size;
use crate::settings::Settings;

/// Checks every declaration of `file`, used or not.
pub fn scope_of<'a>(file: &'a ModelFile<'a>, settings: &Settings, size: Size) -> Result<Scope<'a>> {
    let mut scope = Scope::new(file.kind, size);
    for definition in &file.definitions {
        scope.define(definition, settings)?;
    }
    let instances = instances(&file.modules, &mut scope)?;
    let owned = declare_variables(file, &instances, &mut scope)?;
    for definition in &file.definitions {
        match definition.kind {
            DefinitionKind::Label => scope.resolve_quoted(definition.name)?,
            _ if matches!(definition.body, Ok(None)) => continue,
            _ => scope.resolve(definition.name)?,
        };
    }

    let mut start = Vec::new();
    for global in &file.globals {
        start.push(add_variable(global, global.name, file, &mut scope)?);
    }
    let mut modules = Vec::new();
    for (instance, owned) in instances.iter().zip(owned) {
        let writer = Writer { instance, owned, globals: file.globals.len() };
        let commands = scope.renamed(&instance.renaming, |scope| {
            for variable in &instance.body.variables {
                start.push(add_variable(variable, instance.renaming.apply(variable.name), file, scope)?);
            }
            instance.body.commands.iter().map(|command| writer.add_command(command, scope)).collect::<Result<_>>()
        });
        let commands = commands.map_err(|fault| match instance.renaming.is_empty() {
            true => fault,
            false => fault.note(format!("in the renamed module `{}`", instance.name.text)),
        })?;
        modules.push(ModuleCommands { name: instance.name.text, commands });
    }
    scope.model.initial = match &file.initial {
        Some(condition) => Initial::Where(scope.in_place(condition, Wanted::Bool)?),
        None => Initial::State(start),
    };

    let alphabet = Alphabet::of(&modules, &file.systems);
    scope.model.actions = compose(&modules, &file.systems, &alphabet)?;
    add_rewards(&file.rewards, &alphabet, &mut scope)?;
    Ok(scope)
}

/// Numbers the variables, globals first, and returns the numbers that each module owns.
fn declare_variables<'a>(
    file: &ModelFile<'a>,
    instances: &[Instance<'a>],
    scope: &mut Scope<'a>,
) -> Result<Vec<Range<usize>>> {
    for (index, global) in file.globals.iter().enumerate() {
        scope.declare(global.name, Meaning::Variable(index, global.ty))?;
    }
    let mut count = file.globals.len();
    let mut owned = Vec::new();
    for instance in instances {
        let first = count;
        for variable in &instance.body.variables {
            let name = instance.renaming.apply(variable.name);
            if !instance.renaming.is_empty() && name.text == variable.name.text {
                let message = format!("`{}` must rename the variable `{}`", instance.name.text, name.text);
                return Err(Diagnostic::at(instance.name.span, message));
            }
            scope.declare(name, Meaning::Variable(count, variable.ty))?;
            count += 1;
        }
        owned.push(first..count);
    }
    Ok(owned)
}

/// Returns the variable's initial value.
fn add_variable<'a>(
    variable: &syntax::Variable<'a>,
    name: Name<'a>,
    file: &ModelFile<'a>,
    scope: &mut Scope<'a>,
) -> Result<i32> {
    let ty = variable.ty;
    let (low, high, default) = match &variable.range {
        Some((first, last)) => {
            let (low, high) = (scope.constant(first, Wanted::Int)? as i32, scope.constant(last, Wanted::Int)? as i32);
            if low > high {
                let message = format!("the range of `{}`, [{low}..{high}], is empty", name.text);
                return Err(Diagnostic::at(first.span.to(last.span), message));
            }
            (low, high, low)
        }
        None if ty == Type::Bool => (0, 1, 0),
        None if file.initial.is_some() => {
            let message = format!("`{}` needs a range, since `init ... endinit` tries every value", name.text);
            return Err(Diagnostic::at(name.span, message));
        }
        None => {
            scope.model.limits.insert(scope.model.variables.len(), (i32::MIN, i32::MAX));
            (i32::MIN, i32::MAX, 0)
        }
    };
    scope.model.variables.push(Variable { name: name.text.to_owned(), ty, low, high });
    let Some(term) = &variable.initial else { return Ok(default) };
    if file.initial.is_some() {
        return Err(Diagnostic::at(term.span, "a variable cannot have an `init` in a model with `init ... endinit`"));
    }
    let value = scope.constant(term, Wanted::assignable_to(ty))? as i32;
    if !(low..=high).contains(&value) {
        let message = format!("`{}` starts at {value}, outside its range [{low}..{high}]", name.text);
        return Err(Diagnostic::at(term.span, message));
    }
    Ok(value)
}

/// A module, and the variables that it may write.
struct Writer<'m, 'a> {
    instance: &'m Instance<'a>,
    owned: Range<usize>,
    globals: usize,
}

impl<'a> Writer<'_, 'a> {
    /// Returns the command's action and index.
    fn add_command(&self, command: &syntax::Command<'a>, scope: &mut Scope<'a>) -> Result<(Option<&'a str>, usize)> {
        let action = command.action.map(|action| self.instance.renaming.apply(action).text);
        let guard = scope.in_place(&command.guard, Wanted::Bool)?;
        let mut branches = Vec::with_capacity(command.updates.len());
        for update in &command.updates {
            let rate = scope.in_place(&update.rate, Wanted::Number)?;
            let mut assignments = Vec::with_capacity(update.assignments.len());
            for assignment in &update.assignments {
                let (variable, ty) = self.target(assignment.variable, action, scope)?;
                let value = scope.in_place(&assignment.value, Wanted::assignable_to(ty))?;
                assignments.push(Assignment { variable, value, span: assignment.span });
            }
            if let Some(repeated) = first_repeated(&assignments) {
                let name = &scope.model.variables[repeated.variable].name;
                return Err(Diagnostic::at(repeated.span, format!("`{name}` is set twice in one update")));
            }
            branches.push(Branch { rate, assignments });
        }
        scope.model.commands.push(Command { guard, branches, span: command.span });
        Ok((action, scope.model.commands.len() - 1))
    }

    fn target(&self, written: Name<'a>, action: Option<&str>, scope: &Scope<'a>) -> Result<(usize, Type)> {
        let name = self.instance.renaming.apply(written).text;
        let message = match scope.meaning(name) {
            None => return Err(scope.unknown(written)),
            Some(Meaning::Variable(index, _)) if index < self.globals && action.is_some() => {
                format!("a command with an action cannot write the global variable `{name}`")
            }
            Some(Meaning::Variable(index, ty)) if index < self.globals || self.owned.contains(&index) => {
                return Ok((index, ty));
            }
            Some(Meaning::Variable(..)) => {
                format!("`{name}` belongs to another module, so `{}` cannot write it", self.instance.name.text)
            }
            Some(_) => format!("`{name}` is not a variable, so it cannot be written"),
        };
        Err(Diagnostic::at(written.span, message))
    }
}

fn first_repeated(assignments: &[Assignment]) -> Option<&Assignment> {
    // The usual order needs no set.
    if assignments.is_sorted_by(|a, b| a.variable < b.variable) {
        return None;
    }
    let mut seen = HashSet::new();
    assignments.iter().find(|assignment| !seen.insert(assignment.variable))
}

fn add_rewards<'a>(structures: &[syntax::Rewards<'a>], alphabet: &Alphabet<'a>, scope: &mut Scope<'a>) -> Result<()> {
    let actions = scope.model.actions.iter().enumerate();
    let actions: HashMap<_, _> = actions.map(|(index, action)| (action.name.clone(), index)).collect();
    let mut names = HashSet::new();
    for structure in structures {
        if let Some(name) = structure.name.filter(|name| !names.insert(name.text)) {
            return Err(Diagnostic::at(name.span, format!("there is already a reward structure \"{}\"", name.text)));
        }
        let mut reward = Reward::default();
        for written in &structure.items {
            let guard = scope.in_place(&written.guard, Wanted::Bool)?;
            let item = RewardItem { guard, value: scope.in_place(&written.value, Wanted::Number)? };
            match written.earner {
                Earner::State => reward.states.push(item),
                Earner::Transition(action) => {
                    action.map(|action| alphabet.check(action)).transpose()?;
                    // An action that the system hides, renames or blocks never fires, and earns nothing.
                    let index = actions.get(&action.map(|action| action.text.to_owned()));
                    reward.transitions.extend(index.map(|&index| (index, item)));
                }
            }
        }
        let name = structure.name.map(|name| name.text);
        scope.rewards.push(RewardStructure { name, reward, span: structure.span, rate: None });
    }
    Ok(())
}
