//! A curve as SVG. Its colours are CSS variables, so that it follows the page's theme.

use maud::{Markup, PreEscaped, html};

use crate::curve::Curve;
use crate::words::{digits, number, one_line, shortened};

pub(crate) const STYLE: &str = include_str!("figure.css");

const WIDTH: f64 = 640.0;
/// The left and right edge of the plotting area, then its bottom and top.
pub(crate) const ACROSS: (f64, f64) = (68.0, WIDTH - 24.0);
pub(crate) const UP: (f64, f64) = (290.0, 48.0);
const LEGEND_TOP: f64 = 352.0;
const LEGEND_LINE: f64 = 20.0;
/// The style sheet has this many kinds of line.
pub(crate) const LINE_STYLES: usize = 8;

/// Maps values to pixels along one direction.
pub(crate) struct Scale {
    pub(crate) ends: (f64, f64),
    pub(crate) pixels: (f64, f64),
    pub(crate) is_logarithmic: bool,
}

impl Scale {
    /// A vertical one from a round number at or below `low` to one at or above `high`.
    pub(crate) fn rounded(low: f64, high: f64) -> Self {
        let step = round_step(high - low);
        let ends = (
            ((low / step).floor() * step).min(low),
            ((high / step - 1e-9).ceil() * step).max(high),
        );
        Self { ends, pixels: UP, is_logarithmic: false }
    }

    /// The lines and numbers of a vertical one.
    pub(crate) fn grid(&self) -> Markup {
        html! {
            @for tick in self.ticks() {
                line.grid x1=(ACROSS.0) x2=(ACROSS.1) y1=(self.at(tick)) y2=(self.at(tick)) {}
                text.faint.end x=(ACROSS.0 - 8.0) y=(self.at(tick) + 4.0) { (digits(tick, 10)) }
            }
        }
    }

    pub(crate) fn at(&self, value: f64) -> f64 {
        let warp = |value: f64| {
            if self.is_logarithmic { value.log10() } else { value }
        };
        let share = (warp(value) - warp(self.ends.0)) / (warp(self.ends.1) - warp(self.ends.0));
        tenths(self.pixels.0 + share * (self.pixels.1 - self.pixels.0))
    }

    fn can_show(&self, value: f64) -> bool {
        (self.ends.0..=self.ends.1).contains(&value)
    }

    /// Up to about eight round values.
    pub(crate) fn ticks(&self) -> Vec<f64> {
        let (low, high) = self.ends;
        if self.is_logarithmic && high / low >= 10.0 {
            let (first, last) =
                ((low.log10() - 1e-9).ceil() as i32, (high.log10() + 1e-9).floor() as i32);
            return (first..=last)
                .rev()
                .step_by((last - first) as usize / 8 + 1)
                .map(|power| 10f64.powi(power))
                .collect();
        }
        let step = round_step(high - low);
        let first = (low / step - 1e-9).ceil();
        (0..12)
            .map(|index| (first + f64::from(index)) * step)
            .take_while(|&tick| tick <= high + 1e-9 * step)
            .collect()
    }
}

/// 1, 2 or 5 times a power of ten, and a sixth of `span` or more.
fn round_step(span: f64) -> f64 {
    let power = 10f64.powf((span / 6.0).log10().floor());
    [1.0, 2.0, 5.0]
        .map(|multiple| multiple * power)
        .into_iter()
        .find(|&step| step >= span / 6.0)
        .unwrap_or(10.0 * power)
}

pub(crate) fn tenths(pixels: f64) -> f64 {
    (pixels * 10.0).round() / 10.0
}

/// Linear from 0, unless the bound would then lie flat on an edge.
fn vertical(curve: &Curve) -> Scale {
    let values = || {
        curve
            .lines()
            .flat_map(|(_, values)| values)
            .copied()
            .chain(curve.bound)
            .filter(|value| value.is_finite())
    };
    let (least, most) = (values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max));
    match curve.bound {
        _ if most < 1e-290 => Scale::rounded(0.0, 1.0),
        Some(bound) if bound > 1e-290 && bound < most / 50.0 => {
            let ends = (
                10f64.powf((least.max(bound / 100.0).log10()).floor()),
                10f64.powf(most.log10().ceil()),
            );
            Scale { ends, pixels: UP, is_logarithmic: true }
        }
        _ if least > 0.8 * most && most - least > 1e-9 * most => Scale::rounded(least, most),
        _ => Scale::rounded(0.0, most),
    }
}

pub(crate) fn draw(curve: &Curve, stands_alone: bool) -> Markup {
    let (points, is_logarithmic) = (&curve.axis.points, curve.axis.is_logarithmic);
    let ends = match points[..] {
        // A factor's axis starts at 0, though no chain has that factor.
        [first, second, .., last] if !is_logarithmic && first <= second - first => (0.0, last),
        [first, .., last] if first < last => (first, last),
        _ => (0.001, 1.0),
    };
    let (x, y) = (Scale { ends, pixels: ACROSS, is_logarithmic }, vertical(curve));
    let height = LEGEND_TOP + LEGEND_LINE * curve.names.len() as f64 - 6.0;
    let path = |values: &[f64]| {
        let shown = points.iter().zip(values).filter(|&(_, &value)| y.can_show(value));
        shown
            .map(|(&point, &value)| format!("{},{}", x.at(point), y.at(value)))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let (name, title) = (shortened(&one_line(&curve.axis.name), 60), shortened(&curve.title, 76));
    let content = html! {
        (y.grid())
        @for tick in x.ticks() {
            line.grid x1=(x.at(tick)) x2=(x.at(tick)) y1=(UP.0) y2=(UP.1) {}
            text.faint.middle x=(x.at(tick)) y=(UP.0 + 18.0) { (digits(tick, 10)) }
        }
        text.middle x=((ACROSS.0 + ACROSS.1) / 2.0) y=(UP.0 + 38.0) { (name) }
        @for (index, (name, values)) in curve.lines().enumerate() {
            @let (class, row) = (format!("line line{}", index % LINE_STYLES), LEGEND_TOP + LEGEND_LINE * index as f64);
            polyline class=(class) points=(path(values)) {}
            line class=(class) x1=(ACROSS.0) x2=(ACROSS.0 + 28.0) y1=(row - 4.0) y2=(row - 4.0) {}
            text x=(ACROSS.0 + 36.0) y=(row) { (shortened(&name.replace(char::is_control, "\u{FFFD}"), 72)) }
        }
        @if let Some(bound) = curve.bound.filter(|&bound| y.can_show(bound)) {
            line.mark x1=(ACROSS.0) x2=(ACROSS.1) y1=(y.at(bound)) y2=(y.at(bound)) {}
            @let ends_just_above = |values: &[f64]| values.last().is_some_and(|&last| (2.0..30.0).contains(&(y.at(bound) - y.at(last))));
            @let shift = if curve.lines().any(|(_, values)| ends_just_above(values)) { 16.0 } else { -6.0 };
            text.halo.end x=(ACROSS.1 - 4.0) y=(y.at(bound) + shift) { "bound " (digits(bound, 10)) }
        }
        @if let Some(chosen) = curve.chosen.filter(|&chosen| x.can_show(chosen)) {
            line.mark x1=(x.at(chosen)) x2=(x.at(chosen)) y1=(UP.0) y2=(UP.1) {}
            text.halo.middle x=(x.at(chosen).clamp(ACROSS.0 + 40.0, ACROSS.1 - 60.0)) y=(UP.1 - 6.0) { (name) " = " (number(chosen)) }
        }
    };
    frame(&title, Some(&name), height, stands_alone, content)
}

/// The paper and the title around the `content` of a plot, which may be `against` something.
pub(crate) fn frame(
    title: &str,
    against: Option<&str>,
    height: f64,
    stands_alone: bool,
    content: Markup,
) -> Markup {
    html! {
        svg.figure xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (WIDTH) " " (height) } width=(WIDTH) height=(height) role="img" {
            title { (title) @if let Some(name) = against { " against " (name) } }
            @if stands_alone { style { (PreEscaped(STYLE)) } }
            rect.paper width=(WIDTH) height=(height) {}
            text.strong x=(ACROSS.0) y="22" { (title) }
            (content)
        }
    }
}

impl Curve {
    /// A plot that stands alone, and follows the reader's light or dark theme.
    pub fn to_svg(&self) -> String {
        draw(self, true).into_string() + "\n"
    }
}
