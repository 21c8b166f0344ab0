//! The resumption rules. In a premise, [`Rules::step`] resumes a state and starts a statement.

use lockstep_kernel::Code;

use super::{Derived, Rules, Term, Transition};
use crate::Form::*;
use crate::{Memory, Node};

impl<'k> Rules<'k> {
    pub(super) fn resume(&mut self, state: &Node<'k, Term<'k>>) -> Derived<'k> {
        let (at, memory) = (state.origin, state.memory.clone().unwrap_or_default());
        let axiom = |code| Transition::axiom(code, at, state.form.clone());
        let one_less = || Memory::counting(state.count().map_or(0, |count| count - 1));
        let (rule, conclusion) = match state.form.clone() {
            Pause => ("r:pause", axiom(Code::TERMINATE)),
            Await(s) if self.holds(s)? => ("r:awimm+", axiom(Code::TERMINATE)),
            Await(_) => ("r:awimm-", axiom(Code::PAUSE)),
            Present(s, p, q) if p.is_active() => {
                ("r:then", self.step(&p)?.inside(at, |p| Present(s, p, q)))
            }
            Present(s, p, q) => ("r:else", self.step(&q)?.inside(at, |q| Present(s, p, q))),
            Suspend(s, _) if self.holds(s)? => ("r:suspend+", axiom(Code::PAUSE)),
            Suspend(s, p) => ("r:suspend-", self.step(&p)?.inside(at, |p| Suspend(s, p))),
            Loop(p) => match self.step(&p)? {
                last if !last.terminates() => ("r:loop_k", last.inside(at, Loop)),
                last => ("r:loop_0", self.step(&last.term)?.after(last.emitted).inside(at, Loop)),
            },
            Trap(p) => ("r:trap", self.step(&p)?.recoded(Code::down).inside(at, Trap)),
            Shift(p) => ("r:shift", self.step(&p)?.recoded(Code::up).inside(at, Shift)),
            Seq(p, q) if q.is_active() => ("r:seq_q", self.step(&q)?.inside(at, |q| Seq(p, q))),
            Seq(p, q) => match self.step(&p)? {
                first if !first.terminates() => ("r:seq_k", first.inside(at, |p| Seq(p, q))),
                first => {
                    let second = self.step(&q)?.after(first.emitted);
                    ("r:seq_0", second.inside(at, |q| Seq(first.term, q)))
                }
            },
            Par(p, q) if !q.is_active() => ("r:left", self.step(&p)?.inside(at, |p| Par(p, q))),
            Par(p, q) if !p.is_active() => ("r:right", self.step(&q)?.inside(at, |q| Par(p, q))),
            Par(p, q) => ("r:both", self.parallel(at, &p, &q)?),
            Signal(s, initial, p) => {
                let present = self.enter(state, s, memory.value, || p.expand())?;
                (if present { "r:CSig+" } else { "r:CSig-" }, self.signal(at, s, initial, &p)?)
            }
            Abort(s, count, p) if !self.holds(s)? => {
                ("r:abort-", self.step(&p)?.keeping(memory, at, |p| Abort(s, count, p)))
            }
            Abort(..) if memory.count <= 1 => ("r:abort+", axiom(Code::TERMINATE)),
            Abort(s, count, p) => {
                ("r:abort_n", self.step(&p)?.keeping(one_less(), at, |p| Abort(s, count, p)))
            }
            Repeat(count, p) => match self.step(&p)? {
                last if !last.terminates() => {
                    ("r:repeat_k", last.keeping(memory, at, |p| Repeat(count, p)))
                }
                last if memory.count == 1 => {
                    ("r:repeat_end", last.inside(at, |p| Repeat(count, p)))
                }
                last => {
                    let next = self.step(&last.term)?.after(last.emitted);
                    ("r:repeat_0", next.keeping(one_less(), at, |p| Repeat(count, p)))
                }
            },
            Var(x, initial, p) => {
                self.assign(x, memory.value);
                ("r:var", self.var(at, x, initial, &p)?)
            }
            If(test, p, q) if p.is_active() => {
                ("r:if+", self.step(&p)?.inside(at, |p| If(test, p, q)))
            }
            If(test, p, q) => ("r:if-", self.step(&q)?.inside(at, |q| If(test, p, q))),
            Nothing | Exit(_) | Emit(..) | AwaitNot(_) | Assign(..) => {
                unreachable!("control cannot rest here")
            }
        };
        self.environment.fire(rule);
        Ok(conclusion)
    }
}
