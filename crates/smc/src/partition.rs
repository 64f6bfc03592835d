//! The five classes, and the transitions that i, j and k act on.

use std::collections::BTreeMap;
use std::fmt;

use csl::{Property, Question};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};
use smc_core::{Chain, Class, Partition, Reduction};
use smc_expr::Diagnostic;
use smc_report::{Table, words};

use crate::built::Recorded;
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::json::Run;
use crate::model::Model;
use crate::properties::Properties;

/// How many states or transitions of each kind the text lists, unless told otherwise.
const LISTED: usize = 10;

/// See [`Model::partition`].
#[derive(Debug, Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct PartitionRequest<'a> {
    model: &'a Model,
    properties: Properties,
}

/// The five classes of one until formula. The text lists ten of each kind, and with `{:#}` all.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Classes {
    /// The class of each state.
    pub partition: Partition,
    /// The chain that has those states.
    pub chain: Chain,
    /// The property that has the formula.
    pub property: Property,
    /// Comparisons that were too close to call, and constants that were overridden.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
}

impl<'a> PartitionRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        Self { model, properties }
    }

    /// Fails unless some property has a `P` over `U`, `F`, `G`, `W` or `R`.
    pub fn run(&self) -> Result<Classes> {
        let mut inputs = Inputs::new(self.model, &self.properties, None, &[])?;
        let properties = inputs.picked()?;
        properties[0].formula().map_err(Error::Property)?;
        let chain = inputs.build(&self.model.constants, Recorded::None, false)?.chain;
        let (property, partition) = of_first_until(&mut inputs, &chain, &properties)?;
        let (run, warnings) = inputs.finish(&chain);
        Ok(Classes { partition, property: property.clone(), chain, warnings, run })
    }
}

/// The first property that has an until, or one of its forms `F`, `G`, `W` and `R`, and its classes.
pub(crate) fn of_first_until<'a>(
    inputs: &mut Inputs<'_>,
    chain: &Chain,
    properties: &'a [Property],
) -> Result<(&'a Property, Partition)> {
    for property in properties {
        for query in property.formula().map_err(Error::Property)?.queries() {
            if let Question::Until(until) =
                inputs.checking(chain, |checker| checker.question(query))?
            {
                return Ok((property, Partition::new(chain.graph(), &until.left, &until.right)));
            }
        }
    }
    let message =
        "the five classes, and the factors i, j and k, need a `P` over `U`, `F`, `G`, `W` or `R`";
    Err(Error::Property(
        properties.first().map_or_else(
            || Diagnostic::new(message),
            |first| Diagnostic::at(first.span(), message),
        ),
    ))
}

/// `classes` and `sets`: how many states each class has, and how many transitions each factor acts on.
pub(crate) fn counts(chain: &Chain, partition: &Partition) -> Map<String, Value> {
    let classes = Class::ALL.map(|class| (class.name(), partition.count(class)));
    let sets = Reduction::ALL
        .map(|factor| (factor.name(), partition.pairs(chain.graph(), factor).count()));
    Map::from_iter([
        ("classes".to_owned(), Value::from_iter(classes)),
        ("sets".to_owned(), Value::from_iter(sets)),
    ])
}

impl Serialize for Classes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Body {
            #[serde(flatten)]
            counts: Map<String, Value>,
            states: BTreeMap<&'static str, Vec<usize>>,
            transitions: BTreeMap<&'static str, Vec<(usize, usize)>>,
        }
        let Self { chain, partition, .. } = self;
        let states =
            Class::ALL.map(|class| (class.name(), partition.states(&[class]).iter().collect()));
        let pairs = Reduction::ALL
            .map(|factor| (factor.name(), partition.pairs(chain.graph(), factor).collect()));
        self.run.around(
            Body {
                counts: counts(chain, partition),
                states: states.into(),
                transitions: pairs.into(),
            },
            serializer,
        )
    }
}

impl fmt::Display for Classes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const NO_HEADER: &[&str] = &[];
        let (Self { chain, partition, .. }, most) =
            (self, if out.alternate() { usize::MAX } else { LISTED });
        writeln!(out, "{}\n\n{}", self.run, words::title(&self.property))?;
        for class in Class::ALL {
            let states = partition.states(&[class]);
            writeln!(
                out,
                "\n{}: {} {}",
                class.name(),
                words::count(states.count(), "state"),
                words::class_meaning(class)
            )?;
            write!(
                out,
                "{}",
                Table::new(
                    NO_HEADER,
                    states.iter().take(most).map(|state| vec![chain.describe(state)])
                )
                .out_of(states.count())
            )?;
        }
        for factor in Reduction::ALL {
            let pairs = || partition.pairs(chain.graph(), factor);
            writeln!(
                out,
                "\n{}: {} {}",
                factor.name(),
                words::count(pairs().count(), "transition"),
                words::factor_meaning(factor)
            )?;
            let transitions = || {
                pairs().flat_map(|(from, to)| {
                    chain.graph().between(from, to).map(move |transition| (from, to, transition))
                })
            };
            let row = |(from, to, transition)| {
                let rate = format!("rate {}", words::digits(chain.rates().rate(transition), 6));
                vec![
                    format!("{} -> {}", chain.describe(from), chain.describe(to)),
                    rate,
                    words::origin(chain.origin(transition)),
                ]
            };
            write!(
                out,
                "{}",
                Table::new(NO_HEADER, transitions().take(most).map(row))
                    .out_of(transitions().count())
            )?;
        }
        Ok(())
    }
}
