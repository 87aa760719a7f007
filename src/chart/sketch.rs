//! One series in block characters.

use super::Series;
use super::axis::Axis;
use crate::output::quantity;

const COLUMNS: usize = 60;
const ROWS: usize = 8;
/// From empty to full, in eighths.
const BLOCKS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// The area between the line and zero. `None` if there is none above zero.
pub fn sketch(series: &Series, x_label: &str, y_label: &str) -> Option<String> {
    let (first, last) = series.span().filter(|(first, last)| first < last)?;
    let axis = Axis::over([first, last].into_iter(), 6);
    let x_at = |column: f64| axis.low + (axis.high - axis.low) * (column / (COLUMNS - 1) as f64);
    let heights: Vec<_> = (0..COLUMNS)
        .map(|column| column as f64)
        .map(|column| height(series, x_at(column - 0.5), x_at(column + 0.5)))
        .collect();
    let top = heights.iter().copied().reduce(f64::max).filter(|&top| top > 0.0)?;

    let top_label = quantity::rounded(top, 1e-2);
    let margin = top_label.len();
    let mut text = format!("{y_label}\n");
    for row in (0..ROWS).rev() {
        let block = |height: &f64| BLOCKS[(((height / top * ROWS as f64 - row as f64) * 8.0).round() as usize).min(8)];
        let (label, edge) = if row == ROWS - 1 { (top_label.as_str(), '┤') } else { ("", '│') };
        text += &format!("{label:>margin$} {edge}{}\n", heights.iter().map(block).collect::<String>().trim_end());
    }
    let (rule, labels) = ruler(&axis, margin + 2);
    Some(text + &format!("{:>margin$} └{rule} {x_label}\n{labels}\n", 0))
}

/// The highest point within a column, so that a narrow peak shows; between points, the line at its middle.
fn height(series: &Series, left: f64, right: f64) -> f64 {
    let points = &series.points;
    let [start, end] = [left, right].map(|edge| points.partition_point(|point| point.0 < edge));
    match points[start..end].iter().map(|point| point.1).reduce(f64::max) {
        Some(highest) => highest,
        None if start == 0 || start == points.len() => 0.0,
        None => {
            let (before, after) = (points[start - 1], points[start]);
            before.1 + (after.1 - before.1) * ((left.midpoint(right) - before.0) / (after.0 - before.0))
        }
    }
}

/// The x axis, and the line of its labels, which alone is indented.
fn ruler(axis: &Axis, indent: usize) -> (String, String) {
    let (mut rule, mut labels) = (['─'; COLUMNS], String::new());
    for tick in axis.ticks() {
        let column = ((axis.share(tick) * (COLUMNS - 1) as f64).round() as usize).min(COLUMNS - 1);
        let label = axis.label(tick);
        let start = (indent + column).saturating_sub(label.len() / 2);
        if labels.is_empty() || start > labels.len() {
            rule[column] = '┬';
            labels = format!("{labels:start$}{label}");
        }
    }
    (rule.iter().collect(), labels)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sketch_of(points: &[(f64, f64)]) -> Option<String> {
        sketch(&Series::new(points.iter().copied()), "x", "y")
    }

    #[test]
    fn a_ramp_rises_to_its_top() {
        let sketch = sketch_of(&[(3.0, 0.5), (0.0, 0.0), (1.0, f64::NAN)]).unwrap();
        let lines: Vec<_> = sketch.lines().collect();
        assert!(lines[1].starts_with("0.5 ┤  ") && lines[1].ends_with("▇█"), "{sketch}");
        assert!(lines[ROWS + 1].starts_with("  0 └┬─") && lines[ROWS + 1].ends_with("─┬ x"), "{sketch}");
        assert!(lines[ROWS + 2].starts_with("     0  ") && lines[ROWS + 2].ends_with(" 3.0"), "{sketch}");
    }

    #[test]
    fn nothing_is_drawn_without_an_area() {
        for points in [&[][..], &[(1.0, 1.0), (1.0, 2.0)], &[(0.0, 0.0), (1.0, 0.0)]] {
            assert_eq!(sketch_of(points), None);
        }
    }
}
