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

/// Reports each supplied constant that is not among those `adopted`.
pub(super) fn check_supplied(
    program: &Program,
    options: &Options,
    adopted: &HashSet<&str>,
    report: &mut Report,
) {
    let (mut open, mut valued) = (HashMap::new(), HashMap::new());
    for declaration in program.modules.iter().flat_map(|module| &module.declarations) {
        if let Declaration::Constant(constant) = declaration {
            let kind = if constant.value.is_some() { &mut valued } else { &mut open };
            kind.entry(constant.name.text).or_insert(constant.name.span);
        }
    }
    for name in options.constants.keys().map(String::as_str).filter(|it| !adopted.contains(it)) {
        let but =
            |why: &str| format!("the constant `{}` is supplied, but {why}", name.escape_debug());
        if let Some(&span) = valued.get(name) {
            report.error(code::BAD_CONSTANT, span, but("already has a value"));
        } else if let Some(&span) = open.get(name) {
            report.warning(
                code::UNUSED_CONSTANT,
                span,
                but("it is renamed, or its module is not run"),
            );
        } else {
            report
                .unplaced(code::BAD_CONSTANT, but("not declared"))
                .suggest(name, open.keys().copied());
        }
    }
}
