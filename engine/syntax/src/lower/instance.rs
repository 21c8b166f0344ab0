//! Instances of modules: what the objects of an interface mean (Primer, §4.7.16).
//!
//! A data object means what renames it; or else what its name means in the nearest enclosing
//! module that declares it; or else what its own declaration or the options say.

use std::collections::HashMap;

use lockstep_kernel::{
    BinaryOperator, Expression, Relation, RelationRule, Signal, SignalKind, Span, Type, Value,
};

use super::host::HostUse;
use super::terms::Piece;
use super::{Lowering, Meaning, stand_in};
use crate::ast::{
    self, Actual, DataDeclaration, Declaration, Direction, Function, Module, Name, NameId,
    Operator, Renaming, SignalDeclaration, Signature, Space,
};
use crate::check::{Ty, operator_result, primitive};
use crate::code;

#[derive(Clone)]
pub(super) struct ConstantValue<'a> {
    pub value: Value,
    /// The host object for want of which `value` is a stand-in. It counts only once the constant
    /// is used.
    pub lacks: Option<HostUse<'a>>,
    /// It comes from a renaming, which overrides the values that declarations give.
    renamed: bool,
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn main(&mut self) {
        let main = self.program.main;
        self.enter(main, HashMap::new());
        for declaration in &main.declarations {
            match declaration {
                Declaration::Signal(direction, signal) => self.interface_signal(*direction, signal),
                Declaration::Relation { signals, is_implication, span } => {
                    self.relation(signals, *is_implication, *span);
                }
                _ => {}
            }
        }
        let _root = self.statement(&main.body);
    }

    /// `run M [renamings]` ⇒ the body of M. Its signal declarations and relations are discarded.
    pub(super) fn run(&mut self, name: &Name, renamings: &[Renaming<'a>]) -> Piece {
        let index = self.program.find(name).expect("every module that is run was found");
        let module = &self.program.modules[index];
        for &(formal, actual) in self.resolved.connections(name) {
            self.meanings[formal.index()] = self.meanings[actual.index()].clone();
        }
        let renamed = renamings.iter().filter(|renaming| renaming.space != Space::Signal);
        let renamed = renamed.map(|it| (self.resolved.declaration(&it.formal), self.actual(it)));
        self.enter(module, renamed.collect());
        let body = self.statement(&module.body);
        for (space, name) in module.declarations.iter().filter_map(data_object) {
            self.enclosing.entry((space, name.text)).or_default().pop();
        }
        body
    }

    fn actual(&self, renaming: &Renaming<'a>) -> Meaning<'a> {
        match &renaming.actual {
            Actual::Operator(operator, _) => Meaning::Operator(*operator),
            Actual::Literal(value, _) => Meaning::Constant(ConstantValue {
                value: value.clone(),
                lacks: None,
                renamed: true,
            }),
            Actual::Name(name) if renaming.space == Space::Type => Meaning::Type(self.ty(name)),
            Actual::Name(name) => match self.meaning(name).clone() {
                Meaning::Constant(it) => Meaning::Constant(ConstantValue { renamed: true, ..it }),
                other => other,
            },
        }
    }

    /// Defines the module's data objects.
    fn enter(&mut self, module: &Module<'a>, mut renamed: HashMap<NameId, Meaning<'a>>) {
        for declaration in &module.declarations {
            let Some((space, name)) = data_object(declaration) else { continue };
            let declarations = self.enclosing.entry((space, name.text)).or_default();
            let outer =
                declarations.last().map(|it| (it.span, self.meanings[it.id.index()].clone()));
            declarations.push(name);
            let meaning = renamed.remove(&name.id).unwrap_or_else(|| match declaration {
                Declaration::Constant(constant) => {
                    Meaning::Constant(self.constant(constant, outer))
                }
                Declaration::Routine(Space::Function, function) => self.function(function, outer),
                _ => match outer {
                    Some((_, meaning)) => meaning,
                    None if space == Space::Type => Meaning::Type(Ty::Host(name.text)),
                    None => Meaning::HostRoutine(name.text),
                },
            });
            self.define(&name, meaning);
        }
    }

    fn constant(
        &mut self,
        constant: &DataDeclaration<'a>,
        outer: Option<(Span, Meaning<'a>)>,
    ) -> ConstantValue<'a> {
        let ty = self.ty(&constant.ty);
        let own = match &constant.value {
            Some(value) => self.evaluate(value, ty),
            None => self.supplied(&constant.name, ty),
        };
        let Some((there, Meaning::Constant(outer))) = outer else {
            self.adopted.extend(constant.value.is_none().then_some(constant.name.text));
            return own;
        };
        let both_valued = constant.value.is_some() && own.lacks.or(outer.lacks).is_none();
        let differs = both_valued && !outer.renamed && own.value != outer.value;
        if differs || own.value.ty() != outer.value.ty() {
            self.conflict(&constant.name, there);
            return ConstantValue { lacks: None, ..own };
        }
        let is_open = outer.lacks.is_some() && !outer.renamed;
        if is_open && constant.value.is_some() { own } else { outer }
    }

    fn supplied(&mut self, name: &Name<'a>, ty: Ty<'a>) -> ConstantValue<'a> {
        let supplied = self.options.constants.get(name.text);
        let (value, space, lacking) = match ty {
            Ty::Primitive(ty) => (supplied.and_then(|it| it.read_as(ty)), Space::Data, name.text),
            Ty::Host(host) => (None, Space::Type, host),
            Ty::Unknown => unreachable!("every type was resolved"),
        };
        if supplied.is_some() && value.is_none() {
            let message = format!("the value supplied for `{}` is not of type {ty}", name.text);
            self.report.error(code::BAD_CONSTANT, name.span, message);
        }
        let is_lacking = supplied.is_none();
        ConstantValue {
            value: value.unwrap_or_else(|| stand_in(ty)),
            lacks: is_lacking.then_some(HostUse { space, name: lacking, span: name.span }),
            renamed: false,
        }
    }

    fn function(
        &mut self,
        function: &Signature<'a>,
        outer: Option<(Span, Meaning<'a>)>,
    ) -> Meaning<'a> {
        let result = function.result.map_or(Ty::Unknown, |ty| self.ty(&ty));
        let own = Meaning::HostFunction(function.name.text, result);
        let Some((there, outer)) = outer else { return own };
        let parameters: Vec<Ty> = function.values.iter().map(|ty| self.ty(ty)).collect();
        let outer_result = match outer {
            Meaning::Operator(operator) => operator_result(operator, &parameters),
            Meaning::HostFunction(_, result) => Some(result),
            _ => None,
        };
        if outer_result == Some(result) {
            return outer;
        }
        self.conflict(&function.name, there);
        own
    }

    fn conflict(&mut self, name: &Name, outer: Span) {
        let message =
            format!("`{}` is declared otherwise in a module that runs this one", name.text);
        self.report
            .error(code::CONFLICTING_DECLARATION, name.span, message)
            .see("data objects are global; the other declaration is", outer);
    }

    /// Computes a value that is needed before the program starts.
    fn evaluate(&mut self, expression: &ast::Expression<'a>, ty: Ty) -> ConstantValue<'a> {
        let uses_before = self.host_uses.len();
        let reads_signal = expression.reads_signal();
        let folded = (!reads_signal).then(|| self.expression(expression));
        let lacks = self.host_uses.drain(uses_before..).next();
        let value = match folded {
            Some(Expression::Literal(value)) => value,
            _ => {
                if lacks.is_none() {
                    let why = if reads_signal { "reads a signal" } else { "divides by zero" };
                    let message =
                        format!("this value is needed before the program starts, but it {why}");
                    self.report.error(code::NOT_CONSTANT, expression.span, message);
                }
                stand_in(ty)
            }
        };
        ConstantValue { value, lacks, renamed: false }
    }

    pub(super) fn ty(&self, name: &Name) -> Ty<'a> {
        match (primitive(name.text), self.meaning(name)) {
            (Some(ty), _) => Ty::Primitive(ty),
            (None, Meaning::Type(ty)) => *ty,
            _ => unreachable!("every type was resolved"),
        }
    }

    /// The type of a signal or a variable. Holding a value of a host type is a use of that type.
    pub(super) fn stored_type(&mut self, name: &Name) -> Type {
        let ty = self.ty(name);
        if let Ty::Host(host) = ty {
            self.host_uses.push(HostUse { space: Space::Type, name: host, span: name.span });
        }
        stand_in(ty).ty()
    }

    /// The signal without its initial value.
    pub(super) fn signal(&mut self, signal: &SignalDeclaration<'a>, kind: SignalKind) -> Signal {
        let ty = signal.ty.map(|ty| self.stored_type(&ty));
        let combine = signal.combine.and_then(|function| self.combination(function));
        let Name { text, span, .. } = signal.name;
        Signal { name: text.to_owned(), kind, ty, combine, initial: None, span }
    }

    fn combination(&mut self, function: Function<'a>) -> Option<BinaryOperator> {
        use BinaryOperator::{Add, And, Multiply, Or};
        let (meaning, span) = match function {
            Function::Operator(operator, span) => (Meaning::Operator(operator), span),
            Function::Named(name) => (self.meaning(&name).clone(), name.span),
        };
        match meaning {
            Meaning::Operator(Operator::Binary(it @ (Add | Multiply | And | Or))) => {
                return Some(it);
            }
            Meaning::Operator(operator) => {
                let message =
                    format!("renamed to `{}`, this cannot combine values", operator.spelling());
                self.report.error(code::TYPE_MISMATCH, span, message);
            }
            Meaning::HostFunction(name, _) => {
                self.host_uses.push(HostUse { space: Space::Function, name, span });
            }
            _ => unreachable!("a function was resolved"),
        }
        None
    }

    fn interface_signal(&mut self, direction: Direction, declared: &SignalDeclaration<'a>) {
        let kind = match direction {
            Direction::Input | Direction::Return => SignalKind::Input,
            Direction::Output => SignalKind::Output,
            Direction::InputOutput => SignalKind::InputOutput,
            Direction::Sensor => SignalKind::Sensor,
            Direction::Local => SignalKind::Local,
        };
        let mut signal = self.signal(declared, kind);
        if let Some((initial, ty)) = declared.initial.as_ref().zip(declared.ty) {
            let ConstantValue { value, lacks, .. } = self.evaluate(initial, self.ty(&ty));
            self.host_uses.extend(lacks);
            signal.initial = Some(value);
        }
        let id = self.terms.builder.signal(signal);
        if !self.resolved.is_raised(&declared.name) {
            self.settled.insert(id);
        }
        self.define(&declared.name, Meaning::Signal(id));
    }

    fn relation(&mut self, signals: &[Name], is_implication: bool, span: Span) {
        if self.options.ignore_relations {
            return;
        }
        let signals: Vec<_> = signals.iter().map(|name| self.signal_id(name)).collect();
        let rule = match is_implication {
            true => RelationRule::Implication(signals[0], signals[1]),
            false => RelationRule::Exclusion(signals),
        };
        self.terms.builder.relation(Relation { rule, span });
    }
}

fn data_object<'a>(declaration: &Declaration<'a>) -> Option<(Space, Name<'a>)> {
    match declaration {
        Declaration::Type(name) => Some((Space::Type, *name)),
        Declaration::Constant(constant) => Some((Space::Data, constant.name)),
        Declaration::Routine(space, signature) => Some((*space, signature.name)),
        Declaration::Signal(..) | Declaration::Relation { .. } => None,
    }
}
