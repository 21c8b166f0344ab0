//! The finite machine on which the searches work: just the part of the circuit that the goal
//! depends on.

use lockstep_kernel::{Event, Kernel, Statement};

use super::{Budget, Goal, Limit};
use crate::flat::{Flat, lit};
use crate::literal::{Connectives, Lit};
use crate::{Circuit, FaultKind, Gate, Logic, Options, Passes, Wire, compile};

/// What a gate takes in the flat circuit, the model and two solvers.
pub(super) const BYTES_PER_GATE: usize = 600;

/// A value for each input and each data test that matters, in one instant.
pub(super) type Choices = Vec<bool>;

/// All registers are false at first.
pub(super) struct Model {
    /// From the choices and then the registers, to [`Model::BAD`], [`Model::VALID`] and then the
    /// next value of each register.
    pub logic: Logic,
    /// For each choice, its place among the inputs, or `None` for a data test.
    pub choices: Vec<Option<usize>>,
}

impl Model {
    /// The instant breaks the goal.
    pub const BAD: usize = 0;
    /// The instant has a reaction, and so leads to the next state.
    pub const VALID: usize = 1;
    pub const FIRST_NEXT: usize = 2;

    /// `None` if no instant is bad, whatever the state.
    pub fn of(kernel: &Kernel, goal: &Goal, budget: &Budget) -> Result<Option<Model>, Limit> {
        // The proof is the more telling, the fewer passes it has to trust.
        let passes = Passes { fold: true, unroll: true, ..Passes::NONE };
        let options = Options { probes: *goal != Goal::Constructive, passes };
        let circuit = compile(kernel, &options).map_err(|_| Limit::Memory)?;
        let faults = |wanted: fn(FaultKind) -> bool| {
            circuit.faults.iter().filter(move |(kind, _)| wanted(*kind)).map(|&(_, wire)| lit(wire))
        };
        let causes: Vec<Lit> = match goal {
            Goal::Constructive => faults(|kind| kind == FaultKind::NonConstructive).collect(),
            Goal::NeverEmitted(signals) => {
                let emitters = circuit.probes.iter().filter(|(node, _)| {
                    matches!(kernel.statement(*node), Statement::Emit { signal, .. } if signals.contains(signal))
                });
                emitters.map(|&(_, wire)| lit(wire)).collect()
            }
        };
        if causes.iter().all(|&cause| cause == Lit::FALSE) {
            return Ok(None);
        }

        let max_gates = budget.memory_bytes / BYTES_PER_GATE;
        let mut flat = Flat::of(&circuit, max_gates).ok_or(Limit::Memory)?;
        let valid = !flat.any(faults(|_| true));
        let counts = match goal {
            Goal::Constructive => !flat.any(faults(|kind| kind == FaultKind::BrokenRelation)),
            Goal::NeverEmitted(_) => valid,
        };
        let cause = flat.any(causes);
        let bad = flat.and(cause, counts);
        let roots = [flat.wire(bad), flat.wire(valid)];
        Ok(Some(Model::cone(&circuit, &flat, roots)))
    }

    fn cone(circuit: &Circuit, flat: &Flat, roots: [Wire; 2]) -> Model {
        let registers = || (0..).map(|index| circuit.register(index)).zip(&circuit.next);
        let mut sources = vec![[Wire::FALSE; 3]; flat.wire_count];
        flat.gates.iter().for_each(|gate| sources[gate.output.index()] = gate.inputs);
        registers().for_each(|(register, &next)| sources[register.index()][0] = next);
        let mut matters = vec![false; flat.wire_count];
        let mut pending = roots.to_vec();
        while let Some(wire) = pending.pop() {
            if !std::mem::replace(&mut matters[wire.index()], true) {
                pending.extend(sources[wire.index()]);
            }
        }

        let inputs = circuit.inputs.iter().enumerate().map(|(at, port)| (port.present, Some(at)));
        let (choice_wires, choices): (Vec<Wire>, Vec<Option<usize>>) = inputs
            .chain(flat.free.iter().map(|&wire| (wire, None)))
            .filter(|(wire, _)| matters[wire.index()])
            .unzip();
        let (registers, next): (Vec<Wire>, Vec<Wire>) =
            registers().filter(|(wire, _)| matters[wire.index()]).unzip();
        let gates = || flat.gates.iter().filter(|gate| matters[gate.output.index()]);

        let argument_count = choice_wires.len() + registers.len();
        let in_order = [Wire::FALSE, Wire::TRUE].into_iter().chain(choice_wires).chain(registers);
        let mut numbers = vec![Wire::FALSE; flat.wire_count];
        for (number, wire) in (0..).zip(in_order.chain(gates().map(|gate| gate.output))) {
            numbers[wire.index()] = Wire(number);
        }
        let renumber = |wire: Wire| numbers[wire.index()];
        let renumbered = gates().map(|gate| Gate {
            output: renumber(gate.output),
            inputs: gate.inputs.map(renumber),
            table: gate.table,
        });
        let results = roots.into_iter().chain(next).map(renumber).collect();
        Model { logic: Logic { argument_count, gates: renumbered.collect(), results }, choices }
    }

    pub fn register_count(&self) -> usize {
        self.logic.argument_count - self.choices.len()
    }

    pub fn choice(&self, index: usize) -> Wire {
        Wire(2 + index as u32)
    }

    pub fn register(&self, index: usize) -> Wire {
        self.choice(self.choices.len() + index)
    }

    /// The inputs of a counterexample, without those that it can do without.
    pub fn trace(&self, kernel: &Kernel, mut run: Vec<Choices>, budget: &Budget) -> Vec<Event> {
        /// Each attempt runs the whole trace.
        const LONGEST_TO_SIMPLIFY: usize = 200;
        if run.len() <= LONGEST_TO_SIMPLIFY {
            for (instant, choice) in (0..run.len())
                .flat_map(|instant| (0..self.choices.len()).map(move |choice| (instant, choice)))
            {
                if run[instant][choice] && budget.allows(0).is_ok() {
                    run[instant][choice] = false;
                    run[instant][choice] = !self.ends_badly(&run);
                }
            }
        }
        let event = |choices: &Choices| {
            let present = self.choices.iter().zip(choices).filter(|(_, chosen)| **chosen);
            let signals = present.filter_map(|(input, _)| Some(kernel.inputs()[(*input)?]));
            signals.map(|signal| (signal, kernel.signal(signal).ty.map(|ty| ty.zero()))).collect()
        };
        run.iter().map(event).collect()
    }

    fn ends_badly(&self, run: &[Choices]) -> bool {
        let mut results = vec![0; self.logic.results.len()];
        results[Model::VALID] = 1;
        let mut wires = Vec::new();
        for choices in run {
            if results[Model::VALID] & 1 == 0 {
                return false;
            }
            let choices = choices.iter().map(|&choice| u64::from(choice));
            let arguments = choices.chain(results.split_off(Model::FIRST_NEXT));
            results = self.logic.evaluate(arguments, &mut wires).collect();
        }
        results[Model::BAD] & 1 == 1
    }
}
