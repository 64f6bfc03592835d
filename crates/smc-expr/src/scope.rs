//! What names mean.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::Checker;
use crate::{Definition, Diagnostic, Expr, Name, Result, Span, Term, TermKind, Type, Value};

/// The values that the user gives to open constants, by name.
pub type Constants = BTreeMap<String, Value>;

/// The variables, constants and formulas that expressions may name.
///
/// A model makes one, and a property file extends a clone of it. An open constant that has no value
/// is an error only where it is used.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    bindings: FxHashMap<Arc<str>, Binding>,
    variables: usize,
    unset: Vec<Name>,
}

#[derive(Clone, Debug)]
struct Binding {
    meaning: Meaning,
    defined_at: Option<Span>,
}

#[derive(Clone, Debug)]
enum Meaning {
    Term(Term),
    /// It needs the open constant at this position of `Scope::unset`.
    Needs(usize),
}

impl Scope {
    /// A scope of the given variables, numbered in order, for a chain that has no source.
    pub fn of_variables<'a>(variables: impl IntoIterator<Item = (&'a str, Type)>) -> Self {
        let mut scope = Self::default();
        for (name, ty) in variables {
            let meaning = scope.next_variable(ty);
            scope.bindings.insert(name.into(), Binding { meaning, defined_at: None });
        }
        scope
    }

    fn next_variable(&mut self, ty: Type) -> Meaning {
        self.variables += 1;
        Meaning::Term(Term::leaf(TermKind::Variable(self.variables - 1), ty))
    }

    /// Adds the next variable. Fails if the name is taken.
    pub fn add_variable(&mut self, name: &Name, ty: Type) -> Result<()> {
        let meaning = self.next_variable(ty);
        self.bind(name, meaning)
    }

    /// Makes `name` stand for a double that a [`Valuation`](crate::Valuation) supplies as its
    /// operand number `index`. Fails if the name is taken.
    pub fn add_operand(&mut self, name: &Name, index: usize) -> Result<()> {
        self.bind(name, Meaning::Term(Term::leaf(TermKind::Operand(index), Type::Double)))
    }

    fn bind(&mut self, name: &Name, meaning: Meaning) -> Result<()> {
        let binding = Binding { meaning, defined_at: Some(name.span().clone()) };
        match self.bindings.insert(name.as_str().into(), binding) {
            Some(earlier) => Err(defined_twice(name, earlier.defined_at.as_ref())),
            None => Ok(()),
        }
    }

    /// Adds constants and formulas, which may use each other in any order.
    ///
    /// Open constants take their values from `given`, whose other entries are ignored. Fails on a
    /// name that is taken, a circular definition, a type error, and a value given to a constant
    /// that has one.
    pub fn define(&mut self, definitions: &[Definition], given: &Constants) -> Result<()> {
        for index in dependency_order(definitions)? {
            let definition = &definitions[index];
            let meaning = self.meaning(definition, given.get(definition.name().as_str()))?;
            self.bind(definition.name(), meaning)?;
        }
        Ok(())
    }

    fn meaning(&mut self, definition: &Definition, given: Option<&Value>) -> Result<Meaning> {
        let name = definition.name();
        let Some(body) = definition.body() else {
            let Some((value, ty)) = given.zip(definition.constant_type()) else {
                self.unset.push(name.clone());
                return Ok(Meaning::Needs(self.unset.len() - 1));
            };
            if value.suits(ty) {
                return Ok(Meaning::Term(Term::leaf(TermKind::Constant(value.number()), ty)));
            }
            let message = format!("`{name}` is {}, but is given {value}", ty.with_article());
            return Err(Diagnostic::at(name.span(), message));
        };
        if given.is_some() {
            return Err(Diagnostic::at(name.span(), format!("`{name}` already has a value"))
                .with_help("remove the value here to open it"));
        }
        let mut needs = None;
        body.for_each_name(&mut |used, _| {
            if let Some(Binding { meaning: Meaning::Needs(open), .. }) = self.bindings.get(used) {
                needs.get_or_insert(*open);
            }
        });
        if let Some(open) = needs {
            return Ok(Meaning::Needs(open));
        }
        let Some(ty) = definition.constant_type() else {
            return self.check(body).map(Meaning::Term);
        };
        let term = self.stateless(body, ty)?;
        if !term.has_operands() {
            term.number(&[][..])?;
        }
        term.widened(ty, body.span()).map(Meaning::Term)
    }

    pub(crate) fn resolve(&self, name: &str, span: &Span) -> Result<Term> {
        match self.bindings.get(name).map(|binding| &binding.meaning) {
            Some(Meaning::Term(term)) => Ok(term.clone()),
            Some(Meaning::Needs(open)) => Err(self.no_value(&self.unset[*open])),
            None if name.starts_with('"') => {
                let labels = self.names().filter(|known| known.starts_with('"'));
                Err(Diagnostic::at(span, format!("there is no label {name} that can be used here"))
                    .suggesting(name, labels))
            }
            None => Err(Diagnostic::at(span, format!("unknown name `{name}`"))
                .suggesting(name, self.names())),
        }
    }

    fn no_value(&self, name: &Name) -> Diagnostic {
        let names = self.unset.iter().map(ToString::to_string).collect();
        Diagnostic::at(name.span(), format!("the constant `{name}` has no value"))
            .with_setting(crate::Setting::Constants(names), "give it one")
    }

    /// The names that are defined, in no particular order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        // A front end's own definitions have names that no one can type.
        let is_typable = |name: &&str| !name.contains('@');
        self.bindings.keys().map(|name| &**name).filter(is_typable)
    }

    /// Whether `name` is defined.
    pub fn contains(&self, name: &str) -> bool {
        self.bindings.contains_key(name)
    }

    /// What `name` stands for, unless it is unknown or lacks a value.
    pub fn get(&self, name: &str) -> Option<&Term> {
        match &self.bindings.get(name)?.meaning {
            Meaning::Term(term) => Some(term),
            Meaning::Needs(_) => None,
        }
    }

    /// Checks an expression of any type.
    ///
    /// Fails on an unknown name, a constant without a value, a type error or too much nesting.
    pub fn check(&self, expr: &Expr) -> Result<Term> {
        Checker { scope: self, operand_type: &|_| None }.check(expr)
    }

    /// As [`Scope::check`], and fails unless the type [fits](Type::fits) `wanted`.
    pub fn check_as(&self, expr: &Expr, wanted: Type) -> Result<Term> {
        Checker { scope: self, operand_type: &|_| None }.check_as(expr, wanted)
    }

    /// As [`Scope::check`], for an expression with the operands of an [`Extension`](crate::Extension).
    pub fn check_with(&self, expr: &Expr, operand_type: impl Fn(usize) -> Type) -> Result<Term> {
        Checker { scope: self, operand_type: &|index| Some(operand_type(index)) }.check(expr)
    }

    /// The value of `expr` as type `wanted`. Fails as [`Scope::check_as`] does, or if it reads a variable.
    pub fn constant(&self, expr: &Expr, wanted: Type) -> Result<Value> {
        Ok(Value::from_number(self.stateless(expr, wanted)?.number(&[][..])?, wanted))
    }

    fn stateless(&self, expr: &Expr, wanted: Type) -> Result<Term> {
        let term = self.check_as(expr, wanted)?;
        if !term.has_variables() {
            return Ok(term);
        }
        let mut culprit = None;
        expr.for_each_name(&mut |name, span| {
            if self.get(name).is_some_and(Term::has_variables) {
                culprit.get_or_insert(span);
            }
        });
        let span = culprit.unwrap_or(expr.span());
        Err(Diagnostic::at(span, "a constant is needed here, but this depends on the state"))
    }
}

fn defined_twice(name: &Name, earlier: Option<&Span>) -> Diagnostic {
    Diagnostic::at(name.span(), format!("`{name}` is defined twice")).with_note(match earlier {
        Some(span) => format!("the other definition is at {span}"),
        None => "it is a variable of the chain".to_owned(),
    })
}

/// The positions of `definitions`, each after those that it uses: a depth-first search, with a stack
/// of its own because a chain of definitions may be as long as the file.
fn dependency_order(definitions: &[Definition]) -> Result<Vec<usize>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        Open,
        Done,
    }
    let mut position = FxHashMap::default();
    for (index, definition) in definitions.iter().enumerate() {
        if let Some(earlier) = position.insert(definition.name().as_str(), index) {
            return Err(defined_twice(definition.name(), Some(definitions[earlier].name().span())));
        }
    }
    let uses = |index: usize| {
        let mut used: Vec<usize> = Vec::new();
        if let Some(body) = definitions[index].body() {
            body.for_each_name(&mut |name, _| used.extend(position.get(name)));
        }
        used.into_iter()
    };
    let mut visits = vec![Visit::New; definitions.len()];
    let mut order = Vec::with_capacity(definitions.len());
    for root in 0..definitions.len() {
        let mut path = Vec::new();
        if visits[root] == Visit::New {
            visits[root] = Visit::Open;
            path.push((root, uses(root)));
        }
        while let Some((current, remaining)) = path.last_mut() {
            match remaining.next().map(|next| (next, visits[next])) {
                None => {
                    visits[*current] = Visit::Done;
                    order.push(*current);
                    path.pop();
                }
                Some((next, Visit::New)) => {
                    visits[next] = Visit::Open;
                    path.push((next, uses(next)));
                }
                Some((next, Visit::Open)) => {
                    let cycle = path.iter().map(|step| step.0).skip_while(|&step| step != next);
                    let names: Vec<&str> =
                        cycle.chain([next]).map(|step| definitions[step].name().as_str()).collect();
                    let message = format!("circular definition: {}", names.join(" -> "));
                    return Err(Diagnostic::at(definitions[next].name().span(), message));
                }
                Some((_, Visit::Done)) => {}
            }
        }
    }
    Ok(order)
}
