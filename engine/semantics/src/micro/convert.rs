//! From terms to microstates and back (§7.2).

use std::collections::BTreeMap;

use lockstep_kernel::{Code, SignalId, Test, recurse};

use super::{Coloured, Input, MicroId, Microstate, Output, Wire};
use crate::Form::*;
use crate::css::Term;
use crate::data::constant;
use crate::memory::interface;
use crate::status::Statuses;
use crate::{CodeSet, Environment, Error, Form, MAX_MICROSTATE_SIZE, Memory, Status, Stmt};

struct Builder<'k> {
    microstate: Microstate<'k>,
    /// The wire of each signal in scope.
    visible: Vec<usize>,
}

impl<'k> Microstate<'k> {
    pub fn from_stmt(stmt: &Stmt<'k>, environment: Environment<'k>) -> Result<Self, Error> {
        Microstate::from_state(&Term::Inert(stmt.clone()), environment)
    }

    /// Sel follows the tags. Input colours are unknown, and output colours hold every code that the
    /// statement has a wire for.
    pub fn from_state(term: &Term<'k>, environment: Environment<'k>) -> Result<Self, Error> {
        let kernel = environment.kernel;
        if !kernel.is_pure() {
            return Err(Error::NeedsPure(environment.semantics));
        }
        let microstate = Microstate { environment, statements: Vec::new(), wires: Vec::new() };
        let mut builder = Builder { microstate, visible: vec![0; kernel.signals().len()] };
        for signal in interface(kernel) {
            let outer = &builder.microstate.environment;
            builder.declare(signal, None, outer.pre(signal), outer.status(signal));
        }
        builder.add(term, None)?;
        for wire in &mut builder.microstate.wires {
            if wire.status == Status::Unknown && wire.pending_emitters == 0 {
                wire.status = Status::Absent;
            }
        }
        Ok(builder.microstate)
    }

    /// The status of each free signal that has an emitter in the statement, by their output colours.
    pub fn to_event(&self, id: MicroId) -> BTreeMap<SignalId, Status> {
        let (mut event, mut ahead) = (BTreeMap::new(), vec![id]);
        while let Some(next) = ahead.pop() {
            let statement = &self[next];
            ahead.extend(statement.form.parts());
            if let Emit(signal, _) = statement.form
                && self.wires[statement.wire(signal)].declaration.is_none_or(|at| at.0 < id.0)
            {
                let status = event.entry(signal).or_insert(Status::Absent);
                *status = *status | statement.output.wire(Code::TERMINATE);
            }
        }
        event
    }

    /// The term for the next instant, if the microstate is total.
    pub fn to_term(&self) -> Option<Term<'k>> {
        self.is_total().then(|| self.term_at(MicroId::ROOT))
    }

    /// Does the work of the Susp and Kill wires too.
    fn term_at(&self, id: MicroId) -> Term<'k> {
        let statement = &self[id];
        let pauses = |id: MicroId| self[id].output == Output::Black(Code::PAUSE);
        if !pauses(id) {
            return Term::Inert(statement.term.base());
        }
        let tested = statement.sel && self.test(statement) == Status::Present;
        let active = |form, memory| Term::new(Code::PAUSE, statement.origin(), form, memory);
        if let (Seq(last, next), Term::Active(node)) = (&statement.form, &statement.term)
            && let Loop(_) | Repeat(..) = node.form
        {
            // `p̂ ; p*` stands for `p̂*`.
            let restarted = self[*next].form.parts().next().filter(|_| !pauses(*last));
            let form = node.form.map(|_| self.term_at(*restarted.unwrap_or(last)));
            let count = statement.count().saturating_sub(restarted.is_some().into());
            return active(form, Memory::counting(count));
        }
        let memory = match statement.form {
            Suspend(..) if tested => return statement.term.clone(),
            Abort(_, Some(_), _) if statement.sel => {
                Memory::counting(statement.count() - u32::from(tested))
            }
            Abort(_, Some(count), _) | Repeat(count, _) => Memory::counting(constant(count)),
            Signal(s, ..) => {
                let present = self.wires[statement.wire(s)].status == Status::Present;
                Memory::of_signal(self.environment.kernel, s, present, None)
            }
            _ => Memory::default(),
        };
        active(statement.form.map(|part| self.term_at(*part)), memory)
    }
}

/// The output colour that `from_stmt` gives a statement, from those of its parts.
pub(super) fn static_codes(form: &Form<CodeSet>) -> CodeSet {
    match form {
        Nothing | Emit(..) | Assign(..) => Code::TERMINATE.into(),
        Exit(k) => (*k).into(),
        Pause | Await(_) | AwaitNot(_) => CodeSet::TERMINATE_OR_PAUSE,
        Present(_, p, q) | If(_, p, q) | Par(p, q) => p.union(q),
        Suspend(_, p) => p.union(&Code::PAUSE.into()),
        Abort(_, _, p) => p.union(&Code::TERMINATE.into()),
        Trap(p) => p.down(),
        Shift(p) => p.up(),
        Seq(p, q) => p.without(Code::TERMINATE).union(q),
        Loop(p) | Repeat(_, p) => p.without(Code::TERMINATE),
        Signal(_, _, p) | Var(_, _, p) => p.clone(),
    }
}

impl<'k> Builder<'k> {
    fn declare(
        &mut self,
        signal: SignalId,
        declaration: Option<MicroId>,
        pre: Option<bool>,
        status: Status,
    ) {
        self.visible[signal.index()] = self.microstate.wires.len();
        let wire = Wire { signal, declaration, pre, status, pending_emitters: 0, readers: vec![] };
        self.microstate.wires.push(wire);
    }

    fn add(&mut self, term: &Term<'k>, parent: Option<MicroId>) -> Result<MicroId, Error> {
        if self.microstate.statements.len() >= MAX_MICROSTATE_SIZE {
            return Err(Error::Bound(self.microstate.environment.semantics));
        }
        let id = MicroId(self.microstate.statements.len() as u32);
        let (form, pre) = match term {
            Term::Inert(stmt) => (stmt.form.map(|part| Term::Inert(part.clone())), None),
            Term::Active(node) => {
                let form = match (&node.form, node.count()) {
                    (Repeat(_, p), Some(1)) => {
                        Seq(p.clone(), Term::Inert(Stmt::new(node.origin, Nothing)))
                    }
                    (Loop(p) | Repeat(_, p), _) => Seq(p.clone(), Term::Inert(term.base())),
                    (other, _) => other.clone(),
                };
                (form, node.memory.as_ref().map(|memory| memory.pre))
            }
        };
        if let Signal(s, ..) = form {
            self.declare(s, Some(id), pre, Status::Unknown);
        }
        let wires = self.connect(id, &form);
        self.microstate.statements.push(Coloured {
            sel: term.is_active(),
            input: Input::default(),
            form: Nothing,
            output: Output::DEAD,
            term: term.clone(),
            parent,
            wires,
        });
        let mut parts = [MicroId::ROOT; 2];
        for (slot, part) in parts.iter_mut().zip(form.parts()) {
            *slot = recurse(|| self.add(part, Some(id)))?;
        }
        let form = form.map(|_| {
            parts.rotate_left(1);
            parts[1]
        });
        let codes = static_codes(&form.map(|part| self.microstate[*part].output.codes()));
        let statement = &mut self.microstate.statements[id.index()];
        (statement.form, statement.output) = (form, Output::White(codes));
        Ok(id)
    }

    /// Ties a statement to the wires of the signals that it names.
    fn connect(&mut self, id: MicroId, form: &Form<Term>) -> Vec<(SignalId, usize)> {
        let mut named = Vec::new();
        if let Emit(s, _) | Signal(s, ..) = form {
            named.push(*s);
        }
        if let Some(test) = form.test() {
            test.for_each_leaf(&mut |leaf| {
                if let Test::Signal(signal) | Test::Pre { signal, .. } = leaf {
                    named.push(*signal);
                }
            });
        }
        named.sort_unstable();
        named.dedup();
        for signal in &named {
            let wire = &mut self.microstate.wires[self.visible[signal.index()]];
            match form {
                Emit(..) => wire.pending_emitters += 1,
                Signal(..) => {}
                _ => wire.readers.push(id),
            }
        }
        named.into_iter().map(|signal| (signal, self.visible[signal.index()])).collect()
    }
}
