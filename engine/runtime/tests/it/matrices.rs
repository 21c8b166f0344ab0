//! Replays events through the packed matrices of the trace formats.

use lockstep_circuit::Options;
use lockstep_kernel::{Event, Kernel, SourceFile};
use lockstep_runtime::{
    Backend, Inputs, Lanes, Machine, Outputs, Presence, PresenceMut, Report, Run, Values, ValuesMut,
};
use lockstep_trace::Interface;
use lockstep_trace::packed::{Column, Layout, Matrix};

pub fn kernel(source: &str) -> Kernel {
    let files = [SourceFile { name: "test.strl".into(), text: source.into() }];
    lockstep_syntax::compile(&files, &Default::default()).unwrap().kernel
}

/// One for each back end.
pub fn machines(kernel: &Kernel, options: &Options) -> Vec<Machine> {
    let circuit = lockstep_circuit::compile(kernel, options).unwrap();
    let machine = |backend| Machine::with_backend(kernel, circuit.clone(), backend).unwrap();
    Backend::available().into_iter().map(machine).collect()
}

pub fn inputs(matrix: &Matrix) -> Inputs<'_> {
    let presence = match matrix.layout() {
        Layout::Planes => Presence::Planes(matrix.words()),
        Layout::Rows => Presence::Rows(matrix.bytes()),
    };
    let values = matrix.columns().iter().map(|column| match column {
        Column::Boolean(values) => Values::Boolean(values),
        Column::Integer(values) => Values::Integer(values),
        Column::Float(values) => Values::Float(values),
        Column::Double(values) => Values::Double(values),
        Column::String(values) => Values::String(values),
    });
    Inputs { instants: matrix.instants(), presence, values: values.collect() }
}

/// The presence bits start out set, to show that all are overwritten.
pub fn outputs(matrix: &mut Matrix) -> Outputs<'_> {
    matrix.bytes_mut().fill(0xff);
    let (layout, length) = (matrix.layout(), matrix.bytes().len());
    let (words, columns) = matrix.parts_mut();
    let presence = match layout {
        Layout::Planes => PresenceMut::Planes(words),
        Layout::Rows => PresenceMut::Rows(&mut bytemuck::cast_slice_mut(words)[..length]),
    };
    let values = columns.iter_mut().map(|column| match column {
        Column::Boolean(values) => ValuesMut::Boolean(values),
        Column::Integer(values) => ValuesMut::Integer(values),
        Column::Float(values) => ValuesMut::Float(values),
        Column::Double(values) => ValuesMut::Double(values),
        Column::String(values) => ValuesMut::String(values),
    });
    Outputs { presence, values: values.collect() }
}

/// The inputs of some lanes, and room for their outputs.
pub struct Chunk {
    interface: Interface,
    pub inputs: Matrix,
    pub outputs: Matrix,
}

impl Chunk {
    /// `event` takes a lane and an instant.
    pub fn new<'a>(
        kernel: &Kernel,
        layout: Layout,
        (lanes, instants): (usize, usize),
        event: impl Fn(usize, usize) -> &'a Event,
    ) -> Chunk {
        let interface = Interface::of(kernel);
        let mut inputs = Matrix::new(interface.inputs(), layout, lanes, instants);
        for (lane, instant) in (0..lanes * instants).map(|cell| (cell % lanes, cell / lanes)) {
            inputs.set_event(interface.inputs(), lane, instant, event(lane, instant));
        }
        let outputs = Matrix::new(interface.outputs(), layout, lanes, instants);
        Chunk { interface, inputs, outputs }
    }

    pub fn replay(&mut self, lanes: &mut Lanes, run: &Run) -> Report {
        lanes.replay(&inputs(&self.inputs), outputs(&mut self.outputs), run)
    }

    pub fn react(&mut self, lanes: &mut Lanes) -> Report {
        lanes.react(&inputs(&self.inputs), outputs(&mut self.outputs), &Run::default())
    }

    pub fn output(&self, lane: usize, instant: usize) -> Event {
        self.outputs.event(self.interface.outputs(), lane, instant)
    }
}
