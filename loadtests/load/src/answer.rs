//! A reply reduced to 64 bits, which is cheap to keep until there is time to check it.

use std::hash::{DefaultHasher, Hash, Hasher};

use lockstep_kernel::{Event, Value};
use lockstep_trace::Ports;

/// A sum of hashes of the reply's parts, so that their order does not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer(u64);

#[derive(Clone, Copy)]
enum Part {
    Running = 1,
    Terminated,
    Output,
    Value,
    Failure,
}

impl Answer {
    /// A reaction with no outputs yet.
    pub fn reaction(instant: u64, is_terminated: bool) -> Answer {
        Answer(0).and(if is_terminated { Part::Terminated } else { Part::Running }, instant)
    }

    pub fn failure(code: &str) -> Answer {
        Answer(0).and(Part::Failure, hash(code))
    }

    /// Adds the output at this place among the ports.
    pub fn output(self, port: usize) -> Answer {
        self.and(Part::Output, port as u64)
    }

    pub fn value(self, port: usize, value: &Value) -> Answer {
        // The spelling is exact, and the same for all NaNs.
        self.and(Part::Value, hash((port, value.ty(), value.to_string())))
    }

    pub fn outputs(self, ports: &Ports, outputs: &Event) -> Answer {
        outputs.iter().fold(self, |answer, (id, value)| {
            let port = ports.index(*id);
            value.iter().fold(answer.output(port), |answer, value| answer.value(port, value))
        })
    }

    fn and(self, part: Part, number: u64) -> Answer {
        // Two rounds of multiplying and folding let every bit of the input reach every other.
        let stir = |x: u64| (x ^ (x >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let stirred = stir(stir(stir(part as u64).wrapping_add(number)));
        Answer(self.0.wrapping_add(stirred ^ (stirred >> 29)))
    }
}

fn hash(content: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    content.hash(&mut hasher);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn replies_that_differ_have_different_answers() {
        let mut seen = HashSet::from([Answer::failure("non-constructive").0]);
        for (instant, outputs) in (0..64).flat_map(|i| (0..1024).map(move |bits| (i, bits))) {
            for is_terminated in [false, true] {
                let present = (0..10).filter(|port| outputs >> port & 1 == 1);
                let answer = present.fold(Answer::reaction(instant, is_terminated), Answer::output);
                assert!(seen.insert(answer.0));
            }
        }
        let with = |a, b| {
            Answer::reaction(0, false).value(0, &Value::Integer(a)).value(1, &Value::Integer(b))
        };
        assert_ne!(with(1, 2), with(2, 1));
    }
}
