//! Why a reaction failed. The circuit knows only that it did, so the CBS is asked for the reason.

use std::fmt;

use lockstep_kernel::{Event, Failure, State};

use crate::Location;
use crate::executable::Executable;
use crate::validation::{Answer, Reproducer, reference};

pub(crate) const MISMATCH: &str = "validation-mismatch";

#[derive(Clone, Debug)]
pub struct ReactionError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    code: &'static str,
    message: String,
    locations: Vec<Location>,
    failure: Option<Failure>,
    mismatch: Option<Reproducer>,
}

impl ReactionError {
    /// The stable name of this kind of error.
    pub fn code(&self) -> &'static str {
        self.0.code
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The statements or the relation at fault, in source order.
    pub fn locations(&self) -> &[Location] {
        &self.0.locations
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.0.failure.as_ref()
    }

    /// Set if the circuit failed where the CBS has a reaction.
    pub fn mismatch(&self) -> Option<&Reproducer> {
        self.0.mismatch.as_ref()
    }

    pub(crate) fn of_semantics(program: &Executable, error: lockstep_semantics::Error) -> Self {
        let kernel = program.kernel();
        let failure = error.failure().cloned();
        let places = program.places(failure.iter().flat_map(|failure| failure.spans(kernel)));
        ReactionError(Box::new(Details {
            code: error.code(),
            message: error.message(kernel),
            locations: places.into_iter().map(|place| place.location).collect(),
            failure,
            mismatch: None,
        }))
    }
}

impl Executable {
    /// The error of a reaction that failed in the circuit.
    #[cold]
    pub(crate) fn diagnose(&self, state: &State, event: &Event) -> ReactionError {
        if let Some(Err(failure)) = reference(self, state, event) {
            return ReactionError::of_semantics(self, failure.into());
        }
        let fast = Answer::Failed(MISMATCH.into());
        let reference = Answer::of_reference(self, state, event);
        ReactionError(Box::new(Details {
            code: MISMATCH,
            message: "the circuit failed where the semantics has a reaction; \
                      this is a fault of Lockstep, not of the program"
                .to_owned(),
            locations: Vec::new(),
            failure: None,
            mismatch: Some(Reproducer::new(self, state.clone(), event.clone(), fast, reference)),
        }))
    }
}

impl fmt::Display for ReactionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl std::error::Error for ReactionError {}
