//! Checked modules → one kernel term: `run` is expanded, constants are folded, and derived
//! statements are rewritten.
//!
//! No module runs itself, so each declaration has at most one instance at a time, and one table
//! indexed by declaration holds what all names currently mean.

mod expression;
mod host;
mod instance;
mod preemption;
mod statement;
mod temporal;
mod terms;
mod trap;

use std::collections::{HashMap, HashSet};

use lockstep_kernel::{
    Builder, Kernel, MAX_DEPTH, SignalId, SourceFile, Span, TermError, Type, Value, VariableId,
};

use crate::ast::{Name, NameId, Operator, Space};
use crate::check::{Resolved, Ty};
use crate::modules::Program;
use crate::report::Report;
use crate::{Options, code};
use host::HostUse;
use terms::Terms;

/// What becomes of a program that uses something that only a host language could give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum HostObjects {
    Refuse,
    /// The term gets a stand-in, which is good for static checks only.
    StandIn,
}

/// What a declaration means in the current instance of its module.
#[derive(Clone)]
enum Meaning<'a> {
    /// Of a procedure, a task, and whatever is not a declaration.
    Opaque,
    Type(Ty<'a>),
    Constant(instance::ConstantValue<'a>),
    Operator(Operator),
    HostFunction(&'a str, Ty<'a>),
    HostRoutine(&'a str),
    Variable(VariableId),
    Signal(SignalId),
    Tick,
    /// `level` is how many traps lie around it.
    Trap {
        level: u32,
        signal: Option<SignalId>,
    },
}

struct Lowering<'a, 'r> {
    program: &'a Program<'a>,
    resolved: &'a Resolved,
    options: &'a Options,
    terms: Terms,
    meanings: Vec<Meaning<'a>>,
    /// The data objects of the modules being expanded, by name, outermost first.
    enclosing: HashMap<(Space, &'a str), Vec<Name<'a>>>,
    /// How many traps lie around the current statement.
    trap_level: u32,
    depth: usize,
    /// The inputs that the program never emits, whose status is known as an instant begins.
    settled: HashSet<SignalId>,
    /// Where each return signal is waited for.
    returns: HashMap<SignalId, Span>,
    host_uses: Vec<HostUse<'a>>,
    /// The constants that an instance has left to the options.
    adopted: HashSet<&'a str>,
    report: &'r mut Report,
}

pub(crate) fn lower<'a>(
    files: &[SourceFile],
    program: &'a Program,
    resolved: &'a Resolved,
    options: &'a Options,
    host: HostObjects,
    report: &mut Report,
) -> Option<Kernel> {
    let mut builder = Builder::new(program.main.name.text, files.to_vec());
    builder.set_strict(options.strict);
    let mut lowering = Lowering {
        program,
        resolved,
        options,
        terms: Terms { builder },
        meanings: vec![Meaning::Opaque; resolved.name_count()],
        enclosing: HashMap::new(),
        trap_level: 0,
        depth: 0,
        settled: HashSet::new(),
        returns: HashMap::new(),
        host_uses: Vec::new(),
        adopted: HashSet::new(),
        report,
    };
    lowering.meanings[NameId::TICK.index()] = Meaning::Tick;
    lowering.main();
    host::check_supplied(program, options, &lowering.adopted, lowering.report);

    let Lowering { terms, host_uses, .. } = lowering;
    let kernel = match terms.builder.finish() {
        Ok(kernel) => Some(kernel),
        Err(error) => {
            report_term_error(error, report);
            None
        }
    };
    if host == HostObjects::Refuse {
        host::refuse(&host_uses, report);
    }
    kernel
}

fn report_term_error(error: TermError, report: &mut Report) {
    let message = error.to_string();
    match error {
        TermError::InstantaneousLoops(spans) => {
            for span in spans {
                report.error(code::INSTANTANEOUS_LOOP, span, message.clone()).hint(
                    "every path through it needs a `pause` or a delay that is not immediate; \
                     a `repeat` with a computed count serves only if it is `positive`",
                );
            }
        }
        TermError::TooDeep(span) => too_deep(span, report),
        // After an error the term may hold anything.
        TermError::Malformed(_) if report.clean().is_none() => {}
        TermError::Malformed(_) => _ = report.unplaced(code::INTERNAL, message),
    }
}

fn too_deep(span: Span, report: &mut Report) {
    let message = format!("once expanded, statements nest more than {MAX_DEPTH} deep");
    report
        .error(code::TOO_DEEP, span, message)
        .hint("each `run`, each local signal or variable, and each case adds to the depth");
}

impl<'a> Lowering<'a, '_> {
    fn meaning(&self, used: &Name) -> &Meaning<'a> {
        &self.meanings[self.resolved.declaration(used).index()]
    }

    fn define(&mut self, declared: &Name, meaning: Meaning<'a>) {
        self.meanings[declared.id.index()] = meaning;
    }
}

/// What stands in for a value that is not known. As a count, it is positive.
fn stand_in(ty: Ty) -> Value {
    match ty {
        Ty::Primitive(ty) if ty != Type::Integer => ty.zero(),
        _ => Value::Integer(1),
    }
}
