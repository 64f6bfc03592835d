//! JANI, lowered to a [`Program`].
//!
//! An automaton's location becomes a variable. A transient variable becomes a formula, and also a
//! label or a reward structure. Properties become text in PRISM's syntax.

mod automata;
mod context;
mod edges;
mod expressions;
mod json;
mod print;
mod properties;
mod transients;

use logos::Logos;
use rustc_hash::FxHashMap;
use smc_expr::{BinaryOp, Definition, Expr, Name, Result, Source, Type};

use self::context::{Context, basic_type};
use self::expressions::{Expressions, joined};
use self::json::{Document, Json, Token};
pub(crate) use self::properties::Properties;
use self::transients::Transients;
use crate::program::{Domain, Language, Program, Variable, positions};

/// Whether `source` starts, after any comments, as a JSON object does and no PRISM model.
pub(crate) fn is_jani(source: &Source) -> bool {
    Token::lexer(source.text()).next() == Some(Ok(Token::Object))
}

pub(crate) fn lower(source: &Source) -> Result<(Program, Properties)> {
    let document = Document::parse(source)?;
    let root = document.root();
    check_header(root)?;
    let mut lowering = Lowering {
        program: Program::new(source, Language::Jani),
        expressions: Expressions::new(root)?,
        transients: Transients::default(),
        types: FxHashMap::default(),
        taken: FxHashMap::default(),
        initial: Vec::new(),
    };
    for constant in root.list("constants")? {
        lowering.constant(constant)?;
    }
    for variable in root.list("variables")? {
        lowering.variable(variable, variable.field("name")?.name()?, Context::default())?;
    }
    lowering.restrict_initial(root, Context::default())?;
    lowering.system(root)?;
    lowering.define_transients()?;
    let properties = lowering.properties(root)?;

    let Lowering { mut program, mut expressions, initial, .. } = lowering;
    program.definitions.extend(expressions.take_formulas());
    if let Some(span) = initial.first().map(|first| first.span().clone()) {
        program.initial = Some(joined(BinaryOp::And, initial, &span)?);
    }
    Ok((program, properties))
}

fn check_header(root: Json<'_>) -> Result<()> {
    root.well_spelt(&[
        "actions",
        "constants",
        "variables",
        "functions",
        "restrict-initial",
        "automata",
        "system",
        "properties",
    ])?;
    let (version, ty) = (root.field("jani-version")?, root.field("type")?);
    if version.raw().parse() != Ok(1.0) {
        return Err(version.unsupported("a JANI version other than 1"));
    }
    match ty.string()? {
        name if name == "ctmc" => Ok(()),
        name => Err(ty
            .error(format!("this model's type is `{name}`, not `ctmc`"))
            .with_help("only continuous-time Markov chains are supported")),
    }
}

/// The position of each item by its "name". Fails if one occurs twice.
fn positions_by_name(items: &[Json<'_>], what: &str) -> Result<FxHashMap<String, usize>> {
    let names: Vec<Name> =
        items.iter().map(|item| item.field("name")?.name()).collect::<Result<_>>()?;
    positions(&names, what)
}

/// The position of the item that the string `json` names.
fn position_of(json: Json<'_>, positions: &FxHashMap<String, usize>, what: &str) -> Result<usize> {
    let name = json.string()?;
    let unknown = || {
        json.error(format!("unknown {what} `{name}`"))
            .suggesting(&name, positions.keys().map(String::as_str))
    };
    positions.get(&*name).copied().ok_or_else(unknown)
}

struct Lowering<'a> {
    program: Program,
    expressions: Expressions<'a>,
    transients: Transients,
    /// Of each constant and variable.
    types: FxHashMap<String, Type>,
    /// The names that the program has, each with how often it was wanted.
    taken: FxHashMap<String, usize>,
    /// What the initial states satisfy.
    initial: Vec<Expr>,
}

impl<'a> Lowering<'a> {
    /// `wanted`, or a longer name if that is taken.
    fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.taken.contains_key(&name) {
            let uses = self.taken.entry(wanted.to_owned()).or_default();
            *uses += 1;
            name = format!("{wanted}_{uses}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }

    fn declare(&mut self, name: &Name, ty: Type) {
        self.taken.insert(name.to_string(), 1);
        self.types.insert(name.to_string(), ty);
    }

    fn optional(
        &mut self,
        json: Option<Json<'a>>,
        context: Context<'_, 'a>,
    ) -> Result<Option<Expr>> {
        json.map(|json| self.expressions.lower(json, context)).transpose()
    }

    fn constant(&mut self, json: Json<'a>) -> Result<()> {
        let (name, ty) = (
            json.well_spelt(&["name", "type", "value"])?.field("name")?.name()?,
            basic_type(json.field("type")?)?,
        );
        let value = self.optional(json.get("value")?, Context::default().for_type(ty))?;
        self.declare(&name, ty);
        self.program.definitions.push(Definition::constant(name, ty, value));
        Ok(())
    }

    fn variable(&mut self, json: Json<'a>, name: Name, context: Context<'_, 'a>) -> Result<()> {
        let declared =
            json.well_spelt(&["name", "type", "transient", "initial-value"])?.field("type")?;
        let ty = basic_type(declared)?;
        let context = context.for_type(ty);
        self.declare(&name, ty);
        if json.flag("transient")? {
            let initial = self.expressions.lower(json.field("initial-value")?, context)?;
            let formula = self.expressions.define(initial.clone());
            self.transients.declare(name, ty, initial, formula);
            return Ok(());
        }
        let domain = match ty {
            Type::Bool => Domain::Bool,
            Type::Int if declared.token() == Token::String => Domain::Int { low: None, high: None },
            Type::Int => {
                declared.well_spelt(&["kind", "base", "lower-bound", "upper-bound"])?;
                Domain::Int {
                    low: self.optional(declared.get("lower-bound")?, context)?,
                    high: self.optional(declared.get("upper-bound")?, context)?,
                }
            }
            Type::Double => {
                return Err(declared.unsupported("a real variable that is not transient"));
            }
        };
        let initial = self.optional(json.get("initial-value")?, context)?;
        self.program.variables.push(Variable { name, domain, initial });
        Ok(())
    }

    fn restrict_initial(&mut self, owner: Json<'a>, context: Context<'_, 'a>) -> Result<()> {
        let restriction = self.optional(owner.wrapped("restrict-initial")?, context)?;
        self.initial.extend(restriction);
        Ok(())
    }
}
