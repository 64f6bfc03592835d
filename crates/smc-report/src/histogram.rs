//! Distributions as SVG and CSV: bars for one time, and lines or shades for several.

use maud::{Markup, html};
use ndarray::{ArrayView2, Axis as Along};

use crate::curve::{Axis, Curve};
use crate::plot::{ACROSS, LINE_STYLES, Scale, UP, frame, tenths};
use crate::words::{digits, number, one_line, shortened};

/// The most bars, or rows and columns of shades. More are merged, or left out of time.
const MOST_CELLS: usize = 120;

/// The most names along an axis.
const MOST_NAMES: usize = 8;

/// The probabilities of some states at some times.
#[derive(Clone, Copy, Debug)]
pub struct Histogram<'a> {
    /// The name of each column.
    pub names: &'a [String],
    /// The time of each row, ascending. The long run is infinity.
    pub times: &'a [f64],
    /// One row for each time.
    pub probabilities: ArrayView2<'a, f64>,
}

impl Histogram<'_> {
    /// A header, then one row for each time.
    pub fn to_csv(&self) -> String {
        let header = ["time".to_owned()].into_iter().chain(self.names.iter().cloned());
        let rows = self.times.iter().zip(self.probabilities.rows());
        let rows = rows
            .map(|(time, row)| [time].into_iter().chain(row).map(|&value| number(value)).collect());
        crate::words::csv(header, rows)
    }

    /// A plot that stands alone, and follows the reader's light or dark theme.
    pub fn to_svg(&self) -> String {
        let plot = match self.times {
            [time] => self.bars(*time),
            _ if self.names.len() > LINE_STYLES => self.shades(),
            _ => {
                let axis = Axis {
                    name: "time".to_owned(),
                    points: self.times.to_vec(),
                    is_logarithmic: false,
                };
                return Curve::of("Probability", axis, self.names.to_vec(), self.probabilities.t())
                    .to_svg();
            }
        };
        plot.into_string() + "\n"
    }

    /// How many neighbouring columns share a cell, and a note on that.
    fn merged(&self) -> (usize, String) {
        let size = self.names.len().div_ceil(MOST_CELLS).max(1);
        (size, if size > 1 { format!(", in groups of {size}") } else { String::new() })
    }

    /// Some of the cells, each with the name of its first column.
    fn named_cells(&self, longest: usize) -> impl Iterator<Item = (f64, String)> {
        let cells = self.names.iter().step_by(self.merged().0);
        let stride = cells.len().div_ceil(MOST_NAMES).max(1);
        cells
            .enumerate()
            .step_by(stride)
            .map(move |(cell, name)| (cell as f64 + 0.5, shortened(&one_line(name), longest)))
    }

    fn bars(&self, time: f64) -> Markup {
        let (size, note) = self.merged();
        let heights: Vec<f64> =
            self.probabilities.axis_chunks_iter(Along(1), size).map(|cell| cell.sum()).collect();
        let x = Scale { ends: (0.0, heights.len() as f64), pixels: ACROSS, is_logarithmic: false };
        let y = Scale::rounded(0.0, heights.iter().copied().fold(1e-9, f64::max));
        let when = if time.is_finite() {
            format!("at time {}", number(time))
        } else {
            "in the long run".to_owned()
        };
        let content = html! {
            (y.grid())
            @for (cell, &height) in (0_u32..).map(f64::from).zip(&heights) {
                rect.bar x=(x.at(cell + 0.1)) y=(y.at(height)) width=(tenths(x.at(cell + 0.9) - x.at(cell + 0.1))) height=(tenths(UP.0 - y.at(height))) {}
            }
            @for (cell, name) in self.named_cells(28) {
                text.faint.end transform={ "translate(" (x.at(cell) + 4.0) " " (UP.0 + 14.0) ") rotate(-35)" } { (name) }
            }
        };
        let longest = self.named_cells(28).map(|(_, name)| name.chars().count()).max().unwrap_or(0);
        frame(
            &format!("Probability {when}{note}"),
            None,
            UP.0 + 30.0 + 4.2 * longest as f64,
            true,
            content,
        )
    }

    fn shades(&self) -> Markup {
        let ((size, note), stride) = (self.merged(), self.times.len().div_ceil(MOST_CELLS));
        let cells: Vec<_> = self
            .probabilities
            .axis_chunks_iter(Along(1), size)
            .map(|cell| cell.sum_axis(Along(1)))
            .collect();
        let shown: Vec<usize> = (0..self.times.len()).step_by(stride).collect();
        let x = Scale {
            ends: (0.0, shown.len() as f64),
            pixels: (ACROSS.0 + 60.0, ACROSS.1),
            is_logarithmic: false,
        };
        let y = Scale { ends: (0.0, cells.len() as f64), pixels: UP, is_logarithmic: false };
        let content = html! {
            @for (row, cell) in (0_u32..).map(f64::from).zip(&cells) {
                @for (column, &time) in (0_u32..).map(f64::from).zip(&shown).filter(|&(_, &time)| cell[time] >= 1e-4) {
                    rect.bar x=(x.at(column)) y=(y.at(row + 1.0)) width=(tenths(x.at(column + 1.0) - x.at(column)))
                        height=(tenths(y.at(row) - y.at(row + 1.0))) fill-opacity=(digits(cell[time].sqrt(), 2)) {}
                }
            }
            @for (row, name) in self.named_cells(16) {
                text.faint.end x=(x.pixels.0 - 8.0) y=(y.at(row) + 4.0) { (name) }
            }
            @for (column, &time) in shown.iter().enumerate().step_by(shown.len().div_ceil(MOST_NAMES)) {
                text.faint.middle x=(x.at(column as f64 + 0.5)) y=(UP.0 + 18.0) { (digits(self.times[time], 4)) }
            }
            text.middle x=((x.pixels.0 + ACROSS.1) / 2.0) y=(UP.0 + 38.0) { "time" }
        };
        frame(
            &format!("Probability{note}: the shade is its square root"),
            None,
            UP.0 + 52.0,
            true,
            content,
        )
    }
}
