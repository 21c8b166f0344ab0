//! A program, and a state of it, as the API shows them.

use std::collections::HashSet;

use lockstep_kernel::{Kernel, Owner, RelationRule, SignalId, SignalKind, State};
use lockstep_trace::Ports;

use super::Program;
use crate::model::{
    Diagnostic, Direction, HeldValue, Place, ProgramView, SignalView, StateView, Status,
};

impl Program {
    pub(crate) fn view(&self) -> ProgramView {
        let (kernel, marks) = (self.kernel(), self.marks());
        let names = |ports: &Ports| ports.iter().map(|port| port.name.clone()).collect();
        ProgramView {
            id: self.id().to_owned(),
            name: kernel.name().to_owned(),
            inputs: names(self.interface().inputs()),
            outputs: names(self.interface().outputs()),
            signals: signals(kernel),
            relations: kernel
                .relations()
                .iter()
                .map(|relation| spell(kernel, &relation.rule))
                .collect(),
            pure: kernel.is_pure(),
            state_bits: kernel.layout().bit_count() as u64,
            gates: self.executable.gate_count() as u64,
            sessions: self.session_count(),
            deadline_micros: marks.deadline_micros,
            suspect: marks.suspect,
            warnings: self.executable.warnings().iter().map(Diagnostic::from).collect(),
        }
    }

    pub(crate) fn state_view(&self, state: &State, instant: u64) -> StateView {
        let kernel = self.kernel();
        let is_active = state.selection(kernel);
        let held = kernel.layout().holders().iter().zip(&state.values);
        let values = held.filter(|(holder, _)| is_active[holder.scope.index()]);
        let values = values.filter_map(|(holder, value)| {
            let (mark, name) = match holder.owner {
                Owner::Signal(signal) => ("?", &kernel.signal(signal).name),
                Owner::Variable(variable) => ("", &kernel.variable(variable).name),
                _ => return None,
            };
            let value = value.clone().filter(|_| is_users(name))?;
            Some(HeldValue { name: format!("{mark}{name}"), value })
        });
        StateView {
            instant,
            status: Status::of(self.executable.is_terminated(state)),
            pauses: Place::all(&self.executable.active_pauses(state)),
            values: values.collect(),
        }
    }
}

/// Desugaring gives what it adds names that are not identifiers.
fn is_users(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Local signals that share a name are listed once.
fn signals(kernel: &Kernel) -> Vec<SignalView> {
    let mut locals = HashSet::new();
    let listed = kernel.signals().iter().filter(|signal| {
        signal.kind != SignalKind::Local || (is_users(&signal.name) && locals.insert(&signal.name))
    });
    let view = |signal: &lockstep_kernel::Signal| SignalView {
        name: signal.name.clone(),
        direction: match signal.kind {
            SignalKind::Input => Direction::Input,
            SignalKind::Output => Direction::Output,
            SignalKind::InputOutput => Direction::InputOutput,
            SignalKind::Sensor => Direction::Sensor,
            SignalKind::Local => Direction::Local,
        },
        ty: signal.ty,
    };
    listed.map(view).collect()
}

fn spell(kernel: &Kernel, rule: &RelationRule) -> String {
    let name = |signal: &SignalId| kernel.signal(*signal).name.as_str();
    match rule {
        RelationRule::Exclusion(all) => all.iter().map(name).collect::<Vec<_>>().join(" # "),
        RelationRule::Implication(premise, conclusion) => {
            format!("{} => {}", name(premise), name(conclusion))
        }
    }
}
