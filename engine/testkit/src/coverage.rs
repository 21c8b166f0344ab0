//! What a property test has met, so that it can assert that it was worth running.

use lockstep_kernel::Kernel;
use lockstep_semantics::polynomial::reincarnations;

use crate::{Profile, Step, Verdict, is_cyclic};

/// How many reactions make a trace long-lived.
const LONG: usize = 8;

/// Each field but `instants` counts traces.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    pub programs: usize,
    pub instants: usize,
    /// Eight or more reactions left the program running.
    pub long_lived: usize,
    /// The program has a cycle of signals, yet it reacted and was never stuck.
    pub cyclic_constructive: usize,
    pub stuck: usize,
    /// Some reaction ran two incarnations of one local signal.
    pub reincarnating: usize,
    pub terminated: usize,
    pub broken_relations: usize,
    pub data_faults: usize,
}

impl Coverage {
    pub fn record(&mut self, kernel: &Kernel, steps: &[Step]) {
        let met = |verdict| {
            steps
                .iter()
                .any(|step| step.expected.as_ref().is_err_and(|f| Verdict::of(f) == verdict))
        };
        let reactions = || steps.iter().filter_map(|step| step.expected.as_ref().ok());
        let running = reactions().filter(|reaction| !reaction.next.is_terminated(kernel)).count();
        let stuck = met(Verdict::NonConstructive);
        let reincarnates = |step: &Step| {
            step.expected.is_ok() && reincarnations(kernel, &step.state, &step.event).signal
        };
        self.programs += 1;
        self.instants += steps.len();
        self.long_lived += usize::from(running >= LONG);
        self.cyclic_constructive += usize::from(!stuck && running > 0 && is_cyclic(kernel));
        self.stuck += usize::from(stuck);
        self.reincarnating += usize::from(steps.iter().any(reincarnates));
        self.terminated += usize::from(reactions().count() > running);
        self.broken_relations += usize::from(met(Verdict::BrokenRelation));
        self.data_faults += usize::from(met(Verdict::DataFault));
    }

    /// For 300 or more programs, with traces of 12 or more instants.
    ///
    /// # Panics
    /// If a kind of case was too rare.
    pub fn assert_enough(&self, profile: Profile) {
        let least = [
            ("long-lived", self.long_lived, 35),
            ("cyclic but constructive", self.cyclic_constructive, 8),
            ("stuck", self.stuck, 8),
            ("reincarnating", self.reincarnating, 12),
            ("terminating", self.terminated, 3),
            ("relation-breaking", self.broken_relations, 1),
            ("faulting", self.data_faults, if profile == Profile::Data { 4 } else { 0 }),
        ];
        assert!(self.programs > 0, "no program was run");
        for (kind, count, percent) in least {
            assert!(count * 100 >= percent * self.programs, "too few {kind} cases: {self:?}");
        }
    }
}
