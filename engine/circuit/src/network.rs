//! An acyclic graph of gates with up to three inputs, in two-valued logic.

use rustc_hash::FxHashMap;

use crate::literal::{Connectives, Lit};

/// A function of three arguments: with `[a, b, c]`, its value is bit `4a + 2b + c`.
pub(crate) type Table = u8;

/// The tables of the arguments themselves.
pub(crate) const ARGUMENTS: [Table; 3] = [0xF0, 0xCC, 0xAA];

/// The function's value in 64 lanes.
#[inline]
pub(crate) fn apply(table: Table, [a, b, c]: [u64; 3]) -> u64 {
    let row = |index: u8| 0u64.wrapping_sub(u64::from(table >> index & 1));
    let choose = |select: u64, high: u64, low: u64| select & high | !select & low;
    let on_c = |index: u8| choose(c, row(index + 1), row(index));
    choose(a, choose(b, on_c(6), on_c(4)), choose(b, on_c(2), on_c(0)))
}

/// The table of a function whose arguments are themselves functions.
pub(crate) fn compose(table: Table, arguments: [Table; 3]) -> Table {
    apply(table, arguments.map(u64::from)) as Table
}

/// A function of nodes. Unused inputs come last, and are node 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Lut {
    pub inputs: [u32; 3],
    pub table: Table,
}

impl Lut {
    /// The gate that computes `table` of `arguments`: its inputs rise, and it depends on them all.
    pub fn reduced(table: Table, arguments: [Lit; 3]) -> Lut {
        let mut nodes = arguments.map(|lit| lit.node() as u32);
        nodes.sort_unstable();
        let mut inputs = [0; 3];
        let mut count = 0;
        for node in nodes {
            if node != 0 && !inputs.contains(&node) {
                inputs[count] = node;
                count += 1;
            }
        }
        let table = compose(
            table,
            arguments.map(|lit| {
                let place = inputs[..count].iter().position(|&node| node as usize == lit.node());
                lit.lanes(place.map_or(0, |place| ARGUMENTS[place].into())) as Table
            }),
        );
        let lut = Lut { inputs, table };
        match (0..count).find(|&place| !lut.depends_on(place)) {
            Some(idle) => {
                let mut arguments = lut.arguments();
                arguments[idle] = Lit::FALSE;
                Lut::reduced(table, arguments)
            }
            None => lut,
        }
    }

    pub fn nodes(self) -> impl Iterator<Item = usize> {
        self.inputs.into_iter().take_while(|&node| node != 0).map(|node| node as usize)
    }

    pub fn arguments(self) -> [Lit; 3] {
        self.inputs.map(|node| Lit::of(node as usize))
    }

    /// The literal that a reduced gate is, if it has fewer than two inputs.
    pub fn as_literal(self) -> Option<Lit> {
        (self.inputs[1] == 0)
            .then(|| Lit::of(self.inputs[0] as usize).negated_if(self.table & 1 == 1))
    }

    fn depends_on(self, place: usize) -> bool {
        (self.table >> (4 >> place) ^ self.table) & !ARGUMENTS[place] != 0
    }
}

/// The first `leaf_count` nodes have no inputs; node 0 is false. A gate comes after its inputs, no
/// two gates are alike, and each is false when its inputs are.
#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    leaf_count: usize,
    nodes: Vec<Lut>,
    known: FxHashMap<Lut, Lit>,
}

impl Network {
    pub fn new(leaf_count: usize) -> Network {
        Network { leaf_count, nodes: vec![Lut::default(); leaf_count], known: FxHashMap::default() }
    }

    pub fn leaf_count(&self) -> usize {
        self.leaf_count
    }

    /// Every node. A leaf has no inputs.
    pub fn nodes(&self) -> &[Lut] {
        &self.nodes
    }

    pub fn gates(&self) -> std::ops::Range<usize> {
        self.leaf_count..self.nodes.len()
    }

    /// A gate of another network, where `images` has each node of that one.
    pub fn copy(&mut self, lut: Lut, images: &[Lit]) -> Lit {
        self.gate(lut.table, lut.arguments().map(|lit| lit.through(images)))
    }

    pub fn gate(&mut self, table: Table, arguments: [Lit; 3]) -> Lit {
        let mut lut = Lut::reduced(table, arguments);
        if let Some(lit) = lut.as_literal() {
            return lit;
        }
        let negate = lut.table & 1 == 1;
        if negate {
            lut.table = !lut.table;
        }
        let lit = self.known.entry(lut).or_insert_with(|| {
            self.nodes.push(lut);
            Lit::of(self.nodes.len() - 1)
        });
        lit.negated_if(negate)
    }
}

impl Connectives for Network {
    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        self.gate(ARGUMENTS[0] & ARGUMENTS[1], [a, b, Lit::FALSE])
    }
}
