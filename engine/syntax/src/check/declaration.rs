//! Declarations (Primer, §4.3 to §4.5). Each can use only what is declared before it.

use std::collections::HashSet;
use std::rc::Rc;

use lockstep_kernel::BinaryOperator::{Add, And, Multiply, Or};

use super::scope::{Object, Role};
use super::{Checker, Ty, operator_result, primitive};
use crate::ast::{
    DataDeclaration, Declaration, Direction, Function, Name, NameId, Operator, SignalDeclaration,
    Space,
};
use crate::code;

impl<'a> Checker<'a, '_> {
    pub(super) fn interface(&mut self, declarations: &[Declaration<'a>]) -> Vec<Object<'a>> {
        let mut objects = Vec::new();
        for declaration in declarations {
            let object = match declaration {
                Declaration::Type(name) => Object::new(Space::Type, *name, Role::Plain, None),
                Declaration::Constant(constant) => self.data(constant, Role::Plain),
                Declaration::Routine(space, signature) => {
                    let lists = [&signature.references, &signature.values];
                    let types = lists.map(|list| list.iter().map(|ty| self.ty(ty)).collect());
                    let result = signature.result.map(|ty| self.ty(&ty));
                    let routine = Object::new(*space, signature.name, Role::Plain, result);
                    Object { parameters: Some(Rc::new(types)), ..routine }
                }
                Declaration::Signal(direction, signal) => {
                    if *direction == Direction::Sensor {
                        self.sensor(signal);
                    }
                    self.signal(signal, Space::Signal, Role::Signal(*direction))
                }
                Declaration::Relation { signals, .. } => {
                    self.relation(signals);
                    continue;
                }
            };
            self.declare(&object, NameId::TICK);
            objects.push(object);
        }
        objects
    }

    pub(super) fn ty(&mut self, name: &Name<'a>) -> Ty<'a> {
        match primitive(name.text) {
            Some(ty) => Ty::Primitive(ty),
            None => self.resolve(Space::Type, name).map_or(Ty::Unknown, |_| Ty::Host(name.text)),
        }
    }

    pub(super) fn data(&mut self, data: &DataDeclaration<'a>, role: Role) -> Object<'a> {
        let ty = self.ty(&data.ty);
        if let Some(value) = &data.value {
            self.expect(value, ty);
        }
        Object::new(Space::Data, data.name, role, Some(ty))
    }

    /// A signal, a sensor or a trap.
    pub(super) fn signal(
        &mut self,
        signal: &SignalDeclaration<'a>,
        space: Space,
        role: Role,
    ) -> Object<'a> {
        let ty = signal.ty.map(|ty| self.ty(&ty));
        if let Some((initial, ty)) = signal.initial.as_ref().zip(ty) {
            self.expect(initial, ty);
        }
        if let Some((function, ty)) = signal.combine.zip(ty) {
            self.combination(function, ty);
        }
        Object::new(space, signal.name, role, ty)
    }

    fn combination(&mut self, function: Function<'a>, ty: Ty<'a>) {
        let (fits, name, span) = match function {
            Function::Operator(operator, span) => {
                let commutes = matches!(operator, Operator::Binary(Add | Multiply | And | Or));
                let result = operator_result(operator, &[ty, ty]);
                (commutes && result.is_some_and(|it| it.fits(ty)), operator.spelling(), span)
            }
            Function::Named(name) => {
                let Some(function) = self.resolve(Space::Function, &name) else { return };
                let parameters = function.parameters.iter().flat_map(|lists| &lists[1]);
                let types: Vec<&Ty> = parameters.chain(&function.ty).take(4).collect();
                (types.len() == 3 && types.iter().all(|it| it.fits(ty)), name.text, name.span)
            }
        };
        if !fits {
            let message = format!("`{name}` cannot combine values of type {ty}");
            self.report
                .error(code::TYPE_MISMATCH, span, message)
                .hint("numbers combine with `+` or `*`, booleans with `and` or `or`");
        }
    }

    fn sensor(&mut self, sensor: &SignalDeclaration) {
        if sensor.ty.is_none() || sensor.initial.is_some() || sensor.combine.is_some() {
            let message = "a sensor has a type, and no initial value or combination";
            self.report
                .error(code::MISUSE, sensor.name.span, message)
                .hint(format!("write `sensor {} : integer`", sensor.name.text));
        }
    }

    fn relation(&mut self, signals: &[Name<'a>]) {
        use Direction::{Input, InputOutput, Return};
        let mut seen = HashSet::new();
        for name in signals {
            let Some(signal) = self.resolve(Space::Signal, name) else { continue };
            let fault = match signal.role {
                _ if !seen.insert(name.text) => "occurs twice in this relation",
                Role::Signal(Input | InputOutput | Return) => continue,
                _ => "is not an input signal, so it cannot be in a relation",
            };
            self.report.error(code::MISUSE, name.span, format!("`{}` {fault}", name.text));
        }
    }
}
