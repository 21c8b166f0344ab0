//! Traps: plain, handled, concurrent and valued (Primer, §4.7.14).

use lockstep_kernel::{Signal, SignalKind, Span};

use super::terms::{Condition, Piece};
use super::{Lowering, Meaning};
use crate::ast::{Expression, ExpressionKind, Name, SignalDeclaration, Statement};

impl<'a> Lowering<'a, '_> {
    /// `exit T(e)` ⇒ `emit T(e); exit T`, if the trap has a signal.
    pub(super) fn exit(
        &mut self,
        trap: &Name,
        value: &Option<Expression<'a>>,
        span: Span,
    ) -> Piece {
        let &Meaning::Trap { level, signal } = self.meaning(trap) else {
            unreachable!("`{}` was resolved to a trap", trap.text)
        };
        let outwards = self.trap_level - level - 1;
        if signal.is_none() {
            return self.terms.exit(outwards, span);
        }
        let emit = self.emit(trap, value, span);
        self.terms.then_exit(emit, outwards, span)
    }

    /// Concurrent traps are one kernel trap.
    ///
    /// ```text
    /// trap T, U in            signal T, U in trap Done in
    ///     p                       trap T in p; exit Done end;
    /// handle T do q       ⇒       [ present T then q end || present [T and U] then r end ]
    /// handle T and U do r     end end
    /// end
    /// ```
    /// A trap has a signal only to carry a value or to be told from another: the handlers of a lone
    /// trap start untested. A trap that is neither exited nor handled is just its body.
    pub(super) fn trap(
        &mut self,
        traps: &[SignalDeclaration<'a>],
        body: &Statement<'a>,
        handlers: &[(Expression<'a>, Statement<'a>)],
        span: Span,
    ) -> Piece {
        let is_name = |event: &Expression| matches!(event.kind, ExpressionKind::Name(_));
        let untested = traps.len() == 1 && handlers.iter().all(|(event, _)| is_name(event));
        let has_done = !handlers.is_empty();
        let has_trap = has_done || traps.iter().any(|trap| self.resolved.is_raised(&trap.name));
        let outer_level = self.trap_level;
        let level = outer_level + u32::from(has_done);

        let mut signals = Vec::new();
        for trap in traps {
            let has_signal =
                trap.ty.is_some() || (!untested && self.resolved.is_tested(&trap.name));
            let signal = has_signal.then(|| {
                let signal = self.signal(trap, SignalKind::Local);
                let name = format!("trap {}", signal.name);
                let signal = self.terms.builder.signal(Signal { name, ..signal });
                signals.push((signal, self.optional(&trap.initial), trap.name.span));
                signal
            });
            self.define(&trap.name, Meaning::Trap { level, signal });
        }

        self.trap_level = level + u32::from(has_trap);
        let mut piece = self.statement(body);
        self.trap_level = level;
        if has_done {
            piece = self.terms.then_exit(piece, 1, span);
        }
        if has_trap {
            piece = self.terms.trap(piece, span);
        }
        if has_done {
            let branches: Vec<Piece> =
                handlers.iter().map(|it| self.handler(it, untested)).collect();
            let handlers = self.terms.parallel(&branches, span);
            let both = self.terms.sequence(&[piece, handlers], span);
            piece = self.terms.trap(both, span);
        }
        self.trap_level = outer_level;
        self.terms.declaring(signals, piece)
    }

    fn handler(
        &mut self,
        (event, body): &(Expression<'a>, Statement<'a>),
        untested: bool,
    ) -> Piece {
        let body = self.statement(body);
        if untested {
            return body;
        }
        self.terms.branch(Condition::Signals(self.test(event)), [Some(body), None], event.span)
    }
}
