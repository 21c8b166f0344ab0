//! Tokens → modules, by recursive descent (Primer, chapter 7).
//!
//! After an error the parser goes on with the next simple statement or declaration where it can,
//! and with the next module otherwise.

mod declaration;
mod expression;
mod statement;

use lockstep_kernel::{SourceFile, Span};

use crate::ast::{Module, Name, NameId};
use crate::code;
use crate::lexer::{self, Kind, Token};
use crate::limits::MAX_TOKENS;
use crate::report::{Finding, Report};

pub(crate) struct Parsed<'a> {
    pub modules: Vec<Module<'a>>,
    /// Every [`NameId`] is below this.
    pub name_count: usize,
}

/// An error that has been reported.
struct Failed;

type Parse<T> = Result<T, Failed>;

struct Parser<'a, 'r> {
    tokens: Vec<Token<'a>>,
    next: usize,
    /// The id of this file's first token. A name's id is its token's.
    first_id: usize,
    statement_depth: usize,
    expression_depth: usize,
    runs: Vec<Name<'a>>,
    report: &'r mut Report,
}

pub(crate) fn parse<'a>(files: &'a [SourceFile], report: &mut Report) -> Parsed<'a> {
    let mut modules = Vec::new();
    let mut token_count = 0;
    for (index, file) in (0..).zip(files) {
        let Some(tokens) = lexer::tokens(index, &file.text, MAX_TOKENS - token_count, report)
        else {
            continue;
        };
        let first_id = NameId::TICK.index() + 1 + token_count;
        token_count += tokens.len() - 1;
        let mut parser = Parser {
            tokens,
            next: 0,
            first_id,
            statement_depth: 0,
            expression_depth: 0,
            runs: Vec::new(),
            report,
        };
        parser.file(&mut modules);
    }
    Parsed { modules, name_count: 1 + token_count }
}

impl<'a> Parser<'a, '_> {
    fn file(&mut self, modules: &mut Vec<Module<'a>>) {
        while self.peek().kind != Kind::EndOfFile && !self.report.is_full() {
            let start = self.next;
            match self.module() {
                Ok(module) => modules.push(module),
                Err(Failed) => {
                    self.next = self.next.max(start + 1);
                    self.skip_until(Parser::at_module_header);
                }
            }
        }
    }

    fn module(&mut self) -> Parse<Module<'a>> {
        let first = self.next;
        self.expect("module")?;
        let name = self.name("the module's name")?;
        self.expect(":")?;
        let declarations = self.declarations();
        let interface_tokens = self.next - first;
        let body = self.statement()?;
        if !self.eat(".") {
            self.close(self.tokens[first], &["module"])?;
            self.eat(".");
        }
        let runs = std::mem::take(&mut self.runs);
        Ok(Module { name, declarations, body, runs, interface_tokens, tokens: self.next - first })
    }

    fn at_module_header(&self) -> bool {
        self.at("module") && self.ahead(1).kind == Kind::Name && self.ahead(2).text == ":"
    }

    /// `end`, and then any of `keywords`, in their order.
    fn close(&mut self, opener: Token, keywords: &[&str]) -> Parse<()> {
        const CLOSED: [&str; 14] = [
            "abort", "await", "every", "exec", "if", "loop", "module", "present", "repeat",
            "signal", "timeout", "trap", "var", "weak",
        ];
        let (end, keyword) = (self.peek(), self.ahead(1));
        if !self.eat("end") {
            self.unexpected(&format!("`end {}`", keywords.join(" ")))
                .see("it would close what begins", opener.span);
            return Err(Failed);
        }
        if self.at_module_header() && keywords == ["module"] {
            return Ok(());
        }
        // A keyword on a later line rather starts a statement that lacks its `;`.
        let before = self.next;
        keywords.iter().for_each(|keyword| _ = self.eat(keyword));
        let adjoins = keyword.span.start == end.span.end + 1;
        if self.next == before && adjoins && CLOSED.contains(&keyword.text) {
            let wanted = keywords.join(" ");
            let message = format!("expected `end {wanted}`, found `end {}`", keyword.text);
            let span = Span { end: keyword.span.end, ..end.span };
            self.report
                .error(code::SYNTAX, span, message)
                .see("it closes what begins", opener.span);
            return Err(Failed);
        }
        Ok(())
    }

    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::EndOfFile);
        token
    }

    fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parse<()> {
        if self.eat(text) {
            return Ok(());
        }
        let found = self.peek().text;
        self.unexpected(&format!("`{text}`")).suggest(found, [text]);
        Err(Failed)
    }

    fn name(&mut self, what: &str) -> Parse<Name<'a>> {
        let Token { kind, text, span } = self.peek();
        if kind != Kind::Name {
            let error = self.unexpected(what);
            if kind == Kind::Keyword {
                error.hint(format!("`{text}` is a reserved word"));
            }
            return Err(Failed);
        }
        self.next += 1;
        Ok(Name { text, span, id: NameId((self.first_id + self.next - 1) as u32) })
    }

    fn unexpected(&mut self, wanted: &str) -> &mut Finding {
        let token = self.peek();
        let found = match token.kind {
            Kind::EndOfFile => "the end of the file".to_owned(),
            Kind::String => "a string".to_owned(),
            Kind::Number => "a number".to_owned(),
            _ => format!("`{}`", token.text),
        };
        self.report.error(code::SYNTAX, token.span, format!("expected {wanted}, found {found}"))
    }

    /// Reports a `;` that is missing after the last token. Parsing goes on as if it were there.
    fn missing_semicolon(&mut self) {
        let message = format!("expected `;` before `{}`", self.peek().text);
        self.report.error(code::SYNTAX, self.tokens[self.next - 1].span, message);
    }

    fn skip_until(&mut self, found: impl Fn(&Self) -> bool) {
        while self.peek().kind != Kind::EndOfFile && !found(self) {
            self.next += 1;
        }
    }

    /// From `start` to the last token that was taken.
    fn since(&self, start: Span) -> Span {
        Span { end: self.tokens[self.next - 1].span.end.max(start.start), ..start }
    }

    /// One or more.
    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `(a, b, …)`, which may be empty.
    fn arguments<T>(&mut self, item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        self.expect("(")?;
        let items = if self.at(")") { Vec::new() } else { self.separated(",", item)? };
        self.expect(")")?;
        Ok(items)
    }

    /// `item`, if `keyword` comes first.
    fn after<T>(
        &mut self,
        keyword: &str,
        item: impl FnOnce(&mut Self) -> Parse<T>,
    ) -> Parse<Option<T>> {
        self.eat(keyword).then(|| item(self)).transpose()
    }
}
