//! Writes factors back into the user's PRISM source, changing as little as it can.

use std::ops::Range;

use rustc_hash::FxHashSet;
use smc_core::decimal::rounded;
use smc_expr::{
    BinaryOp, Constants, Diagnostic, Expr, ExprKind, Parser, Result, Source, Token, Type, Value,
};

use super::{Controlled, ControlledConstant};
use crate::program::{Language, Program, Update};
use crate::{Instance, Model};

/// A model's source with other rates.
#[derive(Clone, Debug)]
pub struct Rewritten {
    model: Model,
    bytes: Vec<u8>,
    constants: Constants,
}

impl Rewritten {
    /// The new text, parsed, so that it can be built and checked again.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The new text in the encoding of the old.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The values to give the open constants. A controlled one has its new value here, not in the text.
    pub fn constants(&self) -> &Constants {
        &self.constants
    }
}

impl Instance {
    /// The model's PRISM source with `factors` on the constants of `controlled`, and with each of
    /// `actions` multiplied by its factor. Comments, layout and encoding stay.
    ///
    /// Constants that were [overridden](Model::overriding) get their values in the text, so that it
    /// means the same to any tool.
    ///
    /// New numbers have `digits` significant digits and are rounded away from the old ones; 17 keeps
    /// them exact. Fails if the model is not in the PRISM language.
    pub fn rewrite(
        &self,
        controlled: &Controlled,
        factors: &[f64],
        actions: &[(&str, f64)],
        digits: usize,
    ) -> Result<Rewritten> {
        let program = &*self.program;
        if program.language != Language::Prism {
            return Err(Diagnostic::in_file(
                program.source.name(),
                "only PRISM source can be edited",
            ));
        }
        let mut editor = Editor { program, digits, edits: Vec::new() };
        let mut constants = self.constants.clone();
        let changed: Vec<_> = controlled
            .constants
            .iter()
            .zip(factors)
            .filter(|&(_, &factor)| factor != 1.0)
            .collect();
        for &(constant, &factor) in &changed {
            let definition =
                program.definitions.iter().find(|d| d.name().as_str() == constant.name());
            match definition.and_then(|definition| definition.body()) {
                Some(body) => editor.scale(body, factor, constant.is_divided),
                None => {
                    let value = editor.scaled(constant.value, factor, constant.is_divided);
                    constants.insert(constant.name().to_owned(), value);
                }
            }
        }
        for definition in &program.overridden {
            let value = constants.remove(definition.name().as_str());
            let edit = definition.body().zip(value);
            editor.edits.extend(edit.map(|(body, value)| (body.span().range(), value.to_string())));
        }
        self.widen_ints(
            &mut editor,
            changed.iter().map(|&(constant, _)| constant.clone()).collect(),
        )?;
        for &(action, factor) in actions.iter().filter(|&&(_, factor)| factor != 1.0) {
            editor.scale_action(action, factor);
        }
        let text = editor.finish();
        let bytes = program.source.encode(&text);
        Ok(Rewritten {
            model: Model::parse(&Source::new(program.source.name(), text))?,
            bytes,
            constants,
        })
    }

    /// Declares as doubles the int constants that no longer are whole.
    fn widen_ints(&self, editor: &mut Editor<'_>, changed: Vec<ControlledConstant>) -> Result<()> {
        let scope = self.controlled_scope(&changed)?;
        let ints = self
            .program
            .definitions
            .iter()
            .filter(|definition| definition.constant_type() == Some(Type::Int));
        let widened = ints
            .map(|int| int.name())
            .filter(|name| scope.get(name.as_str()).is_some_and(|term| term.ty() == Type::Double));
        let starts: FxHashSet<usize> = widened.map(|name| name.span().range().start).collect();
        let mut parser = Parser::new(&self.program.source)?;
        while parser.peek() != Token::End {
            let (word, range) = (parser.text(), parser.span().range());
            parser.advance();
            if starts.contains(&parser.span().range().start) {
                editor.edits.push((
                    range,
                    if word == "int" { "double" } else { "const double" }.to_owned(),
                ));
            }
        }
        Ok(())
    }
}

struct Editor<'a> {
    program: &'a Program,
    digits: usize,
    /// Replacements of bytes of the text. Insertions at one place keep their order.
    edits: Vec<(Range<usize>, String)>,
}

impl Editor<'_> {
    fn insert(&mut self, at: usize, text: impl Into<String>) {
        self.edits.push((at..at, text.into()));
    }

    fn scaled(&self, value: f64, factor: f64, is_divided: bool) -> Value {
        let exact = if is_divided { value / factor } else { value * factor };
        Value::Double(rounded(exact.abs(), self.digits, exact.abs() > value.abs()).copysign(exact))
    }

    /// A number gets its new value. Anything else keeps its text, and with it what it depends on.
    fn scale(&mut self, expr: &Expr, factor: f64, is_divided: bool) {
        let range = expr.span().range();
        let starts_bare = |first: &Expr| first.span().range().start == range.start;
        let needs_brackets = match expr.kind() {
            ExprKind::Literal(value) => {
                return self
                    .edits
                    .push((range, self.scaled(value.number(), factor, is_divided).to_string()));
            }
            ExprKind::Chain(first, rest) => {
                starts_bare(first) && rest[0].0.precedence() < BinaryOp::Multiply.precedence()
            }
            ExprKind::Cases(cases, _) => starts_bare(&cases[0].0),
            _ => false,
        };
        if needs_brackets {
            self.insert(range.start, "(");
            self.insert(range.end, ")");
        }
        let op = if is_divided { '/' } else { '*' };
        self.insert(range.end, format!(" {op} {}", self.scaled(1.0, factor, false)));
    }

    fn scale_action(&mut self, action: &str, factor: f64) {
        let program = self.program;
        let Some(mut chosen) = commands_to_scale(program, action) else {
            return self.add_partner(action, factor);
        };
        // Copies of a module share their text, which is edited once.
        for command in
            program.commands.iter().filter(|command| chosen.remove(&command.span.range().start))
        {
            for update in &program.updates[command.updates.clone()] {
                match &update.rate {
                    Some(rate) => self.scale(rate, factor, false),
                    None => self.insert(
                        update.span.range().start,
                        format!("{} : ", self.scaled(1.0, factor, false)),
                    ),
                }
            }
        }
    }

    /// Adds a module that takes part in `action` at the rate `factor`, and does nothing else.
    fn add_partner(&mut self, action: &str, factor: f64) {
        let text = self.program.source.text();
        let mut name = format!("{}_{action}", if factor < 1.0 { "slow" } else { "hasten" });
        while text.contains(&name) {
            name.push('_');
        }
        if let Some(system) = &self.program.system {
            self.insert(system.range().start, "(");
            self.insert(system.range().end, format!(") || {name}"));
        }
        let rate = self.scaled(1.0, factor, false);
        let module = format!(
            "\n// Multiplies the rate of every [{action}] transition.\nmodule {name}\n  [{action}] true -> {rate} : true;\nendmodule\n"
        );
        let line_break =
            ["\r\n", "\r"].into_iter().find(|&style| text.contains(style)).unwrap_or("\n");
        self.insert(text.len(), module.replace('\n', line_break));
    }

    fn finish(mut self) -> String {
        self.edits.sort_by_key(|(range, _)| range.start);
        let (old, mut new, mut copied) = (self.program.source.text(), String::new(), 0);
        for (range, replacement) in &self.edits {
            new.extend([&old[copied..range.start], replacement]);
            copied = range.end;
        }
        new + &old[copied..]
    }
}

/// Where the commands start whose text, once scaled, changes each transition of `action` exactly once
/// and no other. `None` if copies of modules share that text with what must not change.
fn commands_to_scale(program: &Program, action: &str) -> Option<FxHashSet<usize>> {
    let commands = |group: usize| program.commands[program.groups[group].clone()].iter();
    let starts = |group| commands(group).map(|command| command.span.range().start);
    let touched =
        |group, chosen: &FxHashSet<usize>| starts(group).any(|start| chosen.contains(&start));
    let scales_nothing_else = |chosen: &FxHashSet<usize>| {
        program.syncs.iter().all(|sync| {
            let scaled: Vec<_> =
                sync.groups.iter().filter(|&&group| touched(group, chosen)).collect();
            scaled.len() <= usize::from(sync.action.as_deref() == Some(action))
                && scaled.iter().all(|&&group| starts(group).all(|start| chosen.contains(&start)))
        })
    };
    // By custom one partner carries the rate, and the others have 1.
    let is_passive = |update: &Update| {
        update.rate.as_ref().is_none_or(|rate| matches!(rate.span().text(), "1" | "1.0"))
    };
    let preference = |&group: &usize| {
        let updates =
            || commands(group).flat_map(|command| &program.updates[command.updates.clone()]);
        (updates().all(is_passive), updates().count())
    };
    let mut chosen = FxHashSet::default();
    for sync in program.syncs.iter().filter(|sync| sync.action.as_deref() == Some(action)) {
        if !sync.groups.iter().any(|&group| touched(group, &chosen)) {
            let mut groups = sync.groups.clone();
            groups.sort_by_cached_key(preference);
            let mut trials = groups
                .into_iter()
                .map(|group| chosen.iter().copied().chain(starts(group)).collect());
            chosen = trials.find(scales_nothing_else)?;
        }
    }
    Some(chosen)
}
