//! Random statements. Each takes a size: about how many statements it may use.

use lockstep_kernel::{
    Amount, Code, Count, NodeId, SignalId, SignalKind, Span, Statement, Test, Type, Variable,
    VariableId,
};
use lockstep_semantics::CodeSet;

use super::{Generator, Profile, Scope};

/// A statement, and the codes that it might return when started.
struct Made(NodeId, CodeSet);

impl Generator {
    /// Most programs loop for ever, as controllers do.
    pub(super) fn root(&mut self, scope: &Scope) {
        let size = self.rng.usize(4..48);
        match self.rng.u8(..10) {
            0..2 => self.statement(scope, size),
            2..4 => self.looping(scope, size),
            4..7 => self.reincarnation(scope, size),
            _ => self.parallel(scope, size, |this, scope, size| match this.chance(30) {
                true => this.reincarnation(scope, size / 2),
                false => this.looping(scope, size),
            }),
        };
    }

    fn statement(&mut self, scope: &Scope, size: usize) -> Made {
        if size <= 1 {
            return self.atom(scope);
        }
        let kinds = if self.profile == Profile::Data { 116 } else { 100 };
        match self.rng.u8(..kinds) {
            0..26 => {
                let items = self.split(size).into_iter().map(|size| self.statement(scope, size));
                let items = items.collect();
                self.sequence(items)
            }
            26..39 => self.parallel(scope, size, Self::statement),
            39..57 => self.conditional(scope, size, false),
            57..62 => self.looping(scope, size - 1),
            62..65 => self.reincarnation(scope, size - 1),
            65..68 => self.counted(scope, |this, scope, count| {
                let Made(body, codes) = this.lasting(scope, size - 1);
                this.add(Statement::Repeat { count, body }, codes)
            }),
            68..73 => {
                let (test, Made(body, codes)) = (self.test(scope), self.lasting(scope, size - 1));
                self.add(Statement::Suspend { test, body }, codes)
            }
            73..77 => self.abort(scope, size, None),
            77..80 => {
                self.counted(scope, |this, scope, count| this.abort(scope, size, Some(count)))
            }
            80..88 => self.trap(scope, |this, scope| this.statement(scope, size - 1)),
            88..89 => {
                let inner = Scope { traps: scope.traps.saturating_sub(1), ..scope.clone() };
                let Made(body, codes) = self.statement(&inner, size - 1);
                self.add(Statement::Shift(body), codes.up())
            }
            89..96 => self.local(scope, |this, scope, _| this.statement(scope, size - 1)),
            96..100 => self.false_cycle(scope, size),
            100..107 => self.conditional(scope, size, true),
            _ => {
                let (ty, initialised) = (self.any_type(), self.chance(75));
                self.var(scope, ty, initialised, |this, mut scope, variable| {
                    scope.writable.push(variable);
                    this.statement(&scope, size)
                })
            }
        }
    }

    fn atom(&mut self, scope: &Scope) -> Made {
        if !scope.writable.is_empty() && self.chance(35) {
            let variable = self.pick(&scope.writable);
            let value = self.expression(scope, self.variables[variable.index()]);
            return self.add(Statement::Assign { variable, value }, Code::TERMINATE.into());
        }
        match self.rng.u8(..100) {
            0..20 if scope.traps > 0 => {
                let code = Code(2 + self.rng.u32(..scope.traps));
                self.add(Statement::Exit(code), code.into())
            }
            20..26 => self.add(Statement::Nothing, Code::TERMINATE.into()),
            26..50 => self.pause(),
            50..59 => {
                let (test, pause) = (self.test(scope), self.builder.pause());
                self.add(Statement::AwaitImmediate { test, pause }, CodeSet::TERMINATE_OR_PAUSE)
            }
            _ => {
                let inputs_too = self.chance(5);
                let signal = self.signal(scope, |kind, _| {
                    kind != SignalKind::Sensor && (inputs_too || kind != SignalKind::Input)
                });
                self.emit(scope, signal.expect("there is an output"))
            }
        }
    }

    fn add(&mut self, statement: Statement, codes: CodeSet) -> Made {
        Made(self.builder.add(statement, Span::default()), codes)
    }

    /// Two to four sizes that share `size`.
    fn split(&mut self, size: usize) -> Vec<usize> {
        let mut sizes = vec![1; self.pick(&[2, 2, 3, 4]).min(size.max(2))];
        for _ in sizes.len()..size {
            let index = self.rng.usize(..sizes.len());
            sizes[index] += 1;
        }
        sizes
    }

    fn pause(&mut self) -> Made {
        let pause = self.builder.pause();
        self.add(Statement::Pause(pause), Code::PAUSE.into())
    }

    fn emit(&mut self, scope: &Scope, signal: SignalId) -> Made {
        let value = self.signals[signal.index()].1.map(|ty| self.expression(scope, ty));
        self.add(Statement::Emit { signal, value }, Code::TERMINATE.into())
    }

    fn sequence(&mut self, items: Vec<Made>) -> Made {
        let codes = items.iter().fold(Code::TERMINATE.into(), |codes: CodeSet, item| {
            match codes.contains(Code::TERMINATE) {
                true => codes.without(Code::TERMINATE).union(&item.1),
                false => codes,
            }
        });
        self.add(Statement::Sequence(items.iter().map(|item| item.0).collect()), codes)
    }

    fn together(&mut self, items: Vec<Made>) -> Made {
        let codes = items.iter().fold(Code::TERMINATE.into(), |k: CodeSet, item| k.max(&item.1));
        self.add(Statement::Parallel(items.iter().map(|item| item.0).collect()), codes)
    }

    /// Each variable that may be written goes to one branch alone, or is only read by all.
    fn parallel(
        &mut self,
        scope: &Scope,
        size: usize,
        branch: fn(&mut Self, &Scope, usize) -> Made,
    ) -> Made {
        let sizes = self.split(size);
        let mut scopes = vec![Scope { writable: Vec::new(), ..scope.clone() }; sizes.len()];
        for &variable in &scope.writable {
            let owner = self.rng.usize(..=sizes.len());
            for (index, scope) in scopes.iter_mut().enumerate().filter(|_| owner < sizes.len()) {
                match index == owner {
                    true => scope.writable.push(variable),
                    false => scope.readable.retain(|&other| other != variable),
                }
            }
        }
        let items = scopes.iter().zip(sizes).map(|(scope, size)| branch(self, scope, size));
        let items = items.collect();
        self.together(items)
    }

    fn conditional(&mut self, scope: &Scope, size: usize, on_data: bool) -> Made {
        let left = self.rng.usize(1..size);
        let (then, otherwise) = (self.statement(scope, left), self.statement(scope, size - left));
        if !on_data {
            let test = self.test(scope);
            return self.present(test, then, otherwise);
        }
        let condition = self.expression(scope, Type::Boolean);
        let codes = then.1.union(&otherwise.1);
        self.add(Statement::If { condition, then: then.0, otherwise: otherwise.0 }, codes)
    }

    fn present(&mut self, test: Test, then: Made, otherwise: Made) -> Made {
        let codes = then.1.union(&otherwise.1);
        self.add(Statement::Present { test, then: then.0, otherwise: otherwise.0 }, codes)
    }

    /// A statement that cannot terminate in the instant in which it starts.
    fn lasting(&mut self, scope: &Scope, size: usize) -> Made {
        let made = self.statement(scope, size);
        self.prolong(made)
    }

    fn prolong(&mut self, made: Made) -> Made {
        if !made.1.contains(Code::TERMINATE) {
            return made;
        }
        let pause = self.pause();
        match self.rng.u8(..4) {
            0 => self.sequence(vec![pause, made]),
            1 => self.together(vec![made, pause]),
            _ => self.sequence(vec![made, pause]),
        }
    }

    fn looping(&mut self, scope: &Scope, size: usize) -> Made {
        let Made(body, codes) = self.lasting(scope, size);
        self.add(Statement::Loop(body), codes)
    }

    /// `({(p ; 1 ; q) | r} \ s)*`, in which `q` meets the `p` and `r` of the next incarnation.
    fn reincarnation(&mut self, scope: &Scope, size: usize) -> Made {
        let made = self.local(scope, |this, scope, _| {
            this.trap(scope, |this, scope| {
                this.parallel(scope, size, |this, scope, size| {
                    let [before, after] = [(); 2].map(|()| this.brief(scope, size / 2));
                    let items = vec![before, this.pause(), after];
                    this.sequence(items)
                })
            })
        });
        let Made(body, codes) = self.prolong(made);
        self.add(Statement::Loop(body), codes)
    }

    /// Often small, so that the loop around it comes round.
    fn brief(&mut self, scope: &Scope, size: usize) -> Made {
        let size = if self.chance(75) { size.min(2) } else { size };
        self.statement(scope, size)
    }

    /// `s` causes `t` in one branch of a test, and `t` causes `s` in the other.
    fn false_cycle(&mut self, scope: &Scope, size: usize) -> Made {
        self.local(scope, |this, scope, first| {
            this.local(scope, |this, scope, second| {
                let [then, otherwise] =
                    [(first, second), (second, first)].map(|(cause, effect)| {
                        let (emit, other) =
                            (this.emit(scope, effect), this.statement(scope, size / 3));
                        this.present(Test::Signal(cause), emit, other)
                    });
                let test = this.test(scope);
                let items = vec![this.atom(scope), this.present(test, then, otherwise)];
                this.sequence(items)
            })
        })
    }

    fn abort(&mut self, scope: &Scope, size: usize, count: Option<Count>) -> Made {
        let Made(body, codes) = match self.rng.bool() {
            true => self.looping(scope, size - 1),
            false => self.statement(scope, size - 1),
        };
        let test = self.test(scope);
        self.add(Statement::Abort { test, count, body }, codes)
    }

    fn counted(
        &mut self,
        scope: &Scope,
        user: impl FnOnce(&mut Self, &Scope, Count) -> Made,
    ) -> Made {
        if !self.with_data(50) {
            let count = self.builder.count(Amount::Constant(self.rng.u32(1..=4)));
            return user(self, scope, count);
        }
        self.var(scope, Type::Integer, true, |this, scope, variable| {
            let count = this.builder.count(Amount::Variable(variable));
            user(this, &scope, count)
        })
    }

    fn trap(&mut self, scope: &Scope, body: impl FnOnce(&mut Self, &Scope) -> Made) -> Made {
        let Made(body, codes) = body(self, &Scope { traps: scope.traps + 1, ..scope.clone() });
        self.add(Statement::Trap(body), codes.down())
    }

    fn local(
        &mut self,
        scope: &Scope,
        body: impl FnOnce(&mut Self, &Scope, SignalId) -> Made,
    ) -> Made {
        let signal = self.declare(SignalKind::Local);
        let ty = self.signals[signal.index()].1.filter(|_| self.rng.bool());
        let initial = ty.map(|ty| self.expression(scope, ty));
        let mut inner = scope.clone();
        inner.signals.push(signal);
        let Made(body, codes) = body(self, &inner, signal);
        self.add(Statement::Signal { signal, initial, body }, codes)
    }

    fn var(
        &mut self,
        scope: &Scope,
        ty: Type,
        initialised: bool,
        body: impl FnOnce(&mut Self, Scope, VariableId) -> Made,
    ) -> Made {
        let name = format!("x{}", self.variables.len());
        let variable = self.builder.variable(Variable { name, ty, span: Span::default() });
        self.variables.push(ty);
        let initial = initialised.then(|| self.expression(scope, ty));
        let mut inner = scope.clone();
        inner.readable.push(variable);
        let Made(body, codes) = body(self, inner, variable);
        self.add(Statement::Var { variable, initial, body }, codes)
    }
}
