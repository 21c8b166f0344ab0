//! The causal chain behind one signal, in sentences.

use std::collections::HashSet;

use lockstep_kernel::{NodeId, SignalId, SignalKind, Statement, Test, recurse};

use super::cycle::{Waits, waiting};
use super::reasons::{Inquiry, Reason};
use super::{Cause, Chain, MAX_CAUSES, MAX_CHAINS, Places, Presence, spelled};
use crate::Status;
use crate::data::for_each_read;
use crate::polynomial::{Analysis, CellId, IncarnationId};
use crate::status::Statuses;

struct Writer<'a> {
    analysis: &'a Inquiry<'a>,
    waits: &'a Waits,
    places: &'a Places<'a>,
    causes: Vec<Cause>,
    explained: HashSet<IncarnationId>,
    decisions: HashSet<CellId>,
}

pub(super) fn chains(
    analysis: &Analysis,
    waits: &Waits,
    places: &Places,
    signals: &[SignalId],
) -> Vec<Chain> {
    let Some(&first) = signals.first() else { return Vec::new() };
    let (signal, analysis) = (&analysis.kernel.signal(first).name, &Inquiry::new(analysis));
    let chain = |id: IncarnationId| {
        let (explained, decisions) = (HashSet::new(), HashSet::new());
        let mut writer = Writer { analysis, waits, places, causes: vec![], explained, decisions };
        writer.signal(id, 0);
        let known = |present| if present { Presence::Present } else { Presence::Absent };
        let status = analysis[id].status.known().map_or(Presence::Unknown, known);
        Chain { signal: signal.clone(), status, causes: writer.causes }
    };
    let ids = (0..analysis.incarnations.len() as u32).map(IncarnationId);
    let asked = ids.filter(|&id| signals.binary_search(&analysis[id].signal).is_ok());
    let entered = asked.filter(|&id| analysis.is_entered(&analysis[id]));
    let chains: Vec<Chain> = entered.take(MAX_CHAINS).map(chain).collect();
    if !chains.is_empty() {
        return chains;
    }
    let (status, text) = if analysis.cells.is_empty() {
        (Presence::Absent, "is absent because the program has terminated")
    } else if analysis.is_stuck() {
        (Presence::Unknown, "has no status, because control has not entered its declaration")
    } else {
        (Presence::Absent, "has no status, because its declaration does not run in this instant")
    };
    let place = places.of_span(analysis.kernel.signal(first).span);
    let causes = vec![Cause { depth: 0, text: format!("{signal} {text}"), place }];
    vec![Chain { signal: signal.clone(), status, causes }]
}

impl Writer<'_> {
    /// Adds a line, and returns whether there is room for its reasons.
    fn say(&mut self, depth: u32, text: String, node: Option<NodeId>) -> bool {
        if self.causes.len() < MAX_CAUSES {
            let place = node.and_then(|node| self.places.of(node));
            self.causes.push(Cause { depth, text, place });
            return true;
        }
        if self.causes.len() == MAX_CAUSES {
            let text = "… and more; ask about a signal above to go on from there".to_owned();
            self.causes.push(Cause { depth, text, place: None });
        }
        false
    }

    fn signal(&mut self, id: IncarnationId, depth: u32) {
        let (analysis, incarnation) = (self.analysis, &self.analysis[id]);
        let declared = analysis.kernel.signal(incarnation.signal);
        let (name, is_input) = (&declared.name, declared.kind.is_input());
        let settled = incarnation.status == Status::Present && incarnation.open_emitters == 0;
        let valued =
            spelled(analysis.kernel, incarnation.signal, incarnation.value().filter(|_| settled));
        let emitters = analysis.kernel.emitters(incarnation.signal);
        let is_new = self.explained.insert(id);
        let text = match (incarnation.status, incarnation.first_emitter) {
            (Status::Absent, _) if declared.kind == SignalKind::Sensor => {
                format!("the sensor {name} is given no new value")
            }
            (Status::Present, None) => format!("{valued} is present: it is received"),
            (Status::Present, _) if !is_new => format!("{valued} is present, as above"),
            (Status::Present, Some(emitter)) => return self.emitted(id, &valued, emitter, depth),
            (Status::Unknown, _) => return self.unknown(id, name, depth),
            (Status::Absent, _) if !emitters.is_empty() && is_new => {
                return self.ruled_out(id, name, depth);
            }
            (Status::Absent, _) if !emitters.is_empty() => format!("{name} is absent, as above"),
            (Status::Absent, _) if is_input => format!("{name} is absent: it is not received"),
            (Status::Absent, _) => format!("{name} is absent: nothing in the program emits it"),
        };
        self.say(depth, text, None);
    }

    fn emitted(&mut self, id: IncarnationId, name: &str, emitter: CellId, depth: u32) {
        let node = self.analysis[emitter].node;
        let text = format!("{name} is present because {} ran", self.places.mention(node));
        if self.say(depth, text, Some(node)) {
            self.reasons(self.analysis.reached(emitter, self.analysis[id].decided_at), depth + 1);
        }
    }

    fn ruled_out(&mut self, id: IncarnationId, name: &str, depth: u32) {
        let (analysis, incarnation) = (self.analysis, &self.analysis[id]);
        let is_input = analysis.kernel.signal(incarnation.signal).kind.is_input();
        let unreceived = if is_input { "it is not received and " } else { "" };
        self.say(depth, format!("{name} is absent because {unreceived}no emitter can run"), None);
        for &node in analysis.kernel.emitters(incarnation.signal) {
            if !self.say(depth + 1, format!("{} cannot run", self.places.mention(node)), Some(node))
            {
                return;
            }
            let scope = incarnation.declaration.unwrap_or(CellId::ROOT);
            self.reasons(analysis.barred(scope, node, incarnation.decided_at), depth + 2);
        }
    }

    fn unknown(&mut self, id: IncarnationId, name: &str, depth: u32) {
        self.say(depth, format!("{name} is unknown: no emitter must run, yet one can"), None);
        for &emitter in self.waits.open_emitters(id).iter().take(MAX_CAUSES) {
            let node = self.analysis[emitter].node;
            self.say(depth + 1, format!("{} may still run", self.places.mention(node)), Some(node));
            if let Some((_, wait)) = self.waits.blocker(self.analysis, emitter) {
                self.say(depth + 2, waiting(self.analysis, self.places, wait), Some(wait.node));
            }
        }
    }

    fn reasons(&mut self, reasons: Vec<Reason>, depth: u32) {
        let mut said = HashSet::new();
        for reason in reasons.into_iter().filter(|&reason| said.insert(reason)) {
            let (node, words) = match reason {
                Reason::Decision(cell) => {
                    recurse(|| self.decision(cell, depth));
                    continue;
                }
                Reason::FirstInstant => {
                    self.say(depth, "the program starts in this instant".to_owned(), None);
                    continue;
                }
                Reason::Resumes(node) => (node, "control resumes from"),
                Reason::Stops(node) => (node, "control stops in"),
                Reason::Exits(node) => (node, "control leaves by"),
                Reason::Stays(node) => (node, "control stays in"),
                Reason::Elsewhere(node) => (node, "control is past it, or elsewhere, in"),
            };
            self.say(depth, format!("{words} {}", self.places.mention(node)), Some(node));
        }
    }

    fn decision(&mut self, id: CellId, depth: u32) {
        let (analysis, cell) = (self.analysis, &self.analysis[id]);
        let (statement, holds) =
            (analysis.kernel.statement(cell.node), cell.decision == Status::Present);
        let outcome = match (statement, holds) {
            (Statement::AwaitImmediate { .. } | Statement::Abort { .. }, true) => "is triggered",
            (Statement::AwaitImmediate { .. } | Statement::Abort { .. }, false) => {
                "is not triggered"
            }
            (Statement::Suspend { .. }, true) => "suspends its body",
            (Statement::Suspend { .. }, false) => "lets its body run",
            (_, true) => "is true",
            (_, false) => "is false",
        };
        let is_new = self.decisions.insert(id);
        let again = if is_new { "" } else { ", as above" };
        let text = format!("{} {outcome}{again}", self.places.mention(cell.node));
        if !self.say(depth, text, Some(cell.node)) || !is_new {
            return;
        }
        if let Some(test) = statement.test() {
            self.operands(&Moment { analysis, cell: id }, test, depth + 1);
        }
        if let Some(expression) = statement.expression() {
            for_each_read(expression, |signal| {
                if let Some(value) = analysis[analysis.incarnation_at(id, signal)].value() {
                    let name = &analysis.kernel.signal(signal).name;
                    self.say(depth + 1, format!("?{name} is {value}"), None);
                }
            });
        }
    }

    /// The operands that gave a test its outcome.
    fn operands(&mut self, moment: &Moment, test: &Test, depth: u32) {
        let outcome = moment.test(test);
        let holds = outcome == Status::Present;
        match test {
            Test::Tick => {}
            Test::FirstInstant => {
                let not = if holds { "" } else { "not " };
                self.say(depth, format!("this is {not}the first instant"), None);
            }
            Test::Signal(signal) => {
                self.signal(self.analysis.incarnation_at(moment.cell, *signal), depth);
            }
            Test::Pre { signal, .. } => {
                let name = &self.analysis.kernel.signal(*signal).name;
                let text = match moment.pre(*signal) {
                    Some(true) => format!("{name} was present in its previous instant"),
                    Some(false) => format!("{name} was absent in its previous instant"),
                    None => format!("{name} has no previous instant"),
                };
                self.say(depth, text, None);
            }
            Test::Not(inner) => recurse(|| self.operands(moment, inner, depth)),
            Test::And(all) | Test::Or(all) => {
                let one_suffices = matches!(test, Test::Or(_)) == holds;
                let agreeing = all.iter().filter(|operand| moment.test(operand) == outcome);
                for operand in agreeing.take(if one_suffices { 1 } else { all.len() }) {
                    recurse(|| self.operands(moment, operand, depth));
                }
            }
        }
    }
}

/// What a cell's test could see when it was decided.
struct Moment<'a> {
    analysis: &'a Analysis<'a>,
    cell: CellId,
}

impl Statuses for Moment<'_> {
    fn status(&self, signal: SignalId) -> Status {
        let incarnation = &self.analysis[self.analysis.incarnation_at(self.cell, signal)];
        let was_known = incarnation.decided_at < self.analysis[self.cell].decided_at;
        if was_known { incarnation.status } else { Status::Unknown }
    }

    fn pre(&self, signal: SignalId) -> Option<bool> {
        self.analysis[self.analysis.incarnation_at(self.cell, signal)].pre
    }

    fn is_first_instant(&self) -> bool {
        self.analysis.is_first_instant()
    }
}
