//! One caller's record of its replies, and their check against the engine.

use std::collections::VecDeque;
use std::sync::Arc;

use lockstep_kernel::State;
use lockstep_trace::Spelled;

use crate::Subject;
use crate::answer::Answer;

/// One reaction to ask for: places in a caller's sessions and in the subject's events.
#[derive(Clone, Copy)]
pub struct Ask {
    pub session: u32,
    pub event: u32,
}

#[derive(Default)]
pub struct Checked {
    pub replies: u64,
    /// Reactions that failed just as the engine says that they must.
    pub failed: u64,
    pub wrong: u64,
    pub first_wrong: Option<String>,
}

pub struct Ledger {
    subject: Arc<Subject>,
    sessions: Arc<[String]>,
    /// Each session's instant and state, after the replies that have been checked.
    expected: Vec<(u64, State)>,
    unchecked: VecDeque<(Ask, Answer)>,
    capacity: usize,
    checked: Checked,
}

impl Ledger {
    /// Up to `capacity` replies wait for [`Ledger::settle`], so that checking them takes no time
    /// from a service on the same machine.
    pub fn new(subject: Arc<Subject>, sessions: Arc<[String]>, capacity: usize) -> Ledger {
        let expected = vec![(0, subject.program.initial_state()); sessions.len()];
        let (unchecked, checked) = Default::default();
        Ledger { subject, sessions, expected, unchecked, capacity, checked }
    }

    pub fn record(&mut self, ask: Ask, answer: Answer) {
        if self.unchecked.len() >= self.capacity {
            self.check_oldest();
        }
        self.unchecked.push_back((ask, answer));
    }

    /// Checks the rest, and returns what was found since the last time.
    pub fn settle(&mut self) -> Checked {
        while !self.unchecked.is_empty() {
            self.check_oldest();
        }
        std::mem::take(&mut self.checked)
    }

    fn check_oldest(&mut self) {
        let Some((ask, answer)) = self.unchecked.pop_front() else { return };
        let Subject { program, events, .. } = &*self.subject;
        let (inputs, outputs) = (program.interface().inputs(), program.interface().outputs());
        let (instant, state) = &mut self.expected[ask.session as usize];
        let event = &events[ask.event as usize];
        let result = program.react(state, event);
        let expected = match &result {
            Ok(reaction) => Answer::reaction(*instant, program.is_terminated(&reaction.next))
                .outputs(outputs, &reaction.outputs),
            Err(error) => Answer::failure(error.code()),
        };
        self.checked.replies += 1;
        if answer == expected {
            self.checked.failed += u64::from(result.is_err());
        } else {
            self.checked.wrong += 1;
            self.checked.first_wrong.get_or_insert_with(|| {
                let due = match &result {
                    Ok(reaction) => {
                        format!("the outputs `{}`", Spelled(outputs, &reaction.outputs))
                    }
                    Err(error) => format!("the error {}", error.code()),
                };
                let (session, given) =
                    (&self.sessions[ask.session as usize], Spelled(inputs, event));
                format!("session {session}, instant {instant}, inputs `{given}`: expected {due}")
            });
        }
        if let Ok(reaction) = result {
            (*instant, *state) = (*instant + 1, reaction.next);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_ledger_checks_as_it_goes_and_misses_nothing() {
        let subject = Subject::new("m.strl", b"module M: output O; sustain O end module".to_vec());
        let mut ledger = Ledger::new(Arc::new(subject.unwrap()), ["s".to_owned()].into(), 4);
        for instant in 0..20 {
            let silent = Answer::reaction(instant, false);
            let answer = if instant % 10 == 3 { silent } else { silent.output(0) };
            ledger.record(Ask { session: 0, event: 0 }, answer);
            assert!(ledger.unchecked.len() <= 4);
        }
        let checked = ledger.settle();
        assert_eq!((checked.replies, checked.wrong), (20, 2));
        let first = "session s, instant 3, inputs ``: expected the outputs `O`";
        assert_eq!(checked.first_wrong.unwrap(), first);
    }
}
