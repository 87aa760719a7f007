//! Joins a level's rows into groups: trees of strong links, within one member.
//!
//! A row is only ever joined along a link that carries a good share of its own flow. So no group spans a weak link or
//! a valley, and every nearly closed set of states is still one on the next level.

use super::level::Level;
use crate::matrix::Rows;
use crate::{Halt, Team};

pub(super) const NONE: u32 = u32::MAX;

/// A link is strong if it carries this share of what the row's strongest does, on any member or out of the system.
const STRONG: f32 = 0.3;

/// A tree grows while each of its rows gets to the root with this probability. Near-certain steps make large groups.
const REACH: f32 = 0.1;

/// A sweep follows a way that keeps its direction in the order of the rows, so each turn counts as this probability.
const TURN: f32 = 0.25;

/// Rounding does not decide between links that are equally strong, which keeps the groups regular.
const CLEARLY: f32 = 1.0001;

/// The links that are tried first. A row that has no strong one of that kind tries the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Along {
    /// The likeliest jump out of each row, which does not depend on the iterate.
    Exits,
    /// The greatest flow into it.
    Entries,
}

#[derive(Clone, Copy)]
struct Link {
    to: u32,
    /// Of the row's flow.
    share: f32,
}

const NO_LINK: Link = Link { to: NONE, share: 0.0 };

impl Link {
    #[inline]
    fn consider(&mut self, to: usize, share: f64) {
        if share as f32 > CLEARLY * self.share {
            *self = Link { to: to as u32, share: share as f32 };
        }
    }

    fn drop_if_weak(&mut self, rival: f64) {
        if self.share < STRONG * rival as f32 {
            *self = NO_LINK;
        }
    }
}

/// `holding` covers the halo too.
fn exits(team: &dyn Team, level: &Level<impl Rows>, holding: impl Fn(usize) -> f64) -> Result<Vec<Link>, Halt> {
    let (rows, halo) = (level.matrix.rows(), level.matrix.halo());
    let mut links = vec![NO_LINK; rows + halo.len()];
    level.matrix.for_each(|row, column, rate| {
        if level.is_active(row) {
            links[column].consider(row, rate * holding(column));
        }
    });
    let foreign = links.split_off(rows).into_iter().map(|link| f64::from(link.share).to_bits());
    halo.give_back(team, foreign.enumerate(), |row, share| links[row].drop_if_weak(f64::from_bits(share)))?;
    if let Some(leaks) = level.leaks {
        links.iter_mut().enumerate().for_each(|(row, link)| link.drop_if_weak(leaks[row] * level.holding[row]));
    }
    Ok(links)
}

fn entry(level: &Level<impl Rows>, row: usize, value: impl Fn(usize) -> f64) -> Link {
    let (mut total, mut rival, mut link) = (level.source(row), level.source(row), NO_LINK);
    level.matrix.for_each_in_row(row, |column, rate| total += rate * value(column));
    level.matrix.for_each_in_row(row, |column, rate| match level.holding.get(column) {
        Some(&holding) if holding > 0.0 => link.consider(column, rate * value(column) / total),
        _ => rival = rival.max(rate * value(column)),
    });
    link.drop_if_weak(rival / total);
    link
}

pub(super) struct Grouping {
    /// Each row's group, or [`NONE`] if it takes no part.
    pub groups: Vec<u32>,
    /// Each group's root, ascending.
    pub roots: Vec<u32>,
    pub depends_on_values: bool,
}

impl Grouping {
    pub fn new(team: &dyn Team, level: &Level<impl Rows>, x: &[f64], along: Along) -> Result<Self, Halt> {
        let (rows, halo) = (x.len(), level.matrix.halo());
        team.afford(24 * (rows + halo.len()) as u64)?;
        let (foreign_holding, foreign_x) = (halo.fetch(team, level.holding)?, halo.fetch(team, x)?);
        let mut links = exits(team, level, super::with_halo(level.holding, &foreign_holding))?;
        let mut depends_on_values = false;
        for (row, link) in links.iter_mut().enumerate() {
            if level.is_active(row) && (along == Along::Entries || link.to == NONE) {
                let entry = entry(level, row, super::with_halo(x, &foreign_x));
                *link = if entry.to == NONE { *link } else { entry };
                depends_on_values = true;
            }
        }
        let order = cut_into_trees(&mut links);
        let roots: Vec<u32> =
            (0..rows).filter(|&row| links[row].to == NONE && level.is_active(row)).map(|row| row as u32).collect();
        let mut groups = vec![NONE; rows];
        roots.iter().zip(0..).for_each(|(&root, group)| groups[root as usize] = group);
        order.into_iter().rev().for_each(|row| groups[row as usize] = groups[links[row as usize].to as usize]);
        Ok(Grouping { groups, roots, depends_on_values: team.any(depends_on_values)? })
    }
}

/// Works from the leaves up, and cuts the links that would make a tree too deep or close a loop. Returns the rows that
/// keep their links, each before the one that it is linked to.
fn cut_into_trees(links: &mut [Link]) -> Vec<u32> {
    const DONE: u32 = u32::MAX;
    let mut waiting = vec![0u32; links.len()];
    links.iter().filter(|link| link.to != NONE).for_each(|link| waiting[link.to as usize] += 1);
    // The least probability with which a row below gets to this one; over 1 for a leaf.
    let mut reach = vec![f32::INFINITY; links.len()];
    let mut order = Vec::with_capacity(links.len());
    let mut climb = |mut row: usize, links: &mut [Link], waiting: &mut [u32]| {
        while waiting[row] == 0 {
            waiting[row] = DONE;
            let Link { to, share } = links[row];
            let (next, onward) = (to as usize, reach[row].min(1.0) * share);
            if to == NONE || waiting[next] == DONE {
                links[row] = NO_LINK;
                return;
            }
            if onward >= REACH || reach[row] > 1.0 {
                let turns = links[next].to != NONE && (next > row) != (links[next].to > to);
                reach[next] = reach[next].min(if turns { TURN * onward } else { onward }.min(1.0));
                order.push(row as u32);
            } else {
                links[row] = NO_LINK;
            }
            waiting[next] -= 1;
            row = next;
        }
    };
    (0..links.len()).for_each(|row| climb(row, links, &mut waiting));
    // What is left are loops. Each is opened at its weakest link.
    for row in 0..links.len() {
        if waiting[row] != DONE {
            let others = std::iter::successors(Some(row), |&one| Some(links[one].to as usize).filter(|&to| to != row));
            let weakest = others.min_by(|&a, &b| links[a].share.total_cmp(&links[b].share)).unwrap_or(row);
            let first = links[weakest].to as usize;
            waiting[first] = 0;
            climb(first, links, &mut waiting);
        }
    }
    order
}
