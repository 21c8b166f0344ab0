//! The graph of `run` statements: the main module, an order without recursion, and the size that
//! the program would have once expanded.

use std::collections::HashMap;

use crate::ast::{Module, Name};
use crate::code;
use crate::limits::MAX_TOKENS;
use crate::report::Report;

pub(crate) struct Program<'a> {
    pub modules: &'a [Module<'a>],
    by_name: HashMap<&'a str, usize>,
    /// Each module comes after those that it runs.
    pub order: Vec<usize>,
    pub main: &'a Module<'a>,
}

impl<'a> Program<'a> {
    /// `None` if the modules cannot even be checked. A `run` of an unknown module is reported and
    /// left out.
    pub fn link(
        modules: &'a [Module<'a>],
        main: Option<&str>,
        report: &mut Report,
    ) -> Option<Program<'a>> {
        let Some(first) = modules.first() else {
            report.unplaced(code::NO_MAIN, "the source has no module");
            return None;
        };
        let by_name = index(modules, report);
        let mut program = Program { modules, by_name, order: Vec::new(), main: first };
        for run in modules.iter().flat_map(|module| &module.runs) {
            if program.find(run).is_none() {
                let message = format!("there is no module `{}`", run.text);
                report
                    .error(code::UNKNOWN_NAME, run.span, message)
                    .hint("give the file that defines it along with this one")
                    .suggest(run.text, program.names());
            }
        }
        program.order = program.sorted(report)?;
        let main = match main {
            Some(name) => program.named_main(name, report),
            None => program.default_main(report),
        }?;
        program.main = &modules[main];
        program.fits(main, report).then_some(program)
    }

    pub fn find(&self, name: &Name) -> Option<usize> {
        self.by_name.get(name.text).copied()
    }

    fn names(&self) -> impl Iterator<Item = &'a str> {
        self.modules.iter().map(|module| module.name.text)
    }

    fn callees(&self, module: &Module) -> impl Iterator<Item = usize> {
        module.runs.iter().filter_map(|run| self.find(run))
    }

    /// A depth-first search on a stack of its own, as a chain of modules may be long.
    fn sorted(&self, report: &mut Report) -> Option<Vec<usize>> {
        let mut order = Vec::with_capacity(self.modules.len());
        let mut unvisited: Vec<_> = self.modules.iter().map(|it| Some(it.runs.iter())).collect();
        let mut place_on_path = vec![None; self.modules.len()];
        let mut acyclic = true;
        for root in 0..self.modules.len() {
            let mut path: Vec<_> =
                unvisited[root].take().map(|it| (root, it)).into_iter().collect();
            while let Some(top) = path.len().checked_sub(1) {
                let module = path[top].0;
                place_on_path[module] = Some(top);
                let Some(run) = path[top].1.next() else {
                    place_on_path[module] = None;
                    order.push(module);
                    path.pop();
                    continue;
                };
                let Some(callee) = self.find(run) else { continue };
                if let Some(place) = place_on_path[callee] {
                    acyclic = false;
                    let cycle = path[place..].iter().map(|step| self.modules[step.0].name.text);
                    let message = format!("module `{}` runs itself", run.text);
                    let hint = format!("the cycle is {} → {}", abridged(cycle, " → "), run.text);
                    report.error(code::RECURSIVE_MODULE, run.span, message).hint(hint);
                }
                path.extend(unvisited[callee].take().map(|runs| (callee, runs)));
            }
        }
        acyclic.then_some(order)
    }

    fn named_main(&self, name: &str, report: &mut Report) -> Option<usize> {
        let main = self.by_name.get(name).copied();
        if main.is_none() {
            report
                .unplaced(code::NO_MAIN, format!("there is no module `{}`", name.escape_debug()))
                .hint(format!("the modules are {}", abridged(self.names(), ", ")))
                .suggest(name, self.names());
        }
        main
    }

    fn default_main(&self, report: &mut Report) -> Option<usize> {
        let mut is_run = vec![false; self.modules.len()];
        for callee in self.modules.iter().flat_map(|module| self.callees(module)) {
            is_run[callee] = true;
        }
        let roots: Vec<usize> = (0..is_run.len()).filter(|&module| !is_run[module]).collect();
        let (&main, others) = roots.split_first()?;
        // A misspelt or repeated module name makes roots that the user did not mean.
        if !others.is_empty() && report.clean().is_some() {
            let name = self.modules[main].name;
            let others = abridged(others.iter().map(|&other| self.modules[other].name.text), ", ");
            let message = format!(
                "several modules are run by no other, so the first, `{}`, is the main one; \
                 choose with --main",
                name.text
            );
            report
                .warning(code::AMBIGUOUS_MAIN, name.span, message)
                .hint(format!("also: {others}"));
        }
        Some(main)
    }

    /// Sums sizes along the graph, so that an exponential program is refused without expanding it.
    fn fits(&self, main: usize, report: &mut Report) -> bool {
        let mut expanded = vec![0; self.modules.len()];
        // Modules that the main one never runs are checked too, each `run` against an interface.
        let mut interfaces: usize = 0;
        for &index in &self.order {
            let module = &self.modules[index];
            let sizes = self.callees(module).map(|callee| expanded[callee]);
            expanded[index] = sizes.fold(module.tokens, usize::saturating_add);
            let sizes = self.callees(module).map(|callee| self.modules[callee].interface_tokens);
            interfaces = sizes.fold(interfaces, usize::saturating_add);
        }
        let fits = expanded[main].max(interfaces) <= MAX_TOKENS;
        if !fits {
            let message = format!(
                "with each `run` replaced by its module, the program has more than {MAX_TOKENS} \
                 tokens"
            );
            report.error(code::TOO_LARGE, self.main.name.span, message);
        }
        fits
    }
}

fn index<'a>(modules: &[Module<'a>], report: &mut Report) -> HashMap<&'a str, usize> {
    let mut by_name = HashMap::new();
    for (index, Module { name, .. }) in modules.iter().enumerate() {
        let first = *by_name.entry(name.text).or_insert(index);
        if first != index {
            report
                .error(
                    code::REDECLARED,
                    name.span,
                    format!("module `{}` is defined twice", name.text),
                )
                .see("the first definition is", modules[first].name.span);
        }
    }
    by_name
}

fn abridged<'a>(mut names: impl Iterator<Item = &'a str>, separator: &str) -> String {
    let mut shown: Vec<&str> = names.by_ref().take(8).collect();
    shown.extend(names.next().map(|_| "…"));
    shown.join(separator)
}
