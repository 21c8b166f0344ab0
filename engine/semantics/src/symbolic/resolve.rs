//! Ties each use of a name to its declaration, which in `p \ s` comes after it.

use std::collections::HashMap;

use lockstep_kernel::{Builder, Signal, SignalId, SignalKind, Span, Statement, Test};

use super::ParseError;

struct Use<'a> {
    name: &'a str,
    span: Span,
    emits: bool,
    signal: Option<SignalId>,
}

/// Until [`Names::close`], a statement holds the number of a use in place of a signal's id.
#[derive(Default)]
pub(super) struct Names<'a> {
    uses: Vec<Use<'a>>,
    /// The uses of each name that are still free, in order.
    free: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Names<'a> {
    pub fn count(&self) -> usize {
        self.uses.len()
    }

    pub fn mention(&mut self, name: &'a str, span: Span, emits: bool) -> SignalId {
        self.free.entry(name).or_default().push(self.uses.len());
        self.uses.push(Use { name, span, emits, signal: None });
        SignalId(self.uses.len() as u32 - 1)
    }

    /// Binds the free uses of a name, from the use numbered `first` on.
    pub fn bind(&mut self, name: &str, first: usize, signal: SignalId) {
        let Some(free) = self.free.get_mut(name) else { return };
        for index in free.drain(free.partition_point(|&index| index < first)..) {
            self.uses[index].signal = Some(signal);
        }
    }

    /// Makes each name that is still free an output if it is emitted, and otherwise an input.
    pub fn infer_interface(&mut self, builder: &mut Builder) {
        for index in 0..self.uses.len() {
            if let Use { name, span, signal: None, .. } = self.uses[index] {
                let emitted = self.free[name].iter().any(|&other| self.uses[other].emits);
                let kind = if emitted { SignalKind::Output } else { SignalKind::Input };
                self.bind(name, 0, builder.signal(Signal { span, ..Signal::pure(name, kind) }));
            }
        }
    }

    /// Puts the signals' ids into the statements.
    pub fn close(self, statements: &mut [(Statement, Span)]) -> Result<(), ParseError> {
        let signal = |Use { name, span, signal, .. }| {
            signal.ok_or_else(|| ParseError::new(span, format!("{name} is not declared")))
        };
        let signals: Vec<SignalId> = self.uses.into_iter().map(signal).collect::<Result<_, _>>()?;
        for (statement, _) in statements {
            match statement {
                Statement::Emit { signal, .. } => *signal = signals[signal.index()],
                Statement::AwaitImmediate { test, .. }
                | Statement::Present { test, .. }
                | Statement::Suspend { test, .. }
                | Statement::Abort { test, .. } => rename(test, &signals),
                _ => {}
            }
        }
        Ok(())
    }
}

fn rename(test: &mut Test, signals: &[SignalId]) {
    match test {
        Test::Signal(signal) | Test::Pre { signal, .. } => *signal = signals[signal.index()],
        Test::Not(inner) => rename(inner, signals),
        Test::And(all) | Test::Or(all) => all.iter_mut().for_each(|test| rename(test, signals)),
        Test::Tick | Test::FirstInstant => {}
    }
}
