//! Strongly connected components, by Tarjan's algorithm with an explicit stack.

/// Components, each after those that it depends on.
pub(super) struct Components {
    nodes: Vec<usize>,
    /// Where each component ends in `nodes`, and whether it has a cycle.
    ends: Vec<(usize, bool)>,
}

#[derive(Clone, Copy)]
pub(super) struct Component<'a> {
    /// In depth-first postorder: only an edge that closes a cycle points to a later node.
    pub nodes: &'a [usize],
    pub is_cyclic: bool,
}

struct Visit {
    node: usize,
    number: u32,
    first_edge: usize,
    first_finished: usize,
    reads_itself: bool,
}

const UNSEEN: u32 = 0;
const PLACED: u32 = u32::MAX;

impl Components {
    /// The components that `roots` depend on, in the order in which the roots need them.
    pub fn find(
        node_count: usize,
        roots: impl IntoIterator<Item = usize>,
        operands: impl Fn(usize, &mut Vec<usize>),
    ) -> Components {
        let mut found = Components { nodes: Vec::new(), ends: Vec::new() };
        let mut low = vec![UNSEEN; node_count];
        let (mut path, mut edges, mut finished): (Vec<Visit>, Vec<usize>, Vec<usize>) =
            Default::default();
        let mut number = UNSEEN;
        for root in roots {
            edges.push(root);
            while !edges.is_empty() || !path.is_empty() {
                let reached = if edges.len() > path.last().map_or(0, |visit| visit.first_edge) {
                    let node = edges.pop().expect("an edge is left");
                    if low[node] == UNSEEN {
                        number += 1;
                        low[node] = number;
                        let (first_edge, first_finished) = (edges.len(), finished.len());
                        operands(node, &mut edges);
                        let reads_itself = edges[first_edge..].contains(&node);
                        path.push(Visit { node, number, first_edge, first_finished, reads_itself });
                        continue;
                    }
                    node
                } else {
                    let visit = path.pop().expect("a node is being visited");
                    finished.push(visit.node);
                    if low[visit.node] == visit.number {
                        let members = finished.drain(visit.first_finished..);
                        let is_cyclic = members.len() > 1 || visit.reads_itself;
                        found.nodes.extend(members.inspect(|&member| low[member] = PLACED));
                        found.ends.push((found.nodes.len(), is_cyclic));
                    }
                    visit.node
                };
                if let Some(reader) = path.last() {
                    low[reader.node] = low[reader.node].min(low[reached]);
                }
            }
        }
        found
    }

    pub fn iter(&self) -> impl Iterator<Item = Component<'_>> {
        let mut start = 0;
        self.ends.iter().map(move |&(end, is_cyclic)| Component {
            nodes: &self.nodes[std::mem::replace(&mut start, end)..end],
            is_cyclic,
        })
    }

    /// The nodes that lie on a cycle.
    pub fn cyclic_nodes(&self) -> impl Iterator<Item = usize> + '_ {
        self.iter()
            .filter(|component| component.is_cyclic)
            .flat_map(|component| component.nodes)
            .copied()
    }

    /// All nodes, component by component.
    pub fn into_order(self) -> Vec<usize> {
        self.nodes
    }
}
