//! The times of a passage's curve, and its values there.

use super::summary::Summary;
use super::tally::Grid;
use crate::simulation::Confidence;

/// The most steps from 0 to the horizon.
const MAX_STEPS: f64 = 160.0;

pub struct Curve {
    pub times: Vec<f64>,
    /// Of the bin around each time that gives the density.
    width: f64,
}

impl Curve {
    /// `horizon` is about the time of the longest passages, or 0 if none is known to end.
    pub fn new(asked: Option<Vec<f64>>, horizon: f64) -> Self {
        let last_asked = asked.iter().flatten().copied().fold(0.0, f64::max);
        let span = [horizon, last_asked].into_iter().filter(|&time| time > 0.0).reduce(f64::min).unwrap_or(1.0);
        let exponent = (span / MAX_STEPS).log10().floor() as i32;
        // Going through decimal digits gives 0.3, where three times 0.1 does not.
        let time = |units: u32| format!("{units}e{exponent}").parse::<f64>().expect("this is a number");
        let step = [1, 2, 5].into_iter().find(|&units| time(units) * MAX_STEPS >= span).unwrap_or(10);
        let round_times = || (0..=(span / time(step)).ceil() as u32).map(|index| time(index * step)).collect();
        Self { times: asked.unwrap_or_else(round_times), width: time(step) }
    }

    fn bin(&self, time: f64) -> [f64; 2] {
        [(time - self.width / 2.0).max(0.0), time + self.width / 2.0]
    }

    /// The times at which the distribution is needed.
    pub fn edges(&self) -> Vec<f64> {
        self.times.iter().flat_map(|&time| self.bin(time)).chain(self.times.iter().copied()).collect()
    }

    /// The density and the distribution at each time.
    pub fn values(&self, summary: &Summary, grid: &Grid) -> (Vec<f64>, Vec<Confidence>) {
        let cdf = summary.cdf(grid);
        let at = |time| cdf[grid.slot(time)];
        let density =
            |[from, to]: [f64; 2]| if to > from { (at(to).value - at(from).value) / (to - from) } else { 0.0 };
        self.times.iter().map(|&time| (density(self.bin(time)), at(time))).unzip()
    }
}
