//! A chart as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::legend::Legend;
use super::{Chart, Panel, Plot, Shape};
use crate::terminal;

/// Plotters rounds to whole units, which makes curves ragged. So it draws this many units to a pixel.
const FINENESS: i32 = 16;

// In pixels.
const WIDTH: i32 = 800;
const TITLE_HEIGHT: i32 = 40;
const PANEL_HEIGHT: i32 = 280;
const LOW_PANEL_HEIGHT: i32 = 200;
const X_LABEL_HEIGHT: i32 = 26;
const LEGEND_ROW_HEIGHT: i32 = 24;
const LINE_HEIGHT: i32 = 16;
const LEFT_MARGIN: i32 = 88;
const RIGHT_MARGIN: i32 = 32;
/// Generous, as the viewer chooses the font.
const CHARACTER_WIDTH: i32 = 7;

const MAX_NAME_CHARACTERS: usize = 72;
const MAX_MARKS_CHARACTERS: usize = 110;
/// A chart with more panels than this has low ones.
const MAX_TALL_PANELS: usize = 2;
/// More bars than this would run together, and are drawn as a line.
const MAX_BARS: usize = 300;
/// A series with no more points than this shows them, as the lines between are only a guide.
const MAX_DOTTED: usize = 25;

const INK: RGBColor = RGBColor(0x33, 0x33, 0x33);
const GRID: RGBColor = RGBColor(0xe6, 0xe6, 0xe6);
/// Okabe and Ito's colours, which stay distinct for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];

/// Stops along the viridis scale, short of its faint end. They serve when the colours above are too few.
const SCALE: [[u8; 3]; 5] = [[68, 1, 84], [62, 74, 137], [38, 130, 142], [53, 183, 121], [180, 222, 44]];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Fault = DrawingAreaErrorKind<std::io::Error>;
type Point = (i32, i32);

impl Chart {
    pub fn svg(&self) -> Result<String, Fault> {
        let height = self.plots.iter().map(|plot| self.height_of(plot)).sum();
        let (units_wide, units_high) = fine((WIDTH, height));
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, (units_wide as u32, units_high as u32)).into_drawing_area())?;
        // The view box keeps the fine units.
        let size = |width, height| format!(r#"width="{width}" height="{height}""#);
        Ok(svg.replacen(&size(units_wide, units_high), &(size(WIDTH, height) + r#" stroke-linejoin="round""#), 1))
    }

    fn panel_height(&self) -> i32 {
        let panels: usize = self.plots.iter().map(|plot| plot.panels.len()).sum();
        if panels > MAX_TALL_PANELS { LOW_PANEL_HEIGHT } else { PANEL_HEIGHT }
    }

    fn height_of(&self, plot: &Plot) -> i32 {
        let legend = Legend::of(plot);
        let panels = plot.panels.len() as i32 * self.panel_height();
        TITLE_HEIGHT + panels + X_LABEL_HEIGHT + legend.rows() as i32 * row_height(&legend)
    }

    fn draw(&self, page: Area) -> Result<(), Fault> {
        page.fill(&WHITE)?;
        let mut top = 0;
        for plot in &self.plots {
            draw_plot(&page, plot, top, self.panel_height())?;
            top += self.height_of(plot);
        }
        page.present()
    }
}

fn draw_plot(page: &Area, plot: &Plot, top: i32, panel_height: i32) -> Result<(), Fault> {
    let centred = |text: &str, pixels, y| {
        let place = fine(((LEFT_MARGIN + WIDTH - RIGHT_MARGIN) / 2, y));
        page.draw_text(&shortened(text, MAX_NAME_CHARACTERS), &lettering(pixels, &INK, HPos::Center), place)
    };
    centred(&plot.title, 16, top + TITLE_HEIGHT / 2 + 4)?;
    let (x_axis, bar_spacing) = x_axis(plot);
    let mut y = top + TITLE_HEIGHT;
    for panel in &plot.panels {
        draw_panel(&page.clone().shrink(fine((0, y)), fine((WIDTH, panel_height))), panel, x_axis, bar_spacing)?;
        y += panel_height;
    }
    centred(&plot.x_label, 14, y + 6)?;
    draw_legend(page, plot, y + X_LABEL_HEIGHT)
}

/// Also returns the least distance between two bars, if the plot has bars.
fn x_axis(plot: &Plot) -> (Axis, Option<f64>) {
    let series = plot.panels.iter().flat_map(|panel| &panel.series);
    let places: Vec<_> = series.flat_map(|series| &series.points).map(|point| point.0).collect();
    let spacing = (plot.shape == Shape::Bars && places.len() <= MAX_BARS)
        .then(|| places.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min).unwrap_or(1.0));
    let margin = 0.6 * spacing.unwrap_or(0.0);
    let axis = Axis::over(places.iter().flat_map(|x| [x - margin, x + margin]), 10);
    (if places.iter().all(|x| x.fract() == 0.0) { axis.whole() } else { axis }, spacing)
}

fn row_height(legend: &Legend) -> i32 {
    LEGEND_ROW_HEIGHT + if legend.has_marks { LINE_HEIGHT } else { 0 }
}

fn draw_legend(page: &Area, plot: &Plot, top: i32) -> Result<(), Fault> {
    let legend = Legend::of(plot);
    let columns = legend.columns as i32;
    for (place, (index, marks)) in (0..).zip(&legend.entries) {
        let left = LEFT_MARGIN + place % columns * (WIDTH - LEFT_MARGIN - RIGHT_MARGIN) / columns;
        let (x, y) = (left + 32, top + place / columns * row_height(&legend) + LINE_HEIGHT / 2);
        let swatch = stroke(colour(*index, plot.names.len()), 2);
        page.draw(&PathElement::new([fine((left, y)), fine((x - 8, y))], swatch))?;
        let name = shortened(&plot.names[*index], MAX_NAME_CHARACTERS);
        page.draw_text(&name, &lettering(13, &INK, HPos::Left), fine((x, y)))?;
        if !marks.is_empty() {
            let style = lettering(11, &INK, HPos::Left);
            page.draw_text(&shortened(marks, MAX_MARKS_CHARACTERS), &style, fine((x, y + LINE_HEIGHT)))?;
        }
    }
    Ok(())
}

/// Of the series with this index among `count`.
fn colour(index: usize, count: usize) -> RGBColor {
    if count <= COLOURS.len() {
        return COLOURS[index];
    }
    let place = (index * (SCALE.len() - 1)) as f64 / (count - 1) as f64;
    let (below, above) = (SCALE[place.floor() as usize], SCALE[place.ceil() as usize]);
    let mix =
        |part: usize| (f64::from(below[part]) * (1.0 - place.fract()) + f64::from(above[part]) * place.fract()) as u8;
    RGBColor(mix(0), mix(1), mix(2))
}

fn draw_panel(area: &Area, panel: &Panel, x_axis: Axis, bar_spacing: Option<f64>) -> Result<(), Fault> {
    let heights = panel.series.iter().flat_map(|series| &series.points).map(|point| point.1);
    let y_axis = Axis::over(heights.chain([0.0]), 6).rounded();
    let mut plot = ChartBuilder::on(area)
        .margin_top(12 * FINENESS)
        .margin_left(12 * FINENESS)
        .margin_right(RIGHT_MARGIN * FINENESS)
        .y_label_area_size((LEFT_MARGIN - 12) * FINENESS)
        .x_label_area_size(28 * FINENESS)
        .build_cartesian_2d(x_axis, y_axis)?;
    plot.configure_mesh()
        .bold_line_style(stroke(GRID, 1))
        .axis_style(stroke(INK, 1))
        .set_all_tick_mark_size(4 * FINENESS)
        .label_style(lettering(12, &INK, HPos::Center))
        .axis_desc_style(lettering(14, &INK, HPos::Center))
        .y_desc(shortened(&panel.y_label, (area.dim_in_pixel().1 as i32 / FINENESS / CHARACTER_WIDTH) as usize))
        .draw()?;

    let coloured =
        || panel.series.iter().enumerate().map(|(index, series)| (series, colour(index, panel.series.len())));
    for (series, colour) in coloured() {
        if let Some(spacing) = bar_spacing {
            let half = (0.4 * spacing).max((x_axis.high - x_axis.low) / f64::from(WIDTH));
            let bar = |&(x, y): &(f64, f64)| Rectangle::new([(x - half, y), (x + half, 0.0)], colour.filled());
            plot.draw_series(series.points.iter().map(bar))?;
            continue;
        }
        plot.draw_series([PathElement::new(series.points.clone(), stroke(colour, 2))])?;
        if series.points.len() <= MAX_DOTTED {
            plot.draw_series(series.points.iter().map(|&point| Circle::new(point, 3 * FINENESS, colour.filled())))?;
        }
    }
    let (left, top) = area.get_base_pixel();
    let mut labels = Labels { floor: plot.backend_coord(&(x_axis.low, y_axis.low)).1 - top, taken: Vec::new() };
    for (series, colour) in coloured() {
        // From the right, so that the lines that lead to lower labels pass beside those above.
        for mark in series.marks.iter().rev() {
            let (x, y) = plot.backend_coord(&mark.at);
            let (at, label) = ((x - left, y - top), terminal::safe_line(&mark.label));
            if let Some((place, side)) = labels.place(at, &label).filter(|_| panel.series.len() == 1) {
                area.draw(&PathElement::new([at, (at.0, place.1)], stroke(colour.mix(0.5), 1)))?;
                area.draw_text(&label, &lettering(12, &INK, side), place)?;
            }
            area.draw(&Circle::new(at, 7 * FINENESS / 2, WHITE.filled()))?;
            area.draw(&Circle::new(at, 7 * FINENESS / 2, colour.stroke_width(3 * FINENESS as u32 / 2)))?;
        }
    }
    Ok(())
}

/// Keeps the labels of a panel's marks apart.
struct Labels {
    floor: i32,
    /// What each label covers from left to right, and its middle from the top.
    taken: Vec<(Range<i32>, i32)>,
}

impl Labels {
    /// The first free line below the mark, if there is one above the floor, and the end of the label that goes there.
    fn place(&mut self, (x, y): Point, label: &str) -> Option<(Point, HPos)> {
        let (gap, line) = fine((5, LINE_HEIGHT));
        let width = label.chars().count() as i32 * CHARACTER_WIDTH * FINENESS + gap;
        let fits_right = x + width < WIDTH * FINENESS;
        let (span, anchor, side) =
            if fits_right { (x..x + width, x + gap, HPos::Left) } else { (x - width..x, x - gap, HPos::Right) };
        let is_free = |middle: &i32| {
            let meets = |other: &Range<i32>| other.start < span.end && span.start < other.end;
            !self.taken.iter().any(|(other, other_middle)| meets(other) && (middle - other_middle).abs() < line)
        };
        let middle = (y + line..self.floor - line / 2).step_by(FINENESS as usize).find(is_free)?;
        self.taken.push((span, middle));
        Some(((anchor, middle), side))
    }
}

fn fine((x, y): Point) -> Point {
    (x * FINENESS, y * FINENESS)
}

fn stroke(colour: impl Color, pixels: i32) -> ShapeStyle {
    colour.stroke_width((pixels * FINENESS) as u32)
}

fn lettering(pixels: i32, colour: &RGBColor, side: HPos) -> TextStyle<'static> {
    // Plotters means the height of a line, which it takes to be 1.24 times the font's size.
    let font = ("sans-serif", 1.24 * f64::from(pixels * FINENESS)).into_font();
    font.color(colour).pos(Pos::new(side, VPos::Center))
}

/// Plotters escapes markup, but not the characters that XML forbids.
fn shortened(name: &str, limit: usize) -> String {
    let name = terminal::safe_line(name).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if name.chars().count() > limit { name.chars().take(limit - 1).chain(['…']).collect() } else { name }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (f64::from(end - start) * self.share(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, tick: &f64) -> String {
        self.label(*tick)
    }
}
