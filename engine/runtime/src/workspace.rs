//! The memory that a reaction works in, and the code that runs on it.

use crate::data::Data;
use crate::plan::{Cell, Plan};
use crate::plane::Bits;
use crate::worklist::Worklist;

/// Only [`Workspace::new`] sizes the vectors.
#[derive(Clone)]
pub(crate) struct Workspace<W> {
    /// The bank that holds the present state.
    pub registers: Vec<W>,
    pub next: Vec<W>,
    pub cells: Vec<W>,
    pub data: Data<W>,
    pub worklist: Worklist<W>,
}

impl<W: Bits> Workspace<W> {
    pub fn new(plan: &Plan) -> Workspace<W> {
        let mut cells = vec![W::splat(0); plan.cell_count];
        cells[Cell::TRUE.index()] = W::splat(u64::MAX);
        Workspace {
            registers: vec![W::splat(0); plan.bank_size],
            next: vec![W::splat(0); plan.bank_size],
            cells,
            data: Data::new(&plan.data),
            worklist: Worklist::new(&plan.components),
        }
    }

    #[inline]
    pub fn set_live(&mut self, lanes: W) {
        self.cells[Cell::LIVE.index()] = lanes;
    }

    #[inline]
    pub fn swap_banks(&mut self) {
        std::mem::swap(&mut self.registers, &mut self.next);
    }

    /// The lanes that failed in the last instant.
    #[inline]
    pub fn failed(&self) -> W {
        self.cells[Cell::FAULT.index()] | self.data.divided_by_zero
    }

    pub fn forget_failure(&mut self) {
        self.cells[Cell::FAULT.index()] = W::splat(0);
        self.data.divided_by_zero = W::splat(0);
    }
}
