//! Writes programs, derivatives and states in the symbolic notation.

use std::collections::{HashMap, HashSet};

use lockstep_kernel::{Count, Kernel, RelationRule, SignalId, SignalKind, Test, recurse};

use super::PrintError;
use super::lexer::is_plain;
use crate::Form::{self, *};
use crate::Stmt;
use crate::css::Term;
use crate::data::constant;

/// How tightly a statement binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Parallel,
    Sequence,
    Prefixed,
    Suffixed,
}

struct Printer {
    names: Vec<String>,
    text: String,
}

/// The declarations, one a line, and the statement. [`parse`](super::parse) reads it back.
pub fn print(kernel: &Kernel) -> Result<String, PrintError> {
    let mut printer = Printer::new(kernel)?;
    let name = |signal: &SignalId| printer.names[signal.index()].as_str();
    let declared = kernel.signals().iter().zip(&printer.names);
    let declared: Vec<_> =
        declared.filter(|(signal, _)| signal.kind != SignalKind::Local).collect();
    let declarations = declared.chunk_by(|a, b| a.0.kind == b.0.kind).map(|run| {
        let keyword = match run[0].0.kind {
            SignalKind::Output => "output",
            SignalKind::InputOutput => "inputoutput",
            _ => "input",
        };
        let names: Vec<&str> = run.iter().map(|(_, name)| name.as_str()).collect();
        format!("{keyword} {};\n", names.join(", "))
    });
    let relations = kernel.relations().iter().map(|relation| match &relation.rule {
        RelationRule::Exclusion(all) if all.len() < 2 => String::new(),
        RelationRule::Exclusion(all) => {
            format!("relation {};\n", all.iter().map(name).collect::<Vec<_>>().join(" # "))
        }
        RelationRule::Implication(a, b) => format!("relation {} => {};\n", name(a), name(b)),
    });
    printer.text = declarations.chain(relations).collect();
    printer.term(&Term::Inert(Stmt::of(kernel)), Level::Parallel);
    Ok(printer.text + "\n")
}

/// A statement or a derivative of the program.
pub fn print_stmt(kernel: &Kernel, stmt: &Stmt) -> Result<String, PrintError> {
    print_term(kernel, &Term::Inert(stmt.clone()))
}

/// A term of the program. What is active wears a hat: `1̂` and `âwimm s`.
pub fn print_term(kernel: &Kernel, term: &Term) -> Result<String, PrintError> {
    let mut printer = Printer::new(kernel)?;
    printer.term(term, Level::Parallel);
    Ok(printer.text)
}

impl Printer {
    /// Gives each signal a name of its own, since a use may lie under a namesake of its signal.
    fn new(kernel: &Kernel) -> Result<Printer, PrintError> {
        if !kernel.is_pure() {
            return Err(PrintError);
        }
        let mut order: Vec<_> = kernel.signals().iter().enumerate().collect();
        order.sort_by_key(|(_, signal)| signal.kind == SignalKind::Local);
        let (mut taken, mut namesakes) = (HashSet::new(), HashMap::new());
        let mut names = vec![String::new(); order.len()];
        for (index, signal) in order {
            let stem = signal.name.replace('"', "'");
            let (mut name, number) = (stem.clone(), namesakes.entry(&signal.name).or_insert(1));
            while !taken.insert(name.clone()) {
                *number += 1;
                name = format!("{stem}'{number}");
            }
            names[index] = if is_plain(&name) { name } else { format!("\"{name}\"") };
        }
        Ok(Printer { names, text: String::new() })
    }

    fn put(&mut self, text: &str) -> &mut Printer {
        self.text += text;
        self
    }

    fn name(&mut self, signal: SignalId) -> &mut Printer {
        self.text += &self.names[signal.index()];
        self
    }

    fn term(&mut self, term: &Term, least: Level) -> &mut Printer {
        let (form, left) = match term {
            Term::Inert(stmt) => (stmt.form.map(|part| Term::Inert(part.clone())), stmt.count()),
            Term::Active(node) => (node.form.clone(), node.count()),
        };
        let level = match form {
            Par(..) => Level::Parallel,
            Seq(..) => Level::Sequence,
            Present(..) | Suspend(..) | Abort(..) | Repeat(..) | Shift(_) => Level::Prefixed,
            _ => Level::Suffixed,
        };
        let (open, close) = if level < least { ("(", ")") } else { ("", "") };
        recurse(|| self.put(open).form(&form, term.is_active(), left).put(close))
    }

    fn form(&mut self, form: &Form<Term>, active: bool, left: Option<u32>) -> &mut Printer {
        use Level::{Parallel, Prefixed, Sequence, Suffixed};
        let counter = |count: Count| format!("{} ", left.unwrap_or_else(|| constant(count)));
        match form {
            Nothing => self.put("0"),
            Pause => self.put(if active { "1̂" } else { "1" }),
            Exit(k) => self.put(&k.0.to_string()),
            Emit(s, _) => self.put("!").name(*s),
            Await(s) => self.put(if active { "âwimm " } else { "awimm " }).test(s),
            AwaitNot(s) => self.put("awimm ¬").test(s),
            Present(s, p, q) => {
                self.test(s).put(" ? ").term(p, Suffixed).put(", ").term(q, Suffixed)
            }
            Suspend(s, p) => self.test(s).put(" ⊃ ").term(p, Prefixed),
            Abort(s, count, p) => {
                let count = count.map(counter).unwrap_or_default();
                self.put("abort ").put(&count).test(s).put(" ").term(p, Suffixed)
            }
            Repeat(count, p) => self.put("repeat ").put(&counter(*count)).term(p, Suffixed),
            Trap(p) => self.put("{").term(p, Parallel).put("}"),
            Shift(p) => self.put("↑").term(p, Prefixed),
            Seq(p, q) => self.term(p, Prefixed).put(" ; ").term(q, Sequence),
            Par(p, q) => self.term(p, Sequence).put(" | ").term(q, Parallel),
            Loop(p) => self.term(p, Suffixed).put("*"),
            Signal(s, _, p) => self.term(p, Suffixed).put(" \\ ").name(*s),
            Var(..) | Assign(..) | If(..) => unreachable!("the program is pure"),
        }
    }

    fn test(&mut self, test: &Test) -> &mut Printer {
        recurse(|| match test {
            Test::Tick => self.put("tick"),
            Test::FirstInstant => self.put("first"),
            Test::Signal(signal) => self.name(*signal),
            Test::Pre { signal, initially } => {
                self.put(if *initially { "pre1(" } else { "pre(" }).name(*signal).put(")")
            }
            Test::Not(inner) => self.put("¬").test(inner),
            Test::And(all) => self.joined(all, " ∧ ", "tick"),
            Test::Or(all) => self.joined(all, " ∨ ", "¬tick"),
        })
    }

    fn joined(&mut self, tests: &[Test], connective: &str, neutral: &str) -> &mut Printer {
        match tests {
            [] => self.put(neutral),
            [only] => self.test(only),
            [first, rest @ ..] => {
                let opened = self.put("[").test(first);
                rest.iter()
                    .fold(opened, |printer, test| printer.put(connective).test(test))
                    .put("]")
            }
        }
    }
}
