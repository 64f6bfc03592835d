//! A file of properties, constants and labels.

use smc_core::Chain;
use smc_expr::{
    Constants, Definition, Diagnostic, Name, Parser, Result, Scope, Source, Span, Token, Type,
};

use crate::parse_path::{is_infix, not_csl};
use crate::resolve::Resolver;
use crate::syntax::{Structure, Written};
use crate::{Formula, parse};

/// Properties as they are written, with the constants and labels defined among them.
///
/// A single property from the command line is a file too.
#[derive(Debug, Default)]
pub struct PropertyFile {
    pub(crate) constants: Vec<Definition>,
    pub(crate) labels: Vec<(Name, Written)>,
    pub(crate) properties: Vec<Entry>,
}

#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) name: Option<Name>,
    pub(crate) span: Span,
    pub(crate) written: Result<Written>,
}

/// One property of a file, with its names resolved, or the reason why it cannot be checked.
#[derive(Clone, Debug)]
pub struct Property {
    name: Option<Name>,
    span: Span,
    formula: Result<Formula>,
}

impl Property {
    /// Its name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_ref().map(Name::as_str)
    }

    /// Where it is written, without its name.
    pub fn span(&self) -> &Span {
        &self.span
    }

    /// Its formula. Fails if it has a fault or is not supported, which does not affect the others.
    pub fn formula(&self) -> Result<&Formula> {
        self.formula.as_ref().map_err(Clone::clone)
    }
}

impl PropertyFile {
    /// Parses `source`.
    ///
    /// Fails on a syntax error in a constant or a label. One in a property stays with that property.
    pub fn parse(source: &Source) -> Result<Self> {
        let (mut parser, mut file) = (Parser::new(source)?, Self::default());
        while parser.peek() != Token::End {
            if parser.eat(Token::Semicolon) {
                continue;
            }
            if let Some(constant) = parser.constant_definition()? {
                file.constants.push(constant);
            } else if parser.eat_word("label") {
                let name = parser.quoted()?;
                parser.expect(Token::Equal)?;
                file.labels.push((name, parse::formula(&mut parser)?));
                parser.expect(Token::Semicolon)?;
            } else if parser.eat_word("formula") {
                let name = parser.name()?;
                parser.expect(Token::Equal)?;
                file.constants.push(Definition::formula(name, parser.expression()?));
                parser.expect(Token::Semicolon)?;
            } else {
                file.properties.push(entry(&mut parser)?);
            }
        }
        Ok(file)
    }

    /// The constants and formulas that it defines, open constants included.
    pub fn constants(&self) -> &[Definition] {
        &self.constants
    }

    /// Makes the constants called `names` open, with a warning for each that it defines.
    pub fn open_constants(&mut self, names: &[&str]) -> Vec<Diagnostic> {
        let named =
            self.constants.iter_mut().filter(|known| names.contains(&known.name().as_str()));
        let open = |definition: &mut Definition| {
            let (open, warning) = definition.opened()?;
            *definition = open;
            Some(warning)
        };
        named.filter_map(open).collect()
    }

    /// The positions of the properties that `wanted` picks, each by its name or its number from 1.
    /// If it is empty, all are picked.
    ///
    /// Fails on an unknown name. Fails too if just one is picked and it has a syntax error, so that
    /// no model is built in vain.
    pub fn select(&self, wanted: &[String]) -> Result<Vec<usize>> {
        let names = || self.properties.iter().map(|entry| entry.name.as_ref().map(Name::as_str));
        let find = |wanted: &String| {
            let by_number = wanted
                .parse::<usize>()
                .ok()
                .filter(|number| (1..=self.properties.len()).contains(number));
            names()
                .position(|name| name == Some(wanted))
                .or(by_number.map(|number| number - 1))
                .ok_or_else(|| {
                    Diagnostic::new(format!("there is no property `{wanted}`"))
                        .with_help(format!(
                            "give a property's name, or its number from 1 to {}",
                            self.properties.len()
                        ))
                        .suggesting(wanted, names().flatten())
                })
        };
        let picked: Vec<_> = if wanted.is_empty() {
            (0..self.properties.len()).collect()
        } else {
            wanted.iter().map(find).collect::<Result<_>>()?
        };
        match picked[..] {
            [only] if let Err(error) = &self.properties[only].written => Err(error.clone()),
            _ => Ok(picked),
        }
    }

    /// The positions, among reward structures with these `names`, of those that it may read.
    /// The others can be left unbuilt.
    pub fn rewards_used(&self, names: &[Option<&str>]) -> Vec<usize> {
        let is_used = |&position: &usize| {
            let picks = |structure: &Structure| match structure {
                Structure::First => position == 0,
                Structure::Named(name) => names[position] == Some(name.as_str()),
                Structure::Numbered(_) => true,
                Structure::Time => false,
            };
            let properties = self.properties.iter().filter_map(|entry| entry.written.as_ref().ok());
            properties
                .chain(self.labels.iter().map(|(_, written)| written))
                .any(|written| written.reads_rewards(&picks))
        };
        (0..names.len()).filter(is_used).collect()
    }

    /// Resolves the properties against a model: `scope` has its variables, in the order of the
    /// chain's valuations, and its constants and formulas. `given` sets this file's open constants.
    ///
    /// The properties can be checked on any chain with the same variables, labels and rewards.
    /// Fails on a fault in a constant, or a name that is defined twice.
    pub fn resolve(
        &self,
        scope: &Scope,
        given: &Constants,
        chain: &Chain,
    ) -> Result<Vec<Property>> {
        let mut resolver = Resolver::new(self, scope, given, chain)?;
        let resolve = |(index, entry): (usize, &Entry)| Property {
            name: entry.name.clone(),
            span: entry.span.clone(),
            formula: resolver.property(index),
        };
        Ok(self.properties.iter().enumerate().map(resolve).collect())
    }

    /// Reads `source` as a condition on states, which may use all that this file defines.
    ///
    /// The other arguments are those of [`resolve`](Self::resolve). Fails unless it is one formula of type bool.
    pub fn condition(
        &self,
        source: &Source,
        scope: &Scope,
        given: &Constants,
        chain: &Chain,
    ) -> Result<Formula> {
        let mut parser = Parser::new(source)?;
        let written = parse::formula(&mut parser)?;
        parser.expect(Token::End)?;
        Resolver::new(self, scope, given, chain)?.formula_of(&written, Type::Bool)
    }
}

fn entry(parser: &mut Parser<'_>) -> Result<Entry> {
    let name = at_name(parser).then(|| parser.quoted()).transpose()?;
    if name.is_some() {
        parser.advance();
    }
    let start = parser.position();
    let written = parse::formula(parser).and_then(|written| {
        // PRISM needs no separator, but what follows on the same line is more often a slip.
        let may_end = matches!(parser.peek(), Token::Semicolon | Token::End)
            || at_name(parser)
            || starts_line(parser);
        let follows_operator =
            parser.span_since(start).text().ends_with([']', ')']) && parser.peek() == Token::Word;
        if may_end || follows_operator && !is_infix(parser.text()) {
            return Ok(written);
        }
        match is_infix(parser.text()) {
            true => Err(not_csl(&parser.span())),
            false => Err(parser.unexpected("the end of the property")),
        }
    });
    if written.is_err() {
        let fault = parser.position();
        parser.rewind(start);
        skip_property(parser, fault);
    }
    Ok(Entry { name, span: parser.span_since(start), written })
}

fn at_name(parser: &Parser<'_>) -> bool {
    (parser.peek(), parser.peek_at(1)) == (Token::Quoted, Token::Colon)
}

fn starts_line(parser: &Parser<'_>) -> bool {
    parser.span_since(parser.position().saturating_sub(1)).line() < parser.span().line()
}

/// Passes a property with a fault at the position `fault`, up to where the next one seems to start.
fn skip_property(parser: &mut Parser<'_>, fault: usize) {
    let (start, mut depth) = (parser.position(), 0);
    while !matches!(parser.peek(), Token::Semicolon | Token::End) {
        let may_start =
            parser.position() > start && parser.position() >= fault && starts_line(parser);
        if may_start
            && (depth <= 0
                || at_name(parser)
                || matches!(parser.text(), "const" | "formula" | "label"))
        {
            return;
        }
        match parser.peek() {
            Token::LeftParen | Token::LeftBracket | Token::LeftBrace => depth += 1,
            Token::RightParen | Token::RightBracket | Token::RightBrace => depth -= 1,
            _ => {}
        }
        parser.advance();
    }
}
