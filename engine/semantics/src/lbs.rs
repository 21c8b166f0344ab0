//! The logical behavioural semantics (§4): every transition `p —E', k→ p'` that the rules derive.

use lockstep_kernel::{Code, Count, Event, Kernel, Reaction, SignalId, State, recurse};

use crate::Form::*;
use crate::data::constant;
use crate::environment::union;
use crate::instant::{Behaviour, closed_program};
use crate::status::Statuses;
use crate::{Environment, Error, Form, Memory, Semantics, Signals, Stmt};

/// The rules that the CBS shares. Those of `abort` and `repeat` are not the paper's.
#[rustfmt::skip]
pub const SHARED_RULES: [&str; 19] = [
    "k", "emit", "awimm+", "awimm-", "then", "else", "suspend", "loop", "trap", "shift", "seq_k",
    "seq_0", "par", "abort", "abort+", "abort-", "abort_n", "repeat", "repeat_0",
];

pub const RULES: [&str; 2] = ["Sig+", "Sig-"];

#[derive(Clone, Debug, PartialEq)]
pub struct Transition<'k> {
    pub emitted: Signals,
    pub code: Code,
    pub derivative: Stmt<'k>,
    /// The declared signals that the derivation takes to be present. Two derivations may differ in
    /// nothing else, as those of P1 do.
    pub assumed: Signals,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogicalReaction {
    pub reaction: Reaction,
    /// The local signals of which some incarnation is present.
    pub present_locals: Signals,
}

pub(crate) type Derived<'k> = Result<Vec<Transition<'k>>, Error>;

/// The rules for `p \ s`, given that statement, `s` and `p`.
pub(crate) type SignalRules =
    for<'k> fn(&Stmt<'k>, SignalId, &Stmt<'k>, &mut Environment<'k>) -> Derived<'k>;

/// All logical reactions, one for each derivation. The search tries both statuses of each declared
/// signal, and gives up after [`MAX_RULE_APPLICATIONS`](crate::MAX_RULE_APPLICATIONS).
pub fn reactions(
    kernel: &Kernel,
    state: &State,
    event: &Event,
) -> Result<Vec<LogicalReaction>, Error> {
    let Behaviour { program, mut environment, instant } =
        closed_program(Semantics::Lbs, kernel, state, event)?;
    let all = transitions(&program, &mut environment)?.into_iter().map(|mut transition| {
        let reaction = instant.reaction_of(&transition);
        transition.assumed.retain(|&signal| environment.is_local(signal));
        LogicalReaction { reaction, present_locals: transition.assumed }
    });
    Ok(all.collect())
}

pub fn transitions<'k>(stmt: &Stmt<'k>, e: &mut Environment<'k>) -> Derived<'k> {
    derive(stmt, e, signal_rules)
}

fn signal_rules<'k>(
    stmt: &Stmt<'k>,
    s: SignalId,
    p: &Stmt<'k>,
    e: &mut Environment<'k>,
) -> Derived<'k> {
    let mut all = Vec::new();
    for (rule, present) in [("Sig+", true), ("Sig-", false)] {
        e.declare(stmt, s, present.into());
        for premise in transitions(p, e)? {
            // The coherence law.
            if premise.emitted.contains(&s) == present {
                e.fire(rule);
                all.push(premise.declaring(stmt, s, present, e));
            }
        }
    }
    Ok(all)
}

pub(crate) fn derive<'k>(
    stmt: &Stmt<'k>,
    e: &mut Environment<'k>,
    signal_rules: SignalRules,
) -> Derived<'k> {
    let derive = |p: &Stmt<'k>, e: &mut Environment<'k>| recurse(|| derive(p, e, signal_rules));
    let new = |form| Stmt::new(stmt.origin, form);
    let started = |form, count| Stmt::started(stmt.origin, form, Memory::counting(count));
    let axiom = |code, derivative| {
        vec![Transition { emitted: Signals::new(), code, derivative, assumed: Signals::new() }]
    };
    let test = stmt.form.test().and_then(|test| e.test(test).known());
    let (rule, conclusions) = match (&stmt.form, test) {
        (Nothing, _) => ("k", axiom(Code::TERMINATE, new(Nothing))),
        (Pause, _) => ("k", axiom(Code::PAUSE, started(Nothing, 0))),
        (Exit(k), _) => ("k", axiom(*k, new(Nothing))),
        (Emit(s, None), _) => {
            let mut conclusion = axiom(Code::TERMINATE, new(Nothing));
            conclusion[0].emitted.insert(*s);
            ("emit", conclusion)
        }
        (Await(_), Some(true)) | (AwaitNot(_), Some(false)) => {
            ("awimm+", axiom(Code::TERMINATE, new(Nothing)))
        }
        (Await(s), Some(false)) => ("awimm-", axiom(Code::PAUSE, started(Await(s), 0))),
        (AwaitNot(_), Some(true)) => ("awimm-", axiom(Code::PAUSE, stmt.clone())),
        (Present(_, p, _), Some(true)) => ("then", derive(p, e)?),
        (Present(_, _, q), Some(false)) => ("else", derive(q, e)?),
        (Suspend(s, p), _) => {
            ("suspend", around(derive(p, e)?, |p| new(Seq(new(AwaitNot(s)), new(Suspend(s, p))))))
        }
        // The kernel term admits no body that can terminate at once, so k ≠ 0.
        (Loop(p), _) => ("loop", around(derive(p, e)?, |p| new(Seq(p, stmt.clone())))),
        (Trap(p), _) => ("trap", recoded(derive(p, e)?, Code::down, |p| new(Trap(p)))),
        (Shift(p), _) => ("shift", recoded(derive(p, e)?, Code::up, |p| new(Shift(p)))),
        (Seq(p, q), _) => {
            let (ended, others): (Vec<_>, _) =
                derive(p, e)?.into_iter().partition(|first| first.code == Code::TERMINATE);
            let mut all = conclude(e, "seq_k", around(others, |p| new(Seq(p, q.clone()))))?;
            if !ended.is_empty() {
                let both = pairs(ended, derive(q, e)?, e, |_, q| q)?;
                all.extend(conclude(e, "seq_0", both)?);
            }
            return Ok(all);
        }
        (Par(p, q), _) => {
            let (left, right) = (derive(p, e)?, derive(q, e)?);
            ("par", pairs(left, right, e, |(kp, p), (kq, q)| (kp.max(kq), new(Par(p, q))))?)
        }
        (Signal(s, None, p), _) => return recurse(|| signal_rules(stmt, *s, p, e)),
        (Abort(_, _, _), Some(true)) if stmt.is_last() => {
            ("abort+", axiom(Code::TERMINATE, new(Nothing)))
        }
        (Abort(s, count, p), _) => {
            let (rule, left) = match (stmt.count(), test) {
                (None, _) => ("abort", count.map_or(0, constant)),
                (Some(left), Some(false)) => ("abort-", left),
                (Some(left), Some(true)) => ("abort_n", left - 1),
                (Some(_), None) => return Ok(Vec::new()),
            };
            (rule, around(derive(p, e)?, |p| started(Abort(s, *count, p), left)))
        }
        // Once started, `repeat` stands for the iterations after the one that is running.
        (Repeat(..), _) if stmt.is_last() => ("repeat_0", axiom(Code::TERMINATE, new(Nothing))),
        (Repeat(count, body), _) => {
            let rest = started(Repeat(*count, body.clone()), iterations(stmt, *count));
            ("repeat", around(derive(body, e)?, |p| new(Seq(p, rest.clone()))))
        }
        // No rule applies to a test of ⊥.
        (Await(_) | AwaitNot(_) | Present(..), None) => return Ok(Vec::new()),
        (Emit(..) | Signal(..) | Var(..) | Assign(..) | If(..), _) => {
            return Err(Error::NeedsPure(e.semantics));
        }
    };
    conclude(e, rule, conclusions)
}

/// The iterations of a `repeat` that are left, the one that starts now included.
fn iterations(repeat: &Stmt, count: Count) -> u32 {
    repeat.count().map_or_else(|| constant(count), |left| left - 1)
}

fn conclude<'k>(e: &mut Environment, rule: &'static str, all: Vec<Transition<'k>>) -> Derived<'k> {
    e.spend(all.len().max(1))?;
    if !all.is_empty() {
        e.fire(rule);
    }
    Ok(all)
}

fn around<'k>(
    premises: Vec<Transition<'k>>,
    context: impl Fn(Stmt<'k>) -> Stmt<'k>,
) -> Vec<Transition<'k>> {
    recoded(premises, |code| code, context)
}

fn recoded<'k>(
    premises: Vec<Transition<'k>>,
    recode: fn(Code) -> Code,
    context: impl Fn(Stmt<'k>) -> Stmt<'k>,
) -> Vec<Transition<'k>> {
    let conclusion = |premise: Transition<'k>| {
        let code = recode(premise.code);
        Transition { code, derivative: context(premise.derivative).delta(code), ..premise }
    };
    premises.into_iter().map(conclusion).collect()
}

/// The conclusions of a rule with two premises, which emits what both do.
fn pairs<'k>(
    left: Vec<Transition<'k>>,
    right: Vec<Transition<'k>>,
    e: &mut Environment,
    combine: impl Fn((Code, Stmt<'k>), (Code, Stmt<'k>)) -> (Code, Stmt<'k>),
) -> Derived<'k> {
    let join = |p: Transition<'k>, q: Transition<'k>| {
        let (code, derivative) = combine((p.code, p.derivative), (q.code, q.derivative));
        let (emitted, assumed) = (union(p.emitted, q.emitted), union(p.assumed, q.assumed));
        Transition { emitted, code, derivative: derivative.delta(code), assumed }
    };
    if left.len() == 1 && right.len() == 1 {
        return Ok(left.into_iter().zip(right).map(|(p, q)| join(p, q)).collect());
    }
    // Copied signals count as well, so that the bound holds for memory too.
    let size = |side: &[Transition]| -> usize {
        side.iter().map(|premise| 1 + premise.emitted.len() + premise.assumed.len()).sum()
    };
    e.spend(size(&left) * right.len() + size(&right) * left.len())?;
    Ok(left.iter().flat_map(|p| right.iter().map(|q| join(p.clone(), q.clone()))).collect())
}

impl<'k> Transition<'k> {
    /// The conclusion that all four rules for `p \ s` have.
    pub(crate) fn declaring(
        mut self,
        declaration: &Stmt<'k>,
        s: SignalId,
        present: bool,
        e: &Environment,
    ) -> Transition<'k> {
        e.restrict(&mut self.emitted, s);
        self.assumed.extend(present.then_some(s));
        if e.is_local(s) {
            let memory = Memory::of_signal(e.kernel, s, present, None);
            let form = Form::Signal(s, None, self.derivative);
            self.derivative = Stmt::started(declaration.origin, form, memory).delta(self.code);
        }
        self
    }
}
