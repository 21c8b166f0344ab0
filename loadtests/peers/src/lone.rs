//! One instance on the peers' records.

use lockstep_kernel::{Signal, Type, Value};
use lockstep_runtime::Instance;

use crate::program::Program;
use crate::referee::value;

pub struct Lone<'a> {
    instance: Instance,
    inputs: Ports,
    outputs: Ports,
    records: &'a [u64],
    results: Vec<u64>,
}

struct Ports {
    row_bytes: usize,
    valued: Vec<(usize, Type)>,
}

impl Ports {
    fn of(signals: &[&Signal]) -> Ports {
        let valued =
            signals.iter().enumerate().filter_map(|(port, signal)| Some((port, signal.ty?)));
        Ports { row_bytes: signals.len().div_ceil(8), valued: valued.collect() }
    }

    fn record_words(&self) -> usize {
        1 + self.valued.len()
    }
}

impl<'a> Lone<'a> {
    pub fn new(program: &Program, records: &'a [u64]) -> Lone<'a> {
        let (inputs, outputs) = (Ports::of(&program.inputs()), Ports::of(&program.outputs()));
        let results = vec![0; records.len() / inputs.record_words() * outputs.record_words()];
        Lone { instance: program.machine.instance(), inputs, outputs, records, results }
    }

    pub fn reactions(&self) -> u64 {
        (self.records.len() / self.inputs.record_words()) as u64
    }

    pub fn output_records(&self) -> Vec<u64> {
        self.results.clone()
    }

    /// Goes on through all the records, and returns how many reactions succeeded.
    pub fn pass(&mut self) -> u64 {
        let Lone { instance, inputs, outputs, records, results } = self;
        let mut succeeded = 0;
        let results = results.chunks_exact_mut(outputs.record_words());
        for (record, result) in records.chunks_exact(inputs.record_words()).zip(results) {
            for (&(port, ty), &word) in inputs.valued.iter().zip(&record[1..]) {
                instance.set_input_value(port, &value(ty, word));
            }
            let row = &bytemuck::cast_slice(record)[..inputs.row_bytes];
            let emitted = &mut bytemuck::cast_slice_mut(result)[..outputs.row_bytes];
            succeeded += u64::from(instance.react_row(row, emitted));
            for (word, &(port, _)) in (1..).zip(&outputs.valued) {
                result[word] = match instance.output_value(port) {
                    _ if result[0] >> port & 1 == 0 => 0,
                    Some(Value::Integer(value)) => value as u64,
                    value => u64::from(value == Some(Value::Boolean(true))),
                };
            }
        }
        succeeded
    }
}
