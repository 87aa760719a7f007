//! `system ... endsystem`.

use super::Parser;
use crate::Result;
use crate::limits::MAX_SYSTEM_NESTING;
use crate::prism::syntax::{Name, Process, System};
use crate::prism::token::Kind;

impl<'a> Parser<'a> {
    pub(super) fn system(&mut self) -> Result<System<'a>> {
        let span = self.advance().span;
        // A quoted name is this system's own only if a process follows it.
        let is_named = matches!(self.ahead(1).kind, Kind::Name | Kind::Quoted | Kind::OpenParen);
        let name = if is_named { self.quoted() } else { None };
        let (process, _) = self.process()?;
        self.expect("endsystem")?;
        Ok(System { name, process, span })
    }

    /// Each of these gives a process and its depth, which postfix operators raise without any recursion here.
    fn process(&mut self) -> Result<(Process<'a>, u32)> {
        self.row("||", Process::Synchronised, |parser| parser.row("|||", Process::Interleaved, Self::restricted))
    }

    fn row(
        &mut self,
        sign: &str,
        join: fn(Vec<Process<'a>>) -> Process<'a>,
        part: impl FnMut(&mut Self) -> Result<(Process<'a>, u32)>,
    ) -> Result<(Process<'a>, u32)> {
        let mut parts = self.separated(sign, part)?;
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        let depth = self.deeper(parts.iter().fold(0, |deepest, (_, depth)| deepest.max(*depth)))?;
        Ok((join(parts.into_iter().map(|(process, _)| process).collect()), depth))
    }

    fn deeper(&self, depth: u32) -> Result<u32> {
        self.check_nesting(depth + 1, MAX_SYSTEM_NESTING).map(|()| depth + 1)
    }

    fn restricted(&mut self) -> Result<(Process<'a>, u32)> {
        let (mut process, mut depth) = self.relabelled()?;
        while self.eat("|") {
            let actions = self.enclosed("[", "]", Self::actions)?;
            self.expect("|")?;
            let (right, right_depth) = self.relabelled()?;
            depth = self.deeper(depth.max(right_depth))?;
            process = Process::SynchronisedOn(Box::new(process), actions, Box::new(right));
        }
        Ok((process, depth))
    }

    fn relabelled(&mut self) -> Result<(Process<'a>, u32)> {
        let (mut process, mut depth) = match self.quoted() {
            Some(name) => (Process::System(name), 0),
            None if self.at("(") => {
                self.nested(MAX_SYSTEM_NESTING, |parser| parser.enclosed("(", ")", Self::process))?
            }
            None => (Process::Module(self.name("the name of a module")?), 0),
        };
        while self.at("/") || self.at("{") {
            depth = self.deeper(depth)?;
            process = if self.eat("/") {
                Process::Hidden(Box::new(process), self.enclosed("{", "}", Self::actions)?)
            } else {
                let pairs = self.enclosed("{", "}", |parser| parser.separated(",", Self::renamed_action))?;
                Process::Renamed(Box::new(process), pairs)
            };
        }
        Ok((process, depth))
    }

    fn actions(&mut self) -> Result<Vec<Name<'a>>> {
        self.separated(",", |parser| parser.name("an action"))
    }

    fn renamed_action(&mut self) -> Result<(Name<'a>, Name<'a>)> {
        let old = self.name("an action")?;
        // `<-` is two tokens, so that `x<-1` is a comparison.
        if !(self.eat("<") && self.eat("-")) {
            return Err(self.expected("`<-`"));
        }
        Ok((old, self.name("an action")?))
    }
}
