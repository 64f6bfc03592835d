//! Probabilities, rewards and truth values, for one setting of the constants or for many.

mod json;
mod on_demand;
mod result;
mod text;

use csl::{Checker, Property};
use indexmap::IndexMap;
use smc_core::Chain;
use smc_core::progress::{self, Task};
use smc_expr::{Constants, Value};

pub use self::result::{Check, Checked};
use crate::advice::{Advice, FASTER, Step};
use crate::control::{self, Control};
use crate::demand::{self, Way};
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::{Inputs, is_quantitative};
use crate::model::Model;
use crate::properties::Properties;

/// The most combinations of values that one request takes.
const MOST_COMBINATIONS: usize = 100_000;

/// See [`Model::check`].
#[derive(Debug, Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct CheckRequest<'a> {
    model: &'a Model,
    properties: Properties,
    all_states: bool,
    factors: Factors,
    swept: Vec<(String, Vec<Value>)>,
}

impl<'a> CheckRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        Self {
            model,
            properties,
            all_states: false,
            factors: Factors::default(),
            swept: Vec::new(),
        }
    }

    /// Gives the value in every state too.
    pub fn all_states(self) -> Self {
        Self { all_states: true, ..self }
    }

    /// Changes the rates first: by i, j or k of the first until, or by an action or a constant.
    pub fn factor(mut self, control: impl Into<Control>, factor: f64) -> Self {
        self.factors.0.push((control.into(), factor));
        self
    }

    /// Checks at each of these values of a constant. Several sweeps give every combination, and
    /// the last changes fastest. Values that leave the chain as it is share one build.
    pub fn sweep(
        mut self,
        constant: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Self {
        self.swept.push((constant.into(), values.into_iter().map(Into::into).collect()));
        self
    }

    /// The faults of single properties that show without building the chain, such as a misspelt label.
    pub fn faults(&self) -> Result<Vec<Error>> {
        let (inputs, combinations) = (self.inputs()?, self.combinations()?);
        let faults = self
            .resolve(&inputs, &combinations[0])?
            .into_iter()
            .filter_map(|property| property.formula().err());
        Ok(faults.map(Error::Property).collect())
    }

    /// A property that has a fault keeps its place among the results, unless all have one.
    pub fn run(&self) -> Result<Check> {
        let (mut inputs, combinations) = (self.inputs()?, self.combinations()?);
        self.factors.check()?;
        let (mut rows, mut last) = (vec![Vec::new(); combinations.len()], None);
        let groups = self.sharing_a_chain(&inputs, &combinations);
        for (done, group) in groups.iter().enumerate() {
            drop(last.take());
            if groups.len() > 1 {
                progress::report(Task::Search, done as u64, Some(groups.len() as u64));
            }
            let lists = group.iter().map(|&number| self.resolve(&inputs, &combinations[number]));
            let lists = lists.collect::<Result<Vec<_>>>()?;
            if groups.len() == 1
                && lists.iter().flatten().all(|property| property.formula().is_err())
            {
                lists
                    .iter()
                    .flatten()
                    .try_for_each(|property| property.formula().map(drop))
                    .map_err(Error::Property)?;
            }
            inputs.check_only(&lists);
            let recorded = self.factors.recorded(&inputs)?;
            let constants = &combinations[group[0]];
            let way = match lists[0].is_empty() {
                true => Way::Whole(inputs.build(constants, recorded, false)?),
                false => demand::choose(
                    &mut inputs,
                    constants,
                    (recorded, false),
                    self.needs(&lists[0]),
                )?,
            };
            let built = match way {
                Way::Whole(built) => built,
                Way::OnDemand(failure) => {
                    for (&number, list) in group.iter().zip(lists) {
                        rows[number] = self.on_demand(
                            &mut inputs,
                            &combinations[number],
                            list,
                            failure.as_ref(),
                        )?;
                    }
                    continue;
                }
            };
            let chain = last.insert(self.factors.apply(&mut inputs, &built, &lists[0])?);
            let mut checker = Checker::new(chain, &self.model.settings);
            let formulas: Vec<_> =
                lists.iter().flatten().filter_map(|property| property.formula().ok()).collect();
            if formulas.len() > 1 {
                formulas.iter().for_each(|formula| checker.expect(formula));
            }
            for (&number, list) in group.iter().zip(lists) {
                rows[number] = list
                    .into_iter()
                    .map(|property| self.checked(&mut checker, property, &combinations[number]))
                    .collect();
            }
        }

        let results = rows.concat();
        inputs.warnings.extend(
            results
                .iter()
                .flat_map(|result| &result.answer)
                .flat_map(|answer| answer.warnings.clone()),
        );
        let unsupported = inputs.unsupported().iter().filter(|_| !inputs.are_picked());
        let unsupported = unsupported.map(|(_, reason)| Error::Property(reason.clone())).collect();
        let per_combination = results.len() / combinations.len();
        let advice = self.advice(&inputs, last.as_ref(), &results).into_iter().collect();
        let (run, warnings) = match last {
            Some(chain) => inputs.finish(&chain),
            None => inputs.finish_exploring(),
        };
        Ok(Check {
            results,
            unsupported,
            advice,
            warnings,
            run,
            per_combination,
            epsilon: self.model.settings.epsilon,
        })
    }

    /// The way to a repair of the first bound that fails, if the model was checked as it is.
    fn advice(
        &self,
        inputs: &Inputs<'_>,
        chain: Option<&Chain>,
        results: &[Checked],
    ) -> Option<Advice> {
        let only_query = |result: &Checked| {
            let queries = result.property.formula().ok()?.queries();
            (queries.len() == 1 && is_quantitative(&result.property))
                .then(|| queries[0].is_on_paths())
        };
        let is_plain = self.swept.is_empty() && self.factors.0.is_empty();
        let mut failed =
            results.iter().enumerate().filter(|(_, one)| is_plain && one.holds() == Ok(false));
        let (index, is_on_paths) =
            failed.find_map(|(index, one)| Some((index, only_query(one)?)))?;
        let advice = if inputs.source.is_some()
            || chain.is_some_and(|chain| !control::actions(chain).is_empty())
        {
            Advice::new("To see what would make it hold", Step::Rank(Some(FASTER)))
        } else {
            is_on_paths.then(|| Advice::for_initial_states("To make it hold"))?
        };
        Some(
            advice.about(
                &inputs.resolve(&self.model.constants).ok()?,
                inputs.selected().ok()?[index],
            ),
        )
    }

    fn inputs(&self) -> Result<Inputs<'_>> {
        let swept: Vec<_> = self.swept.iter().map(|(name, _)| name.as_str()).collect();
        if let Some(twice) = (0..swept.len()).find(|&index| swept[..index].contains(&swept[index]))
        {
            return Err(Error::request(format!("the constant `{}` is swept twice", swept[twice])));
        }
        Inputs::new(self.model, &self.properties, None, &swept)
    }

    fn resolve(&self, inputs: &Inputs<'_>, constants: &Constants) -> Result<Vec<Property>> {
        let (positions, all) = (inputs.selected()?, inputs.resolve(constants)?);
        Ok(positions.into_iter().map(|position| all[position].clone()).collect())
    }

    fn checked(
        &self,
        checker: &mut Checker<'_>,
        property: Property,
        constants: &Constants,
    ) -> Checked {
        let answer = property.formula().map_err(Error::Property).and_then(|formula| {
            if self.all_states { checker.check_all_states(formula) } else { checker.check(formula) }
                .map_err(Error::Solve)
        });
        // A sweep may build many chains, so one is kept only where its states are to be shown.
        let shows_states =
            self.all_states || answer.iter().any(|answer| !answer.printed.is_empty());
        let chain: Option<Chain> = shows_states.then(|| checker.chain().clone());
        let constants = self.swept_values(constants);
        Checked { property, constants, states: checker.chain().states(), answer, chain }
    }

    fn swept_values(&self, constants: &Constants) -> IndexMap<String, Value> {
        self.swept.iter().map(|(name, _)| (name.clone(), constants[name])).collect()
    }

    /// The values of all constants, in every combination.
    fn combinations(&self) -> Result<Vec<Constants>> {
        let count = self
            .swept
            .iter()
            .try_fold(1_usize, |count, (_, values)| count.checked_mul(values.len()));
        if !matches!(count, Some(1..=MOST_COMBINATIONS)) {
            return Err(Error::request(format!(
                "the ranges of the constants must make from 1 to {MOST_COMBINATIONS} combinations"
            )));
        }
        Ok(self.swept.iter().fold(vec![self.model.constants.clone()], |partial, (name, values)| {
            let extend = |known: &Constants, value| {
                known.clone().into_iter().chain([(name.clone(), value)]).collect()
            };
            partial
                .iter()
                .flat_map(|known| values.iter().map(|&value| extend(known, value)))
                .collect()
        }))
    }

    /// The positions of `combinations`, grouped so that each group needs one chain.
    fn sharing_a_chain(&self, inputs: &Inputs<'_>, combinations: &[Constants]) -> Vec<Vec<usize>> {
        // i, j and k depend on the properties' constants too.
        let shapes = |name: &&String| {
            !self.factors.0.is_empty() && self.factors.are_classes()
                || inputs.source.iter().any(|source| source.shapes_chain(name))
        };
        let shaping: Vec<_> = self.swept.iter().map(|(name, _)| name).filter(shapes).collect();
        let key = |number: usize| {
            Vec::from_iter(
                shaping.iter().map(|&name| combinations[number][name].number().to_bits()),
            )
        };
        let mut numbers: Vec<_> = (0..combinations.len()).collect();
        numbers.sort_by_cached_key(|&number| key(number));
        numbers.chunk_by(|&a, &b| key(a) == key(b)).map(<[_]>::to_vec).collect()
    }
}
