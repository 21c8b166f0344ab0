//! Completion wires, and the synchronizer of a parallel.

use lockstep_kernel::Code;

use crate::literal::{Connectives, Lit};
use crate::netlist::Netlist;

/// The `K` wires of a statement that are not constantly false, by rising code.
#[derive(Clone, Debug, Default)]
pub(super) struct Completion(Vec<(Code, Lit)>);

impl Completion {
    pub fn of(code: Code, wire: Lit) -> Completion {
        Completion(if wire == Lit::FALSE { Vec::new() } else { vec![(code, wire)] })
    }

    pub fn get(&self, code: Code) -> Lit {
        self.find(code).map_or(Lit::FALSE, |index| self.0[index].1)
    }

    /// Removes a code, and returns its wire.
    pub fn take(&mut self, code: Code) -> Lit {
        self.find(code).map_or(Lit::FALSE, |index| self.0.remove(index).1)
    }

    pub fn add(&mut self, net: &mut Netlist, code: Code, wire: Lit) {
        match self.find(code) {
            _ if wire == Lit::FALSE => {}
            Ok(index) => self.0[index].1 = net.or(self.0[index].1, wire),
            Err(index) => self.0.insert(index, (code, wire)),
        }
    }

    pub fn merged(mut self, net: &mut Netlist, other: &Completion) -> Completion {
        other.0.iter().for_each(|&(code, wire)| self.add(net, code, wire));
        self
    }

    pub fn renumbered(&self, net: &mut Netlist, renumber: fn(Code) -> Code) -> Completion {
        let mut renumbered = Completion::default();
        self.0.iter().for_each(|&(code, wire)| renumbered.add(net, renumber(code), wire));
        renumbered
    }

    pub fn wires(&self) -> &[(Code, Lit)] {
        &self.0
    }

    fn find(&self, code: Code) -> Result<usize, usize> {
        self.0.binary_search_by_key(&code, |&(code, _)| code)
    }
}

/// One branch of a parallel. It is `dead` when it has terminated in an earlier instant, which the
/// registers alone decide. Calling a branch dead because it is not started would leave the
/// synchronizer undecided for as long as `Go` is.
pub(super) struct Branch {
    pub dead: Lit,
    pub completion: Completion,
}

/// The maximum of the branches' codes, and a wire that is true if any of them exits.
pub(super) fn synchronize(net: &mut Netlist, branches: &[Branch]) -> (Completion, Lit) {
    let some = branches
        .iter()
        .fold(Completion::default(), |some, branch| some.merged(net, &branch.completion));

    // Exactly: some branch returns k, and each one is dead or returns at most k.
    let mut at_most: Vec<Lit> = branches.iter().map(|branch| branch.dead).collect();
    let mut exact: Vec<Lit> = Vec::with_capacity(some.0.len());
    for &(code, wire) in &some.0 {
        for (at_most, branch) in at_most.iter_mut().zip(branches) {
            *at_most = net.or(*at_most, branch.completion.get(code));
        }
        let all = net.all(at_most.iter().copied());
        exact.push(net.and(wire, all));
    }

    // Plainly: some branch returns k, and none returns more.
    let mut completion = Completion::default();
    let (mut higher, mut exits) = (Lit::FALSE, Lit::FALSE);
    for (&(code, wire), exact) in some.0.iter().zip(exact).rev() {
        let plain = if code == Code::TERMINATE { exact } else { net.and(wire, !higher) };
        let either = net.either(exact, plain);
        completion.add(net, code, either);
        higher = net.or(higher, wire);
        if code >= Code::EXIT {
            exits = higher;
        }
    }
    (completion, exits)
}
