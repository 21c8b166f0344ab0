//! The constructive behavioural semantics (§5): the rules of the [LBS](crate::lbs), with two others
//! for the declaration of a signal.

use lockstep_kernel::{Event, Kernel, Reaction, SignalId, State};

use crate::instant::{Behaviour, closed_program};
use crate::lbs::{Derived, Transition, derive};
use crate::must_can::{Mode, can, must};
use crate::{Environment, Error, Semantics, Status, Stmt};

pub const RULES: [&str; 2] = ["CSig+", "CSig-"];

pub(crate) fn react(kernel: &Kernel, state: &State, event: &Event) -> Result<Reaction, Error> {
    let Behaviour { program, mut environment, instant } =
        closed_program(Semantics::LiteralCbs, kernel, state, event)?;
    let transition = transitions(&program, &mut environment)?.pop();
    transition.map(|transition| instant.reaction_of(&transition)).ok_or_else(|| instant.stuck())
}

/// Every transition that the rules derive. It is a theorem that there is at most one.
pub fn transitions<'k>(
    stmt: &Stmt<'k>,
    e: &mut Environment<'k>,
) -> Result<Vec<Transition<'k>>, Error> {
    derive(stmt, e, signal_rules)
}

fn signal_rules<'k>(
    stmt: &Stmt<'k>,
    s: SignalId,
    p: &Stmt<'k>,
    e: &mut Environment<'k>,
) -> Derived<'k> {
    e.declare(stmt, s, Status::Unknown);
    let mut all = Vec::new();
    for (rule, present) in applicable(s, p, e)? {
        e.set(s, present.into());
        for premise in transitions(p, e)? {
            e.fire(rule);
            all.push(premise.declaring(stmt, s, present, e));
        }
    }
    Ok(all)
}

/// The rules whose side condition holds while `s` is unknown, and the status that each gives it.
pub(crate) fn applicable(
    s: SignalId,
    p: &Stmt,
    e: &mut Environment,
) -> Result<impl Iterator<Item = (&'static str, bool)> + use<>, Error> {
    let present = must(p, e)?.signals.contains(&s).then_some(("CSig+", true));
    let absent = (!can(Mode::Sure, p, e)?.signals.contains(&s)).then_some(("CSig-", false));
    Ok(present.into_iter().chain(absent))
}
