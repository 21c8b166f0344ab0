//! `await`, `abort` and `weak abort` with their cases and handlers (Primer, §4.7.9 and §4.7.10).
//!
//! Cases are nested abortions, the first outermost, and an exit leads from each to its handler.
//! Aborting on the disjunction and then testing again which case it was would not do: while a
//! signal is unknown, it would leave open the path on which the body is aborted and no case holds,
//! and so refuse constructive programs.

use lockstep_kernel::{Span, Test};

use super::temporal::Wait;
use super::terms::{Count, Piece, Terms};
use super::{Lowering, Meaning};
use crate::ast::{Case, Delay, Exec, Space, Statement};
use crate::code;

/// A case. Its handler is built to lie inside one trap for each handler of a later case.
struct Arm {
    wait: Wait,
    handler: Option<Piece>,
}

impl<'a> Lowering<'a, '_> {
    fn arms<Guard>(
        &mut self,
        cases: &[Case<'a, Guard>],
        wait: impl Fn(&mut Self, &Guard) -> Wait,
    ) -> Vec<Arm> {
        self.trap_level += cases.iter().filter(|case| case.body.is_some()).count() as u32;
        let mut arms: Vec<Arm> = Vec::with_capacity(cases.len());
        let mut absorbs_next = false;
        for case in cases {
            let wait = wait(self, &case.guard);
            self.trap_level -= u32::from(case.body.is_some());
            let handler = case.body.as_ref().map(|body| self.statement(body));
            let is_plain = handler.is_none() && wait.count.is_none();
            let is_settled = self.is_settled(&wait.test);
            match arms.last_mut() {
                Some(last) if absorbs_next && is_plain && last.wait.immediate == wait.immediate => {
                    last.wait.absorb(wait);
                }
                _ => arms.push(Arm { wait, handler }),
            }
            absorbs_next = is_plain && is_settled;
        }
        arms
    }

    /// Whether the test is known as an instant begins.
    fn is_settled(&self, test: &Test) -> bool {
        let mut settled = true;
        test.for_each_leaf(&mut |leaf| {
            settled &= !matches!(leaf, Test::Signal(signal) if !self.settled.contains(signal));
        });
        settled
    }

    /// `await cases` ⇒ `abort halt when cases`
    pub(super) fn await_cases(&mut self, cases: &[Case<'a, Delay<'a>>], span: Span) -> Piece {
        let arms = self.arms(cases, Lowering::delay);
        self.terms.strong_abort(None, arms, span)
    }

    pub(super) fn abort(
        &mut self,
        weak: bool,
        body: &Statement<'a>,
        cases: &[Case<'a, Delay<'a>>],
        span: Span,
    ) -> Piece {
        let (body, arms) = (self.statement(body), self.arms(cases, Lowering::delay));
        match weak {
            true => self.terms.weak_abort(body, arms, span),
            false => self.terms.strong_abort(Some(body), arms, span),
        }
    }

    /// `exec` cannot run, but for static checks it is an `await` of its return signals.
    pub(super) fn exec(&mut self, cases: &[Case<'a, Exec<'a>>], span: Span) -> Piece {
        let arms = self.arms(cases, |lowering, Exec { call, signal }| {
            lowering.host_call(Space::Task, call);
            let Meaning::Signal(id) = *lowering.meaning(signal) else {
                return Wait::plain(Test::Tick, signal.span);
            };
            if let Some(other) = lowering.returns.insert(id, signal.span) {
                let message = format!("two `exec` statements return through `{}`", signal.text);
                lowering
                    .report
                    .error(code::MISUSE, signal.span, message)
                    .see("the other is", other);
            }
            Wait::plain(Test::Signal(id), signal.span)
        });
        self.terms.strong_abort(None, arms, span)
    }
}

impl Wait {
    /// `case A case B` ⇒ `case [A or B]`, which is exact only if A is never waited for: otherwise
    /// the disjunction would go ahead on B alone.
    fn absorb(&mut self, next: Wait) {
        self.span.end = next.span.end;
        match &mut self.test {
            Test::Or(tests) => tests.push(next.test),
            test => *test = Test::Or(vec![test.clone(), next.test]),
        }
    }
}

impl Terms {
    /// `abort body when wait`, or `await wait` if there is no body.
    fn guard(&mut self, body: Option<Piece>, wait: Wait) -> Piece {
        match body {
            Some(body) => self.abort_when(body, wait),
            None => self.wait(wait),
        }
    }

    /// ```text
    /// abort p when          trap Done in
    ///     case A do q  ⇒        trap R in
    ///     case B do r               abort abort p; exit Done when B; exit R when A;
    /// end                           q; exit Done
    ///                           end;
    ///                           r
    ///                       end
    /// ```
    /// An exit after what never terminates is left out, and so is `Done` if nothing exits it. So
    /// `await A do q end` is `await A; q`.
    fn strong_abort(&mut self, mut body: Option<Piece>, mut arms: Vec<Arm>, span: Span) -> Piece {
        // The last cases without a handler end just as the body does.
        while let Some(last) = arms.pop_if(|arm| arm.handler.is_none()) {
            body = Some(self.guard(body, last.wait));
        }
        if arms.is_empty() {
            return body.expect("an abortion has a case");
        }
        let first = arms.remove(0);
        let mut handlers = vec![first.handler];
        handlers.extend(arms.iter().map(|arm| arm.handler).filter(Option::is_some));
        let done = handlers.len() as u32 - 1;
        let exits_done =
            body.is_some_and(|body| body.ends) || arms.iter().any(|arm| arm.handler.is_none());
        let has_done = exits_done || needs_done(&handlers);

        let mut body = body.map(|body| {
            let body = self.shifted(body, done + u32::from(has_done), span);
            self.then_exit(body, done, span)
        });
        let mut target = done;
        for Arm { wait, handler } in arms.into_iter().rev() {
            target -= u32::from(handler.is_some());
            let (when, aborted) = (wait.span, self.guard(body, wait));
            body =
                Some(self.then_exit(aborted, if handler.is_some() { target } else { done }, when));
        }
        let aborted = self.guard(body, first.wait);
        self.dispatch(aborted, handlers, has_done, span)
    }

    /// ```text
    /// weak abort p when     trap Done in
    ///     case A do q  ⇒        trap Q in
    ///     case B                    trap T in
    /// end                               p; exit T
    ///                               ||  abort await B; exit T when A; exit Q
    ///                               end;
    ///                               exit Done
    ///                           end;
    ///                           q
    ///                       end
    /// ```
    /// `Q` lies outside `T`, so the handler runs even if p terminates in that instant. Without
    /// handlers only `T` remains; if nothing exits `T`, it is left out.
    fn weak_abort(&mut self, body: Piece, mut arms: Vec<Arm>, span: Span) -> Piece {
        // The body may write a variable that a count reads, so counts come before the parallel.
        let counts: Vec<Count> =
            arms.iter_mut().filter_map(|arm| arm.wait.count.as_mut()).map(Count::hoist).collect();
        let has_plain_end = body.ends || arms.iter().any(|arm| arm.handler.is_none());
        let mut handlers = if has_plain_end { vec![None] } else { vec![] };
        handlers.extend(arms.iter().map(|arm| arm.handler).filter(Option::is_some));
        let has_done = needs_done(&handlers);
        let mut target = handlers.len() as u32;

        let body = self.shifted(body, target + u32::from(has_done), span);
        let body = self.then_exit(body, 0, span);
        let mut watcher = None;
        for Arm { wait, handler } in arms.into_iter().rev() {
            target -= u32::from(handler.is_some());
            let (when, elapsed) = (wait.span, self.guard(watcher, wait));
            watcher =
                Some(self.then_exit(elapsed, if handler.is_some() { target } else { 0 }, when));
        }
        let branches: Vec<Piece> = [body].into_iter().chain(watcher).collect();
        let both = self.parallel(&branches, span);
        let aborted = self.trap(both, span);
        let aborted = counts.into_iter().rfold(aborted, |body, count| self.evaluating(count, body));
        self.dispatch(aborted, handlers, has_done, span)
    }

    /// Runs the first handler when `inner` terminates, and the next ones when it exits the traps
    /// around it, innermost first. `Done` lies around them all.
    fn dispatch(
        &mut self,
        mut inner: Piece,
        handlers: Vec<Option<Piece>>,
        has_done: bool,
        span: Span,
    ) -> Piece {
        for (traps_left, handler) in (0..handlers.len() as u32).rev().zip(handlers) {
            if let Some(handler) = handler {
                let handler = self.shifted(handler, u32::from(has_done), span);
                inner = self.sequence(&[inner, handler], span);
            }
            if traps_left > 0 {
                let left = self.then_exit(inner, traps_left, span);
                inner = self.trap(left, span);
            }
        }
        if has_done { self.trap(inner, span) } else { inner }
    }
}

/// Whether a handler can terminate and must then skip later ones.
fn needs_done(handlers: &[Option<Piece>]) -> bool {
    handlers.iter().rev().skip(1).any(|handler| handler.is_none_or(|handler| handler.ends))
}
