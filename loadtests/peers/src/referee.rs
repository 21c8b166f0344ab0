//! Compares outputs with a peer's. Where they differ, the constructive semantics says who is right.

use anyhow::{Result, anyhow, ensure};
use lockstep_kernel::{Event, Kernel, SignalId, State, Type, Value};

use crate::peer::Peer;

/// The first instant at which the peer is wrong, if there is one. It is an error if ours are.
/// `inputs` and `ours` are the records of some traces, each of `instants`.
pub fn compare(
    kernel: &Kernel,
    peer: &Peer,
    (inputs, ours): (&[u64], &[u64]),
    instants: usize,
) -> Result<Option<usize>> {
    let theirs = peer.outputs(inputs, instants)?;
    ensure!(theirs.len() == ours.len(), "{} gives too few outputs", peer.name);
    let [input_words, output_words] =
        [kernel.inputs(), kernel.outputs()].map(|ports| record_words(kernel, ports));
    let traces = ours.chunks(instants * output_words).zip(theirs.chunks(instants * output_words));
    let mut first = None;
    for (inputs, (ours, theirs)) in inputs.chunks(instants * input_words).zip(traces) {
        let Some(word) = ours.iter().zip(theirs).position(|(ours, theirs)| ours != theirs) else {
            continue;
        };
        first = first.or(Some(word / output_words));
        // The peer checks nothing past its mistake, so the reference takes the whole trace.
        let mut state = State::initial(kernel);
        for (instant, (inputs, ours)) in
            inputs.chunks(input_words).zip(ours.chunks(output_words)).enumerate()
        {
            let reaction = lockstep_semantics::polynomial::react(
                kernel,
                &state,
                &event(kernel, kernel.inputs(), inputs),
            )
            .map_err(|failure| anyhow!(failure.message(kernel)))?;
            let agrees = reaction.outputs == event(kernel, kernel.outputs(), ours);
            ensure!(agrees, "the outputs of instant {instant} are not the reference's");
            state = reaction.next;
        }
    }
    Ok(first)
}

pub fn record_words(kernel: &Kernel, ports: &[SignalId]) -> usize {
    1 + ports.iter().filter(|&&port| kernel.signal(port).ty.is_some()).count()
}

pub fn value(ty: Type, word: u64) -> Value {
    if ty == Type::Boolean { Value::Boolean(word != 0) } else { Value::Integer(word as i32) }
}

fn event(kernel: &Kernel, ports: &[SignalId], record: &[u64]) -> Event {
    let mut words = record[1..].iter();
    let signal = |(port, &id): (usize, &SignalId)| {
        let value = kernel.signal(id).ty.and_then(|ty| Some(value(ty, *words.next()?)));
        (record[0] >> port & 1 == 1).then_some((id, value))
    };
    ports.iter().enumerate().filter_map(signal).collect()
}
