//! Lends packed matrices to the runtime, without a copy.

use lockstep_runtime::{Inputs, Outputs, Presence, PresenceMut, Values, ValuesMut};
use lockstep_trace::Ports;
use lockstep_trace::packed::{Column, Layout, Matrix};

/// Packed data or a workload whose dimensions do not fit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ShapeError(pub(crate) String);

impl ShapeError {
    pub fn code(&self) -> &'static str {
        "bad-shape"
    }
}

/// Checks that a matrix is one of these ports, with so many lanes and instants.
pub(crate) fn check_shape(
    matrix: &Matrix,
    ports: &Ports,
    lanes: usize,
    instants: usize,
) -> Result<(), ShapeError> {
    let types = matrix.columns().iter().map(Column::ty);
    if matrix.signals() != ports.len() || !types.eq(ports.iter().filter_map(|port| port.ty)) {
        return Err(ShapeError("the matrix does not hold this program's inputs".to_owned()));
    }
    match (matrix.lanes(), matrix.instants()) {
        found if found == (lanes, instants) => Ok(()),
        (found_lanes, found_instants) => Err(ShapeError(format!(
            "the matrix is {found_lanes} lanes by {found_instants} instants, \
             not {lanes} by {instants}"
        ))),
    }
}

pub(crate) fn inputs(matrix: &Matrix) -> Inputs<'_> {
    let presence = match matrix.layout() {
        Layout::Planes => Presence::Planes(matrix.words()),
        Layout::Rows => Presence::Rows(matrix.bytes()),
    };
    Inputs { instants: matrix.instants(), presence, values: values(matrix.columns()) }
}

pub(crate) fn outputs(matrix: &mut Matrix) -> Outputs<'_> {
    let (layout, byte_count) = (matrix.layout(), matrix.bytes().len());
    let (words, columns) = matrix.parts_mut();
    let presence = match layout {
        Layout::Planes => PresenceMut::Planes(words),
        Layout::Rows => PresenceMut::Rows(&mut bytemuck::cast_slice_mut(words)[..byte_count]),
    };
    Outputs { presence, values: values_mut(columns) }
}

fn values(columns: &[Column]) -> Vec<Values<'_>> {
    let views = columns.iter().map(|column| match column {
        Column::Boolean(cells) => Values::Boolean(cells),
        Column::Integer(cells) => Values::Integer(cells),
        Column::Float(cells) => Values::Float(cells),
        Column::Double(cells) => Values::Double(cells),
        Column::String(cells) => Values::String(cells),
    });
    views.collect()
}

fn values_mut(columns: &mut [Column]) -> Vec<ValuesMut<'_>> {
    let views = columns.iter_mut().map(|column| match column {
        Column::Boolean(cells) => ValuesMut::Boolean(cells),
        Column::Integer(cells) => ValuesMut::Integer(cells),
        Column::Float(cells) => ValuesMut::Float(cells),
        Column::Double(cells) => ValuesMut::Double(cells),
        Column::String(cells) => ValuesMut::String(cells),
    });
    views.collect()
}
