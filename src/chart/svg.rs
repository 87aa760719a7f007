//! A chart as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::{Chart, Panel};
use crate::terminal;

/// Plotters rounds to whole units, which makes curves ragged. So it draws this many units to a pixel.
const FINENESS: i32 = 16;

// In pixels.
const WIDTH: i32 = 800;
const TITLE_HEIGHT: i32 = 40;
const PANEL_HEIGHT: i32 = 280;
const X_LABEL_HEIGHT: i32 = 26;
const LEGEND_ROW_HEIGHT: i32 = 40;
const LINE_HEIGHT: i32 = 16;
const LEFT_MARGIN: i32 = 88;
const RIGHT_MARGIN: i32 = 32;
/// Generous, as the viewer chooses the font.
const CHARACTER_WIDTH: i32 = 7;

const MAX_NAME_CHARACTERS: usize = 72;
const MAX_MARKS_CHARACTERS: usize = 110;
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

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Fault = DrawingAreaErrorKind<std::io::Error>;
type Point = (i32, i32);

impl Chart {
    pub fn svg(&self) -> Result<String, Fault> {
        let legend_rows = if self.names.len() > 1 { self.names.len() as i32 } else { 0 };
        let height = panel_top(self.panels.len()) + X_LABEL_HEIGHT + legend_rows * LEGEND_ROW_HEIGHT;
        let (units_wide, units_high) = fine((WIDTH, height));
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, (units_wide as u32, units_high as u32)).into_drawing_area())?;
        // The view box keeps the fine units.
        let size = |width, height| format!(r#"width="{width}" height="{height}""#);
        Ok(svg.replacen(&size(units_wide, units_high), &(size(WIDTH, height) + r#" stroke-linejoin="round""#), 1))
    }

    fn draw(&self, page: Area) -> Result<(), Fault> {
        page.fill(&WHITE)?;
        let centre = (LEFT_MARGIN + WIDTH - RIGHT_MARGIN) / 2;
        let title = shortened(&self.title, MAX_NAME_CHARACTERS);
        page.draw_text(&title, &lettering(16, &INK, HPos::Center), fine((centre, TITLE_HEIGHT / 2 + 4)))?;

        let points = self.panels.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points);
        let x_axis = Axis::over(points.map(|point| point.0), 10);
        for (index, panel) in self.panels.iter().enumerate() {
            let area = page.clone().shrink(fine((0, panel_top(index))), fine((WIDTH, PANEL_HEIGHT)));
            draw_panel(&area, panel, x_axis)?;
        }
        let bottom = panel_top(self.panels.len());
        page.draw_text(
            &terminal::safe_line(&self.x_label),
            &lettering(14, &INK, HPos::Center),
            fine((centre, bottom + 6)),
        )?;
        if self.names.len() > 1 {
            self.draw_legend(&page, bottom + X_LABEL_HEIGHT)?;
        }
        page.present()
    }

    /// Has the labels of the marks too, as other lines would run through them in a panel.
    fn draw_legend(&self, page: &Area, top: i32) -> Result<(), Fault> {
        for (index, (name, colour)) in self.names.iter().zip(COLOURS.into_iter().cycle()).enumerate() {
            let (x, y) = (LEFT_MARGIN + 32, top + index as i32 * LEGEND_ROW_HEIGHT + LINE_HEIGHT / 2);
            page.draw(&PathElement::new([fine((LEFT_MARGIN, y)), fine((x - 8, y))], stroke(colour, 2)))?;
            page.draw_text(&shortened(name, MAX_NAME_CHARACTERS), &lettering(13, &INK, HPos::Left), fine((x, y)))?;
            let marks = self.panels.iter().filter_map(|panel| panel.series.get(index)).flat_map(|series| &series.marks);
            let labels = marks.map(|mark| mark.label.as_str()).collect::<Vec<_>>().join(" · ");
            let style = lettering(11, &INK, HPos::Left);
            page.draw_text(&shortened(&labels, MAX_MARKS_CHARACTERS), &style, fine((x, y + LINE_HEIGHT)))?;
        }
        Ok(())
    }
}

fn panel_top(index: usize) -> i32 {
    TITLE_HEIGHT + index as i32 * PANEL_HEIGHT
}

fn draw_panel(area: &Area, panel: &Panel, x_axis: Axis) -> Result<(), Fault> {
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
        .y_desc(terminal::safe_line(&panel.y_label))
        .draw()?;

    for (series, colour) in panel.series.iter().zip(COLOURS.into_iter().cycle()) {
        plot.draw_series([PathElement::new(series.points.clone(), stroke(colour, 2))])?;
        if series.points.len() <= MAX_DOTTED {
            plot.draw_series(series.points.iter().map(|&point| Circle::new(point, 3 * FINENESS, colour.filled())))?;
        }
    }
    let (left, top) = area.get_base_pixel();
    let mut labels = Labels { floor: plot.backend_coord(&(x_axis.low, y_axis.low)).1 - top, taken: Vec::new() };
    for (series, colour) in panel.series.iter().zip(COLOURS.iter().cycle()) {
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
