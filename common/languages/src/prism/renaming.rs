//! Modules that are renamed copies of others.

use std::collections::HashMap;

use sojourn_model::Diagnostic;

use super::scope::{Meaning, Scope};
use super::syntax::{Module, ModuleBody, ModuleContent, Name};
use crate::Result;
use crate::limits::MAX_COPIES_OF_COPIES;
use crate::suggest::with_nearest;

/// New names by old, all replaced at once.
#[derive(Clone, Default)]
pub struct Renaming<'a>(HashMap<&'a str, Name<'a>>);

impl<'a> Renaming<'a> {
    pub fn new(pairs: &[(Name<'a>, Name<'a>)]) -> Result<Self> {
        let mut names = HashMap::new();
        for (old, new) in pairs {
            if names.insert(old.text, *new).is_some() {
                return Err(Diagnostic::at(old.span, format!("`{}` is renamed twice", old.text)));
            }
        }
        Ok(Self(names))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The new name, with its place in the list of renamings, or else `name` itself.
    pub fn apply(&self, name: Name<'a>) -> Name<'a> {
        self.0.get(name.text).copied().unwrap_or(name)
    }

    /// The renaming that does `earlier` and then this one.
    fn after(mut self, earlier: &Self) -> Self {
        let twice: Vec<_> = earlier.0.iter().map(|(old, new)| (*old, self.apply(*new))).collect();
        self.0.extend(twice);
        self
    }
}

/// A module as a body and the renaming to read it through.
pub struct Instance<'a> {
    pub name: Name<'a>,
    pub body: &'a ModuleBody<'a>,
    pub renaming: Renaming<'a>,
}

/// An instance for each module, in order. `scope` must know the formulas.
pub fn instances<'a>(modules: &'a [Module<'a>], scope: &mut Scope<'a>) -> Result<Vec<Instance<'a>>> {
    let mut by_name = HashMap::new();
    for module in modules {
        if by_name.insert(module.name.text, module).is_some() {
            let message = format!("`{}` is already the name of a module", module.name.text);
            return Err(Diagnostic::at(module.name.span, message));
        }
    }
    modules.iter().map(|module| instance(module, &by_name, scope)).collect()
}

fn instance<'a>(
    module: &'a Module<'a>,
    by_name: &HashMap<&'a str, &'a Module<'a>>,
    scope: &mut Scope<'a>,
) -> Result<Instance<'a>> {
    let name = module.name;
    let mut renaming = Renaming::default();
    let mut source = module;
    for _ in 0..=MAX_COPIES_OF_COPIES.min(by_name.len()) {
        let (base, pairs) = match &source.content {
            ModuleContent::Own(body) => return Ok(Instance { name, body, renaming }),
            ModuleContent::Renamed { base, pairs } => (base, pairs),
        };
        scope.grow(pairs.len(), name.span)?;
        let mut names = pairs.iter().flat_map(|(old, new)| [old, new]);
        if let Some(formula) = names.find(|name| matches!(scope.meaning(name.text), Some(Meaning::Formula(_)))) {
            return Err(Diagnostic::at(
                formula.span,
                format!("the formula `{}` cannot be in a renaming", formula.text),
            )
            .note("formulas are expanded first, so rename the variables inside it"));
        }
        renaming = renaming.after(&Renaming::new(pairs)?);
        source = by_name.get(base.text).ok_or_else(|| {
            let fault = Diagnostic::at(base.span, format!("unknown module `{}`", base.text));
            with_nearest(fault, base.text, by_name.keys().copied().filter(|known| *known != name.text))
        })?;
    }
    let message = format!(
        "the renamings behind `{}` go round in a circle, or take more than {MAX_COPIES_OF_COPIES} steps",
        name.text
    );
    Err(Diagnostic::at(name.span, message))
}
