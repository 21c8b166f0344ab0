//! No variable is written in one parallel branch and used in another (Primer, §4.5).
//!
//! Accesses are numbered in the order of the text. An earlier one is concurrent with the present
//! one exactly if it lies in a finished branch of a parallel that is still open, so one remembered
//! read and one remembered write for each variable find every conflict.

use std::collections::HashMap;
use std::ops::Range;

use lockstep_kernel::Span;

use crate::ast::NameId;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Access {
    Read,
    Write,
}

#[derive(Default)]
pub(super) struct Sharing {
    clock: u32,
    /// The finished branches of each open parallel, outermost first.
    finished: Vec<Range<u32>>,
    remembered: HashMap<(NameId, Access), (u32, Span)>,
}

impl Sharing {
    pub fn open_parallel(&mut self) {
        self.finished.push(self.clock..self.clock);
    }

    pub fn finish_branch(&mut self) {
        if let Some(finished) = self.finished.last_mut() {
            finished.end = self.clock;
        }
    }

    pub fn close_parallel(&mut self) {
        self.finished.pop();
    }

    /// Records an access, and returns a concurrent one that conflicts with it.
    pub fn access(&mut self, variable: NameId, access: Access, at: Span) -> Option<(Access, Span)> {
        let write = self.concurrent(variable, Access::Write);
        let read = self.concurrent(variable, Access::Read);
        // A concurrent access stays so for all that this one could conflict with.
        if (if access == Access::Read { read } else { write }).is_none() {
            self.remembered.insert((variable, access), (self.clock, at));
        }
        self.clock += 1;
        write.or(read.filter(|_| access == Access::Write))
    }

    fn concurrent(&self, variable: NameId, access: Access) -> Option<(Access, Span)> {
        let &(time, span) = self.remembered.get(&(variable, access))?;
        let parallel = self.finished.partition_point(|finished| finished.end <= time);
        self.finished.get(parallel)?.contains(&time).then_some((access, span))
    }
}
