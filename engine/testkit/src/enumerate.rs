//! Every small pure program.

use lockstep_kernel::{
    Amount, Builder, Code, Kernel, NodeId, Signal, SignalId, SignalKind, Span, Statement,
    TermError, Test,
};

/// A statement without its children. A signal is 0 for `I`, 1 for `O`, then the open declarations.
#[derive(Clone, Copy)]
enum Form {
    Nothing,
    Pause,
    Exit(u32),
    Emit(usize),
    Await(usize),
    Suspend(usize),
    Abort(usize),
    Trap,
    Shift,
    Loop,
    RepeatTwice,
    Declare,
    Present(usize),
    Sequence,
    Parallel,
}

/// What is in scope where a statement is still to be chosen.
#[derive(Clone, Copy)]
struct Hole {
    signals: usize,
    traps: u32,
}

/// Calls `visit` on every well-formed program of at most `max_size` statements, over an input `I`,
/// an output `O` and local signals. Tests are single signals, `I` is never emitted, and the only
/// count is that of `repeat 2`. Each added statement multiplies their number by about fifteen.
pub fn small_programs(max_size: usize, mut visit: impl FnMut(&Kernel)) {
    fill(&mut Vec::new(), &[Hole { signals: 2, traps: 0 }], max_size, &mut visit);
}

/// `forms` is a program in prefix order, and the last of `holes` comes next.
fn fill(forms: &mut Vec<Form>, holes: &[Hole], room: usize, visit: &mut dyn FnMut(&Kernel)) {
    let Some((&hole, later)) = holes.split_last() else {
        return match build(forms) {
            Ok(kernel) => visit(&kernel),
            Err(TermError::InstantaneousLoops(_)) => {}
            Err(error) => panic!("an enumerated program is malformed: {error}"),
        };
    };
    for form in hole.forms() {
        let (inner, arity) = hole.inside(form);
        if later.len() + arity < room {
            forms.push(form);
            fill(forms, &[later, &[inner; 2][..arity]].concat(), room - 1, visit);
            forms.pop();
        }
    }
}

impl Hole {
    fn forms(self) -> impl Iterator<Item = Form> {
        use Form::*;
        let tests = (0..self.signals).flat_map(|s| [Await(s), Suspend(s), Abort(s), Present(s)]);
        [Nothing, Pause, Trap, Shift, Loop, RepeatTwice, Declare, Sequence, Parallel]
            .into_iter()
            .chain((0..self.traps).map(Exit))
            .chain((1..self.signals).map(Emit))
            .chain(tests)
    }

    /// What the children of `form` see, and their number.
    fn inside(self, form: Form) -> (Hole, usize) {
        use Form::*;
        match form {
            Nothing | Pause | Exit(_) | Emit(_) | Await(_) => (self, 0),
            Suspend(_) | Abort(_) | Loop | RepeatTwice => (self, 1),
            Trap => (Hole { traps: self.traps + 1, ..self }, 1),
            Shift => (Hole { traps: self.traps.saturating_sub(1), ..self }, 1),
            Declare => (Hole { signals: self.signals + 1, ..self }, 1),
            Present(_) | Sequence | Parallel => (self, 2),
        }
    }
}

fn build(forms: &[Form]) -> Result<Kernel, TermError> {
    let mut builder = Builder::new("small", Vec::new());
    let input = builder.signal(Signal::pure("I", SignalKind::Input));
    let output = builder.signal(Signal::pure("O", SignalKind::Output));
    add(&mut builder, &mut forms.iter(), &[input, output]);
    builder.finish()
}

fn add(builder: &mut Builder, forms: &mut std::slice::Iter<Form>, scope: &[SignalId]) -> NodeId {
    let form = *forms.next().expect("every hole is filled");
    let test = |signal: usize| Test::Signal(scope[signal]);
    let mut child = |builder: &mut Builder| add(builder, forms, scope);
    let statement = match form {
        Form::Nothing => Statement::Nothing,
        Form::Pause => Statement::Pause(builder.pause()),
        Form::Exit(traps) => Statement::Exit(Code(2 + traps)),
        Form::Emit(s) => Statement::Emit { signal: scope[s], value: None },
        Form::Await(s) => Statement::AwaitImmediate { test: test(s), pause: builder.pause() },
        Form::Suspend(s) => Statement::Suspend { test: test(s), body: child(builder) },
        Form::Abort(s) => Statement::Abort { test: test(s), count: None, body: child(builder) },
        Form::Trap => Statement::Trap(child(builder)),
        Form::Shift => Statement::Shift(child(builder)),
        Form::Loop => Statement::Loop(child(builder)),
        Form::RepeatTwice => {
            Statement::Repeat { count: builder.count(Amount::Constant(2)), body: child(builder) }
        }
        Form::Declare => {
            let name = format!("s{}", scope.len() - 1);
            let signal = builder.signal(Signal::pure(name, SignalKind::Local));
            let body = add(builder, forms, &[scope, &[signal]].concat());
            Statement::Signal { signal, initial: None, body }
        }
        Form::Present(s) => {
            Statement::Present { test: test(s), then: child(builder), otherwise: child(builder) }
        }
        Form::Sequence => Statement::Sequence(vec![child(builder), child(builder)]),
        Form::Parallel => Statement::Parallel(vec![child(builder), child(builder)]),
    };
    builder.add(statement, Span::default())
}
