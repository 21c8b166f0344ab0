//! Kernel term → netlist: Berry's circuit translation, with loops.
//!
//! Each statement has one *depth*, the logic that resumes it, and one *surface* for each place from
//! which it can be started. A loop that restarts its body thus drives a fresh surface, with fresh
//! signals and synchronizers, which is what reincarnation asks for. Only the registers are shared.
//! A statement has at most one surface for each statement around it, so the size is at worst
//! quadratic.

mod banks;
mod completion;
mod counters;
mod data;
mod signals;
mod statements;

use lockstep_kernel::{Kernel, Layout, NodeId, RelationRule, SignalId, Statement, Type};

use self::counters::CounterUse;
use self::data::Slots;
use self::signals::Incarnation;
use crate::literal::{Connectives, Lit, selection};
use crate::netlist::Netlist;
use crate::{CompileError, FaultKind, MAX_CIRCUIT_SIZE, Options, SlotId, ValueHome};

/// The parts of a circuit that concern values, which no pass changes.
#[derive(Debug)]
pub(crate) struct Storage {
    pub slots: Vec<Type>,
    pub values: Vec<ValueHome>,
    pub inputs: Vec<Option<SlotId>>,
    pub outputs: Vec<Option<SlotId>>,
}

struct Translator<'a> {
    kernel: &'a Kernel,
    net: Netlist,
    selected: Vec<Lit>,
    /// For each statement, how many enclosing traps its exits can reach.
    exit_reach: Vec<u32>,
    /// The incarnation that is in scope, for each signal.
    incarnations: Vec<Option<Incarnation>>,
    /// For each canonical bit but the counters': pairs of a wire that kills and one that sets.
    setters: Vec<Vec<(Lit, Lit)>>,
    counters: Vec<CounterUse>,
    slots: Slots,
    /// For each statement, whether it is started; kept only when probes are wanted.
    reached: Option<Vec<Lit>>,
    emitted_twice: Lit,
    uninitialised: Lit,
    /// Statements and operands translated, which bounds time as the node count bounds memory.
    work: usize,
}

pub(crate) fn translate(
    kernel: &Kernel,
    options: &Options,
) -> Result<(Netlist, Storage), CompileError> {
    let mut translator = Translator::new(kernel, options.probes);
    let banks = banks::banks(kernel, options.passes.share_counters);
    translator.open_counters(&banks);
    let inputs = translator.open_interface();
    let boot = !translator.net.register(Layout::STARTED);
    translator.surface(kernel.root(), boot, Lit::FALSE);
    translator.depth(kernel.root(), statements::Resumption::TOP);
    let outputs = translator.close_interface();
    translator.connect_registers();
    translator.close_counters(&banks);
    translator.connect_faults();
    translator.connect_probes();
    if translator.is_too_large() {
        return Err(CompileError::TooLarge);
    }
    let Translator { net, slots, .. } = translator;
    Ok((net, Storage { slots: slots.types, values: slots.homes, inputs, outputs }))
}

impl<'a> Translator<'a> {
    fn new(kernel: &'a Kernel, probes: bool) -> Translator<'a> {
        let bit_count = kernel.layout().bit_count();
        let mut net = Netlist::new(kernel.inputs().len(), bit_count);
        let registers: Vec<Lit> = (0..bit_count).map(|bit| net.register(bit)).collect();
        Translator {
            kernel,
            selected: selection(kernel, &mut net, &registers),
            net,
            exit_reach: exit_reach(kernel),
            incarnations: kernel.signals().iter().map(|_| None).collect(),
            setters: vec![Vec::new(); bit_count],
            counters: Vec::new(),
            slots: Slots::new(kernel),
            reached: probes.then(|| vec![Lit::FALSE; kernel.statements().len()]),
            emitted_twice: Lit::FALSE,
            uninitialised: Lit::FALSE,
            work: 0,
        }
    }

    fn is_too_large(&self) -> bool {
        self.net.nodes.len().max(self.work) > MAX_CIRCUIT_SIZE
    }

    /// Makes the register true in the next instant where `set` holds and `kill` does not.
    fn set_register(&mut self, bit: usize, set: Lit, kill: Lit) {
        if set != Lit::FALSE {
            self.setters[bit].push((kill, set));
        }
    }

    fn connect_registers(&mut self) {
        self.set_register(Layout::STARTED, Lit::TRUE, Lit::FALSE);
        for mut setters in std::mem::take(&mut self.setters) {
            setters.sort_unstable();
            let mut next = Lit::FALSE;
            for same_kill in setters.chunk_by(|a, b| a.0 == b.0) {
                let set = self.net.any(same_kill.iter().map(|&(_, set)| set));
                let survives = self.net.and(set, !same_kill[0].0);
                next = self.net.or(next, survives);
            }
            self.net.results.next.push(next);
        }
    }

    fn connect_faults(&mut self) {
        let mut received = vec![Lit::FALSE; self.kernel.signals().len()];
        for (index, signal) in self.kernel.inputs().iter().enumerate() {
            received[signal.index()] = self.net.input(index);
        }
        let of = |signal: &SignalId| received[signal.index()];
        let mut broken = Lit::FALSE;
        for relation in self.kernel.relations() {
            let this = match &relation.rule {
                RelationRule::Exclusion(signals) => self.net.at_least_two(signals.iter().map(of)),
                RelationRule::Implication(a, b) => self.net.and(of(a), !of(b)),
            };
            broken = self.net.or(broken, this);
        }
        self.net.results.faults = vec![
            (FaultKind::BrokenRelation, broken),
            (FaultKind::EmittedTwice, self.emitted_twice),
            (FaultKind::Uninitialised, self.uninitialised),
        ];
    }

    fn note_reached(&mut self, node: NodeId, go: Lit) {
        if let Some(reached) = &mut self.reached {
            reached[node.index()] = self.net.or(reached[node.index()], go);
        }
    }

    fn connect_probes(&mut self) {
        let Some(reached) = &self.reached else { return };
        let probed = self.kernel.statements().filter(|(_, statement)| {
            statement.pause().is_some() || matches!(statement, Statement::Emit { .. })
        });
        self.net.results.probes = probed.map(|(node, _)| (node, reached[node.index()])).collect();
    }
}

fn exit_reach(kernel: &Kernel) -> Vec<u32> {
    let mut reach: Vec<u32> = Vec::with_capacity(kernel.statements().len());
    for (_, statement) in kernel.statements() {
        let inner = statement.children().map(|child| reach[child.index()]).max().unwrap_or(0);
        reach.push(match statement {
            Statement::Exit(code) => code.0 - 1,
            Statement::Trap(_) => inner.saturating_sub(1),
            Statement::Shift(_) if inner > 0 => inner + 1,
            _ => inner,
        });
    }
    reach
}
