//! Regions as text, as a picture and as a table.

use std::fmt;
use std::path::{Path, PathBuf};

use repair::ControlId;
use smc_core::Enclosure;
use smc_expr::Diagnostic;
use smc_regions::{Tile, Verdict};
use smc_report::words::{self, count, digits, number, percent, rounded};
use smc_report::{RegionPlot, Section, Table};

use super::parameters::Parameter;
use super::result::Regions;
use crate::convert::{check_output, wrote};
use crate::error::{Error, Result};

/// The most intervals that the text lists.
const MOST_INTERVALS: usize = 40;

/// A form in which regions can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RegionsFormat {
    /// A picture that stands alone.
    Svg,
    /// A page with the picture and the text. It needs no network.
    Html,
    /// A header, then one row for each box or extreme.
    Csv,
    /// One object.
    Json,
}

impl RegionsFormat {
    /// That of the extension of `path`. Fails if that cannot be written.
    pub(super) fn of(path: &Path, protected: &[PathBuf]) -> Result<Self> {
        check_output(path, protected)?;
        Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Self::Svg,
            Some("html" | "htm") => Self::Html,
            Some("csv") => Self::Csv,
            Some("json") => Self::Json,
            _ => {
                let message = "this is written as .svg, .html, .csv or .json";
                return Err(Error::Output(Diagnostic::in_file(
                    path.display().to_string(),
                    message,
                )));
            }
        })
    }
}

impl Regions {
    /// The text of a file in this format.
    pub fn render(&self, format: RegionsFormat) -> String {
        match format {
            RegionsFormat::Svg => self.plot().to_svg(),
            RegionsFormat::Html => {
                let mut section = self.section("");
                self.warnings.iter().for_each(|warning| {
                    section.paragraph(format!("Warning: {}.", warning.message()))
                });
                self.plot().to_html(&self.run.to_string(), &section)
            }
            RegionsFormat::Csv => self.csv(),
            RegionsFormat::Json => serde_json::to_string(self).expect("all keys are text") + "\n",
        }
    }

    fn plot(&self) -> RegionPlot<'_> {
        let axes = self.parameters.iter().map(|parameter| (label(parameter), parameter.range));
        let mut plot = RegionPlot::new(words::title(&self.property), axes.collect());
        plot.map = self.map.as_ref().map(|map| (&map.tiles[..], map.shares));
        plot.marks.extend(self.present().map(|point| ("at present".to_owned(), point)));
        plot.marks.extend(self.marks.iter().cloned());
        plot.marks.extend(self.nearest_repair().map(|point| ("nearest repair".to_owned(), point)));
        for (name, extremum) in self.extrema() {
            let value = digits(extremum.value.low().midpoint(extremum.value.high()), 3);
            plot.marks.push((format!("{name}, about {value}"), extremum.at.clone()));
        }
        plot
    }

    fn csv(&self) -> String {
        let names = || self.parameters.iter().map(|parameter| &parameter.name);
        let ends = |range: &Enclosure| [number(range.low()), number(range.high())];
        if self.map.is_some() {
            let header = names().flat_map(|name| [format!("{name}_low"), format!("{name}_high")]);
            let row = |tile: &Tile| {
                tile.ranges.iter().flat_map(ends).chain([tile.verdict.name().to_owned()]).collect()
            };
            return words::csv(header.chain(["verdict".to_owned()]), self.tiles().iter().map(row));
        }
        let rows = ["min", "max"].into_iter().zip(self.extrema()).map(|(name, (_, extremum))| {
            [name.to_owned()]
                .into_iter()
                .chain(ends(&extremum.value))
                .chain(extremum.at.iter().copied().map(number))
                .collect()
        });
        words::csv(
            ["extreme", "low", "high"].map(str::to_owned).into_iter().chain(names().cloned()),
            rows,
        )
    }

    fn point(&self, point: &[f64], show: impl Fn(f64) -> String) -> String {
        let pairs = self.parameters.iter().zip(point);
        Vec::from_iter(
            pairs.map(|(parameter, &x)| {
                format!("{} = {}", words::one_line(&parameter.name), show(x))
            }),
        )
        .join(", ")
    }

    fn section(&self, heading: &str) -> Section {
        let mut section = Section::new(heading);
        let ranges = self.parameters.iter().map(|parameter @ Parameter { range, .. }| {
            format!("{} from {} to {}", label(parameter), number(range.low()), number(range.high()))
        });
        section.paragraph(format!("With {}:", Vec::from_iter(ranges).join(", ")));
        let Some(map) = &self.map else {
            let rows = self.extrema().map(|(name, extremum)| {
                let [low, high] = shown(extremum.value, false);
                vec![name.to_owned(), low, high, self.point(&extremum.at, |x| digits(x, 7))]
            });
            section.table(Table::new(&["value", "at least", "at most", "at"], rows));
            return section;
        };
        let rows = Verdict::ALL.into_iter().zip(map.shares).map(|(verdict, share)| {
            let boxes = map.tiles.iter().filter(|tile| tile.verdict == verdict).count();
            vec![verdict.name().to_owned(), percent(share), words::grouped(boxes)]
        });
        section.table(Table::new(&["verdict", "share", "boxes"], rows));
        if let [parameter] = &self.parameters[..] {
            let rows =
                map.tiles.iter().take(MOST_INTERVALS).map(|Tile { ranges, verdict, .. }| {
                    let [low, high] = shown(ranges[0], *verdict != Verdict::Undecided);
                    vec![verdict.name().to_owned(), low, high]
                });
            let from = format!("{} from", words::one_line(&parameter.name));
            section.table(Table::new(&["verdict", &from, "to"], rows).out_of(map.tiles.len()));
        }
        if let Some(present) = self.present() {
            let verdict = match self.verdict_at(&present) {
                Some(Verdict::Holds) => "where it holds",
                Some(Verdict::Fails) => "where it fails",
                Some(Verdict::Undecided) => "which is undecided",
                None => "outside the range",
            };
            let repair = self.nearest_repair().map(|point| {
                format!(" The nearest point proved to hold is {}.", self.point(&point, number))
            });
            let present = self.point(&present, |x| digits(x, 10));
            section.paragraph(format!(
                "The model has {present}, {verdict}.{}",
                repair.unwrap_or_default()
            ));
        }
        section
    }
}

fn label(parameter: &Parameter) -> String {
    let name = words::one_line(&parameter.name);
    if matches!(parameter.id, ControlId::Action(_)) {
        format!("the factor on {name}")
    } else {
        name
    }
}

/// The ends of `range` as short decimals, rounded `inwards` or else outwards.
fn shown(range: Enclosure, inwards: bool) -> [String; 2] {
    let apart = (range.radius(0.0) / (range.high() - range.low())).log10().ceil();
    let digits = (apart as usize).saturating_add(2).clamp(6, 17);
    [rounded(range.low(), digits, inwards), rounded(range.high(), digits, !inwards)].map(number)
}

impl fmt::Display for Regions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}, {}\n\n{}",
            self.run,
            count(self.effort.jobs, "job"),
            self.section(&words::title(&self.property))
        )?;
        self.file.iter().try_for_each(|file| writeln!(f, "\n{}", wrote(std::slice::from_ref(file))))
    }
}
