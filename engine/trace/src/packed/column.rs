//! The values of one signal, in every cell of a matrix.

use std::ops::Range;
use std::sync::Arc;

use lockstep_kernel::{MAX_STRING_BYTES, Type, Value};

use super::cursor::{Cursor, damaged, put_text};
use crate::Error;

/// Cell `instant * lanes + lane` counts only where the signal is present.
#[derive(Clone, Debug)]
pub enum Column {
    Boolean(Vec<bool>),
    Integer(Vec<i32>),
    Float(Vec<f32>),
    Double(Vec<f64>),
    String(Vec<Arc<str>>),
}

impl Column {
    pub fn new(ty: Type, cells: usize) -> Column {
        match ty {
            Type::Boolean => Column::Boolean(vec![false; cells]),
            Type::Integer => Column::Integer(vec![0; cells]),
            Type::Float => Column::Float(vec![0.0; cells]),
            Type::Double => Column::Double(vec![0.0; cells]),
            Type::String => Column::String(vec![Arc::default(); cells]),
        }
    }

    pub fn ty(&self) -> Type {
        match self {
            Column::Boolean(_) => Type::Boolean,
            Column::Integer(_) => Type::Integer,
            Column::Float(_) => Type::Float,
            Column::Double(_) => Type::Double,
            Column::String(_) => Type::String,
        }
    }

    pub fn get(&self, cell: usize) -> Value {
        match self {
            Column::Boolean(cells) => Value::Boolean(cells[cell]),
            Column::Integer(cells) => Value::Integer(cells[cell]),
            Column::Float(cells) => Value::Float(cells[cell]),
            Column::Double(cells) => Value::Double(cells[cell]),
            Column::String(cells) => Value::String(cells[cell].clone()),
        }
    }

    /// # Panics
    /// If the value is of another type.
    pub fn set(&mut self, cell: usize, value: &Value) {
        match (self, value) {
            (Column::Boolean(cells), Value::Boolean(value)) => cells[cell] = *value,
            (Column::Integer(cells), Value::Integer(value)) => cells[cell] = *value,
            (Column::Float(cells), Value::Float(value)) => cells[cell] = *value,
            (Column::Double(cells), Value::Double(value)) => cells[cell] = *value,
            (Column::String(cells), Value::String(value)) => cells[cell] = value.clone(),
            (column, _) => panic!("a {} in a column of type {}", value.ty(), column.ty()),
        }
    }

    pub(super) fn slice(&self, range: Range<usize>) -> Column {
        match self {
            Column::Boolean(cells) => Column::Boolean(cells[range].to_vec()),
            Column::Integer(cells) => Column::Integer(cells[range].to_vec()),
            Column::Float(cells) => Column::Float(cells[range].to_vec()),
            Column::Double(cells) => Column::Double(cells[range].to_vec()),
            Column::String(cells) => Column::String(cells[range].to_vec()),
        }
    }

    /// The bytes that a cell takes in memory, apart from the text of a string.
    pub(super) fn cell_bytes(ty: Type) -> usize {
        match ty {
            Type::Boolean => 1,
            Type::Integer | Type::Float => 4,
            Type::Double => 8,
            Type::String => 16,
        }
    }

    pub(super) fn write_to(&self, out: &mut Vec<u8>) {
        match self {
            Column::Boolean(cells) => out.extend(cells.iter().map(|&cell| u8::from(cell))),
            Column::Integer(cells) => out.extend(cells.iter().flat_map(|cell| cell.to_le_bytes())),
            Column::Float(cells) => out.extend(cells.iter().flat_map(|cell| cell.to_le_bytes())),
            Column::Double(cells) => out.extend(cells.iter().flat_map(|cell| cell.to_le_bytes())),
            Column::String(cells) => cells.iter().for_each(|cell| put_text(out, cell)),
        }
    }

    pub(super) fn read(cursor: &mut Cursor, ty: Type, cells: usize) -> Result<Column, Error> {
        let string = |cursor: &mut Cursor| match cursor.text()? {
            "" => Ok(Arc::default()),
            text if text.len() <= MAX_STRING_BYTES => Ok(Arc::from(text)),
            _ => Err(damaged(format!("a string has more than {MAX_STRING_BYTES} bytes"))),
        };
        Ok(match ty {
            Type::Boolean => Column::Boolean(cursor.numbers(cells, |[byte]| byte != 0)?),
            Type::Integer => Column::Integer(cursor.numbers(cells, i32::from_le_bytes)?),
            Type::Float => Column::Float(cursor.numbers(cells, f32::from_le_bytes)?),
            Type::Double => Column::Double(cursor.numbers(cells, f64::from_le_bytes)?),
            Type::String => {
                Column::String((0..cells).map(|_| string(cursor)).collect::<Result<_, _>>()?)
            }
        })
    }
}
