//! Looks among some nodes, the *divisors*, for up to three that determine a target node.
//!
//! Wherever two examples differ in the target, they must differ in a chosen divisor. So each such
//! pair gives a set of divisors of which one must be chosen, and the search is for a small set that
//! meets them all. Each wrong choice yields a new pair, which rules out many others.

use super::oracle::{Answer, Oracle};
use crate::network::Lut;

/// A set of divisors, by their places in the list.
pub(super) type Choice = u128;

pub(super) const MAX_DIVISORS: usize = Choice::BITS as usize;
const MAX_CONFLICTS: usize = 96;

pub(super) struct Search<'a> {
    target: usize,
    divisors: &'a [usize],
    needs: Vec<Choice>,
    gave_up: bool,
}

impl<'a> Search<'a> {
    pub fn new(target: usize, divisors: &'a [usize]) -> Search<'a> {
        Search { target, divisors, needs: Vec::new(), gave_up: false }
    }

    /// The divisors for which `wanted` holds.
    pub fn those(&self, wanted: impl Fn(usize) -> bool) -> Choice {
        let places = self.divisors.iter().enumerate();
        places.map(|(place, &divisor)| Choice::from(wanted(divisor)) << place).sum()
    }

    /// The target as a function of as few allowed divisors as can be, and at most `most`.
    pub fn find(&mut self, oracle: &mut Oracle, allowed: Choice, most: usize) -> Option<Lut> {
        (0..=most).find_map(|more| self.extend(oracle, 0, allowed, more))
    }

    fn extend(
        &mut self,
        oracle: &mut Oracle,
        chosen: Choice,
        mut allowed: Choice,
        more: usize,
    ) -> Option<Lut> {
        while !self.gave_up && self.needs.iter().all(|need| need & chosen != 0) {
            match oracle.ask(self.target, self.nodes(chosen)) {
                Answer::Function(lut) => return Some(lut),
                Answer::Conflict(one, other) => {
                    let need =
                        self.those(|node| oracle.value(node, one) != oracle.value(node, other));
                    // The smallest come first, as they prune the most.
                    let place =
                        self.needs.partition_point(|old| old.count_ones() < need.count_ones());
                    self.needs.insert(place, need);
                    self.gave_up = self.needs.len() > MAX_CONFLICTS;
                }
                Answer::Unknown => self.gave_up = true,
            }
        }
        while more > 0 && !self.gave_up {
            let mut unmet = self.needs.iter().filter(|&need| need & chosen == 0);
            let candidates = match more {
                1 => {
                    unmet.try_fold(allowed, |all, need| Some(all & need).filter(|&all| all != 0))?
                }
                _ => unmet.next().map(|need| allowed & need).filter(|&some| some != 0)?,
            };
            let next = 1 << candidates.trailing_zeros();
            allowed &= !next;
            if let Some(lut) = self.extend(oracle, chosen | next, allowed, more - 1) {
                return Some(lut);
            }
        }
        None
    }

    fn nodes(&self, mut chosen: Choice) -> [usize; 3] {
        [(); 3].map(|()| {
            let node = self.divisors.get(chosen.trailing_zeros() as usize);
            chosen &= chosen.wrapping_sub(1);
            node.copied().unwrap_or(0)
        })
    }
}
