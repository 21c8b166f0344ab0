//! Random inputs and room for the outputs, in the runtime's layouts and as the peers' records.

use fastrand::Rng;
use lockstep_kernel::{Signal, Type};
use lockstep_runtime::{
    Inputs, LANES, Lanes, Outputs, Plane, Presence, PresenceMut, Run, Values, ValuesMut,
};

use crate::program::Program;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Planes,
    Rows,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub layout: Layout,
    /// A whole number of blocks.
    pub lanes: usize,
    pub instants: usize,
    /// An input is present with probability 2 to the minus this.
    pub sparsity: u32,
}

enum Column {
    Boolean(Vec<bool>),
    Integer(Vec<i32>),
}

/// The inputs or the outputs.
pub struct Side {
    shape: Shape,
    ports: usize,
    /// Planes, or else the bytes of rows.
    presence: Vec<Plane>,
    /// With the number of each one's port.
    columns: Vec<(usize, Column)>,
}

pub struct Workload {
    pub shape: Shape,
    pub inputs: Side,
    pub outputs: Side,
}

impl Shape {
    /// As many instants of planes as make up `bytes`, inputs and outputs together.
    pub fn planes(program: &Program, lanes: usize, bytes: usize) -> Shape {
        let ports = program.inputs().len() + program.outputs().len();
        let instants = (8 * bytes).div_ceil(lanes * ports.max(1));
        Shape { layout: Layout::Planes, lanes, instants, sparsity: 1 }
    }

    pub fn reactions(self) -> usize {
        self.lanes * self.instants
    }
}

impl Side {
    fn new(ports: &[&Signal], shape: Shape) -> Side {
        let bits = match shape.layout {
            Layout::Planes => ports.len(),
            Layout::Rows => ports.len().next_multiple_of(8),
        };
        let column = |(port, signal): (usize, &&Signal)| match signal.ty? {
            Type::Boolean => Some((port, Column::Boolean(vec![false; shape.reactions()]))),
            _ => Some((port, Column::Integer(vec![0; shape.reactions()]))),
        };
        Side {
            shape,
            ports: ports.len(),
            presence: vec![Plane::NONE; shape.reactions() / LANES * bits],
            columns: ports.iter().enumerate().filter_map(column).collect(),
        }
    }

    fn randomise(&mut self, rng: &mut Rng) {
        for word in bytemuck::cast_slice_mut::<Plane, u64>(&mut self.presence) {
            *word = (0..self.shape.sparsity).fold(u64::MAX, |word, _| word & rng.u64(..));
        }
        for (_, column) in &mut self.columns {
            match column {
                Column::Boolean(values) => values.fill_with(|| rng.bool()),
                Column::Integer(values) => values.fill_with(|| rng.i32(1..=100)),
            }
        }
    }

    fn row_width(&self) -> usize {
        self.ports.div_ceil(8)
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.presence)
    }

    /// These lanes' reactions, lane after lane, as the peers' driver has them. An absent value is 0.
    pub fn records(&self, lanes: &[usize]) -> Vec<u64> {
        let mut records = Vec::new();
        for (&lane, instant) in
            lanes.iter().flat_map(|lane| (0..self.shape.instants).map(move |at| (lane, at)))
        {
            let cell = instant * self.shape.lanes + lane;
            let is_present = |port: usize| match self.shape.layout {
                Layout::Planes => {
                    let step = lane / LANES * self.shape.instants + instant;
                    self.presence[step * self.ports + port].get(lane % LANES)
                }
                Layout::Rows => {
                    self.bytes()[cell * self.row_width() + port / 8] >> (port % 8) & 1 == 1
                }
            };
            records.push((0..self.ports).map(|port| u64::from(is_present(port)) << port).sum());
            records.extend(self.columns.iter().map(|(port, column)| match column {
                _ if !is_present(*port) => 0,
                Column::Boolean(values) => u64::from(values[cell]),
                Column::Integer(values) => values[cell] as u64,
            }));
        }
        records
    }
}

impl Workload {
    pub fn new(program: &Program, shape: Shape) -> Workload {
        let mut inputs = Side::new(&program.inputs(), shape);
        inputs.randomise(&mut Rng::with_seed(1));
        Workload { shape, inputs, outputs: Side::new(&program.outputs(), shape) }
    }

    /// Goes on from the lanes' states, and returns how many reactions succeeded.
    pub fn replay(&mut self, lanes: &mut Lanes, serial: bool) -> u64 {
        let Workload { shape, inputs, outputs } = self;
        let (presence, emitted) = match shape.layout {
            Layout::Planes => (
                Presence::Planes(bytemuck::cast_slice(&inputs.presence)),
                PresenceMut::Planes(bytemuck::cast_slice_mut(&mut outputs.presence)),
            ),
            Layout::Rows => (
                Presence::Rows(inputs.bytes()),
                PresenceMut::Rows(bytemuck::cast_slice_mut(&mut outputs.presence)),
            ),
        };
        let values = inputs.columns.iter().map(|(_, column)| match column {
            Column::Boolean(values) => Values::Boolean(values),
            Column::Integer(values) => Values::Integer(values),
        });
        let results = outputs.columns.iter_mut().map(|(_, column)| match column {
            Column::Boolean(values) => ValuesMut::Boolean(values),
            Column::Integer(values) => ValuesMut::Integer(values),
        });
        let inputs = Inputs { instants: shape.instants, presence, values: values.collect() };
        let outputs = Outputs { presence: emitted, values: results.collect() };
        lanes.replay(&inputs, outputs, &Run { serial, ..Run::default() }).reactions
    }
}
