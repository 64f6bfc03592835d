//! Automata and their composition.

use rustc_hash::FxHashMap;
use smc_expr::{BinaryOp, Expr, Name, Result, Span, Value};

use super::context::{Context, Locals, Names, functions};
use super::expressions::{binary, joined, reference};
use super::json::{Json, Token};
use super::{Lowering, position_of, positions_by_name};
use crate::program::{Domain, Synchronisation, Variable};

/// How many JSON values the further uses of automata may add to those that the file has.
const MAX_COPIES: usize = 10_000_000;

/// One use of an automaton in the system.
pub(super) struct Element<'a> {
    pub(super) locals: Locals<'a>,
    locations: FxHashMap<String, usize>,
    /// The variable for the location, if there are several.
    location: Option<String>,
}

impl Element<'_> {
    /// The location variable, and its value in the location that `json` names.
    pub(super) fn location(&self, json: Json<'_>) -> Result<Option<(&str, Expr)>> {
        let position = position_of(json, &self.locations, "location")?;
        Ok(self.location.as_deref().map(|variable| (variable, int(position, &json.span()))))
    }

    pub(super) fn is_in(&self, json: Json<'_>) -> Result<Option<Expr>> {
        let test =
            |(variable, value)| binary(reference(variable, &json.span())?, BinaryOp::Equal, value);
        self.location(json)?.map(test).transpose()
    }
}

pub(super) fn int(value: usize, span: &Span) -> Expr {
    Expr::literal(Value::Int(value as i32), span.clone())
}

impl<'a> Lowering<'a> {
    pub(super) fn system(&mut self, root: Json<'a>) -> Result<()> {
        let (automata, system) =
            (root.list("automata")?, root.field("system")?.only(&["elements", "syncs"])?);
        let positions = positions_by_name(&automata, "automaton")?;
        let actions = positions_by_name(&root.list("actions")?, "action")?;
        let (elements, syncs) = (system.list("elements")?, system.list("syncs")?);
        if elements.is_empty() {
            return Err(system.error("the system has no elements"));
        }
        let vectors: Vec<Vec<Option<String>>> = syncs
            .iter()
            .map(|&sync| sync_vector(sync, elements.len(), &actions))
            .collect::<Result<_>>()?;
        let joint: Vec<_> =
            vectors.iter().filter(|vector| vector.iter().flatten().count() > 1).collect();
        let mut allowance = MAX_COPIES + root.descendants().len();
        let mut groups = Vec::new();
        for (position, &json) in elements.iter().enumerate() {
            if !json.list("input-enable")?.is_empty() {
                return Err(json.unsupported("\"input-enable\""));
            }
            let automaton =
                automata[position_of(json.field("automaton")?, &positions, "automaton")?];
            allowance = allowance
                .checked_sub(automaton.descendants().len())
                .ok_or_else(|| json.error("the system has too many copies of its automata"))?;
            let with_others =
                joint.iter().filter_map(|vector| vector[position].as_deref()).collect();
            let element = self.element(automaton, position)?;
            groups.push(self.edges(automaton, &element, &actions, &with_others)?);
        }

        // An empty list lets no action fire, as any list blocks those that it leaves out.
        let is_alone = elements.len() == 1 && system.get("syncs")?.is_none();
        for (action, &group) in
            groups.iter().flatten().filter(|(action, _)| is_alone || action.is_none())
        {
            self.program
                .syncs
                .push(Synchronisation { action: action.clone(), groups: vec![group] });
        }
        for (sync, vector) in syncs.iter().zip(&vectors) {
            let action = sync.get("result")?.map(Json::string).transpose()?.map(String::from);
            let parts = vector.iter().zip(&groups).filter(|(action, _)| action.is_some());
            // An automaton with no edge for its action blocks the others.
            if let Some(groups) =
                parts.map(|(action, groups)| groups.get(action).copied()).collect()
            {
                self.program.syncs.push(Synchronisation { action, groups });
            }
        }
        Ok(())
    }

    /// Declares an automaton's variables and locations.
    fn element(&mut self, json: Json<'a>, position: usize) -> Result<Element<'a>> {
        json.well_spelt(&[
            "name",
            "variables",
            "functions",
            "restrict-initial",
            "locations",
            "initial-locations",
            "edges",
        ])?;
        let (name, locations, variables) =
            (json.field("name")?.name()?, json.list("locations")?, json.list("variables")?);
        let mut element = Element {
            locals: Locals { variables: Names::default(), functions: functions(json)? },
            locations: positions_by_name(&locations, "location")?,
            location: (locations.len() > 1).then(|| self.fresh(&format!("{name}_location"))),
        };
        if let Some(variable) = &element.location {
            let domain = Domain::Int {
                low: Some(int(0, name.span())),
                high: Some(int(locations.len() - 1, name.span())),
            };
            self.program.variables.push(Variable {
                name: Name::new(variable.as_str(), name.span().clone()),
                domain,
                initial: None,
            });
        }
        let starts: Vec<_> = json
            .list("initial-locations")?
            .into_iter()
            .map(|start| element.is_in(start))
            .collect::<Result<_>>()?;
        if starts.is_empty() {
            return Err(json.error(format!("the automaton `{name}` has no initial location")));
        }
        if let Some(starts) = starts.into_iter().collect() {
            self.initial.push(joined(BinaryOp::Or, starts, name.span())?);
        }
        positions_by_name(&variables, "variable")?;
        for variable in variables {
            let own = variable.field("name")?.name()?;
            let wanted = if self.taken.contains_key(own.as_str()) {
                format!("{name}_{own}")
            } else {
                own.to_string()
            };
            let unique = self.fresh(&wanted);
            self.variable(
                variable,
                Name::new(unique.as_str(), own.span().clone()),
                Context::within(&element.locals),
            )?;
            element.locals.variables.insert(own.to_string(), unique);
        }
        let context = Context::within(&element.locals);
        self.restrict_initial(json, context)?;
        for location in locations {
            for entry in location.only(&["name", "transient-values"])?.list("transient-values")? {
                let (target, value) = self.assignment(entry, context)?;
                let here = joined(
                    BinaryOp::And,
                    element.is_in(location.field("name")?)?.into_iter().collect(),
                    &entry.span(),
                )?;
                self.transients.set_in_states(&target, position, here, value)?;
            }
        }
        Ok(element)
    }
}

pub(super) fn declared(action: Json<'_>, actions: &FxHashMap<String, usize>) -> Result<String> {
    position_of(action, actions, "action")?;
    Ok(action.string()?.into())
}

/// The action that each element takes in a synchronisation.
fn sync_vector(
    sync: Json<'_>,
    elements: usize,
    actions: &FxHashMap<String, usize>,
) -> Result<Vec<Option<String>>> {
    let entries = sync.only(&["synchronise", "result"])?.list("synchronise")?;
    if entries.len() != elements || entries.iter().all(|entry| entry.token() == Token::Null) {
        return Err(sync.error(format!("\"synchronise\" needs an entry for each of the {elements} elements, and not only `null`")));
    }
    entries
        .into_iter()
        .map(|entry| (entry.token() != Token::Null).then(|| declared(entry, actions)).transpose())
        .collect()
}
