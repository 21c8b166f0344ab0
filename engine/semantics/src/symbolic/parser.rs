//! Reads the symbolic notation into a kernel term.

use std::collections::HashMap;

use lockstep_kernel::{
    Amount, Builder, Code, Count, Kernel, MAX_DEPTH, NodeId, Relation, RelationRule, Signal,
    SignalId, SignalKind, SourceFile, Span, Statement, TermError, Test, recurse,
};

use super::ParseError;
use super::lexer::Token::{self, End, Fixed, Name, Number};
use super::lexer::tokens;
use super::resolve::Names;

const MAX_TEST_DEPTH: usize = 256;

/// A printed statement may take a level for its brackets and another for itself.
const MAX_NESTING: usize = 2 * MAX_DEPTH + 2;

type Parsed<T> = Result<T, ParseError>;

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Span)>,
    next: usize,
    builder: Builder,
    statements: Vec<(Statement, Span)>,
    names: Names<'a>,
    nesting: usize,
    /// How many traps an exit from here can reach.
    traps: u32,
}

/// Without declarations, the free signals that are emitted are outputs and the others inputs.
pub fn parse(source: SourceFile) -> Parsed<Kernel> {
    let text = source.text.clone();
    let mut parser = Parser {
        tokens: tokens(&text)?,
        next: 0,
        builder: Builder::new("main", vec![source]),
        statements: Vec::new(),
        names: Names::default(),
        nesting: 0,
        traps: 0,
    };
    let interface = parser.interface()?;
    parser.parallel()?;
    if parser.peek() != End {
        return Err(parser.expected("`;`, `|` or the end of the text"));
    }
    let Parser { mut builder, mut statements, mut names, .. } = parser;
    interface.iter().for_each(|(name, (signal, _))| names.bind(name, 0, *signal));
    if interface.is_empty() {
        names.infer_interface(&mut builder);
    }
    names.close(&mut statements)?;
    for (statement, span) in statements {
        builder.add(statement, span);
    }
    builder.finish().map_err(|error| {
        let span = match &error {
            TermError::InstantaneousLoops(spans) => spans.first().copied().unwrap_or_default(),
            TermError::TooDeep(span) => *span,
            _ => Span::default(),
        };
        ParseError::new(span, error.to_string())
    })
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn here(&self) -> Span {
        self.tokens[self.next].1
    }

    /// From the start of `first` to the end of the last token read.
    fn since(&self, first: Span) -> Span {
        Span { end: self.tokens[self.next - 1].1.end, ..first }
    }

    fn eat(&mut self, fixed: &'static str) -> bool {
        let found = self.peek() == Fixed(fixed);
        self.next += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> ParseError {
        let found = match self.peek() {
            Fixed(text) | Name(text) => format!("`{text}`"),
            Number(number) => format!("`{number}`"),
            End => "the end of the text".to_owned(),
        };
        ParseError::new(self.here(), format!("expected {what}, found {found}"))
    }

    fn expect(&mut self, fixed: &'static str) -> Parsed<()> {
        if self.eat(fixed) { Ok(()) } else { Err(self.expected(&format!("`{fixed}`"))) }
    }

    fn name(&mut self) -> Parsed<(&'a str, Span)> {
        let (Name(name), span) = self.tokens[self.next] else {
            return Err(self.expected("the name of a signal"));
        };
        self.next += 1;
        Ok((name, span))
    }

    fn separated<T>(
        &mut self,
        separators: &[&'static str],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while separators.iter().any(|separator| self.eat(separator)) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn interface(&mut self) -> Parsed<HashMap<&'a str, (SignalId, SignalKind)>> {
        let mut declared = HashMap::new();
        loop {
            let kind = match self.peek() {
                Fixed("input") => SignalKind::Input,
                Fixed("output") => SignalKind::Output,
                Fixed("inputoutput") => SignalKind::InputOutput,
                Fixed("relation") => {
                    self.relation(&declared)?;
                    continue;
                }
                _ => return Ok(declared),
            };
            self.next += 1;
            for (name, span) in self.separated(&[","], Self::name)? {
                let signal = self.builder.signal(Signal { span, ..Signal::pure(name, kind) });
                if declared.insert(name, (signal, kind)).is_some() {
                    return Err(ParseError::new(span, format!("{name} is declared twice")));
                }
            }
            self.expect(";")?;
        }
    }

    fn relation(&mut self, declared: &HashMap<&str, (SignalId, SignalKind)>) -> Parsed<()> {
        let input = |this: &mut Self| {
            let (name, span) = this.name()?;
            let input = declared.get(name).filter(|(_, kind)| kind.is_input());
            let error = || ParseError::new(span, format!("{name} is not an input"));
            input.map(|(signal, _)| *signal).ok_or_else(error)
        };
        self.next += 1;
        let first = self.here();
        let rule = match self.separated(&["#"], input)?.as_slice() {
            &[premise] => {
                self.expect("=>")?;
                RelationRule::Implication(premise, input(self)?)
            }
            several => RelationRule::Exclusion(several.to_vec()),
        };
        self.builder.relation(Relation { rule, span: self.since(first) });
        self.expect(";")
    }

    fn add(&mut self, statement: Statement, span: Span) -> NodeId {
        self.statements.push((statement, span));
        NodeId(self.statements.len() as u32 - 1)
    }

    fn list(
        &mut self,
        separator: &'static str,
        item: fn(&mut Self) -> Parsed<NodeId>,
        list: fn(Vec<NodeId>) -> Statement,
    ) -> Parsed<NodeId> {
        let first = self.here();
        let items = self.separated(&[separator], item)?;
        Ok(if let [only] = items[..] { only } else { self.add(list(items), self.since(first)) })
    }

    fn parallel(&mut self) -> Parsed<NodeId> {
        let sequence = |this: &mut Self| this.list(";", Self::nested, Statement::Sequence);
        self.list("|", sequence, Statement::Parallel)
    }

    fn nested(&mut self) -> Parsed<NodeId> {
        if self.nesting == MAX_NESTING {
            return Err(ParseError::new(self.here(), TermError::TooDeep(self.here()).to_string()));
        }
        self.nesting += 1;
        let node = recurse(|| self.prefixed());
        self.nesting -= 1;
        node
    }

    fn with_traps(
        &mut self,
        traps: u32,
        inside: fn(&mut Self) -> Parsed<NodeId>,
    ) -> Parsed<NodeId> {
        let outer = std::mem::replace(&mut self.traps, traps);
        let node = inside(self);
        self.traps = outer;
        node
    }

    /// The span of such a statement is its head, without the statements inside it.
    fn prefixed(&mut self) -> Parsed<NodeId> {
        let first = self.here();
        let (span, statement) = if self.eat("↑") {
            (first, Statement::Shift(self.with_traps(self.traps.saturating_sub(1), Self::nested)?))
        } else if self.eat("repeat") {
            let count = self.count()?.ok_or_else(|| self.expected("a count"))?;
            (self.since(first), Statement::Repeat { count, body: self.nested()? })
        } else if self.eat("abort") {
            let (count, test) = (self.count()?, self.test(0)?);
            (self.since(first), Statement::Abort { test, count, body: self.nested()? })
        } else if let Name(_) | Fixed("¬" | "[" | "tick" | "first" | "pre" | "pre1") = self.peek()
        {
            let test = self.test(0)?;
            if self.eat("⊃") {
                (self.since(first), Statement::Suspend { test, body: self.nested()? })
            } else if self.eat("?") {
                let (span, then) = (self.since(first), self.nested()?);
                self.expect(",")?;
                (span, Statement::Present { test, then, otherwise: self.nested()? })
            } else {
                return Err(self.expected("`?` or `⊃` after a test"));
            }
        } else {
            return self.suffixed();
        };
        Ok(self.add(statement, span))
    }

    fn count(&mut self) -> Parsed<Option<Count>> {
        match self.peek() {
            Number(0) => Err(self.expected("a count of 1 or more")),
            Number(amount) => {
                self.next += 1;
                Ok(Some(self.builder.count(Amount::Constant(amount))))
            }
            _ => Ok(None),
        }
    }

    fn suffixed(&mut self) -> Parsed<NodeId> {
        let (first, first_use) = (self.here(), self.names.count());
        let mut body = self.atom()?;
        loop {
            let statement = if self.eat("*") {
                Statement::Loop(body)
            } else if self.eat("\\") {
                let (name, span) = self.name()?;
                let local = Signal { span, ..Signal::pure(name, SignalKind::Local) };
                let signal = self.builder.signal(local);
                self.names.bind(name, first_use, signal);
                Statement::Signal { signal, initial: None, body }
            } else {
                return Ok(body);
            };
            body = self.add(statement, self.since(first));
        }
    }

    fn atom(&mut self) -> Parsed<NodeId> {
        let (token, first) = self.tokens[self.next];
        if !matches!(token, Number(_) | Fixed("!" | "awimm" | "{" | "(")) {
            return Err(self.expected("a statement"));
        }
        self.next += 1;
        let statement = match token {
            Number(0) => Statement::Nothing,
            Number(1) => Statement::Pause(self.builder.pause()),
            Number(k) if k - 2 < self.traps => Statement::Exit(Code(k)),
            Number(k) => {
                return Err(ParseError::new(first, format!("no trap catches the code {k}")));
            }
            Fixed("!") => Statement::Emit { signal: self.signal(true)?, value: None },
            Fixed("awimm") => {
                Statement::AwaitImmediate { test: self.test(0)?, pause: self.builder.pause() }
            }
            Fixed("{") => {
                let body = self.with_traps(self.traps + 1, Self::parallel)?;
                self.expect("}")?;
                Statement::Trap(body)
            }
            _ => {
                let inner = self.parallel()?;
                return self.expect(")").map(|()| inner);
            }
        };
        Ok(self.add(statement, self.since(first)))
    }

    fn signal(&mut self, emits: bool) -> Parsed<SignalId> {
        let (name, span) = self.name()?;
        Ok(self.names.mention(name, span, emits))
    }

    fn test(&mut self, depth: usize) -> Parsed<Test> {
        if depth > MAX_TEST_DEPTH {
            let message = format!("a test nests more than {MAX_TEST_DEPTH} deep");
            return Err(ParseError::new(self.here(), message));
        }
        let operand = |this: &mut Self| recurse(|| this.test(depth + 1));
        let joined = |mut all: Vec<Test>, join: fn(Vec<Test>) -> Test| match all.len() {
            1 => all.remove(0),
            _ => join(all),
        };
        let initially = self.peek() == Fixed("pre1");
        Ok(if self.eat("tick") {
            Test::Tick
        } else if self.eat("first") {
            Test::FirstInstant
        } else if self.eat("¬") {
            Test::Not(Box::new(operand(self)?))
        } else if self.eat("pre") || self.eat("pre1") {
            self.expect("(")?;
            let signal = self.signal(false)?;
            self.expect(")")?;
            Test::Pre { signal, initially }
        } else if self.eat("[") {
            let all = |this: &mut Self| Ok(joined(this.separated(&["∧"], operand)?, Test::And));
            let any = self.separated(&["∨", "|"], all)?;
            self.expect("]")?;
            joined(any, Test::Or)
        } else {
            Test::Signal(self.signal(false)?)
        })
    }
}
