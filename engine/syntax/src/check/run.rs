//! `run`: each object of the module's interface meets what renames it, or else what has its name
//! here (Primer, §4.7.16).

use std::collections::HashMap;
use std::rc::Rc;

use lockstep_kernel::Span;

use super::scope::{Object, Role};
use super::{Checker, Ty, operator_result};
use crate::ast::{Actual, Name, NameId, Renaming, Space};
use crate::code;

impl<'a> Checker<'a, '_> {
    pub(super) fn run(&mut self, module: &Name<'a>, renamings: &[Renaming<'a>]) {
        let Some(index) = self.program.find(module) else { return };
        let interface = self.interfaces[index].clone();
        let renamed = self.match_renamings(module, &interface, renamings);
        let mut types: HashMap<&str, Ty> = HashMap::new();
        let mut connections = Vec::new();
        // A type is declared before it is used, so its renaming is known by then.
        for formal in &interface {
            let formal = substitute(formal, &types);
            let actual = match renamed.get(&formal.name.id) {
                Some(Actual::Name(name)) if formal.space == Space::Type => {
                    types.insert(formal.name.text, self.ty(name));
                    None
                }
                Some(actual) => self.renaming(&formal, actual),
                None => self.capture(&formal, module),
            };
            if let Some((actual, span)) = actual.filter(|_| formal.space == Space::Signal) {
                self.connect(&formal, &actual, span);
                connections.push((formal.name.id, actual.name.id));
            }
        }
        self.resolved.connections.insert(module.id, connections);
    }

    /// What replaces each object of the interface that is renamed.
    fn match_renamings<'s>(
        &mut self,
        module: &Name,
        interface: &[Object<'a>],
        renamings: &'s [Renaming<'a>],
    ) -> HashMap<NameId, &'s Actual<'a>> {
        let declared: HashMap<_, _> =
            interface.iter().map(|it| ((it.space, it.name.text), it.name.id)).collect();
        let mut renamed = HashMap::new();
        for Renaming { space, actual, formal } in renamings {
            let Some(&id) = declared.get(&(*space, formal.text)) else {
                let message =
                    format!("module `{}` has no {} `{}`", module.text, noun(*space), formal.text);
                let error = self.report.error(code::UNKNOWN_NAME, formal.span, message);
                if matches!(actual, Actual::Name(it) if declared.contains_key(&(*space, it.text))) {
                    error.hint("the new name comes first: `New / Old`");
                } else {
                    let same_space = interface.iter().filter(|it| it.space == *space);
                    error.suggest(formal.text, same_space.map(|it| it.name.text));
                }
                continue;
            };
            self.resolved.declarations[formal.id.index()] = id;
            if renamed.insert(id, actual).is_some() {
                let message = format!("`{}` is renamed twice", formal.text);
                self.report.error(code::REDECLARED, formal.span, message);
            }
        }
        renamed
    }

    fn renaming(&mut self, formal: &Object<'a>, actual: &Actual<'a>) -> Option<(Object<'a>, Span)> {
        match actual {
            Actual::Literal(value, span) => {
                self.require(Ty::Primitive(value.ty()), formal.ty?, *span)
            }
            Actual::Operator(operator, span) => {
                let result = operator_result(*operator, &formal.parameters.as_ref()?[1]);
                if !result.zip(formal.ty).is_some_and(|(result, wanted)| result.fits(wanted)) {
                    let message =
                        format!("`{}` cannot replace `{}`", operator.spelling(), describe(formal));
                    self.report.error(code::TYPE_MISMATCH, *span, message);
                }
            }
            Actual::Name(name) => {
                let object = self.resolve(formal.space, name)?;
                if object.role == Role::Variable {
                    let message = format!("`{}` is a variable, not a constant", name.text);
                    self.report.error(code::MISUSE, name.span, message);
                }
                self.compare(formal, &object, code::TYPE_MISMATCH, name.span);
                return Some((object, name.span));
            }
        }
        None
    }

    fn capture(&mut self, formal: &Object<'a>, module: &Name) -> Option<(Object<'a>, Span)> {
        let text = formal.name.text;
        let is_signal = formal.space == Space::Signal;
        let Some(actual) = self.scope.get(formal.space, text).cloned() else {
            if is_signal {
                let message = format!(
                    "module `{}` needs the signal `{text}`, and there is none here",
                    module.text
                );
                self.report
                    .error(code::UNKNOWN_NAME, module.span, message)
                    .hint(format!("declare it, or rename it with `[signal Other / {text}]`"));
            }
            return None;
        };
        // A variable of that name is no part of the interface, and captures nothing.
        if actual.role != Role::Variable {
            let code = if is_signal { code::TYPE_MISMATCH } else { code::CONFLICTING_DECLARATION };
            self.compare(formal, &actual, code, module.span);
        }
        Some((actual, module.span))
    }

    fn compare(&mut self, formal: &Object, actual: &Object, code: &'static str, span: Span) {
        let fit = |one: &[Ty], other: &[Ty]| {
            one.len() == other.len() && one.iter().zip(other).all(|(a, b)| a.fits(*b))
        };
        let lists = formal.parameters.iter().zip(&actual.parameters);
        let same_parameters =
            lists.flat_map(|(a, b)| a.iter().zip(b.iter())).all(|(a, b)| fit(a, b));
        if !(same_parameters && fit(formal.ty.as_slice(), actual.ty.as_slice())) {
            let (noun, formal_text) = (noun(formal.space), describe(formal));
            let message =
                format!("the {noun} `{}` cannot stand for `{formal_text}`", describe(actual));
            self.report.error(code, span, message).see("the latter is declared", formal.name.span);
        }
    }

    fn connect(&mut self, formal: &Object, actual: &Object, span: Span) {
        let emitted = self.resolved.is_raised(&formal.name);
        self.resolved.raised[actual.name.id.index()] |= emitted;
        let (formal_name, name) = (formal.name.text, actual.name.text);
        let message = match actual.unemittable() {
            Some(what) if emitted => {
                format!(
                    "`{name}` is {what}, so it cannot stand for `{formal_name}`, which is emitted"
                )
            }
            _ if actual.is_sensor() && !formal.is_sensor() => {
                format!("`{name}` is a sensor, so it cannot stand for the signal `{formal_name}`")
            }
            _ => return,
        };
        self.report.error(code::MISUSE, span, message);
    }
}

/// The object with the types of this `run` in place of its module's own.
fn substitute<'a>(object: &Object<'a>, types: &HashMap<&str, Ty<'a>>) -> Object<'a> {
    let renamed = |ty: &Ty<'a>| match ty {
        Ty::Host(name) => *types.get(name).unwrap_or(ty),
        _ => *ty,
    };
    let parameters = object.parameters.as_ref().map(|lists| {
        Rc::new(lists.each_ref().map(|list| list.iter().map(renamed).collect::<Vec<_>>()))
    });
    Object { ty: object.ty.as_ref().map(renamed), parameters, ..*object }
}

fn noun(space: Space) -> &'static str {
    if space == Space::Data { "constant" } else { space.noun() }
}

/// The object as its declaration would spell it.
fn describe(object: &Object) -> String {
    const SHOWN: usize = 12;
    let mut text = object.name.text.to_owned();
    let lists = object.parameters.iter().flat_map(|lists| lists.iter());
    for list in lists.skip(usize::from(object.space == Space::Function)) {
        let mut types: Vec<String> = list.iter().take(SHOWN).map(Ty::to_string).collect();
        types.extend((list.len() > SHOWN).then(|| "…".to_owned()));
        text += &format!("({})", types.join(", "));
    }
    object.ty.map_or(text.clone(), |ty| format!("{text} : {ty}"))
}
