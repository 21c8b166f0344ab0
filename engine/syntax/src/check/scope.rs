//! What is declared at a point of a module, and the look-up of names.

use std::collections::HashMap;
use std::rc::Rc;

use lockstep_kernel::Span;

use super::types::PRIMITIVES;
use super::{Checker, Ty};
use crate::ast::{Direction, Name, NameId, Space};
use crate::code;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Signal(Direction),
    Tick,
    Variable,
    /// Anything that its space says enough about.
    Plain,
}

#[derive(Clone)]
pub(super) struct Object<'a> {
    pub space: Space,
    pub name: Name<'a>,
    pub role: Role,
    /// Of its value, or of a function's result.
    pub ty: Option<Ty<'a>>,
    /// The types of a routine's reference parameters, and of its value parameters.
    pub parameters: Option<Rc<[Vec<Ty<'a>>; 2]>>,
}

impl<'a> Object<'a> {
    pub fn new(space: Space, name: Name<'a>, role: Role, ty: Option<Ty<'a>>) -> Object<'a> {
        Object { space, name, role, ty, parameters: None }
    }

    pub fn is_sensor(&self) -> bool {
        self.role == Role::Signal(Direction::Sensor)
    }

    /// What it is, if that forbids emitting it.
    pub fn unemittable(&self) -> Option<&'static str> {
        match self.role {
            Role::Tick => Some("the clock"),
            Role::Signal(Direction::Sensor) => Some("a sensor"),
            Role::Signal(Direction::Return) => Some("a return signal"),
            _ => None,
        }
    }
}

/// For each name, its declarations from the outermost to the innermost.
pub(super) struct Scope<'a>(HashMap<(Space, &'a str), Vec<Object<'a>>>);

impl Default for Scope<'_> {
    fn default() -> Self {
        let name = Name { text: "tick", span: Span::default(), id: NameId::TICK };
        let mut scope = Scope(HashMap::new());
        scope.push(Object::new(Space::Signal, name, Role::Tick, None));
        scope
    }
}

impl<'a> Scope<'a> {
    pub fn push(&mut self, object: Object<'a>) {
        self.0.entry((object.space, object.name.text)).or_default().push(object);
    }

    pub fn pop(&mut self, object: &Object<'a>) {
        self.0.entry((object.space, object.name.text)).or_default().pop();
    }

    pub fn get(&self, space: Space, name: &'a str) -> Option<&Object<'a>> {
        self.0.get(&(space, name))?.last()
    }

    pub fn names(&self, space: Space) -> impl Iterator<Item = &'a str> {
        let visible = self.0.values().filter_map(|objects| objects.last());
        let predefined = PRIMITIVES.iter().filter(move |_| space == Space::Type);
        let declared = visible.filter(move |it| it.space == space).map(|it| it.name.text);
        declared.chain(predefined.map(|ty| -> &'a str { ty.name() }))
    }
}

impl<'a> Checker<'a, '_> {
    /// Records what a name refers to, or reports that it refers to nothing.
    pub(super) fn resolve(&mut self, space: Space, name: &Name<'a>) -> Option<Object<'a>> {
        if let Some(object) = self.scope.get(space, name.text) {
            self.resolved.declarations[name.id.index()] = object.name.id;
            return Some(object.clone());
        }
        let text = name.text;
        let declared_as = |space| self.scope.get(space, text);
        let valued_signal = declared_as(Space::Signal).is_some_and(|signal| signal.ty.is_some());
        let hint = match space {
            Space::Data if valued_signal => {
                Some(format!("the signal's value is written `?{text}`"))
            }
            Space::Data if declared_as(Space::Signal).is_some() => {
                Some(format!("`{text}` is a signal: test it apart from data, with `present`"))
            }
            Space::Signal if declared_as(Space::Data).is_some() => {
                Some(format!("`{text}` is data: test it apart from signals, with `if`"))
            }
            Space::Signal if declared_as(Space::Handled).is_some() => {
                Some(format!("the trap's value is written `??{text}`"))
            }
            Space::Handled if declared_as(Space::Trap).is_some() => {
                Some("a trap can be tested and read only in its own handlers".to_owned())
            }
            Space::Trap if declared_as(Space::Handled).is_some() => {
                Some("a handler runs outside its trap".to_owned())
            }
            _ => None,
        };
        let message = format!("there is no {} `{text}` here", space.noun());
        let error = self.report.error(code::UNKNOWN_NAME, name.span, message);
        match hint {
            Some(hint) => _ = error.hint(hint),
            None => error.suggest(text, self.scope.names(space)),
        }
        None
    }

    /// Declares `object`, which may hide a declaration only if that is written before `list`, the
    /// first name of its own list.
    pub(super) fn declare(&mut self, object: &Object<'a>, list: NameId) {
        let Object { space, name, .. } = object;
        let hidden = self.scope.get(*space, name.text).map(|hidden| hidden.name);
        let predefined = match space {
            Space::Type => super::primitive(name.text).is_some(),
            Space::Signal => name.text == "tick",
            _ => false,
        };
        if predefined {
            let message = format!("the {} `{}` is predefined", space.noun(), name.text);
            self.report.error(code::REDECLARED, name.span, message);
        } else if let Some(first) = hidden.filter(|hidden| hidden.id.0 >= list.0) {
            let message = format!("`{}` is declared twice", name.text);
            self.report
                .error(code::REDECLARED, name.span, message)
                .see("the first declaration is", first.span);
        }
        self.scope.push(object.clone());
    }

    /// Runs `body` with a list of local declarations in scope.
    pub(super) fn within(&mut self, objects: &[Object<'a>], body: impl FnOnce(&mut Self)) {
        objects.iter().for_each(|object| self.declare(object, objects[0].name.id));
        body(self);
        objects.iter().for_each(|object| self.scope.pop(object));
    }
}
