//! `Sel`, at a cost that follows the active part of the program and not its size.

use lockstep_kernel::{Kernel, NodeId, PauseId, State};

/// The statements that have an active pause inside them.
pub(crate) struct Selection(Vec<bool>);

impl Selection {
    pub fn of(kernel: &Kernel, state: &State) -> Selection {
        let mut selected = vec![false; kernel.statements().len()];
        for pause in active_pauses(kernel, state) {
            let mut next = Some(kernel.pause_node(pause));
            while let Some(node) = next.filter(|node| !selected[node.index()]) {
                selected[node.index()] = true;
                next = kernel.parent(node);
            }
        }
        Selection(selected)
    }

    pub fn contains(&self, node: NodeId) -> bool {
        self.0[node.index()]
    }
}

/// Skips the words of the state that are zero.
fn active_pauses(kernel: &Kernel, state: &State) -> impl Iterator<Item = PauseId> {
    let set_bits = state.words.iter().enumerate().flat_map(|(index, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        let rests = rests.take_while(|&rest| rest != 0);
        rests.map(move |rest| index * 64 + rest.trailing_zeros() as usize)
    });
    let first = lockstep_kernel::Layout::pause_bit(PauseId(0));
    let pauses = set_bits.filter_map(move |bit| bit.checked_sub(first));
    pauses.take_while(|&pause| pause < kernel.pause_count()).map(|pause| PauseId(pause as u32))
}
