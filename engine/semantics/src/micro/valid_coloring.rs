//! The invariant of the microsteps (§7.4): no colour knows more than its inputs allow.

use lockstep_kernel::Code;

use super::Output::{Black, White};
use super::convert::static_codes;
use super::{Coloured, MicroId, Microstate, Output, Wire};
use crate::CodeSet;
use crate::Form::*;
use crate::Status::{self, Absent, Unknown};
use crate::status::Statuses;

impl Microstate<'_> {
    pub fn valid_coloring(&self) -> bool {
        let mut least = vec![CodeSet::EMPTY; self.statements.len()];
        let coloured = self.ids().rev().all(|id| {
            let statement = &self[id];
            least[id.index()] = static_codes(&statement.form.map(|p| least[p.index()].clone()));
            let input_invariant = !(statement.sel && statement.input.go == Status::Present);
            input_invariant
                && self.valid_selection(statement)
                && self.valid_inputs(statement)
                && White(least[id.index()].clone()).at_most(&statement.output)
                && statement.output.at_most(&self.most_output(statement))
        });
        coloured && self.wires.iter().all(|wire| self.valid_status(wire))
    }

    fn valid_selection(&self, statement: &Coloured) -> bool {
        let selected = statement.form.parts().filter(|&&part| self[part].sel).count();
        match statement.form {
            Pause | Await(_) => true,
            Par(..) => statement.sel == (selected > 0),
            _ => usize::from(statement.sel) == selected,
        }
    }

    fn valid_inputs(&self, statement: &Coloured) -> bool {
        let (go, res, s) = (statement.input.go, statement.input.res, self.test(statement));
        let within = |part: MicroId, go: Status, res: Status| {
            self[part].input.go.at_most(go) && self[part].input.res.at_most(res)
        };
        let ended = |part: MicroId| self[part].output.wire(Code::TERMINATE);
        match statement.form {
            Present(_, p, q) => within(p, go & s, res) && within(q, go & !s, res),
            Suspend(_, p) | Abort(_, _, p) => {
                within(p, go, res & self[p].sel.into() & !self.preempts(statement))
            }
            Seq(p, q) => within(p, go, res) && within(q, ended(p), res),
            Loop(p) | Repeat(_, p) => within(p, go | ended(p), res),
            _ => statement.form.parts().all(|&part| within(part, go, res)),
        }
    }

    fn preempts(&self, statement: &Coloured) -> Status {
        if statement.count() > 1 { Absent } else { self.test(statement) }
    }

    fn most_output(&self, statement: &Coloured) -> Output {
        let (go, resumed) = (statement.input.go, statement.input.res & statement.sel.into());
        // WIRE. PAUSE and the cases of `awimm` are two of these side by side.
        let wire = |from: Status, k: Code| match from {
            Status::Present => Black(k),
            Absent => Output::DEAD,
            Unknown => White(k.into()),
        };
        let out = |part: MicroId| &self[part].output;
        match statement.form {
            Nothing | Emit(..) => wire(go, Code::TERMINATE),
            Exit(k) => wire(go, k),
            Pause => wire(go, Code::PAUSE).union(&wire(resumed, Code::TERMINATE)),
            Await(_) => {
                let (runs, s) = (go | resumed, self.test(statement));
                wire(runs & s, Code::TERMINATE).union(&wire(runs & !s, Code::PAUSE))
            }
            Present(_, p, q) => out(p).union(out(q)),
            Suspend(_, p) => wire(resumed & self.preempts(statement), Code::PAUSE).union(out(p)),
            Abort(_, _, p) => {
                wire(resumed & self.preempts(statement), Code::TERMINATE).union(out(p))
            }
            Trap(p) => out(p).down(),
            Shift(p) => out(p).up(),
            Seq(p, q) => out(p).without(Code::TERMINATE).union(out(q)),
            Loop(p) | Repeat(_, p) => out(p).without(Code::TERMINATE),
            Par(p, q) => Output::synchronize((self[p].sel, out(p)), (self[q].sel, out(q))),
            Signal(_, _, p) => out(p).clone(),
            AwaitNot(_) | Var(..) | Assign(..) | If(..) => unreachable!("not in a pure term"),
        }
    }

    /// The status that tests see is the one that `to_event` gives, unless the event fixes it.
    fn valid_status(&self, wire: &Wire) -> bool {
        let body = wire.declaration.and_then(|at| self[at].form.parts().next().copied());
        let given = if body.is_some() { Unknown } else { self.environment.status(wire.signal) };
        let scanned = || self.to_event(body.unwrap_or(MicroId::ROOT)).get(&wire.signal).copied();
        wire.status == if given == Unknown { scanned().unwrap_or(Absent) } else { given }
    }
}
