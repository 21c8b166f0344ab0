//! The start rules.

use lockstep_kernel::{Code, Value};

use super::{Derived, Rules, Term, Transition};
use crate::Form::*;
use crate::data::{Values, unset};
use crate::{Memory, Stmt};

impl<'k> Rules<'k> {
    pub(super) fn start(&mut self, stmt: &Stmt<'k>) -> Derived<'k> {
        let (at, form) = (stmt.origin, stmt.form.map(|part| Term::Inert(part.clone())));
        let axiom = |code| Transition::axiom(code, at, form.clone());
        let (rule, conclusion) = match form.clone() {
            Nothing => ("s:nothing", axiom(Code::TERMINATE)),
            Pause => ("s:pause", axiom(Code::PAUSE)),
            Exit(k) => ("s:exit", axiom(k)),
            Emit(s, value) => {
                self.emit(s, value, at)?;
                ("s:emit", axiom(Code::TERMINATE).after([s].into()))
            }
            Await(s) if self.holds(s)? => ("s:awimm+", axiom(Code::TERMINATE)),
            Await(_) => ("s:awimm-", axiom(Code::PAUSE)),
            Present(s, p, q) if self.holds(s)? => {
                ("s:then", self.step(&p)?.inside(at, |p| Present(s, p, q)))
            }
            Present(s, p, q) => ("s:else", self.step(&q)?.inside(at, |q| Present(s, p, q))),
            Suspend(s, p) => ("s:suspend", self.step(&p)?.inside(at, |p| Suspend(s, p))),
            // The kernel term admits no body that can terminate at once, so k ≠ 0.
            Loop(p) => ("s:loop", self.step(&p)?.inside(at, Loop)),
            Trap(p) => ("s:trap", self.step(&p)?.recoded(Code::down).inside(at, Trap)),
            Shift(p) => ("s:shift", self.step(&p)?.recoded(Code::up).inside(at, Shift)),
            Seq(p, q) => match self.step(&p)? {
                first if !first.terminates() => ("s:seq_k", first.inside(at, |p| Seq(p, q))),
                Transition { emitted, term: p, .. } => {
                    ("s:seq_0", self.step(&q)?.after(emitted).inside(at, |q| Seq(p, q)))
                }
            },
            Par(p, q) => ("s:parallel", self.parallel(at, &p, &q)?),
            Signal(s, initial, p) => {
                let value = self.optional(initial, at)?;
                let value = value.or_else(|| unset(self.kernel(), self.kernel().signal(s).ty));
                let present = self.enter(stmt, s, value, || p.base())?;
                (if present { "s:CSig+" } else { "s:CSig-" }, self.signal(at, s, initial, &p)?)
            }
            Abort(s, count, p) => {
                let memory = Memory::counting(count.map_or(0, |count| self.amount(count.amount)));
                ("s:abort", self.step(&p)?.keeping(memory, at, |p| Abort(s, count, p)))
            }
            Repeat(count, p) => {
                let memory = Memory::counting(self.amount(count.amount));
                ("s:repeat", self.step(&p)?.keeping(memory, at, |p| Repeat(count, p)))
            }
            Var(x, initial, p) => {
                let value = self.optional(initial, at)?;
                let value =
                    value.or_else(|| unset(self.kernel(), Some(self.kernel().variable(x).ty)));
                self.assign(x, value);
                ("s:var", self.var(at, x, initial, &p)?)
            }
            Assign(x, value) => {
                self.assign(x, Some(self.evaluate(value, at)?));
                ("s:assign", axiom(Code::TERMINATE))
            }
            If(test, p, q) if self.evaluate(test, at)? == Value::Boolean(true) => {
                ("s:if+", self.step(&p)?.inside(at, |p| If(test, p, q)))
            }
            If(test, p, q) => ("s:if-", self.step(&q)?.inside(at, |q| If(test, p, q))),
            AwaitNot(_) => unreachable!("only derivatives have this"),
        };
        self.environment.fire(rule);
        Ok(conclusion)
    }
}
