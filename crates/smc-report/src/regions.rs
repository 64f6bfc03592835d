//! A map of where a requirement holds: a band for one parameter, a plane for two, slices for more.
//!
//! Fill and hatching tell the verdicts apart, so no colour needs to be told from another.

use std::fmt::Write;

use maud::{Markup, PreEscaped, html};
use smc_core::Enclosure;
use smc_regions::{Tile, Verdict};

use crate::plot::{ACROSS, Scale, frame};
use crate::words::{digits, one_line, percent, shortened};
use crate::{Section, page};

const TOP: f64 = 48.0;
/// The room below a panel for its numbers and the name of its axis.
const BELOW: f64 = 46.0;
const LEGEND_LINE: f64 = 22.0;
/// The characters in a line of the legend.
const LEGEND_WIDTH: usize = 68;
/// A circle, a diamond and a triangle.
const SYMBOLS: [&str; 3] =
    ["m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0", "m0-7l7 7l-7 7l-7-7z", "m0-7l7 12h-14z"];

/// A range of parameters with what is known of it, to be drawn.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RegionPlot<'a> {
    /// Its heading.
    pub title: String,
    /// The name and range of each of one to four parameters.
    pub axes: Vec<(String, Enclosure)>,
    /// The boxes, with the share of the range that has each verdict.
    pub map: Option<(&'a [Tile], [f64; 3])>,
    /// Points, each with what it is.
    pub marks: Vec<(String, Vec<f64>)>,
}

/// One plane of the range, and its place on the paper.
struct Panel {
    x: Scale,
    y: Scale,
    /// The values of the third and the fourth parameter.
    slice: Vec<f64>,
}

impl<'a> RegionPlot<'a> {
    /// The bare range.
    pub fn new(title: String, axes: Vec<(String, Enclosure)>) -> Self {
        Self { title, axes, map: None, marks: Vec::new() }
    }

    /// A plot that stands alone, and follows the reader's light or dark theme.
    pub fn to_svg(&self) -> String {
        self.draw(true).into_string() + "\n"
    }

    /// A page with the plot and `findings`, about the `model`. It needs no network and runs no script.
    pub fn to_html(&self, model: &str, findings: &Section) -> String {
        let content = html! {
            figure {
                (self.draw(false))
                @if self.map.is_some() {
                    figcaption { "Each verdict is proved for every point of its area. A pixel that has several is drawn as undecided." }
                }
            }
            (page::section(findings))
        };
        page::document("Regions", &shortened(model, 200), content)
    }

    fn draw(&self, stands_alone: bool) -> Markup {
        let (panels, marks) = (self.panels(), self.legend());
        let legend = panels.last().map_or(TOP, |panel| panel.y.pixels.0) + BELOW + 24.0;
        let first_mark = legend + if self.map.is_some() { LEGEND_LINE + 4.0 } else { 0.0 };
        let content = html! {
            style { (PreEscaped(include_str!("regions.css"))) }
            defs {
                pattern #hatching width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="rotate(45)" {
                    rect.failing width="7" height="7" {}
                    rect.hatch width="1.5" height="7" {}
                }
            }
            @for panel in &panels { (self.panel(panel)) }
            @for (verdict, share) in self.map.iter().flat_map(|map| Verdict::ALL.into_iter().zip(map.1)) {
                @let x = ACROSS.0 + 170.0 * f64::from(verdict as u8);
                rect class={ "key " (verdict.name()) } x=(x) y=(legend - 12.0) width="26" height="15" {}
                text x=(x + 34.0) y=(legend) { (verdict.name()) " " (percent(share)) }
            }
            @for (line, (mark, text)) in marks.iter().enumerate() {
                @let y = first_mark + LEGEND_LINE * line as f64;
                @if let Some(index) = *mark { (symbol(index, ACROSS.0 + 13.0, y - 4.0)) }
                text x=(ACROSS.0 + 34.0) y=(y) { (text) }
            }
        };
        let height = first_mark + LEGEND_LINE * marks.len() as f64 - 6.0;
        frame(&shortened(&self.title, 76), None, height, stands_alone, content)
    }

    /// The value of each parameter from `first` on.
    fn describe(&self, first: usize, values: &[f64]) -> Vec<String> {
        let pairs = self.axes.iter().skip(first).zip(values);
        pairs.map(|(axis, &x)| format!("{} = {}", name(&axis.0), digits(x, 4))).collect()
    }

    /// The lines of the legend for the marks. The first of each has the mark's number.
    fn legend(&self) -> Vec<(Option<usize>, String)> {
        let mut lines: Vec<(Option<usize>, String)> = Vec::new();
        for (index, (label, point)) in self.marks.iter().enumerate() {
            let place = if self.contains(point) { "" } else { ", outside" };
            lines.push((Some(index), format!("{}{place}:", shortened(&one_line(label), 40))));
            for part in self.describe(0, point) {
                let (_, line) = lines.last_mut().expect("one was just added");
                line.extend((!line.ends_with(':')).then_some(','));
                match line.chars().count() + part.chars().count() < LEGEND_WIDTH {
                    true => line.extend([" ", &part]),
                    false => lines.push((None, part)),
                }
            }
        }
        lines
    }

    fn contains(&self, point: &[f64]) -> bool {
        self.axes.iter().zip(point).all(|(axis, &x)| axis.1.contains(x))
    }

    /// Where a further parameter is sliced: evenly, and through the first mark.
    fn slices(&self, axis: usize, count: usize) -> Vec<f64> {
        let range = self.axes[axis].1;
        let at = |step: usize| {
            range.low() + (range.high() - range.low()) * step as f64 / (count - 1) as f64
        };
        let mut values: Vec<f64> = (0..count).map(|step| at(step).min(range.high())).collect();
        for (_, point) in self.marks.iter().take(1).filter(|mark| range.contains(mark.1[axis])) {
            let distance = |x: &f64| (x - point[axis]).abs();
            let nearest = values.iter_mut().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.into_iter().for_each(|x| *x = point[axis]);
        }
        values
    }

    fn panels(&self) -> Vec<Panel> {
        let (columns, height, slices) = match self.axes.len() {
            1 => (1, 56.0, vec![Vec::new()]),
            3 if self.map.is_some() => {
                (2, 190.0, self.slices(2, 4).into_iter().map(|x| vec![x]).collect())
            }
            4 if self.map.is_some() => {
                let row = |y| self.slices(2, 3).into_iter().map(move |x| vec![x, y]);
                (3, 130.0, self.slices(3, 3).into_iter().flat_map(row).collect())
            }
            _ => (1, 400.0, vec![Vec::new()]),
        };
        let scale = |axis: usize, pixels| {
            let range = self.axes.get(axis).map_or(Enclosure::UNIT, |axis| axis.1);
            Scale { ends: (range.low(), range.high()), pixels, is_logarithmic: false }
        };
        let (gap, heading) = (28.0, 14.0 * (columns - 1) as f64);
        let pitch = ((ACROSS.1 - ACROSS.0 + gap) / columns as f64).floor();
        let panel = |(index, slice): (usize, Vec<f64>)| {
            let left = ACROSS.0 + pitch * (index % columns) as f64;
            let top = TOP + heading + (height + BELOW + heading + 12.0) * (index / columns) as f64;
            Panel {
                x: scale(0, (left, left + pitch - gap)),
                y: scale(1, (top + height, top)),
                slice,
            }
        };
        slices.into_iter().enumerate().map(panel).collect()
    }

    fn panel(&self, panel: &Panel) -> Markup {
        let (Panel { x, y, slice }, has_height) = (panel, self.axes.len() > 1);
        let ((left, right), (bottom, top)) = (x.pixels, y.pixels);
        let ticks = |scale: &Scale, room: f64| {
            let (ticks, length) = (scale.ticks(), (scale.pixels.1 - scale.pixels.0).abs());
            let step = (room * ticks.len() as f64 / length).ceil().max(1.0);
            ticks.into_iter().step_by(step as usize)
        };
        let is_here = |point: &[f64]| {
            self.contains(point) && point.iter().skip(2).zip(slice).all(|(a, b)| a == b)
        };
        html! {
            @for (verdict, path) in self.map.iter().flat_map(|map| Verdict::ALL.into_iter().zip(areas(map.0, panel))) {
                path class={ "area " (verdict.name()) } d=(path) {}
            }
            rect.border x=(left) y=(top) width=(right - left) height=(bottom - top) {}
            @for (line, text) in self.describe(2, slice).iter().rev().enumerate() {
                text.middle x=(left.midpoint(right)) y=(top - 7.0 - 15.0 * line as f64) { (shortened(text, 24)) }
            }
            @for tick in ticks(x, 60.0) {
                line.border x1=(x.at(tick)) x2=(x.at(tick)) y1=(bottom) y2=(bottom + 4.0) {}
                text.faint.middle x=(x.at(tick)) y=(bottom + 18.0) { (digits(tick, 10)) }
            }
            text.middle x=(left.midpoint(right)) y=(bottom + 38.0) { (name(&self.axes[0].0)) }
            @if has_height && left == ACROSS.0 {
                @for tick in ticks(y, 24.0) {
                    line.border x1=(left - 4.0) x2=(left) y1=(y.at(tick)) y2=(y.at(tick)) {}
                    text.faint.end x=(left - 7.0) y=(y.at(tick) + 4.0) { (digits(tick, 10)) }
                }
                text.middle transform={ "translate(14 " (top.midpoint(bottom)) ") rotate(-90)" } { (name(&self.axes[1].0)) }
            }
            @for (index, (_, point)) in self.marks.iter().enumerate().filter(|(_, mark)| is_here(&mark.1)) {
                (symbol(index, x.at(point[0]), y.at(point.get(1).copied().unwrap_or(0.5))))
            }
        }
    }
}

fn name(text: &str) -> String {
    shortened(&one_line(text), 30)
}

fn symbol(index: usize, x: f64, y: f64) -> Markup {
    html! { path.symbol d={ "M" (x) " " (y) (SYMBOLS[index % SYMBOLS.len()]) } {} }
}

/// A path around the pixels of each verdict. A pixel has one only if all of it does, so that a
/// needle still shows, and the size of the picture does not depend on the number of boxes.
fn areas(tiles: &[Tile], Panel { x, y, slice }: &Panel) -> [String; 3] {
    let [width, height] = [x, y].map(|scale| (scale.pixels.1 - scale.pixels.0).abs() as usize);
    let span = |range: Option<&Enclosure>, scale: &Scale, pixels: usize| {
        let at =
            |value: f64| (value - scale.ends.0) / (scale.ends.1 - scale.ends.0) * pixels as f64;
        range.map_or(0..pixels, |range| {
            at(range.low()) as usize..(at(range.high()).ceil() as usize).min(pixels)
        })
    };
    let mut pixels = vec![None; width * height];
    let is_cut =
        |tile: &&Tile| tile.ranges.iter().skip(2).zip(slice).all(|(range, &at)| range.contains(at));
    for tile in tiles.iter().filter(is_cut) {
        for row in span(tile.ranges.get(1), y, height) {
            for pixel in &mut pixels[row * width..][span(tile.ranges.first(), x, width)] {
                let is_mixed = pixel.is_some_and(|verdict| verdict != tile.verdict);
                *pixel = Some(if is_mixed { Verdict::Undecided } else { tile.verdict });
            }
        }
    }
    let (rows, mut paths, mut bottom) =
        (Vec::from_iter(pixels.chunks(width)), [const { String::new() }; 3], y.pixels.0);
    for equal in rows.chunk_by(|a, b| a == b) {
        let (mut left, tall) = (x.pixels.0, equal.len());
        for run in equal[0].chunk_by(|a, b| a == b) {
            let (path, wide) =
                (&mut paths[run[0].unwrap_or(Verdict::Undecided) as usize], run.len());
            let _ = write!(path, "M{left} {bottom}h{wide}v-{tall}h-{wide}z");
            left += wide as f64;
        }
        bottom -= tall as f64;
    }
    paths
}
