//! The microstep rules (§7.3). Each has the premise that it adds information.

use lockstep_kernel::Code;

use super::Output::Black;
use super::{Input, MicroId, Microstate, Output};
use crate::Form::*;
use crate::Status::{self, Absent, Unknown};

/// The paper's rules, and four for `abort`. A `repeat` that starts afresh follows the loop rules.
#[rustfmt::skip]
pub const RULES: [&str; 55] = [
    "nothingGo", "nothingNoGo", "exitGo", "exitNoGo", "emitGo", "emitNoGo", "pauseGo", "pauseNoGo",
    "pauseRes", "pauseNoRes", "awimmM", "awimmP", "awimmNoGo0", "awimmNoGo1", "ifResL", "ifGoL",
    "ifGoR", "ifResR", "ifCL", "ifCR", "ifE", "suspendGo", "suspendRes", "suspendC", "suspendE",
    "suspendEKO", "trapI", "trapC", "trapE", "shiftI", "shiftC", "shiftE", "seqIL", "seqResR",
    "seqGoR", "seqNoGoR", "seqCL", "seqCR", "seqE", "loopGo", "loopRes", "loopC", "loopE", "parIL",
    "parIR", "parCL", "parCR", "parE", "signalI", "signalE", "signalC", "abortGo", "abortRes",
    "abortC", "abortE",
];

/// A rule applied to one statement, under the context rules that lead to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Microstep {
    pub rule: &'static str,
    pub at: MicroId,
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// The new input colour of one of the statement's parts.
    Input(MicroId, Input),
    /// The statement's new output colour.
    Output(Output),
}

/// Passes on the conclusions that add information.
struct Offers<'a, 'k, F> {
    microstate: &'a Microstate<'k>,
    at: MicroId,
    accept: &'a mut F,
}

impl<F: FnMut(Microstep)> Offers<'_, '_, F> {
    fn input(&mut self, rule: &'static str, part: MicroId, input: Input) {
        if self.microstate[part].input.below(input) {
            (self.accept)(Microstep { rule, at: self.at, change: Change::Input(part, input) });
        }
    }

    fn go(&mut self, rule: &'static str, part: MicroId, go: Status) {
        self.input(rule, part, Input { go, ..self.microstate[part].input });
    }

    fn res(&mut self, rule: &'static str, part: MicroId, res: Status) {
        self.input(rule, part, Input { res, ..self.microstate[part].input });
    }

    fn output(&mut self, rule: &'static str, output: Output) {
        if self.microstate[self.at].output.below(&output) {
            (self.accept)(Microstep { rule, at: self.at, change: Change::Output(output) });
        }
    }

    fn returns(&mut self, rule: &'static str, premise: bool, code: Code) {
        if premise {
            self.output(rule, Black(code));
        }
    }

    fn excludes(&mut self, rule: &'static str, premise: bool, code: Code) {
        if premise {
            self.output(rule, self.microstate[self.at].output.without(code));
        }
    }
}

impl Microstate<'_> {
    /// Calls `accept` on each rule that applies to this statement itself.
    pub(super) fn offer_rules(&self, at: MicroId, accept: &mut impl FnMut(Microstep)) {
        let (statement, mut rule) = (&self[at], Offers { microstate: self, at, accept });
        let (input, sel, s) = (statement.input, statement.sel, self.test(statement));
        let (go, nogo) = (input.go == Status::Present, input.go == Absent);
        let resumed = input.res & sel.into();
        let out = |part: MicroId| &self[part].output;
        match statement.form {
            Nothing => {
                rule.returns("nothingGo", go, Code::TERMINATE);
                rule.excludes("nothingNoGo", nogo, Code::TERMINATE);
            }
            Exit(k) => {
                rule.returns("exitGo", go, k);
                rule.excludes("exitNoGo", nogo, k);
            }
            Emit(..) => {
                rule.returns("emitGo", go, Code::TERMINATE);
                rule.excludes("emitNoGo", nogo, Code::TERMINATE);
            }
            Pause => {
                rule.returns("pauseGo", go, Code::PAUSE);
                rule.returns("pauseRes", resumed == Status::Present, Code::TERMINATE);
                rule.excludes("pauseNoGo", nogo, Code::PAUSE);
                rule.excludes("pauseNoRes", resumed == Absent, Code::TERMINATE);
            }
            Await(_) => {
                let runs = input.executes(sel);
                rule.returns("awimmM", runs & !s == Status::Present, Code::PAUSE);
                rule.returns("awimmP", runs & s == Status::Present, Code::TERMINATE);
                rule.excludes("awimmNoGo0", runs & s == Absent, Code::TERMINATE);
                rule.excludes("awimmNoGo1", runs & !s == Absent, Code::PAUSE);
            }
            Present(_, p, q) => {
                rule.go("ifGoL", p, input.go & s);
                rule.go("ifGoR", q, input.go & !s);
                rule.res("ifResL", p, input.res);
                rule.res("ifResR", q, input.res);
                rule.output("ifE", out(p).union(out(q)));
            }
            Suspend(_, p) => {
                rule.go("suspendGo", p, input.go);
                rule.res("suspendRes", p, resumed & !s);
                rule.output("suspendE", out(p).preempted(resumed & s, Code::PAUSE));
                rule.output("suspendEKO", out(p).preempted(Unknown, Code::PAUSE));
            }
            Abort(_, _, p) => {
                let due = s & (statement.count() <= 1).into();
                rule.go("abortGo", p, input.go);
                rule.res("abortRes", p, resumed & !due);
                rule.output("abortE", out(p).preempted(resumed & due, Code::TERMINATE));
            }
            Trap(p) => {
                rule.input("trapI", p, input);
                rule.output("trapE", out(p).down());
            }
            Shift(p) => {
                rule.input("shiftI", p, input);
                rule.output("shiftE", out(p).up());
            }
            Seq(p, q) => {
                rule.input("seqIL", p, input);
                match out(p).wire(Code::TERMINATE) {
                    Status::Present => rule.go("seqGoR", q, Status::Present),
                    Absent => rule.go("seqNoGoR", q, Absent),
                    Unknown => {}
                }
                rule.res("seqResR", q, input.res);
                rule.output("seqE", out(p).without(Code::TERMINATE).union(out(q)));
            }
            Loop(p) | Repeat(_, p) => {
                rule.go("loopGo", p, input.go | out(p).wire(Code::TERMINATE));
                rule.res("loopRes", p, input.res);
                rule.output("loopE", out(p).without(Code::TERMINATE));
            }
            Par(p, q) => {
                rule.input("parIL", p, input);
                rule.input("parIR", q, input);
                let synch = Output::synchronize((self[p].sel, out(p)), (self[q].sel, out(q)));
                rule.output("parE", synch);
            }
            Signal(_, _, p) => {
                rule.input("signalI", p, input);
                rule.output("signalE", out(p).clone());
            }
            AwaitNot(_) | Var(..) | Assign(..) | If(..) => unreachable!("not in a pure term"),
        }
    }

    /// The context rules under which a step at this statement is taken, innermost first.
    pub fn context(&self, at: MicroId) -> impl Iterator<Item = &'static str> {
        let path = std::iter::successors(Some(at), |&inner| self[inner].parent);
        path.filter_map(|inner| {
            Some(match self[self[inner].parent?].form {
                Present(_, p, _) if p == inner => "ifCL",
                Present(..) => "ifCR",
                Seq(p, _) if p == inner => "seqCL",
                Seq(..) => "seqCR",
                Par(p, _) if p == inner => "parCL",
                Par(..) => "parCR",
                Suspend(..) => "suspendC",
                Abort(..) => "abortC",
                Trap(_) => "trapC",
                Shift(_) => "shiftC",
                Loop(_) | Repeat(..) => "loopC",
                Signal(..) => "signalC",
                _ => return None,
            })
        })
    }
}
