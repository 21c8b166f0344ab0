//! Who waits for whom in a stuck instant.

use std::collections::HashMap;

use lockstep_kernel::{Statement, Wait};

use super::{Link, Places, Role};
use crate::polynomial::{Analysis, CellId, IncarnationId};

pub(super) struct Waits {
    /// The first thing that each blocked cell waits for.
    blocked: HashMap<CellId, Wait>,
    /// The emitters that have not run and are not ruled out.
    open: HashMap<IncarnationId, Vec<CellId>>,
}

impl Waits {
    pub fn of(analysis: &mut Analysis) -> Waits {
        let waits = if analysis.is_stuck() { analysis.waits() } else { Vec::new() };
        let mut open: HashMap<_, Vec<CellId>> = HashMap::new();
        for id in analysis.cell_ids() {
            let cell = &analysis[id];
            let emits = matches!(analysis.kernel.statement(cell.node), Statement::Emit { .. });
            if emits && !cell.ruled_out && !cell.is_complete() {
                open.entry(IncarnationId(cell.slot)).or_default().push(id);
            }
        }
        // The waits come last to first, so the first of each cell is the one that stays.
        Waits { blocked: waits.into_iter().collect(), open }
    }

    pub fn open_emitters(&self, incarnation: IncarnationId) -> &[CellId] {
        self.open.get(&incarnation).map_or(&[], Vec::as_slice)
    }

    /// A blocked cell that control must pass before it can finish with this one.
    pub fn blocker(&self, analysis: &Analysis, cell: CellId) -> Option<(CellId, Wait)> {
        let mut at = analysis.ancestors(cell).find(|&id| analysis[id].sure)?;
        loop {
            if let Some(wait) = self.blocked.get(&at) {
                return Some((at, *wait));
            }
            at = analysis
                .children(at)
                .find(|&id| analysis[id].sure && !analysis[id].is_complete())?;
        }
    }

    /// Each blocked cell waits for an emitter, and each of those for a blocked cell, so a walk comes
    /// round. Empty unless the instant is stuck.
    pub fn cycle(&self, analysis: &Analysis, places: &Places) -> Vec<Link> {
        let (mut walk, mut seen) = (Vec::new(), HashMap::new());
        let mut next = analysis.is_stuck().then(|| self.blocker(analysis, CellId::ROOT)).flatten();
        while let Some((cell, wait)) = next {
            if let Some(first) = seen.insert(cell, walk.len()) {
                let links = |&(wait, emitter)| links(analysis, places, wait, emitter);
                return walk[first..].iter().flat_map(links).collect();
            }
            let awaited = analysis.incarnation_at(cell, wait.signal);
            let Some(&emitter) = self.open_emitters(awaited).first() else { break };
            walk.push((wait, emitter));
            next = self.blocker(analysis, emitter);
        }
        Vec::new()
    }
}

fn links(analysis: &Analysis, places: &Places, wait: Wait, emitter: CellId) -> [Link; 2] {
    let (signal, emitter) = (&analysis.kernel.signal(wait.signal).name, analysis[emitter].node);
    let link =
        |role, text, node| Link { role, signal: signal.clone(), text, place: places.of(node) };
    let role = if wait.on_value { Role::Read } else { Role::Test };
    let may_emit = format!("{signal} may still be emitted by {}", places.mention(emitter));
    [link(role, waiting(analysis, places, wait), wait.node), link(Role::Emitter, may_emit, emitter)]
}

pub(super) fn waiting(analysis: &Analysis, places: &Places, wait: Wait) -> String {
    let what = if wait.on_value { "value" } else { "status" };
    let signal = &analysis.kernel.signal(wait.signal).name;
    format!("{} waits for the {what} of {signal}", places.mention(wait.node))
}
