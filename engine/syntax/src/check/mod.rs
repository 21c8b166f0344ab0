//! Names and types. Each module is checked once, on its own, whether or not anything runs it.

mod declaration;
mod expression;
mod run;
mod scope;
mod sharing;
mod statement;
mod types;

use std::collections::HashMap;

use crate::ast::{Name, NameId};
use crate::modules::Program;
use crate::report::Report;
use scope::{Object, Scope};
use sharing::Sharing;

pub(crate) use types::{Ty, operator_result, primitive};

/// What the names of a checked program mean.
pub(crate) struct Resolved {
    /// For each use of a name, its declaration.
    declarations: Vec<NameId>,
    /// For each declaration of a signal: whether it is emitted, here or in a module that is run.
    /// For that of a trap: whether it is exited.
    raised: Vec<bool>,
    /// For each declaration of a signal or a trap: whether this module tests it.
    tested: Vec<bool>,
    /// For each `run`: the signals of the module that is run, each with the one that it stands for.
    connections: HashMap<NameId, Vec<(NameId, NameId)>>,
}

impl Resolved {
    pub fn name_count(&self) -> usize {
        self.declarations.len()
    }

    pub fn declaration(&self, name: &Name) -> NameId {
        self.declarations[name.id.index()]
    }

    pub fn is_raised(&self, declared: &Name) -> bool {
        self.raised[declared.id.index()]
    }

    pub fn is_tested(&self, declared: &Name) -> bool {
        self.tested[declared.id.index()]
    }

    pub fn connections(&self, run: &Name) -> &[(NameId, NameId)] {
        &self.connections[&run.id]
    }
}

struct Checker<'a, 'r> {
    program: &'a Program<'a>,
    /// What each module that has been checked declares, in order.
    interfaces: Vec<Vec<Object<'a>>>,
    scope: Scope<'a>,
    sharing: Sharing,
    resolved: Resolved,
    report: &'r mut Report,
}

pub(crate) fn check(program: &Program, name_count: usize, report: &mut Report) -> Resolved {
    let mut checker = Checker {
        program,
        interfaces: vec![Vec::new(); program.modules.len()],
        scope: Scope::default(),
        sharing: Sharing::default(),
        resolved: Resolved {
            declarations: vec![NameId::TICK; name_count],
            raised: vec![false; name_count],
            tested: vec![false; name_count],
            connections: HashMap::new(),
        },
        report,
    };
    for &index in &program.order {
        let module = &program.modules[index];
        checker.scope = Scope::default();
        checker.interfaces[index] = checker.interface(&module.declarations);
        checker.statement(&module.body);
    }
    checker.resolved
}
