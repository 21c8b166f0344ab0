//! The surface and the depth of each statement.

use lockstep_kernel::{Code, Layout, NodeId, PauseId, Statement, Test, recurse};

use super::Translator;
use super::completion::{Branch, Completion, synchronize};
use crate::literal::{Connectives, Lit};

/// The control wires that go into a depth.
#[derive(Clone, Copy)]
pub(super) struct Resumption {
    pub resume: Lit,
    /// The registers keep their values.
    pub suspend: Lit,
    /// A parallel branch beside this one exits, so no register here may be set.
    pub kill: Lit,
}

impl Resumption {
    pub const TOP: Resumption =
        Resumption { resume: Lit::TRUE, suspend: Lit::FALSE, kill: Lit::FALSE };
}

impl Translator<'_> {
    /// A new copy of the logic that starts `node`.
    pub(super) fn surface(&mut self, node: NodeId, go: Lit, kill: Lit) -> Completion {
        if go == Lit::FALSE || self.is_too_large() {
            return Completion::default();
        }
        let completion = recurse(|| self.start(node, go, kill));
        self.work += 1 + completion.wires().len() / 8;
        completion
    }

    /// The logic that resumes `node`.
    pub(super) fn depth(&mut self, node: NodeId, wires: Resumption) -> Completion {
        if self.selected[node.index()] == Lit::FALSE || self.is_too_large() {
            return Completion::default();
        }
        recurse(|| self.resume(node, wires))
    }

    fn start(&mut self, node: NodeId, go: Lit, kill: Lit) -> Completion {
        self.note_reached(node, go);
        match self.kernel.statement(node) {
            Statement::Nothing => Completion::of(Code::TERMINATE, go),
            Statement::Exit(code) => Completion::of(*code, go),
            Statement::Pause(pause) => {
                self.set_register(Layout::pause_bit(*pause), go, kill);
                Completion::of(Code::PAUSE, go)
            }
            Statement::Emit { signal, value } => {
                Completion::of(Code::TERMINATE, self.emit(node, *signal, value.as_ref(), go))
            }
            Statement::Assign { variable, value } => {
                Completion::of(Code::TERMINATE, self.set_variable(*variable, Some(value), go))
            }
            Statement::AwaitImmediate { test, pause } => {
                self.await_immediate(test, *pause, go, kill)
            }
            Statement::Present { test, then, otherwise } => {
                let holds = self.test(test);
                let starts = [self.net.and(go, holds), self.net.and(go, !holds)];
                self.start_either([*then, *otherwise], starts, go, kill)
            }
            Statement::If { condition, then, otherwise } => {
                let taken = self.condition(condition, go);
                let starts = [taken, self.net.and(go, !taken)];
                self.start_either([*then, *otherwise], starts, go, kill)
            }
            Statement::Suspend { body, .. } | Statement::Loop(body) => {
                self.surface(*body, go, kill)
            }
            Statement::Abort { count: None, body, .. } => self.surface(*body, go, kill),
            Statement::Abort { count: Some(count), body, .. }
            | Statement::Repeat { count, body } => {
                let completion = self.surface(*body, go, kill);
                self.load_counter(count.counter, go, completion.get(Code::PAUSE), kill);
                completion
            }
            Statement::Trap(body) => {
                self.surface(*body, go, kill).renumbered(&mut self.net, Code::down)
            }
            Statement::Shift(body) => {
                self.surface(*body, go, kill).renumbered(&mut self.net, Code::up)
            }
            Statement::Sequence(items) => self.sequence(items, go, kill, None),
            Statement::Parallel(items) => self.parallel(items, go, kill, None),
            Statement::Signal { signal, initial, body } => {
                let go = self.start_signal(*signal, initial.as_ref(), go);
                let completion = self.surface(*body, go, kill);
                self.close_local(*signal, completion.get(Code::PAUSE), kill);
                completion
            }
            Statement::Var { variable, initial, body } => {
                let go = self.set_variable(*variable, initial.as_ref(), go);
                self.surface(*body, go, kill)
            }
        }
    }

    fn resume(&mut self, node: NodeId, wires: Resumption) -> Completion {
        let Resumption { resume, suspend, kill } = wires;
        let resumed = self.net.and(resume, self.selected[node.index()]);
        let statement = self.kernel.statement(node);
        if let Some(pause) = statement.pause() {
            self.hold_register(Layout::pause_bit(pause), wires);
        }
        match statement {
            Statement::Nothing
            | Statement::Exit(_)
            | Statement::Emit { .. }
            | Statement::Assign { .. } => {
                unreachable!("a statement without a pause is never selected")
            }
            Statement::Pause(_) => Completion::of(Code::TERMINATE, resumed),
            Statement::AwaitImmediate { test, pause } => {
                self.await_immediate(test, *pause, resumed, kill)
            }
            Statement::Present { then, otherwise, .. } | Statement::If { then, otherwise, .. } => {
                let (then, otherwise) = (self.depth(*then, wires), self.depth(*otherwise, wires));
                then.merged(&mut self.net, &otherwise)
            }
            Statement::Suspend { test, body } => {
                let holds = self.test(test);
                let here = self.net.and(resume, holds);
                let (resume, suspend) = (self.net.and(resume, !holds), self.net.or(suspend, here));
                let completion = self.depth(*body, Resumption { resume, suspend, kill });
                self.also(completion, Code::PAUSE, (resumed, holds))
            }
            Statement::Abort { test, count, body } => {
                let mut elapses = self.test(test);
                if let Some(count) = count {
                    let counted = self.net.and(resumed, elapses);
                    let last = self.count_down(count.counter, counted);
                    elapses = self.net.and(elapses, last);
                }
                let resume = self.net.and(resume, !elapses);
                let completion = self.depth(*body, Resumption { resume, ..wires });
                self.also(completion, Code::TERMINATE, (resumed, elapses))
            }
            Statement::Trap(body) => self.depth(*body, wires).renumbered(&mut self.net, Code::down),
            Statement::Shift(body) => self.depth(*body, wires).renumbered(&mut self.net, Code::up),
            Statement::Sequence(items) => self.sequence(items, Lit::FALSE, kill, Some(wires)),
            Statement::Parallel(items) => self.parallel(items, Lit::FALSE, kill, Some(wires)),
            Statement::Loop(body) | Statement::Repeat { body, .. } => {
                let mut completion = self.depth(*body, wires);
                let ended = completion.take(Code::TERMINATE);
                let last = statement
                    .count()
                    .map_or(Lit::FALSE, |count| self.count_down(count.counter, ended));
                let again = self.net.and(ended, !last);
                let restarted = self.surface(*body, again, kill);
                let completion = completion.merged(&mut self.net, &restarted);
                self.also(completion, Code::TERMINATE, (ended, last))
            }
            Statement::Signal { signal, body, .. } => {
                self.resume_signal(*signal, wires);
                let completion = self.depth(*body, wires);
                self.close_local(*signal, completion.get(Code::PAUSE), kill);
                completion
            }
            Statement::Var { body, .. } => self.depth(*body, wires),
        }
    }

    /// Keeps a register's value through an instant of suspension.
    pub(super) fn hold_register(&mut self, bit: usize, wires: Resumption) {
        let held = self.net.and(wires.suspend, self.net.register(bit));
        self.set_register(bit, held, wires.kill);
    }

    /// `completion`, which also returns `code` where both wires are true.
    fn also(&mut self, mut completion: Completion, code: Code, (a, b): (Lit, Lit)) -> Completion {
        let both = self.net.and(a, b);
        completion.add(&mut self.net, code, both);
        completion
    }

    fn await_immediate(&mut self, test: &Test, pause: PauseId, run: Lit, kill: Lit) -> Completion {
        let holds = self.test(test);
        let waits = self.net.and(run, !holds);
        self.set_register(Layout::pause_bit(pause), waits, kill);
        self.also(Completion::of(Code::PAUSE, waits), Code::TERMINATE, (run, holds))
    }

    /// The two branches of a test, between which `starts` divides `go`.
    fn start_either(
        &mut self,
        branches: [NodeId; 2],
        starts: [Lit; 2],
        go: Lit,
        kill: Lit,
    ) -> Completion {
        let first = self.surface(branches[0], starts[0], kill);
        let second = self.surface(branches[1], starts[1], kill);
        let mut completion = first.merged(&mut self.net, &second);
        // Where both branches always return one and the same code, the test does not affect it.
        if let [(code, exact)] = completion.wires()[..] {
            completion = Completion::of(code, self.net.either(exact, go));
        }
        completion
    }

    /// The surface of a sequence, or with `depth` its depth.
    fn sequence(
        &mut self,
        items: &[NodeId],
        mut go: Lit,
        kill: Lit,
        depth: Option<Resumption>,
    ) -> Completion {
        let mut completion = Completion::default();
        for &item in items {
            let mut step = self.surface(item, go, kill);
            match depth {
                Some(wires) => {
                    let resumed = self.depth(item, wires);
                    step = step.merged(&mut self.net, &resumed);
                }
                None if go == Lit::FALSE => break,
                None => {}
            }
            go = step.take(Code::TERMINATE);
            completion = completion.merged(&mut self.net, &step);
        }
        completion.add(&mut self.net, Code::TERMINATE, go);
        completion
    }

    /// The surface of a parallel, or with `depth` its depth.
    fn parallel(
        &mut self,
        items: &[NodeId],
        go: Lit,
        kill: Lit,
        depth: Option<Resumption>,
    ) -> Completion {
        let may_exit = |item: NodeId| match depth {
            Some(_) => self.exit_reach[item.index()] > 0,
            None => self.kernel.start_codes(item).iter().any(|code| code >= Code::EXIT),
        };
        let exiting: Vec<NodeId> = items.iter().copied().filter(|&item| may_exit(item)).collect();
        let exits = if exiting.is_empty() { Lit::FALSE } else { self.net.forward() };
        let killed_by_exit = self.net.or(kill, exits);

        let mut branches: Vec<Branch> = Vec::with_capacity(items.len());
        for &item in items {
            // A branch that exits leaves no register set, so only the others need killing.
            let kill = if exiting == [item] { kill } else { killed_by_exit };
            branches.push(match depth {
                Some(wires) => Branch {
                    dead: !self.selected[item.index()],
                    completion: self.depth(item, Resumption { kill, ..wires }),
                },
                None => Branch { dead: Lit::FALSE, completion: self.surface(item, go, kill) },
            });
        }
        let codes = items.iter().map(|item| self.exit_reach[item.index()]).max().unwrap_or(0);
        self.work += items.len() * codes as usize / 8;
        if self.is_too_large() {
            return Completion::default();
        }
        let (completion, any_exit) = synchronize(&mut self.net, &branches);
        if exits != Lit::FALSE {
            self.net.define(exits, any_exit);
        }
        completion
    }
}
