//! Turns straight-line gates into instructions, keeping wires in vector registers.
//!
//! When registers run out, the wire whose next use is farthest leaves (Belady's rule). It is stored
//! only if memory does not already have it, as an input, a register or an earlier spill.

use super::assembler::{Address, Assembler, Logic, NEXT, Operand, Vreg};
use crate::plan::{ARGUMENTS, Cell, Op};

/// The position of the next operation that reads a wire.
pub(super) type NextUse = u32;

pub(super) const NEVER: NextUse = NextUse::MAX;

/// A wire that is read again within this many operations is worth a load of its own.
const SOON: NextUse = 24;

/// An operation, with the next use after it of each input, and then of its result.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub op: Op,
    pub position: u32,
    pub next_uses: [NextUse; 4],
}

#[derive(Clone, Copy)]
struct Wire {
    register: Option<Vreg>,
    /// Where memory has it, if anywhere.
    home: Option<Address>,
    next_use: NextUse,
}

pub(super) struct Allocator<'a> {
    assembler: &'a mut Assembler,
    /// By cell. Outside a run of gates, every living wire is in memory.
    wires: Vec<Wire>,
    holders: Vec<Option<Cell>>,
    /// The registers that the present operation needs, one bit each.
    locked: u32,
    /// The cells whose `wires` entry this run of gates has changed, with their earlier homes.
    touched: Vec<(Cell, Option<Address>)>,
}

impl<'a> Allocator<'a> {
    pub fn new(assembler: &'a mut Assembler, cell_count: usize) -> Allocator<'a> {
        let in_cell =
            |cell| Wire { register: None, home: Some(Cell(cell).into()), next_use: NEVER };
        Allocator {
            holders: vec![None; assembler.target.register_count()],
            assembler,
            wires: (0..cell_count as u32).map(in_cell).collect(),
            locked: 0,
            touched: Vec::new(),
        }
    }

    pub fn assembler(&mut self) -> &mut Assembler {
        self.assembler
    }

    /// Generates loads, gates and stores. Afterwards no wire is in a register, and the `operands`
    /// of a call are in their own cells.
    pub fn run(&mut self, steps: &[Step], operands: &[Cell]) {
        for half in 0..self.assembler.target.halves() {
            for (cell, home) in self.touched.drain(..).rev() {
                self.wires[cell.index()].home = home;
            }
            self.assembler.half = half;
            steps.iter().for_each(|step| self.step(step));
            for &cell in operands {
                self.locked = 0;
                if self.wires[cell.index()].home != Some(cell.into()) {
                    let register = self.fetch(cell);
                    self.assembler.store(cell.into(), register);
                    self.set_home(cell, Some(cell.into()));
                }
            }
            (0..self.holders.len()).for_each(|register| self.evict(register as Vreg));
        }
        self.touched.clear();
        self.assembler.half = 0;
    }

    /// Notes that a call has written the cell.
    pub fn written(&mut self, cell: Cell) {
        self.wires[cell.index()].home = Some(cell.into());
    }

    fn set_home(&mut self, cell: Cell, home: Option<Address>) {
        self.touched.push((cell, std::mem::replace(&mut self.wires[cell.index()].home, home)));
    }

    fn step(&mut self, step: &Step) {
        self.locked = 0;
        match step.op {
            Op::Load { to, from } => self.set_home(to, Some(from.into())),
            Op::Store { from, to } => {
                self.wires[from.index()].next_use = step.next_uses[0];
                let (register, address) = (self.fetch(from), Address::from(to));
                self.assembler.store(address, register);
                if address.0 == NEXT && self.wires[from.index()].home.is_none() {
                    self.set_home(from, Some(address));
                }
                self.release_if_dead(from);
            }
            Op::Gate { to, inputs, table } => {
                let mut operands = Vec::with_capacity(3);
                for (index, cell) in inputs.into_iter().enumerate() {
                    self.wires[cell.index()].next_use = step.next_uses[index];
                    // A constant gate still names one operand.
                    let is_needed =
                        depends_on(table, index) || index == 0 && matches!(table, 0 | 255);
                    if is_needed && !operands.contains(&cell) {
                        operands.push(cell);
                        self.locked |= self.wires[cell.index()].register.map_or(0, |r| 1 << r);
                    }
                }
                let register = self.gate(Function { inputs, table }, operands, step.position);
                inputs.into_iter().for_each(|cell| self.release_if_dead(cell));
                self.holders[usize::from(register)] = Some(to);
                self.set_home(to, None);
                self.wires[to.index()].register = Some(register);
                self.wires[to.index()].next_use = step.next_uses[3];
                self.release_if_dead(to);
            }
            other => unreachable!("{other:?} ends a run of gates"),
        }
    }

    /// Returns the register of the result.
    fn gate(&mut self, function: Function, mut operands: Vec<Cell>, position: u32) -> Vreg {
        // First what can be overwritten, last what is best left in memory.
        operands.sort_by_key(|cell| match self.wires[cell.index()] {
            Wire { register: Some(_), next_use: NEVER, .. } => (0, 0),
            Wire { register: Some(_), .. } => (1, 0),
            Wire { next_use, .. } => (2, next_use),
        });
        if let [a] | [a, _] = operands[..] {
            let b = operands[operands.len() - 1];
            for (a, b) in [(a, b), (b, a)] {
                let table = function.table_for([a, b, b]);
                let second = if a == b { ARGUMENTS[0] } else { ARGUMENTS[1] };
                let fits = |logic: &Logic| logic.apply(ARGUMENTS[0], second) == table;
                if let Some(logic) = Logic::ALL.into_iter().find(fits) {
                    let (first, second) = (self.fetch(a), self.last_operand(b, position));
                    let to = self.dying(a).or(self.dying(b)).unwrap_or_else(|| self.vacate());
                    self.assembler.logic(logic, to, first, second);
                    return to;
                }
            }
        }

        // `vpternlog` overwrites its first operand: one that dies here, or else a copy.
        if self.dying(operands[0]).is_none()
            && let Some(index) = operands.iter().position(|&cell| self.is_passing(cell, position))
        {
            operands[..=index].rotate_right(1);
        }
        let a = operands[0];
        let to = self.dying(a).unwrap_or_else(|| {
            let to = self.vacate();
            self.assembler.load(to, self.operand(a));
            to
        });
        let (order, b, c) = match operands[1..] {
            [b, c] => ([a, b, c], self.fetch(b), self.last_operand(c, position)),
            [c] => ([a, a, c], to, self.last_operand(c, position)),
            _ => ([a, a, a], to, Operand::Register(to)),
        };
        self.assembler.ternary(function.table_for(order), to, b, c);
        to
    }

    /// The register of a wire that is being read for the last time.
    fn dying(&self, cell: Cell) -> Option<Vreg> {
        self.wires[cell.index()].register.filter(|_| self.wires[cell.index()].next_use == NEVER)
    }

    /// Whether the wire is in memory, and not wanted again soon.
    fn is_passing(&self, cell: Cell, position: u32) -> bool {
        let wire = self.wires[cell.index()];
        wire.register.is_none() && wire.next_use - position > SOON
    }

    fn operand(&self, cell: Cell) -> Operand {
        let wire = self.wires[cell.index()];
        let in_memory = || Operand::Memory(wire.home.expect("a living wire is somewhere"));
        wire.register.map_or_else(in_memory, Operand::Register)
    }

    fn last_operand(&mut self, cell: Cell, position: u32) -> Operand {
        if self.assembler.target.has_memory_operands() && self.is_passing(cell, position) {
            return self.operand(cell);
        }
        Operand::Register(self.fetch(cell))
    }

    fn fetch(&mut self, cell: Cell) -> Vreg {
        self.wires[cell.index()].register.unwrap_or_else(|| {
            let register = self.vacate();
            self.assembler.load(register, self.operand(cell));
            self.holders[usize::from(register)] = Some(cell);
            self.wires[cell.index()].register = Some(register);
            register
        })
    }

    /// Frees a register, and locks it.
    fn vacate(&mut self) -> Vreg {
        let cost = |&register: &usize| {
            self.holders[register]
                .map_or(0, |cell| 1 + u64::from(NEVER - self.wires[cell.index()].next_use))
        };
        let unlocked = (0..self.holders.len()).filter(|register| self.locked >> register & 1 == 0);
        let register = unlocked.min_by_key(cost).expect("an operation locks at most four") as Vreg;
        self.evict(register);
        self.locked |= 1 << register;
        register
    }

    fn evict(&mut self, register: Vreg) {
        if let Some(cell) = self.holders[usize::from(register)].take() {
            self.wires[cell.index()].register = None;
            if self.wires[cell.index()].home.is_none() {
                self.assembler.store(cell.into(), register);
                self.set_home(cell, Some(cell.into()));
            }
        }
    }

    fn release_if_dead(&mut self, cell: Cell) {
        if let Some(register) = self.dying(cell) {
            self.holders[usize::from(register)] = None;
            self.wires[cell.index()].register = None;
        }
    }
}

fn depends_on(table: u8, input: usize) -> bool {
    (table & ARGUMENTS[input]) >> (4 >> input) != table & !ARGUMENTS[input]
}

/// A gate's function of its cells.
#[derive(Clone, Copy)]
struct Function {
    inputs: [Cell; 3],
    table: u8,
}

impl Function {
    /// The table that gives the same function of cells in this order.
    fn table_for(self, order: [Cell; 3]) -> u8 {
        let place = |cell| order.iter().position(|&other| other == cell);
        let [a, b, c] = self.inputs.map(|cell| place(cell).map_or(0, |place| ARGUMENTS[place]));
        (0..8).fold(0, |table, bit| {
            let row = (a >> bit & 1) << 2 | (b >> bit & 1) << 1 | c >> bit & 1;
            table | (self.table >> row & 1) << bit
        })
    }
}
