//! Points of a sweep that have the same chain, and so are solved in one run.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use sojourn_model::Inputs;

use crate::arguments::Constants;

type Settings = Vec<(String, String)>;

pub struct Kin<T> {
    points: Vec<Settings>,
    /// The swept constants that only the questions use.
    free: Vec<String>,
    /// Results that wait for their point's turn.
    ready: Mutex<HashMap<Settings, T>>,
}

impl<T> Kin<T> {
    /// `None` if each point has a chain of its own.
    pub fn find(constants: &Constants, inputs: &Inputs) -> Option<Self> {
        let swept = constants.point(0).swept.into_iter().map(|(name, _)| name);
        let free: Vec<_> = swept.filter(|name| !sojourn_languages::shapes_chain(inputs, name)).collect();
        let points = (0..constants.points()).map(|index| constants.point(index).constants);
        (!free.is_empty()).then(|| Kin { points: points.collect(), free, ready: Mutex::default() })
    }

    /// The result for `inputs`. If it is not ready, `solve` is given all the points with that chain.
    pub fn result(&self, inputs: &Inputs, solve: impl FnOnce(&[Settings]) -> Vec<T>) -> Option<T> {
        let mut ready = self.ready.lock().unwrap_or_else(PoisonError::into_inner);
        if !ready.contains_key(&inputs.constants) {
            let agrees = |settings: &Settings| {
                settings.iter().zip(&inputs.constants).all(|(one, other)| one == other || self.free.contains(&one.0))
            };
            let points: Vec<_> = self.points.iter().filter(|settings| agrees(settings)).cloned().collect();
            let results = solve(&points);
            ready.extend(points.into_iter().zip(results));
        }
        ready.remove(&inputs.constants)
    }
}
