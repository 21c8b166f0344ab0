//! Interface and local declarations, and renamings (Primer, §7.3 and §7.5.15).

use super::{Failed, Parse, Parser};
use crate::ast::{
    Actual, DataDeclaration, Declaration, Direction, Function, Name, OPERATORS, Operator, Renaming,
    SignalDeclaration, Signature, Space,
};
use crate::lexer::Kind;

#[rustfmt::skip]
pub(super) const DECLARATION_KEYWORDS: [&str; 11] = [
    "input", "output", "inputoutput", "return", "sensor", "relation", "type", "constant",
    "function", "procedure", "task",
];

impl<'a> Parser<'a, '_> {
    pub(super) fn declarations(&mut self) -> Vec<Declaration<'a>> {
        let mut all = Vec::new();
        while self.at_declaration() {
            if let Ok(declarations) = self.declaration() {
                all.extend(declarations);
                if self.eat(";") {
                    continue;
                }
                if self.peek().kind == Kind::Keyword {
                    self.missing_semicolon();
                    continue;
                }
                self.unexpected("`,` or `;`");
            }
            self.skip_until(|parser| parser.at(";") || parser.at_module_header());
            self.eat(";");
        }
        all
    }

    pub(super) fn at_declaration(&self) -> bool {
        DECLARATION_KEYWORDS.contains(&self.peek().text)
    }

    fn declaration(&mut self) -> Parse<Vec<Declaration<'a>>> {
        let keyword = self.advance().text;
        if keyword == "constant" {
            return Ok(self
                .data_declarations("=")?
                .into_iter()
                .map(Declaration::Constant)
                .collect());
        }
        self.separated(",", |parser| match keyword {
            "type" => parser.type_name().map(Declaration::Type),
            "function" => parser.routine(Space::Function),
            "procedure" => parser.routine(Space::Procedure),
            "task" => parser.routine(Space::Task),
            "relation" => parser.relation(),
            _ => {
                let direction = match keyword {
                    "input" => Direction::Input,
                    "output" => Direction::Output,
                    "inputoutput" => Direction::InputOutput,
                    "return" => Direction::Return,
                    _ => Direction::Sensor,
                };
                Ok(Declaration::Signal(direction, parser.signal_declaration()?))
            }
        })
    }

    fn type_name(&mut self) -> Parse<Name<'a>> {
        self.name("a type")
    }

    /// `X := 1 : integer, Y : float`, or the old `X, Y : integer`.
    pub(super) fn data_declarations(&mut self, sign: &str) -> Parse<Vec<DataDeclaration<'a>>> {
        let groups = self.separated(",", |parser| {
            let names = parser.separated(",", |parser| {
                Ok((parser.name("a name")?, parser.after(sign, Parser::expression)?))
            })?;
            parser.expect(":")?;
            let ty = parser.type_name()?;
            Ok(names.into_iter().map(move |(name, value)| DataDeclaration { name, value, ty }))
        })?;
        Ok(groups.into_iter().flatten().collect())
    }

    fn routine(&mut self, space: Space) -> Parse<Declaration<'a>> {
        let name = self.name("a name")?;
        let first = self.arguments(Parser::type_name)?;
        let signature = if space == Space::Function {
            self.expect(":")?;
            Signature { name, references: vec![], values: first, result: Some(self.type_name()?) }
        } else {
            let values = self.arguments(Parser::type_name)?;
            Signature { name, references: first, values, result: None }
        };
        Ok(Declaration::Routine(space, signature))
    }

    fn relation(&mut self) -> Parse<Declaration<'a>> {
        let mut signals = vec![self.name("a signal")?];
        let is_implication = self.eat("=>");
        if is_implication {
            signals.push(self.name("a signal")?);
        } else if self.eat("#") {
            signals.extend(self.separated("#", |parser| parser.name("a signal"))?);
        } else {
            self.unexpected("`#` or `=>`");
            return Err(Failed);
        }
        Ok(Declaration::Relation { span: self.since(signals[0].span), signals, is_implication })
    }

    /// `S`, `S : T`, `S := e : combine T with f`, or the old `S(T)`.
    pub(super) fn signal_declaration(&mut self) -> Parse<SignalDeclaration<'a>> {
        let name = self.name("a name")?;
        let initial = self.after(":=", Parser::expression)?;
        let parenthesised = self.eat("(");
        if !parenthesised {
            if initial.is_none() && !self.at(":") {
                return Ok(SignalDeclaration { name, initial, ty: None, combine: None });
            }
            self.expect(":")?;
        }
        let combines = self.eat("combine");
        let ty = Some(self.type_name()?);
        let combine = combines.then(|| self.expect("with").and_then(|()| self.function()));
        let combine = combine.transpose()?;
        if parenthesised {
            self.expect(")")?;
        }
        Ok(SignalDeclaration { name, initial, ty, combine })
    }

    fn function(&mut self) -> Parse<Function<'a>> {
        let operator = match OPERATORS.iter().find(|entry| self.at(entry.0)) {
            Some(entry) => Operator::Binary(entry.1),
            None if self.at("not") => Operator::Not,
            None => return self.name("a function or an operator").map(Function::Named),
        };
        Ok(Function::Operator(operator, self.advance().span))
    }

    /// What follows the `[` of a `run`.
    pub(super) fn renamings(&mut self) -> Parse<Vec<Renaming<'a>>> {
        let mut all = Vec::new();
        while !self.eat("]") {
            let space = match self.peek().text {
                "type" => Space::Type,
                "constant" => Space::Data,
                "function" => Space::Function,
                "procedure" => Space::Procedure,
                "task" => Space::Task,
                "signal" | "sensor" => Space::Signal,
                _ => {
                    self.unexpected("a kind of renaming")
                        .hint("a renaming reads `signal New / Old` or `constant 3 / Old`");
                    return Err(Failed);
                }
            };
            self.advance();
            all.extend(self.separated(",", |parser| {
                let actual = parser.actual(space)?;
                parser.expect("/")?;
                Ok(Renaming { space, actual, formal: parser.name("the name that is replaced")? })
            })?);
            if !self.at("]") && !self.eat(";") {
                self.unexpected("`,`, `;` or `]`");
                return Err(Failed);
            }
        }
        Ok(all)
    }

    fn actual(&mut self, space: Space) -> Parse<Actual<'a>> {
        let start = self.peek().span;
        if space == Space::Function {
            return Ok(match self.function()? {
                Function::Named(name) => Actual::Name(name),
                Function::Operator(operator, span) => Actual::Operator(operator, span),
            });
        }
        match (space == Space::Data).then(|| self.literal()).flatten() {
            Some(value) => Ok(Actual::Literal(value, self.since(start))),
            None => self.name("a name").map(Actual::Name),
        }
    }
}
