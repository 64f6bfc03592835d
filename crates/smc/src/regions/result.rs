//! What is proved over a range, and its JSON.

use std::path::PathBuf;

use csl::Property;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::json;
use smc_core::Enclosure;
use smc_expr::Diagnostic;
use smc_regions::{Effort, Extremum, Map, Stop, Tile, Verdict};
use smc_report::words;

use super::parameters::Parameter;
use crate::json::{Number, Run};

/// What is proved of one property over a range of parameters.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Regions {
    /// The property.
    pub property: Property,
    /// The axes of the range. Boxes and points have them in this order.
    pub parameters: Vec<Parameter>,
    /// With a bound: where it holds and fails.
    pub map: Option<Map>,
    /// With `=?`: the least value.
    pub min: Option<Extremum>,
    /// With `=?`: the greatest value.
    pub max: Option<Extremum>,
    /// What the jobs took.
    pub effort: Effort,
    /// The file that it was written to.
    pub file: Option<PathBuf>,
    /// Why an aim was not reached, and constants that were overridden.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
    pub(super) marks: Vec<(String, Vec<f64>)>,
}

impl Regions {
    pub(super) fn new(
        property: Property,
        parameters: Vec<Parameter>,
        warnings: Vec<Diagnostic>,
        run: Run,
    ) -> Self {
        let (map, min, max, effort, file, marks) = Default::default();
        Self { property, parameters, map, min, max, effort, file, warnings, run, marks }
    }

    /// The model's own point, if every parameter has a value there.
    pub fn present(&self) -> Option<Vec<f64>> {
        self.parameters.iter().map(|parameter| parameter.present).collect()
    }

    /// The verdict at a point, if that lies in the range and the property has a bound.
    pub fn verdict_at(&self, point: &[f64]) -> Option<Verdict> {
        let holds_it =
            |tile: &&Tile| tile.ranges.iter().zip(point).all(|(range, &x)| range.contains(x));
        self.tiles().iter().filter(holds_it).map(|tile| tile.verdict).min()
    }

    /// Unless the bound is proved at the present point: the nearest point at which it is, by the
    /// sum of the squared relative changes.
    pub fn nearest_repair(&self) -> Option<Vec<f64>> {
        let present =
            self.present().filter(|present| self.verdict_at(present) != Some(Verdict::Holds))?;
        let is_inside =
            self.parameters.iter().zip(&present).all(|(parameter, &x)| parameter.range.contains(x));
        let nearest = |tile: &Tile| {
            let parts = tile.ranges.iter().zip(&present).zip(&self.parameters).map(
                |((&range, &x), parameter)| {
                    let (moved, unit) = (
                        nearest_in(range, x),
                        if x == 0.0 { parameter.range.radius(0.0) } else { x },
                    );
                    (((moved - x) / unit).powi(2), moved)
                },
            );
            let (costs, point): (Vec<f64>, Vec<f64>) = parts.unzip();
            (costs.iter().sum::<f64>(), point)
        };
        let holding =
            self.tiles().iter().filter(|tile| is_inside && tile.verdict == Verdict::Holds);
        holding.map(nearest).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Whether an observer stopped the work.
    pub fn was_cancelled(&self) -> bool {
        let mut stops = self
            .map
            .iter()
            .map(|map| map.stop)
            .chain(self.extrema().map(|(_, extremum)| extremum.stop));
        stops.any(|stop| stop == Some(Stop::Cancelled))
    }

    pub(super) fn tiles(&self) -> &[Tile] {
        self.map.as_ref().map_or(&[], |map| &map.tiles)
    }

    pub(super) fn extrema(&self) -> impl Iterator<Item = (&'static str, &Extremum)> {
        [("least", &self.min), ("greatest", &self.max)]
            .into_iter()
            .filter_map(|(name, extremum)| Some((name, extremum.as_ref()?)))
    }
}

/// `x` if it lies in `range`, and else a short decimal just inside the nearer end.
fn nearest_in(range: Enclosure, x: f64) -> f64 {
    let end = x.clamp(range.low(), range.high());
    let short = (4..17).map(|digits| words::rounded(end, digits, x < end));
    short.filter(|_| end != x).find(|&short| range.contains(short)).unwrap_or(end)
}

/// Numbers by the names of the parameters.
struct Named<'a, I>(&'a [Parameter], I);

impl<I: Iterator<Item = f64> + Clone> Serialize for Named<'_, I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|parameter| &parameter.name).zip(self.1.clone()))
    }
}

/// There may be a million boxes, so they are written as they are read.
struct Boxes<'a>(&'a Regions);

impl Serialize for Boxes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Item<End> {
            low: End,
            high: End,
            verdict: &'static str,
        }
        serializer.collect_seq(self.0.tiles().iter().map(|tile| {
            let end = |end: fn(Enclosure) -> f64| {
                Named(&self.0.parameters, tile.ranges.iter().copied().map(end))
            };
            Item {
                low: end(Enclosure::low),
                high: end(Enclosure::high),
                verdict: tile.verdict.name(),
            }
        }))
    }
}

struct Body<'a>(&'a Regions);

impl Serialize for Body<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (regions, mut body) = (self.0, serializer.serialize_map(None)?);
        let named = |point: &[f64]| json!(Named(&regions.parameters, point.iter().copied()));
        let parameters = regions.parameters.iter().map(|Parameter { name, range, present, .. }| {
            json!({ "name": name, "low": range.low(), "high": range.high(), "present": present })
        });
        body.serialize_entry("property", &words::one_line(regions.property.span().text()))?;
        body.serialize_entry("parameters", &Vec::from_iter(parameters))?;
        if let Some(Map { shares: [holds, fails, undecided], .. }) = &regions.map {
            body.serialize_entry(
                "volume",
                &json!({ "holds": holds, "fails": fails, "undecided": undecided }),
            )?;
            body.serialize_entry(
                "nearest_repair",
                &regions.nearest_repair().map(|point| named(&point)),
            )?;
            body.serialize_entry("boxes", &Boxes(regions))?;
        }
        for (key, extremum) in [("min", &regions.min), ("max", &regions.max)] {
            if let Some(Extremum { value, at, .. }) = extremum {
                let (low, high) = (Number(value.low()), Number(value.high()));
                body.serialize_entry(key, &json!({ "low": low, "high": high, "at": named(at) }))?;
            }
        }
        let Effort { jobs, multiplications, .. } = regions.effort;
        body.serialize_entry(
            "work",
            &json!({ "jobs": jobs, "multiplications": multiplications as u64 }),
        )?;
        body.serialize_entry(
            "warnings",
            &Vec::from_iter(regions.warnings.iter().map(Diagnostic::message)),
        )?;
        body.end()
    }
}

impl Serialize for Regions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.run.around(Body(self), serializer)
    }
}
