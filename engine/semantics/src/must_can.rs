//! Must and Can, as the paper defines them (§5.1). The cost is exponential in nested declarations;
//! [`polynomial`](crate::polynomial) is the equivalent for real programs.

use lockstep_kernel::{Code, recurse};

use crate::Form::*;
use crate::Status::{self, Absent, Unknown};
use crate::environment::union;
use crate::status::Statuses;
use crate::{CodeSet, Environment, Error, Signals, Stmt};

/// The signals that must or can be emitted, and the codes that must or can be returned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Potential {
    pub signals: Signals,
    pub codes: CodeSet,
}

/// Can's tag `m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// `+`: the statement is surely executed.
    Sure,
    /// `⊥`
    Maybe,
}

pub fn must(stmt: &Stmt, e: &mut Environment) -> Result<Potential, Error> {
    e.spend(1)?;
    let must = |p: &Stmt, e: &mut Environment| recurse(|| must(p, e));
    Ok(match &stmt.form {
        Nothing => Code::TERMINATE.into(),
        Pause => Code::PAUSE.into(),
        Exit(k) => (*k).into(),
        Emit(s, None) => Potential { signals: [*s].into(), codes: Code::TERMINATE.into() },
        Await(s) => awaited(e.test(s), CodeSet::EMPTY),
        AwaitNot(s) => awaited(!e.test(s), CodeSet::EMPTY),
        Present(s, p, q) => match e.test(s) {
            Status::Present => must(p, e)?,
            Absent => must(q, e)?,
            Unknown => CodeSet::EMPTY.into(),
        },
        // At its last count, a started abortion is `s ? 0, p`.
        Abort(s, _, p) if stmt.is_last() => match e.test(s) {
            Status::Present => Code::TERMINATE.into(),
            Absent => must(p, e)?,
            Unknown => CodeSet::EMPTY.into(),
        },
        Repeat(..) if stmt.is_last() => Code::TERMINATE.into(),
        Suspend(_, p) | Abort(_, _, p) | Loop(p) | Repeat(_, p) => must(p, e)?,
        Trap(p) => must(p, e)?.with_codes(CodeSet::down),
        Shift(p) => must(p, e)?.with_codes(CodeSet::up),
        Seq(p, q) => match must(p, e)? {
            first if !first.terminates() => first,
            first => first.without_termination().union(must(q, e)?),
        },
        Par(p, q) => must(p, e)?.max(must(q, e)?),
        Signal(s, None, p) => {
            e.declare(stmt, *s, Unknown);
            let undecided = must(p, e)?;
            let mut result = if undecided.signals.contains(s) {
                e.set(*s, Status::Present);
                must(p, e)?
            } else if !can(Mode::Sure, p, e)?.signals.contains(s) {
                e.set(*s, Absent);
                must(p, e)?
            } else {
                undecided
            };
            e.restrict(&mut result.signals, *s);
            result
        }
        Emit(..) | Signal(..) | Var(..) | Assign(..) | If(..) => {
            return Err(Error::NeedsPure(e.semantics));
        }
    })
}

pub fn can(m: Mode, stmt: &Stmt, e: &mut Environment) -> Result<Potential, Error> {
    e.spend(1)?;
    let can = |m: Mode, p: &Stmt, e: &mut Environment| recurse(|| can(m, p, e));
    Ok(match &stmt.form {
        Nothing | Pause | Exit(_) | Emit(_, None) => must(stmt, e)?,
        Await(s) => awaited(e.test(s), CodeSet::TERMINATE_OR_PAUSE),
        AwaitNot(s) => awaited(!e.test(s), CodeSet::TERMINATE_OR_PAUSE),
        Present(s, p, q) => match e.test(s) {
            Status::Present => can(m, p, e)?,
            Absent => can(m, q, e)?,
            Unknown => can(Mode::Maybe, p, e)?.union(can(Mode::Maybe, q, e)?),
        },
        Abort(s, _, p) if stmt.is_last() => match e.test(s) {
            Status::Present => Code::TERMINATE.into(),
            Absent => can(m, p, e)?,
            Unknown => can(Mode::Maybe, p, e)?.union(Code::TERMINATE.into()),
        },
        Repeat(..) if stmt.is_last() => Code::TERMINATE.into(),
        Suspend(_, p) | Abort(_, _, p) | Loop(p) | Repeat(_, p) => can(m, p, e)?,
        Trap(p) => can(m, p, e)?.with_codes(CodeSet::down),
        Shift(p) => can(m, p, e)?.with_codes(CodeSet::up),
        Seq(p, q) => match can(m, p, e)? {
            first if !first.terminates() => first,
            first if m == Mode::Sure && must(p, e)?.terminates() => {
                first.without_termination().union(can(Mode::Sure, q, e)?)
            }
            first => first.without_termination().union(can(Mode::Maybe, q, e)?),
        },
        Par(p, q) => can(m, p, e)?.max(can(m, q, e)?),
        Signal(s, None, p) => {
            e.declare(stmt, *s, Unknown);
            let mut result = if m == Mode::Sure && must(p, e)?.signals.contains(s) {
                e.set(*s, Status::Present);
                can(m, p, e)?
            } else {
                match can(m, p, e)? {
                    undecided if undecided.signals.contains(s) => undecided,
                    _ => {
                        e.set(*s, Absent);
                        can(m, p, e)?
                    }
                }
            };
            e.restrict(&mut result.signals, *s);
            result
        }
        Emit(..) | Signal(..) | Var(..) | Assign(..) | If(..) => {
            return Err(Error::NeedsPure(e.semantics));
        }
    })
}

fn awaited(test: Status, otherwise: CodeSet) -> Potential {
    match test {
        Status::Present => Code::TERMINATE.into(),
        Absent => Code::PAUSE.into(),
        Unknown => otherwise.into(),
    }
}

impl Potential {
    pub fn is_subset(&self, other: &Potential) -> bool {
        self.signals.is_subset(&other.signals) && self.codes.is_subset(&other.codes)
    }

    fn terminates(&self) -> bool {
        self.codes.contains(Code::TERMINATE)
    }

    fn with_codes(self, change: impl FnOnce(&CodeSet) -> CodeSet) -> Potential {
        Potential { codes: change(&self.codes), signals: self.signals }
    }

    fn without_termination(self) -> Potential {
        self.with_codes(|codes| codes.without(Code::TERMINATE))
    }

    fn union(self, other: Potential) -> Potential {
        let codes = self.codes.union(&other.codes);
        Potential { signals: union(self.signals, other.signals), codes }
    }

    fn max(self, other: Potential) -> Potential {
        let codes = self.codes.max(&other.codes);
        Potential { signals: union(self.signals, other.signals), codes }
    }
}

impl From<CodeSet> for Potential {
    fn from(codes: CodeSet) -> Potential {
        Potential { signals: Signals::new(), codes }
    }
}

impl From<Code> for Potential {
    fn from(code: Code) -> Potential {
        CodeSet::from(code).into()
    }
}
