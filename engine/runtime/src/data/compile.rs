//! Formulas → instructions over columns.

use std::collections::HashMap;
use std::sync::Arc;

use lockstep_circuit::{Circuit, Effect, Formula};
use lockstep_kernel::{Type, Value, recurse};

use super::simplify::simplify;
use super::{Action, Area, Counts, DataCode, Instruction, Operand, Operation, Place};

pub(crate) struct DataCompiler {
    code: DataCode,
    constants: HashMap<Constant, u32>,
    /// The next column that holds neither a slot nor a pending result.
    unused: Counts,
}

#[derive(PartialEq, Eq, Hash)]
enum Constant {
    Bits(Type, u64),
    Text(Arc<str>),
}

impl DataCompiler {
    pub fn new(circuit: &Circuit) -> DataCompiler {
        let mut is_persistent = vec![false; circuit.slots.len()];
        for home in &circuit.state_map.values {
            for slot in home.initialised.iter().chain([&home.slot]) {
                is_persistent[slot.index()] = true;
            }
        }
        let mut places: Vec<Place> =
            circuit.slots.iter().map(|&ty| Place { ty, column: 0 }).collect();
        let mut columns = Counts::default();
        let [persistent, _] = [true, false].map(|wanted| {
            for (place, _) in places.iter_mut().zip(&is_persistent).filter(|(_, is)| **is == wanted)
            {
                let count = &mut columns[Area::of(place.ty) as usize];
                place.column = *count;
                *count += 1;
            }
            columns
        });
        let code = DataCode {
            places,
            persistent,
            columns,
            constants: Default::default(),
            instructions: Vec::new(),
            actions: Vec::new(),
        };
        DataCompiler { code, constants: HashMap::new(), unused: columns }
    }

    pub fn finish(self) -> DataCode {
        self.code
    }

    /// One action that has these effects in turn, of which only the last may be a test. Returns its
    /// number.
    pub fn action(&mut self, effects: &[&Effect]) -> u32 {
        let (first, unused) = (self.code.instructions.len() as u32, self.unused);
        let (assignments, test) = simplify(effects);
        for (slot, formula) in &assignments {
            let to = self.code.places[slot.index()].column;
            let (ty, operand) = self.formula(formula, Some(to));
            if operand != Operand::Column(to) {
                let (operation, operands) = (Operation::Copy, [operand; 2]);
                self.code.instructions.push(Instruction {
                    operation,
                    ty,
                    operands,
                    to,
                    area: Area::of(ty),
                });
            }
        }
        let result = test.map(|formula| self.formula(&formula, None).1);
        self.unused = unused;
        let instructions = first..self.code.instructions.len() as u32;
        self.code.actions.push(Action { instructions, result });
        self.code.actions.len() as u32 - 1
    }

    /// An operator puts its result in `to`, or else in a scratch column. A leaf stays where it is.
    fn formula(&mut self, formula: &Formula, to: Option<u32>) -> (Type, Operand) {
        let unused = self.unused;
        let (operation, ty, operands, result) = match formula {
            Formula::Literal(value) => return (value.ty(), self.constant(value)),
            Formula::Slot(slot) => {
                let place = self.code.places[slot.index()];
                return (place.ty, Operand::Column(place.column));
            }
            Formula::Unary(operator, operand) => {
                let (ty, operand) = recurse(|| self.formula(operand, None));
                (Operation::Unary(*operator), ty, [operand; 2], operator.result(ty))
            }
            Formula::Binary(operator, left, right) => {
                let (ty, left) = recurse(|| self.formula(left, None));
                let (_, right) = recurse(|| self.formula(right, None));
                (Operation::Binary(*operator), ty, [left, right], operator.result(ty))
            }
        };
        let result = result.expect("formulas are well typed");
        self.unused = unused;
        let to = to.unwrap_or_else(|| self.scratch(Area::of(result) as usize));
        self.code.instructions.push(Instruction {
            operation,
            ty,
            operands,
            to,
            area: Area::of(result),
        });
        (result, Operand::Column(to))
    }

    fn scratch(&mut self, area: usize) -> u32 {
        self.unused[area] += 1;
        self.code.columns[area] = self.code.columns[area].max(self.unused[area]);
        self.unused[area] - 1
    }

    fn constant(&mut self, value: &Value) -> Operand {
        let bits = |bits| Constant::Bits(value.ty(), bits);
        let key = match value {
            Value::Boolean(value) => bits(u64::from(*value)),
            Value::Integer(value) => bits(*value as u64),
            Value::Float(value) => bits(value.to_bits().into()),
            Value::Double(value) => bits(value.to_bits()),
            Value::String(text) => Constant::Text(text.clone()),
        };
        let pool = &mut self.code.constants[Area::of(value.ty()) as usize];
        Operand::Constant(*self.constants.entry(key).or_insert_with(|| {
            pool.push(value.clone());
            pool.len() as u32 - 1
        }))
    }
}
