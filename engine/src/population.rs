//! Many instances of one program that react together, their state held as bit planes.

use std::fmt;

use lockstep_kernel::State;
use lockstep_runtime::{Lanes, Run};
use lockstep_trace::packed::Matrix;

use crate::executable::Executable;
use crate::failure::ReactionError;
use crate::validation::{Audit, Checking, Results};
use crate::views::{self, ShapeError};

/// How many failures of one reaction get their reason from the CBS.
const MAX_EXPLAINED: usize = 100;

#[derive(Clone)]
pub struct Population {
    program: Executable,
    pub(crate) lanes: Lanes,
}

#[derive(Debug)]
pub struct PopulationReaction {
    /// In the layout of the inputs. A lane that failed has none.
    pub outputs: Matrix,
    /// The lanes that failed, in order. They keep their state, and the others advance.
    pub failed: Vec<u32>,
    /// Why the first hundred of them failed.
    pub errors: Vec<(u32, ReactionError)>,
    pub audit: Audit,
}

impl Population {
    /// # Panics
    /// If the program is not run as a circuit.
    pub fn new(program: &Executable, instances: usize) -> Population {
        let machine = program.machine().expect("a population runs on the circuit");
        Population { program: program.clone(), lanes: machine.lanes(instances) }
    }

    /// So many copies of one admitted state.
    pub fn of(program: &Executable, state: &State, instances: usize) -> Population {
        let mut population = Population::new(program, instances);
        population.lanes.fill(state);
        population
    }

    pub fn program(&self) -> &Executable {
        &self.program
    }

    pub fn len(&self) -> usize {
        self.lanes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// # Panics
    /// If there is no such lane.
    pub fn state(&self, lane: usize) -> State {
        self.lanes.state(lane)
    }

    /// How many instances have terminated.
    pub fn terminated(&self) -> usize {
        self.lanes.terminated_count()
    }

    pub fn memory_bytes(&self) -> usize {
        self.lanes.heap_bytes()
    }

    /// One reaction of every instance, in place. `inputs` has one instant.
    pub fn react(
        &mut self,
        inputs: &Matrix,
        checking: Checking,
    ) -> Result<PopulationReaction, ShapeError> {
        let Population { program, lanes } = self;
        let interface = program.interface();
        views::check_shape(inputs, interface.inputs(), lanes.len(), 1)?;
        let mut outputs = Matrix::new(interface.outputs(), inputs.layout(), lanes.len(), 1);
        let before = (checking == Checking::All).then(|| lanes.clone());
        let run = Run { samples: &checking.positions(lanes.len(), |_| 1), ..Run::default() };
        let report = lanes.react(&views::inputs(inputs), views::outputs(&mut outputs), &run);

        let results = Results { program, inputs, outputs: &outputs };
        let mut audit = before.map_or_else(Audit::default, |before| {
            results.check_instant((&before, lanes), &report.failures, |_| true)
        });
        for taken in report.samples {
            audit.record(checking, results.sample(taken.at, taken.before, taken.after));
        }
        let mut errors = Vec::new();
        let diagnosed = if checking == Checking::All { usize::MAX } else { MAX_EXPLAINED };
        for at in report.failures.iter().take(diagnosed) {
            let event = inputs.event(interface.inputs(), at.lane, 0);
            let error = program.diagnose(&lanes.state(at.lane), &event);
            audit.note_failure(&error);
            errors.extend((errors.len() < MAX_EXPLAINED).then_some((at.lane as u32, error)));
        }
        let failed = report.failures.iter().map(|at| at.lane as u32).collect();
        Ok(PopulationReaction { outputs, failed, errors, audit })
    }
}

impl fmt::Debug for Population {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} instances of {:?}", self.len(), self.program)
    }
}
