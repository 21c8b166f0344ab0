//! Delays, and the statements that have one delay and no handler (Primer, §4.7.9 to §4.7.12).

use lockstep_kernel::{self as kernel, Amount, Signal, SignalKind, Span, Test};

use super::Lowering;
use super::expression::not;
use super::terms::{Condition, Count, Piece, Terms};
use crate::ast::{Delay, Statement};

pub(super) struct Wait {
    pub test: Test,
    pub immediate: bool,
    /// Never a constant below 2.
    pub count: Option<Count>,
    pub span: Span,
}

impl Wait {
    pub fn plain(test: Test, span: Span) -> Wait {
        Wait { test, immediate: false, count: None, span }
    }

    /// Whether starting it evaluates nothing, so that when it starts within an instant is moot.
    fn has_fixed_count(&self) -> bool {
        self.count.as_ref().is_none_or(|count| matches!(count.amount, Amount::Constant(_)))
    }
}

impl Terms {
    /// ```text
    /// abort p when immediate S  ⇒  present S else abort p when S end
    /// ```
    pub fn abort_when(
        &mut self,
        body: Piece,
        Wait { test, immediate, count, span }: Wait,
    ) -> Piece {
        match count {
            Some(count) => {
                let abort = self.abort(test, Some(count.amount), body, span);
                self.evaluating(count, abort)
            }
            None if immediate => {
                let abort = self.abort(test.clone(), None, body, span);
                self.branch(Condition::Signals(test), [None, Some(abort)], span)
            }
            None => self.abort(test, None, body, span),
        }
    }

    /// ```text
    /// await tick  ⇒  pause
    /// await d     ⇒  abort halt when d      but `await immediate S` is in the kernel
    /// ```
    pub fn wait(&mut self, wait: Wait) -> Piece {
        match wait {
            Wait { immediate: true, test, span, .. } => self.await_immediate(test, span),
            Wait { test: Test::Tick, count: None, span, .. } => self.pause(span),
            _ => {
                let halt = self.halt(wait.span);
                self.abort_when(halt, wait)
            }
        }
    }

    /// ```text
    /// do p upto d  ⇒  abort p; halt when d
    ///              ⇒  p; await d                if p has no pause, and d is fixed and not immediate
    /// ```
    fn upto(&mut self, body: Piece, wait: Wait) -> Piece {
        let span = wait.span;
        if !body.pauses && body.ends && !wait.immediate && wait.has_fixed_count() {
            return self.then(body, span, |terms| terms.wait(wait));
        }
        let body = self.then(body, span, |terms| terms.halt(span));
        self.abort_when(body, wait)
    }

    /// ```text
    /// suspend p when n S  ⇒  signal N in trap T in
    ///                            suspend p when N; exit T || loop await n S; emit N end
    ///                        end end
    /// ```
    fn suspend_counted(&mut self, body: Piece, test: Test, amount: Amount, span: Span) -> Piece {
        let signal =
            self.builder.signal(Signal { span, ..Signal::pure("(suspend)", SignalKind::Local) });
        let halt = self.halt(span);
        let round = [
            self.abort(test, Some(amount), halt, span),
            self.leaf(kernel::Statement::Emit { signal, value: None }, span),
        ];
        let round = self.sequence(&round, span);
        let counter = self.looped(round, span);
        let test = Test::Signal(signal);
        let body = self.shifted(body, 1, span);
        let body = self.around(body, span, |body| kernel::Statement::Suspend { test, body });
        let body = self.then_exit(body, 0, span);
        let both = self.parallel(&[body, counter], span);
        let trap = self.trap(both, span);
        self.declaring(vec![(signal, None, span)], trap)
    }
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn delay(&mut self, delay: &Delay<'a>) -> Wait {
        let count = self.optional(&delay.count).map(|count| self.terms.count(count, delay.span));
        let count = count.filter(|count| count.amount != Amount::Constant(1));
        Wait { test: self.test(&delay.event), immediate: delay.immediate, count, span: delay.span }
    }

    pub(super) fn upto(&mut self, body: &Statement<'a>, delay: &Delay<'a>) -> Piece {
        let (body, wait) = (self.statement(body), self.delay(delay));
        self.terms.upto(body, wait)
    }

    /// `loop p each d` ⇒ `loop do p upto d end`
    pub(super) fn loop_each(
        &mut self,
        body: &Statement<'a>,
        delay: &Delay<'a>,
        span: Span,
    ) -> Piece {
        let round = self.upto(body, delay);
        self.terms.looped(round, span)
    }

    /// ```text
    /// every d do p end            ⇒  await d; loop p each d′     d′ is d without `immediate`
    /// ```
    /// One pause is enough where p has none and d is fixed:
    /// ```text
    /// every d do p end            ⇒  loop await d; p end
    /// every immediate S do p end  ⇒  loop present S then p end; pause end
    /// ```
    pub(super) fn every(&mut self, body: &Statement<'a>, delay: &Delay<'a>, span: Span) -> Piece {
        let (wait, body) = (self.delay(delay), self.statement(body));
        if body.pauses || !wait.has_fixed_count() {
            let again = Wait { immediate: false, ..self.delay(delay) };
            let terms = &mut self.terms;
            let first = terms.wait(wait);
            let round = terms.upto(body, again);
            let rounds = terms.looped(round, span);
            return terms.sequence(&[first, rounds], span);
        }
        let terms = &mut self.terms;
        let round = match wait.immediate {
            true => [
                terms.branch(Condition::Signals(wait.test), [Some(body), None], delay.span),
                terms.pause(delay.span),
            ],
            false => [terms.wait(wait), body],
        };
        let round = terms.sequence(&round, span);
        terms.looped(round, span)
    }

    /// ```text
    /// suspend p when immediate S  ⇒  await immediate [not S]; suspend p when S
    /// ```
    pub(super) fn suspend(&mut self, body: &Statement<'a>, delay: &Delay<'a>, span: Span) -> Piece {
        let (body, Wait { test, immediate, count, span: when }) =
            (self.statement(body), self.delay(delay));
        if let Some(count) = count {
            let suspended = self.terms.suspend_counted(body, test, count.amount, when);
            return self.terms.evaluating(count, suspended);
        }
        let first = immediate.then(|| self.terms.await_immediate(not(test.clone()), when));
        let suspended =
            self.terms.around(body, when, |body| kernel::Statement::Suspend { test, body });
        let items: Vec<Piece> = first.into_iter().chain([suspended]).collect();
        self.terms.sequence(&items, span)
    }
}
