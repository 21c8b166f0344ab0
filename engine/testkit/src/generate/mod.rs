//! Random well-formed programs.

mod operands;
mod statements;

use lockstep_kernel::{
    BinaryOperator, Builder, Kernel, Relation, RelationRule, Signal, SignalId, SignalKind, Span,
    Type, VariableId,
};

use crate::Rng;
use crate::events::value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    Pure,
    Data,
}

struct Generator {
    rng: Rng,
    builder: Builder,
    profile: Profile,
    /// The kind and type of each signal so far.
    signals: Vec<(SignalKind, Option<Type>)>,
    variables: Vec<Type>,
    /// How often, in percent, a test or a read picks a signal that the program may emit. Much of
    /// that makes cycles, and little makes long lives, so it differs between programs.
    feedback: u8,
}

#[derive(Clone, Default)]
struct Scope {
    signals: Vec<SignalId>,
    readable: Vec<VariableId>,
    writable: Vec<VariableId>,
    traps: u32,
}

/// The same seed and profile always give the same program.
pub fn program(seed: u64, profile: Profile) -> Kernel {
    let mut rng = Rng::with_seed(seed);
    let feedback = rng.u8(3..if profile == Profile::Data { 35 } else { 60 });
    let builder = Builder::new("random", Vec::new());
    let (signals, variables) = (Vec::new(), Vec::new());
    let mut generator = Generator { rng, builder, profile, signals, variables, feedback };
    let strict = generator.with_data(15);
    generator.builder.set_strict(strict);
    let scope = generator.interface();
    generator.root(&scope);
    generator.builder.finish().unwrap_or_else(|error| panic!("seed {seed}: {error}"))
}

impl Generator {
    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn with_data(&mut self, percent: u8) -> bool {
        self.profile == Profile::Data && self.chance(percent)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    fn any_type(&mut self) -> Type {
        use Type::*;
        self.pick(&[Integer, Integer, Integer, Integer, Boolean, Boolean, Float, Double, String])
    }

    fn interface(&mut self) -> Scope {
        let mut kinds = vec![SignalKind::Input; self.rng.usize(1..=3)];
        kinds.extend(vec![SignalKind::Output; self.rng.usize(2..=4)]);
        kinds.extend(self.chance(25).then_some(SignalKind::InputOutput));
        kinds.extend(self.with_data(35).then_some(SignalKind::Sensor));
        self.rng.shuffle(&mut kinds);
        let signals: Vec<SignalId> = kinds.into_iter().map(|kind| self.declare(kind)).collect();
        let mut inputs = signals.clone();
        inputs.retain(|id| {
            matches!(self.signals[id.index()].0, SignalKind::Input | SignalKind::InputOutput)
        });
        if inputs.len() >= 2 && self.chance(35) {
            self.rng.shuffle(&mut inputs);
            let rule = match self.rng.bool() {
                true => RelationRule::Implication(inputs[0], inputs[1]),
                false => RelationRule::Exclusion(inputs[..self.rng.usize(2..=inputs.len())].into()),
            };
            self.builder.relation(Relation { rule, span: Span::default() });
        }
        Scope { signals, ..Scope::default() }
    }

    fn declare(&mut self, kind: SignalKind) -> SignalId {
        // Local signals share two names, so that they shadow each other.
        let name = match kind {
            SignalKind::Local => self.pick(&["s", "t"]).to_owned(),
            SignalKind::Output => format!("O{}", self.signals.len()),
            _ => format!("I{}", self.signals.len()),
        };
        let mut signal = Signal::pure(name, kind);
        if kind == SignalKind::Sensor || self.with_data(60) {
            let ty = self.any_type();
            signal.ty = Some(ty);
            if kind != SignalKind::Sensor && ty != Type::String && self.chance(88) {
                signal.combine = Some(self.pick(match ty {
                    Type::Boolean => &[BinaryOperator::And, BinaryOperator::Or],
                    _ => &[BinaryOperator::Add, BinaryOperator::Multiply],
                }));
            }
            if kind != SignalKind::Local && self.chance(50) {
                signal.initial = Some(value(ty, &mut self.rng));
            }
        }
        self.signals.push((kind, signal.ty));
        self.builder.signal(signal)
    }

    /// One of the signals in scope that suit, leaning towards the innermost.
    fn signal(
        &mut self,
        scope: &Scope,
        suits: impl Fn(SignalKind, Option<Type>) -> bool,
    ) -> Option<SignalId> {
        let mut suitable = scope.signals.clone();
        suitable.retain(|id| suits(self.signals[id.index()].0, self.signals[id.index()].1));
        let innermost = *suitable.last()?;
        let is_local = self.signals[innermost.index()].0 == SignalKind::Local;
        Some(if is_local && self.chance(35) { innermost } else { self.pick(&suitable) })
    }
}
