//! Must and Can of one cell, with the expansion function folded in.

use lockstep_kernel::{
    Code, Count, Expression, Failure, NodeId, SignalId, Statement, Value, VariableId, recurse,
};

use super::Completion::{Can, Must};
use super::{Analysis, CellId, Completion, IncarnationId};
use crate::data::unset;
use crate::memory::Memory;
use crate::{CodeSet, Status};

type Outcome = Result<Completion, Failure>;

/// A statement, and whether it is resumed.
type Part = (NodeId, bool);

impl Analysis<'_> {
    /// Brings the cell's completion up to date. `sure` is the tag `m`; once true, it stays so.
    pub(super) fn refine(&mut self, id: CellId, sure: bool) -> Result<(), Failure> {
        let cell = &mut self[id];
        cell.stale |= sure != cell.sure;
        cell.sure = sure;
        while self[id].stale && !self[id].is_complete() {
            self[id].stale = false;
            self[id].completion = match self[id].resumed {
                true => self.resume(id)?,
                false => self.start(id)?,
            };
            self[id].visited = true;
        }
        Ok(())
    }

    fn start(&mut self, id: CellId) -> Outcome {
        let sure = self[id].sure;
        match self.kernel.statement(self[id].node) {
            Statement::Nothing => Ok(Completion::new(Code::TERMINATE, sure)),
            Statement::Pause(_) => Ok(Completion::new(Code::PAUSE, sure)),
            Statement::Exit(code) => Ok(Completion::new(*code, sure)),
            Statement::Emit { signal, value } => self.emit(id, *signal, value.as_ref()),
            Statement::AwaitImmediate { test, .. } => Ok(match self.decide(id, test) {
                Status::Present => Completion::new(Code::TERMINATE, sure),
                Status::Absent => Completion::new(Code::PAUSE, sure),
                Status::Unknown => Can(CodeSet::TERMINATE_OR_PAUSE),
            }),
            Statement::Present { test, then, otherwise } => {
                self.decide(id, test);
                self.branch(id, *then, *otherwise)
            }
            Statement::Suspend { body, .. }
            | Statement::Abort { body, .. }
            | Statement::Loop(body)
            | Statement::Repeat { body, .. } => self.body(id, *body, sure),
            Statement::Trap(body) => Ok(match self.body(id, *body, sure)? {
                Must(code) => Must(code.down()),
                Can(codes) => Can(codes.down()),
            }),
            Statement::Shift(body) => Ok(match self.body(id, *body, sure)? {
                Must(code) => Must(code.up()),
                Can(codes) => Can(codes.up()),
            }),
            Statement::Sequence(items) => {
                self.sequence(id, items.iter().map(|&item| (item, false)))
            }
            Statement::Parallel(items) => self.parallel(id, items),
            Statement::Signal { signal, initial, body } => {
                self.signal(id, *signal, initial.as_ref(), *body)
            }
            Statement::Var { variable, initial, body } => {
                self.var(id, *variable, initial.as_ref(), *body)
            }
            Statement::Assign { variable, value } => {
                let value = self.act(id, value)?;
                let done = value.is_some();
                if done {
                    self.variables[self.visible_variables[variable.index()] as usize] = value;
                }
                Ok(Completion::new(Code::TERMINATE, done))
            }
            Statement::If { condition, then, otherwise } => {
                if self[id].decision == Status::Unknown
                    && let Some(value) = self.act(id, condition)?
                {
                    self.record_decision(id, (value == Value::Boolean(true)).into());
                }
                self.branch(id, *then, *otherwise)
            }
        }
    }

    /// The statements whose expansion differs from their start.
    fn resume(&mut self, id: CellId) -> Outcome {
        let sure = self[id].sure;
        match self.kernel.statement(self[id].node) {
            // ℰ(1̂) = 0
            Statement::Pause(_) => Ok(Completion::new(Code::TERMINATE, sure)),
            // ℰ(s ? p̂, q) = ℰ(p̂), and so for q̂
            Statement::Present { then, otherwise, .. } | Statement::If { then, otherwise, .. } => {
                let active = if self.selection.contains(*then) { then } else { otherwise };
                self.body(id, *active, sure)
            }
            // ℰ(s ⊃ p̂) = awimm ¬s ; s ⊃ ℰ(p̂)
            Statement::Suspend { test, body } => {
                self.decide(id, test);
                self.preempt(id, Code::PAUSE, *body)
            }
            // ℰ(abort p̂ when 1 s) = s ? 0, ℰ(p̂), as far as Must and Can go
            Statement::Abort { test, count, body } if self.is_last(*count) => {
                self.decide(id, test);
                self.preempt(id, Code::TERMINATE, *body)
            }
            // ℰ(p̂ ; q) = ℰ(p̂) ; q
            Statement::Sequence(items) => {
                let active = match self[id].first_child {
                    Some(_) => self[id].slot as usize,
                    None => {
                        items.iter().take_while(|&&item| !self.selection.contains(item)).count()
                    }
                };
                self[id].slot = active as u32;
                let rest = items[active + 1..].iter().map(|&item| (item, false));
                self.sequence(id, std::iter::once((items[active], true)).chain(rest))
            }
            Statement::Repeat { count, body } if self.is_last(Some(*count)) => {
                self.body(id, *body, sure)
            }
            // ℰ(p̂*) = ℰ(p̂) ; p*
            Statement::Loop(body) | Statement::Repeat { body, .. } => {
                self.sequence(id, [(*body, true), (*body, false)].into_iter())
            }
            _ => self.start(id),
        }
    }

    /// Whether an active statement's counter is at 1, or there is none.
    pub fn is_last(&self, count: Option<Count>) -> bool {
        count.is_none_or(|count| self.state.counter(self.kernel, count.counter) == 1)
    }

    fn completion(&mut self, child: CellId, sure: bool) -> Outcome {
        if self[child].stale || self[child].sure != sure {
            recurse(|| self.refine(child, sure))?;
        }
        Ok(self[child].completion.clone())
    }

    /// The only child, which is started or resumed as its parent is.
    fn body(&mut self, id: CellId, body: NodeId, sure: bool) -> Outcome {
        let child = self.child(id, None, (body, self[id].resumed));
        self.completion(child, sure)
    }

    fn emit(&mut self, id: CellId, signal: SignalId, value: Option<&Expression>) -> Outcome {
        let incarnation = self.visible(signal);
        if !self[id].visited {
            self[id].slot = incarnation.0;
            self[incarnation].open_emitters += 1;
        }
        if !self[id].sure {
            return Ok(Can(Code::TERMINATE.into()));
        }
        self.make_present(incarnation, id);
        if let Some(expression) = value {
            let Some(value) = self.act(id, expression)? else {
                return Ok(Can(Code::TERMINATE.into()));
            };
            let (kernel, node) = (self.kernel, self[id].node);
            self[incarnation].emissions.add(kernel, signal, node, value)?;
        }
        self.close_emitter(incarnation)?;
        Ok(Must(Code::TERMINATE))
    }

    fn branch(&mut self, id: CellId, then: NodeId, otherwise: NodeId) -> Outcome {
        let Some(holds) = self[id].decision.known() else {
            let then = self.child(id, None, (then, false));
            let codes = self.completion(then, false)?.codes();
            let otherwise = self.child(id, Some(then), (otherwise, false));
            return Ok(Can(codes.union(&self.completion(otherwise, false)?.codes())));
        };
        let first = self.child(id, None, (if holds { then } else { otherwise }, false));
        let Some(second) = self[first].next_sibling else {
            return self.completion(first, self[id].sure);
        };
        let (taken, other) = if holds { (first, second) } else { (second, first) };
        self.cut(other)?;
        self.completion(taken, self[id].sure)
    }

    /// Completes with `code` if the cell's test holds, and resumes the body if it does not.
    fn preempt(&mut self, id: CellId, code: Code, body: NodeId) -> Outcome {
        match self[id].decision {
            Status::Present => {
                if let Some(child) = self[id].first_child {
                    self.cut(child)?;
                }
                Ok(Completion::new(code, self[id].sure))
            }
            Status::Absent => self.body(id, body, self[id].sure),
            Status::Unknown => Ok(Can(self.body(id, body, false)?.codes().union(&code.into()))),
        }
    }

    fn sequence(&mut self, id: CellId, parts: impl Iterator<Item = Part>) -> Outcome {
        let (mut sure, mut codes, mut previous) = (self[id].sure, CodeSet::EMPTY, None);
        for part in parts {
            let child = self.child(id, previous, part);
            previous = Some(child);
            let completion = match self.completion(child, sure)? {
                Must(Code::TERMINATE) => continue,
                Must(code) => Must(code),
                Can(own) if own.contains(Code::TERMINATE) => {
                    (sure, codes) = (false, codes.union(&own.without(Code::TERMINATE)));
                    continue;
                }
                Can(own) => Can(codes.union(&own)),
            };
            self.cut_after(child)?;
            return Ok(completion);
        }
        Ok(if sure { Must(Code::TERMINATE) } else { Can(codes.union(&Code::TERMINATE.into())) })
    }

    fn cut_after(&mut self, mut last: CellId) -> Result<(), Failure> {
        while let Some(next) = self[last].next_sibling.filter(|&next| !self[next].ruled_out) {
            self.cut(next)?;
            last = next;
        }
        Ok(())
    }

    fn parallel(&mut self, id: CellId, branches: &[NodeId]) -> Outcome {
        let (sure, resumed) = (self[id].sure, self[id].resumed);
        let (mut highest, mut open, mut previous) = (Code::TERMINATE, None::<CodeSet>, None);
        for &branch in branches {
            // ℰ(p̂ | q) = ℰ(p̂) | 0
            if resumed && !self.selection.contains(branch) {
                continue;
            }
            let child = self.child(id, previous, (branch, resumed));
            previous = Some(child);
            match self.completion(child, sure)? {
                Must(code) => highest = highest.max(code),
                Can(codes) => open = Some(open.map_or(codes.clone(), |open| open.max(&codes))),
            }
        }
        Ok(open.map_or(Must(highest), |codes| Can(codes.max(&highest.into()))))
    }

    fn signal(
        &mut self,
        id: CellId,
        signal: SignalId,
        initial: Option<&Expression>,
        body: NodeId,
    ) -> Outcome {
        let first_visit = !self[id].visited;
        if first_visit {
            let (pre, value) = if self[id].resumed {
                let memory = Memory::load_signal(self.kernel, self.state, signal);
                (Some(memory.pre), memory.value)
            } else {
                (None, unset(self.kernel, self.kernel.signal(signal).ty))
            };
            self[id].slot = self.declare(signal, Some(id), pre, value).0;
        }
        let incarnation = IncarnationId(self[id].slot);
        if let Some(value) = self.initialise(id, initial)? {
            self[incarnation].previous_value = Some(value);
        }
        let completion = self.scope(id, body)?;
        // Can only shrinks, so the first visit has met every emitter. The outermost of a run of
        // declarations says so for all of them, which spares a pass for each.
        if first_visit && !self[id].parent.is_some_and(|outer| self.declares_signal(outer)) {
            let mut next = Some(id);
            while let Some(inner) = next.filter(|&inner| self.declares_signal(inner)) {
                self.close_emitter(IncarnationId(self[inner].slot))?;
                next = self[inner].first_child;
            }
        }
        Ok(completion)
    }

    fn declares_signal(&self, id: CellId) -> bool {
        matches!(self.kernel.statement(self[id].node), Statement::Signal { .. })
    }

    fn var(
        &mut self,
        id: CellId,
        variable: VariableId,
        initial: Option<&Expression>,
        body: NodeId,
    ) -> Outcome {
        if !self[id].visited {
            self[id].slot = self.variables.len() as u32;
            self.variables.push(match self[id].resumed {
                true => Memory::load(self.kernel, self.state, self[id].node).value,
                false => unset(self.kernel, Some(self.kernel.variable(variable).ty)),
            });
        }
        if let Some(value) = self.initialise(id, initial)? {
            let slot = self[id].slot as usize;
            self.variables[slot] = Some(value);
        }
        self.scope(id, body)
    }

    /// The initial value of a declaration, on the one visit that computes it.
    fn initialise(
        &mut self,
        id: CellId,
        initial: Option<&Expression>,
    ) -> Result<Option<Value>, Failure> {
        let Some(expression) = initial.filter(|_| !self[id].resumed && !self[id].initialised)
        else {
            self[id].initialised = true;
            return Ok(None);
        };
        let value = self.act(id, expression)?;
        self[id].initialised = value.is_some();
        Ok(value)
    }

    fn scope(&mut self, id: CellId, body: NodeId) -> Outcome {
        self.enter(id);
        self.body(id, body, self[id].sure && self[id].initialised)
    }
}
