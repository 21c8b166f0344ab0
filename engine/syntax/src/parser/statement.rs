//! Statements (Primer, §7.5 and §7.6). `;` binds tighter than `||`.

use lockstep_kernel::{Span, recurse};

use super::declaration::DECLARATION_KEYWORDS;
use super::{Failed, Parse, Parser};
use crate::ast::{Call, Case, Delay, Exec, Expression, Name, Statement, StatementKind};
use crate::code;
use crate::lexer::{Kind, Token};
use crate::limits::MAX_NESTING;

/// The keywords of the statements that have no statement inside.
const SIMPLE: [&str; 7] = ["nothing", "pause", "halt", "emit", "sustain", "exit", "call"];

#[rustfmt::skip]
const COMPOUND: [&str; 18] = [
    "[", "present", "if", "loop", "repeat", "positive", "await", "abort", "weak", "do", "every",
    "suspend", "trap", "signal", "var", "run", "copymodule", "exec",
];

/// What can come after a statement.
#[rustfmt::skip]
const FOLLOWERS: [&str; 15] = [
    ";", "||", "]", ".", "end", "else", "elsif", "case", "when", "each", "handle", "watching",
    "upto", "timeout", "module",
];

impl<'a> Parser<'a, '_> {
    pub(super) fn statement(&mut self) -> Parse<Statement<'a>> {
        let start = self.peek().span;
        if self.statement_depth == MAX_NESTING {
            let message = format!("statements nest more than {MAX_NESTING} deep");
            self.report.error(code::TOO_DEEP, start, message);
            return Err(Failed);
        }
        self.statement_depth += 1;
        let branches = recurse(|| self.separated("||", Parser::sequence));
        self.statement_depth -= 1;
        Ok(self.grouped(branches?, StatementKind::Parallel, start))
    }

    fn sequence(&mut self) -> Parse<Statement<'a>> {
        let start = self.peek().span;
        let mut items = vec![self.single()?];
        loop {
            if self.eat(";") {
                if self.at_follower() && !self.at(";") {
                    break;
                }
            } else if self.at_simple() || COMPOUND.contains(&self.peek().text) {
                self.missing_semicolon();
            } else {
                break;
            }
            items.push(self.single()?);
        }
        Ok(self.grouped(items, StatementKind::Sequence, start))
    }

    fn grouped(
        &self,
        mut items: Vec<Statement<'a>>,
        group: fn(Vec<Statement<'a>>) -> StatementKind<'a>,
        start: Span,
    ) -> Statement<'a> {
        match items.len() {
            1 => items.remove(0),
            _ => Statement { kind: group(items).into(), span: self.since(start) },
        }
    }

    fn at_follower(&self) -> bool {
        self.peek().kind == Kind::EndOfFile || FOLLOWERS.contains(&self.peek().text)
    }

    fn at_simple(&self) -> bool {
        let assigns = self.peek().kind == Kind::Name && self.ahead(1).text == ":=";
        assigns || SIMPLE.contains(&self.peek().text)
    }

    fn single(&mut self) -> Parse<Statement<'a>> {
        let opener = self.peek();
        let kind = if self.at_simple() {
            self.simple().unwrap_or_else(|Failed| {
                self.skip_until(Parser::at_follower);
                StatementKind::Nothing
            })
        } else if self.eat("[") {
            let inside = self.statement()?;
            if !self.eat("]") {
                self.unexpected("`]`").see("it would close the `[`", opener.span);
                return Err(Failed);
            }
            return Ok(inside);
        } else if COMPOUND.contains(&opener.text) {
            self.advance();
            self.compound(opener)?
        } else {
            return Err(self.not_a_statement());
        };
        Ok(Statement { kind: kind.into(), span: self.since(opener.span) })
    }

    fn not_a_statement(&mut self) -> Failed {
        let (found, next, declares) = (self.peek(), self.ahead(1), self.at_declaration());
        let is_missing = self.at_follower();
        let error = self.unexpected("a statement");
        if declares {
            error.hint("interface declarations come before the module's first statement");
        } else if is_missing {
            error.hint("the statement that does nothing is written `nothing`");
        } else if next.text == "=" {
            error.hint("assignment is written `:=`");
        } else {
            let keywords = [&SIMPLE[..], &COMPOUND, &DECLARATION_KEYWORDS, &FOLLOWERS].concat();
            error.suggest(found.text, keywords);
        }
        Failed
    }

    fn simple(&mut self) -> Parse<StatementKind<'a>> {
        if self.peek().kind == Kind::Name {
            let variable = self.name("a variable")?;
            self.expect(":=")?;
            return Ok(StatementKind::Assign(variable, self.expression()?));
        }
        match self.advance().text {
            "nothing" => Ok(StatementKind::Nothing),
            "pause" => Ok(StatementKind::Pause),
            "halt" => Ok(StatementKind::Halt),
            "emit" => self.emission("a signal", StatementKind::Emit),
            "sustain" => self.emission("a signal", StatementKind::Sustain),
            "exit" => self.emission("a trap", StatementKind::Exit),
            _ => self.call().map(StatementKind::Call),
        }
    }

    fn emission(
        &mut self,
        what: &str,
        kind: fn(Name<'a>, Option<Expression<'a>>) -> StatementKind<'a>,
    ) -> Parse<StatementKind<'a>> {
        let name = self.name(what)?;
        let value = self.after("(", Parser::expression)?;
        if value.is_some() {
            self.expect(")")?;
        }
        Ok(kind(name, value))
    }

    fn call(&mut self) -> Parse<Call<'a>> {
        let name = self.name("a name")?;
        let references = self.arguments(|parser| parser.name("a variable"))?;
        let values = self.arguments(Parser::expression)?;
        Ok(Call { name, references, values, span: self.since(name.span) })
    }

    /// The rest of the statement that `opener` begins.
    fn compound(&mut self, opener: Token) -> Parse<StatementKind<'a>> {
        Ok(match opener.text {
            "present" | "if" => self.branch(opener)?,
            "loop" => {
                let body = self.statement()?;
                if self.eat("each") {
                    return Ok(StatementKind::LoopEach(body, self.delay()?.into()));
                }
                self.close(opener, &["loop"])?;
                StatementKind::Loop(body)
            }
            "repeat" | "positive" => {
                let positive = opener.text == "positive";
                if positive {
                    self.expect("repeat")?;
                }
                let count = self.expression()?;
                StatementKind::Repeat {
                    positive,
                    count,
                    body: self.block("times", opener, "repeat")?,
                }
            }
            "await" => StatementKind::Await(self.cases(opener, &["await"], Parser::delay)?),
            "abort" | "weak" => {
                let weak = opener.text == "weak";
                if weak {
                    self.expect("abort")?;
                }
                let body = self.statement()?;
                self.expect("when")?;
                let closers: &[&str] = if weak { &["weak", "abort"] } else { &["abort"] };
                let cases = self.cases(opener, closers, Parser::delay)?;
                StatementKind::Abort { weak, body, cases }
            }
            "do" => self.old_abort(opener)?,
            "every" => {
                let delay = self.delay()?;
                StatementKind::Every(self.block("do", opener, "every")?, delay.into())
            }
            "suspend" => {
                let body = self.statement()?;
                self.expect("when")?;
                StatementKind::Suspend(body, self.delay()?.into())
            }
            "trap" => self.trap(opener)?,
            "signal" => {
                let signals = self.separated(",", Parser::signal_declaration)?;
                StatementKind::Signal(signals, self.block("in", opener, "signal")?)
            }
            "var" => {
                let variables = self.data_declarations(":=")?;
                StatementKind::Var(variables, self.block("in", opener, "var")?)
            }
            "exec" => StatementKind::Exec(self.cases(opener, &["exec"], |parser| {
                let call = parser.call()?;
                parser.expect("return")?;
                Ok(Exec { call, signal: parser.name("a return signal")? })
            })?),
            _ => {
                // In `run New / Old`, the first name only labels the instance.
                let first = self.name("a module")?;
                let module = self.after("/", |parser| parser.name("a module"))?.unwrap_or(first);
                self.runs.push(module);
                StatementKind::Run(module, self.after("[", Parser::renamings)?.unwrap_or_default())
            }
        })
    }

    /// `keyword p end closer`
    fn block(&mut self, keyword: &str, opener: Token, closer: &str) -> Parse<Statement<'a>> {
        self.expect(keyword)?;
        let body = self.statement()?;
        self.close(opener, &[closer])?;
        Ok(body)
    }

    fn case<Guard>(
        &mut self,
        guard: impl Fn(&mut Self) -> Parse<Guard>,
        keyword: &str,
    ) -> Parse<Case<'a, Guard>> {
        Ok(Case { guard: guard(self)?, body: self.after(keyword, Parser::statement)? })
    }

    /// `g`, `g do p end`, or `case g do p case … end`.
    fn cases<Guard>(
        &mut self,
        opener: Token,
        closers: &[&str],
        guard: impl Fn(&mut Self) -> Parse<Guard> + Copy,
    ) -> Parse<Vec<Case<'a, Guard>>> {
        let listed = self.eat("case");
        let cases = match listed {
            true => self.separated("case", |parser| parser.case(guard, "do"))?,
            false => vec![self.case(guard, "do")?],
        };
        if listed || cases[0].body.is_some() {
            self.close(opener, closers)?;
        }
        Ok(cases)
    }

    fn branch(&mut self, opener: Token) -> Parse<StatementKind<'a>> {
        let is_if = opener.text == "if";
        let cases = if is_if {
            self.separated("elsif", |parser| parser.case(Parser::expression, "then"))?
        } else if self.eat("case") {
            self.separated("case", |parser| parser.case(Parser::expression, "do"))?
        } else {
            vec![self.case(Parser::expression, "then")?]
        };
        let otherwise = self.after("else", Parser::statement)?;
        self.close(opener, &[opener.text])?;
        Ok(StatementKind::Branch { is_if, cases, otherwise })
    }

    /// `do p upto d`, `do p watching d`, or `do p watching d timeout q end`.
    fn old_abort(&mut self, opener: Token) -> Parse<StatementKind<'a>> {
        let body = self.statement()?;
        if self.eat("upto") {
            return Ok(StatementKind::Upto(body, self.delay()?.into()));
        }
        if !self.eat("watching") {
            self.unexpected("`watching` or `upto`").see("it would close the `do`", opener.span);
            return Err(Failed);
        }
        let case: Case<Delay> = self.case(Parser::delay, "timeout")?;
        if case.body.is_some() {
            self.close(opener, &["timeout"])?;
        }
        Ok(StatementKind::Abort { weak: false, body, cases: vec![case] })
    }

    fn trap(&mut self, opener: Token) -> Parse<StatementKind<'a>> {
        let traps = self.separated(",", Parser::signal_declaration)?;
        self.expect("in")?;
        let body = self.statement()?;
        let mut handlers = Vec::new();
        while let Some(event) = self.after("handle", Parser::expression)? {
            self.expect("do")?;
            handlers.push((event, self.statement()?));
        }
        self.close(opener, &["trap"])?;
        Ok(StatementKind::Trap { traps, body, handlers })
    }
}
