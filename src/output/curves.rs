//! The density and distribution of a passage time, whether solved or sampled, and their chart.

use sojourn_master::PassageAnswer;
use sojourn_master::simulation::SampledPassage;

use super::quantity;
use crate::arguments::Point;
use crate::chart::{Mark, Panel, Plot, Series, Shape};

/// With more curves than this, the marks of their quantiles would hide them.
const MAX_MARKED: usize = 7;

pub struct Curves<'a> {
    pub name: &'a str,
    times: &'a [f64],
    pdf: &'a [f64],
    cdf: Vec<f64>,
    /// Each probability, with its time.
    quantiles: Vec<(f64, f64)>,
}

impl<'a> Curves<'a> {
    /// `None` if only moments were wanted.
    pub fn solved(passage: &'a PassageAnswer) -> Option<Self> {
        passage.curve.as_ref().map(|curve| Curves {
            name: &passage.name,
            times: &curve.times,
            pdf: &curve.pdf,
            cdf: curve.cdf.clone(),
            quantiles: curve.quantiles.iter().map(|quantile| (quantile.p, quantile.time)).collect(),
        })
    }

    pub fn sampled(passage: &'a SampledPassage) -> Option<Self> {
        (!passage.times.is_empty()).then(|| Curves {
            name: &passage.name,
            times: &passage.times,
            pdf: &passage.pdf,
            cdf: passage.cdf.iter().map(|estimate| estimate.value).collect(),
            quantiles: passage.quantiles.iter().map(|(p, time)| (*p, time.value)).collect(),
        })
    }

    /// Time, density and distribution, in the order asked.
    pub fn points(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        self.times.iter().zip(self.pdf).zip(&self.cdf).map(|((&time, &pdf), &cdf)| [time, pdf, cdf])
    }

    /// Ripples below zero are errors of the inversion, and would cost the chart a negative axis.
    pub fn density(&self) -> Series {
        Series::new(self.points().map(|[time, pdf, _]| (time, pdf.clamp(0.0, f64::INFINITY))))
    }

    fn distribution(&self, is_marked: bool) -> Series {
        let label = |p, time| format!("{}: {}", quantity::percent(p), quantity::rounded(time, 1e-3));
        let marks =
            self.quantiles.iter().filter(|_| is_marked).map(|&(p, time)| Mark { at: (time, p), label: label(p, time) });
        Series::new(self.points().map(|[time, _, cdf]| (time, cdf.clamp(0.0, 1.0)))).marked(marks)
    }
}

/// A line for each passage at each point of a sweep.
pub fn plot(passages: &[(&Point, Curves)]) -> Option<Plot> {
    let first = passages.first()?.1.name;
    let is_one_passage = passages.iter().all(|(_, curves)| curves.name == first);
    let name = |(point, curves): &(&Point, Curves)| match (point.swept.is_empty(), is_one_passage) {
        (true, _) => curves.name.into(),
        (false, true) => point.label(),
        (false, false) => format!("{}, {}", curves.name, point.label()),
    };
    let densities = passages.iter().map(|(_, curves)| curves.density());
    let distributions = passages.iter().map(|(_, curves)| curves.distribution(passages.len() <= MAX_MARKED));
    let title = match first {
        _ if !is_one_passage => "Passage times".into(),
        "passage" => "Passage time".into(),
        _ => format!("Passage time: {first}"),
    };
    Some(Plot {
        title,
        x_label: "time".into(),
        shape: Shape::Lines,
        names: passages.iter().map(name).collect(),
        panels: vec![
            Panel { y_label: "density".into(), series: densities.collect() },
            Panel { y_label: "distribution".into(), series: distributions.collect() },
        ],
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::Chart;
    use crate::output::csv;

    fn named(name: &str) -> Curves<'_> {
        Curves { name, times: &[1.0], pdf: &[0.25], cdf: vec![0.5], quantiles: vec![(0.5, 1.0), (0.9, f64::INFINITY)] }
    }

    #[test]
    fn hostile_names_stay_text() {
        let (names, point) = (["=\"</text><script>&\u{1b}\u{ffff}", "a,\nb"], Point::default());
        let passages = names.map(|name| (&point, named(name)));
        for drawn in [&passages[..1], &passages] {
            let svg = Chart { plots: vec![plot(drawn).unwrap()] }.svg().unwrap();
            assert!(svg.contains("=&quot;&lt;/text&gt;&lt;script&gt;&amp;\\u{1b}\u{fffd}\n"), "{svg}");
            assert!(svg.contains("50%: 1") && !svg.contains("90%"), "{svg}");
        }
        let rows = "passage,time,pdf,cdf\n\"'=\"\"</text><script>&\\u{1b}\u{ffff}\",1,0.25,0.5\n\"a, b\",1,0.25,0.5\n";
        assert_eq!(csv::curves(&names.map(named)), rows);
    }
}
