//! Input events and values.

use lockstep_kernel::{Event, Kernel, RelationRule, SignalId, Type, Value};

use crate::Rng;

/// Each input is present with probability ½. Nineteen events in twenty are then thinned out until
/// they obey the relations.
pub fn event(kernel: &Kernel, rng: &mut Rng) -> Event {
    let mut present: Vec<SignalId> = kernel.inputs().to_vec();
    present.retain(|_| rng.bool());
    if rng.u8(..20) > 0 {
        while let Some(culprit) = culprit(kernel, &present, rng) {
            present.retain(|&signal| signal != culprit);
        }
    }
    let valued = |signal| (signal, kernel.signal(signal).ty.map(|ty| value(ty, rng)));
    present.into_iter().map(valued).collect()
}

/// A present signal that helps to break a relation.
fn culprit(kernel: &Kernel, present: &[SignalId], rng: &mut Rng) -> Option<SignalId> {
    let broken = kernel.relations().iter().find(|rule| !rule.holds(|s| present.contains(&s)))?;
    match &broken.rule {
        RelationRule::Exclusion(signals) => {
            rng.choice(present.iter().filter(|s| signals.contains(s)).collect::<Vec<_>>()).copied()
        }
        RelationRule::Implication(premise, _) => Some(*premise),
    }
}

/// Every subset of the inputs, whatever the relations say. Values are zero.
pub fn all_events(kernel: &Kernel) -> Vec<Event> {
    kernel.inputs().iter().fold(vec![Event::new()], |events, &signal| {
        let entry = [(signal, kernel.signal(signal).ty.map(Type::zero))];
        let with: Vec<Event> = events.iter().map(|event| [&event[..], &entry].concat()).collect();
        [events, with].concat()
    })
}

/// Mostly small, so that comparisons go both ways, and now and then an extreme.
pub(crate) fn value(ty: Type, rng: &mut Rng) -> Value {
    const INTEGERS: [i32; 5] = [i32::MIN, i32::MAX, -1, 65_537, -1_000_003];
    const REALS: [f64; 7] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0, 1e30, 1e-42, 1e300];
    const STRINGS: [&str; 4] = ["", "left", "right", "a \"b\" é"];
    let extreme = rng.u8(..12) == 0;
    let mut real =
        || if extreme { REALS[rng.usize(..REALS.len())] } else { f64::from(rng.i8(-9..30)) / 10.0 };
    match ty {
        Type::Float => Value::Float(real() as f32),
        Type::Double => Value::Double(real()),
        Type::Boolean => Value::Boolean(rng.bool()),
        Type::Integer if extreme => Value::Integer(INTEGERS[rng.usize(..INTEGERS.len())]),
        Type::Integer => Value::Integer(rng.i32(-2..7)),
        Type::String => Value::String(STRINGS[rng.usize(..STRINGS.len())].into()),
    }
}
