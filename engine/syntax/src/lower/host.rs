//! What a program leaves to its host: types, routines, and constants without a value.

use std::collections::{HashMap, HashSet};

use lockstep_kernel::Span;

use crate::ast::{Declaration, Space};
use crate::modules::Program;
use crate::report::Report;
use crate::{Options, code};

#[derive(Clone, Copy)]
pub(super) struct HostUse<'a> {
    pub space: Space,
    pub name: &'a str,
    pub span: Span,
}

/// Reports the first use of each object.
pub(super) fn refuse(uses: &[HostUse], report: &mut Report) {
    let mut seen = HashSet::new();
    for &HostUse { space, name, span } in uses.iter().filter(|it| seen.insert((it.space, it.name)))
    {
        if space == Space::Data {
            report
                .error(code::MISSING_CONSTANT, span, format!("the constant `{name}` has no value"))
                .hint(format!("supply it, as with --const {name}=VALUE, or declare it with one"));
            continue;
        }
        let message =
            format!("the host {} `{name}` is used, and host code cannot run here", space.noun());
        let error = report.error(code::HOST_OBJECT, span, message);
        match space {
            Space::Type => {
                _ = error.hint(format!("a `run` can replace it: `[type integer / {name}]`"))
            }
            Space::Function => {
                _ = error.hint(format!("a `run` can replace it: `[function + / {name}]`"))
            }
            _ => {}
        }
    }
}

/// Reports each supplied constant that no declaration leaves open.
pub(super) fn check_supplied(program: &Program, options: &Options, report: &mut Report) {
    let mut open = HashSet::new();
    let mut valued = HashMap::new();
    for declaration in program.modules.iter().flat_map(|module| &module.declarations) {
        match declaration {
            Declaration::Constant(it) if it.value.is_none() => _ = open.insert(it.name.text),
            Declaration::Constant(it) => _ = valued.entry(it.name.text).or_insert(it.name.span),
            _ => {}
        }
    }
    for name in options.constants.keys().filter(|name| !open.contains(name.as_str())) {
        if let Some(&span) = valued.get(name.as_str()) {
            let message = format!("the constant `{name}` is supplied, but already has a value");
            report.error(code::BAD_CONSTANT, span, message);
        } else {
            let message =
                format!("the constant `{}` is supplied, but not declared", name.escape_debug());
            report.unplaced(code::BAD_CONSTANT, message).suggest(name, open.iter().copied());
        }
    }
}
