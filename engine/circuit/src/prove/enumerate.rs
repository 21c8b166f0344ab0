//! Breadth-first search of the reachable states, trying 64 choices at a time.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::model::{Choices, Model};
use super::{Answer, Budget, Limit, Method, Search};

const MAX_CHOICES: usize = 14;

/// Lane `l` of word `i` is bit `i` of `l`.
const LANE_BITS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

pub(super) struct Enumeration<'a> {
    model: &'a Model,
    /// In the order of discovery, and so of depth.
    visits: Vec<Visit>,
    seen: FxHashSet<Rc<[u64]>>,
    /// The visit being expanded, and the first of its choices that is still to be tried.
    cursor: (usize, usize),
}

struct Visit {
    registers: Rc<[u64]>,
    depth: usize,
    parent: usize,
    /// The choices that led here from the parent, a bit each.
    choices: usize,
}

impl<'a> Enumeration<'a> {
    /// `None` if an instant has too many choices.
    pub fn new(model: &'a Model) -> Option<Enumeration<'a>> {
        let registers: Rc<[u64]> = vec![0; model.register_count().div_ceil(64)].into();
        (model.choices.len() <= MAX_CHOICES).then(|| Enumeration {
            model,
            seen: FxHashSet::from_iter([registers.clone()]),
            visits: vec![Visit { registers, depth: 0, parent: 0, choices: 0 }],
            cursor: (0, 0),
        })
    }

    fn bytes(&self) -> usize {
        const HEAP_OVERHEAD: usize = 32;
        let tables = self.visits.capacity() * size_of::<Visit>()
            + self.seen.capacity() * size_of::<Rc<[u64]>>();
        // A table that grows is, for a moment, there twice.
        2 * tables + self.visits.len() * (HEAP_OVERHEAD + size_of_val(&*self.visits[0].registers))
    }

    /// Adds the distinct states that the `valid` lanes lead to.
    fn discover(&mut self, mut valid: u64, next: &[u64]) {
        let (parent, first_choice) = self.cursor;
        let mut registers = vec![0; next.len().div_ceil(64)];
        while valid != 0 {
            let lane = valid.trailing_zeros();
            registers.fill(0);
            let mut others = 0;
            for (register, plane) in next.iter().enumerate() {
                let bit = plane >> lane & 1;
                registers[register / 64] |= bit << (register % 64);
                others |= plane ^ bit.wrapping_neg();
            }
            valid &= others;
            if !self.seen.contains(&registers[..]) {
                let registers: Rc<[u64]> = registers[..].into();
                self.seen.insert(registers.clone());
                let (depth, choices) =
                    (self.visits[parent].depth + 1, first_choice + lane as usize);
                self.visits.push(Visit { registers, depth, parent, choices });
            }
        }
    }

    fn path(&self, mut visit: usize, last: usize) -> Vec<Choices> {
        let mut path = vec![last];
        while visit != 0 {
            path.push(self.visits[visit].choices);
            visit = self.visits[visit].parent;
        }
        let unpack = |bits: usize| (0..self.model.choices.len()).map(move |at| bits >> at & 1 == 1);
        path.into_iter().rev().map(|bits| unpack(bits).collect()).collect()
    }
}

impl Search for Enumeration<'_> {
    fn resume(&mut self, turn: &Budget) -> Result<Answer, Limit> {
        let model = self.model;
        let (mut wires, mut results) = (Vec::new(), Vec::new());
        let everywhere = |bit: u64| (bit & 1).wrapping_neg();
        while let Some(visit) = self.visits.get(self.cursor.0) {
            turn.allows(self.bytes())?;
            let (index, first) = self.cursor;
            let choices = (0..model.choices.len())
                .map(|at| LANE_BITS.get(at).copied().unwrap_or(everywhere(first as u64 >> at)));
            let registers = (0..model.register_count())
                .map(|at| everywhere(visit.registers[at / 64] >> (at % 64)));
            results.clear();
            results.extend(model.logic.evaluate(choices.chain(registers), &mut wires));
            if results[Model::BAD] != 0 {
                let last = first + results[Model::BAD].trailing_zeros() as usize;
                return Ok(Answer::Reached(self.path(index, last)));
            }
            self.discover(results[Model::VALID], &results[Model::FIRST_NEXT..]);
            let has_more = first + 64 < 1 << model.choices.len();
            self.cursor = if has_more { (index, first + 64) } else { (index + 1, 0) };
        }
        Ok(Answer::Safe(Method::Enumeration { states: self.visits.len() }))
    }

    fn safe_instants(&self) -> usize {
        self.visits.get(self.cursor.0).map_or(0, |visit| visit.depth)
    }
}
