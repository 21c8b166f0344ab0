//! Why control reached a statement, or could not.
//!
//! Each function takes the time `before` at which the fact to explain became known, and cites no
//! later decision. So a consequence is never given as a cause.

use std::ops::Deref;

use lockstep_kernel::{Code, NodeId, Statement};

use crate::Status;
use crate::polynomial::{Analysis, CellId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Reason {
    /// The outcome of the cell's test or condition.
    Decision(CellId),
    FirstInstant,
    Resumes(NodeId),
    Stops(NodeId),
    Exits(NodeId),
    /// Control is in a loop that only preemption can end.
    Stays(NodeId),
    /// Control rests in a later or another part of this statement.
    Elsewhere(NodeId),
}

pub(super) struct Inquiry<'a> {
    analysis: &'a Analysis<'a>,
    /// The highest code that an exit inside each statement could make it return, in any instant.
    highest_exit: Vec<Code>,
}

impl<'a> Deref for Inquiry<'a> {
    type Target = Analysis<'a>;

    fn deref(&self) -> &Analysis<'a> {
        self.analysis
    }
}

impl<'a> Inquiry<'a> {
    pub fn new(analysis: &'a Analysis<'a>) -> Inquiry<'a> {
        let mut highest_exit: Vec<Code> = Vec::new();
        for (_, statement) in analysis.kernel.statements() {
            let inner = statement.children().map(|child| highest_exit[child.index()]).max();
            let inner = inner.unwrap_or(Code::TERMINATE);
            highest_exit.push(match statement {
                Statement::Exit(code) => *code,
                Statement::Trap(_) => inner.down(),
                Statement::Shift(_) => inner.up(),
                _ => inner,
            });
        }
        Inquiry { analysis, highest_exit }
    }

    /// Why an executed cell was reached, nearest reason first.
    pub fn reached(&self, cell: CellId, before: u32) -> Vec<Reason> {
        let mut reasons = Vec::new();
        for (inner, outer) in self.ancestors(cell).zip(self.ancestors(cell).skip(1)) {
            if self.is_decided(outer, before) {
                reasons.push(Reason::Decision(outer));
            }
            if self.is_sequential(outer) {
                let earlier: Vec<_> = self.children(outer).take_while(|&id| id != inner).collect();
                for &earlier in earlier.iter().rev() {
                    self.course(earlier, true, before, &mut reasons);
                }
            }
        }
        reasons.extend((!self.state.has_started()).then_some(Reason::FirstInstant));
        reasons
    }

    /// Why no run of the statement `target` inside `scope` is left in Can.
    pub fn barred(&self, scope: CellId, target: NodeId, before: u32) -> Vec<Reason> {
        let outwards = std::iter::successors(Some(target), |&node| self.kernel.parent(node));
        let mut path: Vec<NodeId> = outwards.take_while(|&node| node != self[scope].node).collect();
        path.reverse();
        // Of the cuts along a path, the innermost came first.
        let (mut reasons, mut ahead) = (Vec::new(), vec![(scope, 0, None)]);
        let mut bars: Vec<(CellId, Option<CellId>, NodeId)> = Vec::new();
        while let Some((cell, depth, cut)) = ahead.pop() {
            let Some(&next) = path.get(depth) else {
                bars.extend(cut);
                continue;
            };
            let runs: Vec<_> = self.children(cell).filter(|&id| self[id].node == next).collect();
            if runs.is_empty() || runs.len() == 1 && self.may_restart(cell) {
                bars.push((cell, None, next));
            }
            for run in runs {
                let own = self[run].cut_at.map(|_| (cell, Some(run), next));
                ahead.push((run, depth + 1, own.or(cut)));
            }
        }
        for (cell, child, node) in bars.into_iter().rev() {
            self.bar(cell, child, node, before, &mut reasons);
        }
        // That control is past a statement goes without saying beside a real obstacle.
        if reasons.iter().any(|reason| !matches!(reason, Reason::Elsewhere(_))) {
            reasons.retain(|reason| !matches!(reason, Reason::Elsewhere(_)));
        }
        reasons
    }

    /// Why `cell` does not pass control to its part `node`, which is `child` if it was unfolded.
    fn bar(
        &self,
        cell: CellId,
        child: Option<CellId>,
        node: NodeId,
        before: u32,
        reasons: &mut Vec<Reason>,
    ) {
        if self.is_decided(cell, before) {
            return reasons.push(Reason::Decision(cell));
        }
        let earlier = self.children(cell).take_while(|&id| Some(id) != child);
        let stopper = earlier.filter(|&id| !self.can_terminate(id)).last();
        let is_ahead = |stopper: &CellId| match self.kernel.statement(self[cell].node) {
            Statement::Sequence(items) => {
                items.iter().skip_while(|&&item| item != self[*stopper].node).any(|&i| i == node)
            }
            _ => self.is_sequential(cell),
        };
        match stopper.filter(is_ahead) {
            Some(stopper) => self.course(stopper, false, before, reasons),
            None => reasons.push(Reason::Elsewhere(self[cell].node)),
        }
    }

    /// What made a cell terminate, or else what keeps it from that. The latest comes first.
    fn course(&self, cell: CellId, terminated: bool, before: u32, reasons: &mut Vec<Reason>) {
        let (known, mut ahead) = (reasons.len(), vec![cell]);
        let mut stays = Vec::new();
        while let Some(id) = ahead.pop() {
            let (node, resumed) = (self[id].node, self[id].resumed);
            if !resumed && self.kernel.start_codes(node).iter().eq([Code::TERMINATE]) {
                continue;
            }
            let decided = self.is_decided(id, before);
            let holds = decided && self[id].decision == Status::Present;
            let statement = self.kernel.statement(node);
            match statement {
                Statement::Pause(_) if resumed && terminated => reasons.push(Reason::Resumes(node)),
                Statement::Pause(_) if !resumed && !terminated => reasons.push(Reason::Stops(node)),
                Statement::Exit(_) => reasons.push(Reason::Exits(node)),
                // A loop ends only by an exit.
                Statement::Loop(_) if !self.may_exit(node) => {
                    stays.push(Reason::Stays(node));
                    continue;
                }
                Statement::Suspend { .. } if !holds => {}
                Statement::Abort { .. } | Statement::AwaitImmediate { .. }
                    if holds != terminated => {}
                _ => reasons.extend(decided.then_some(Reason::Decision(id))),
            }
            let mut parts: Vec<CellId> = self.children(id).collect();
            // A part that was cut later was still possible at the time.
            parts.retain(|&part| self[part].cut_at.is_none_or(|at| at.get() > before));
            if let (Statement::Parallel(_), false) = (statement, terminated)
                && !self.may_exit(node)
            {
                parts.retain(|&part| !self.can_terminate(part));
            }
            ahead.extend(parts);
        }
        if reasons.len() == known && !terminated {
            reasons.extend(stays);
        }
    }

    fn is_decided(&self, cell: CellId, before: u32) -> bool {
        self[cell].decision != Status::Unknown && self[cell].decided_at < before
    }

    fn can_terminate(&self, cell: CellId) -> bool {
        self[cell].completion.codes().contains(Code::TERMINATE)
    }

    fn is_sequential(&self, cell: CellId) -> bool {
        self.may_restart(cell)
            || matches!(self.kernel.statement(self[cell].node), Statement::Sequence(_))
    }

    fn may_restart(&self, cell: CellId) -> bool {
        self[cell].resumed
            && match self.kernel.statement(self[cell].node) {
                Statement::Loop(_) => true,
                Statement::Repeat { count, .. } => !self.is_last(Some(*count)),
                _ => false,
            }
    }

    /// Whether an exit inside the statement leaves it.
    fn may_exit(&self, node: NodeId) -> bool {
        self.highest_exit[node.index()] >= Code::EXIT
    }
}
