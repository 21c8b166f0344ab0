//! Whether some signal may depend on itself within an instant, going by the text alone.

use lockstep_kernel::{Code, Expression, Kernel, NodeId, Statement, Test, recurse};

/// A vertex of the graph of dependencies: a point of control, or an incarnation of a signal.
type Point = usize;

/// The points at which a statement completes.
type Exits = Vec<(Code, Point)>;

struct Graph<'a> {
    kernel: &'a Kernel,
    successors: Vec<Vec<Point>>,
    visible: Vec<Point>,
}

/// Whether a test or a read of a signal lies on an instantaneous path to one of its emitters,
/// perhaps through other signals. Incarnations are told apart.
pub fn is_cyclic(kernel: &Kernel) -> bool {
    let signals = kernel.signals().len();
    let (successors, visible) = (vec![Vec::new(); signals], (0..signals).collect());
    let mut graph = Graph { kernel, successors, visible };
    for resumed in [false, true] {
        let root = graph.after([]);
        graph.walk(kernel.root(), root, resumed);
    }
    graph.has_cycle()
}

impl Graph<'_> {
    fn after(&mut self, causes: impl IntoIterator<Item = Point>) -> Point {
        let point = self.successors.len();
        self.successors.push(Vec::new());
        causes.into_iter().for_each(|cause| self.successors[cause].push(point));
        point
    }

    /// The point at which the statement's own test or expression is known.
    fn decided(&mut self, statement: &Statement, entry: Point) -> Point {
        let mut causes = vec![entry];
        if let Some(test) = statement.test() {
            test.for_each_leaf(&mut |leaf| {
                if let Test::Signal(signal) = leaf {
                    causes.push(self.visible[signal.index()]);
                }
            });
        }
        if let Some(expression) = statement.expression() {
            expression.for_each_leaf(&mut |leaf| {
                if let Expression::Value(signal) = leaf {
                    causes.push(self.visible[signal.index()]);
                }
            });
        }
        self.after(causes)
    }

    fn walk(&mut self, node: NodeId, entry: Point, resumed: bool) -> Exits {
        use Statement::*;
        let statement = self.kernel.statement(node);
        let decides = match statement {
            AwaitImmediate { .. } => true,
            Suspend { .. } | Abort { .. } => resumed,
            _ => !resumed,
        };
        let at = if decides { self.decided(statement, entry) } else { entry };
        if let Signal { signal, .. } = statement {
            self.visible[signal.index()] = self.after([]);
        }
        let mut inside = || -> Vec<Exits> {
            statement.children().map(|child| recurse(|| self.walk(child, at, resumed))).collect()
        };
        let adding = |code: Code, exits: Exits| match resumed && !exits.is_empty() {
            true => [exits, vec![(code, at)]].concat(),
            false => exits,
        };
        let mapping = |map: fn(Code) -> Code, exits: Exits| {
            exits.into_iter().map(|(code, point)| (map(code), point)).collect()
        };
        match statement {
            Nothing | Exit(_) | Emit { .. } | Assign { .. } if resumed => Vec::new(),
            Nothing | Assign { .. } => vec![(Code::TERMINATE, at)],
            Exit(code) => vec![(*code, at)],
            Emit { signal, .. } => {
                self.successors[at].push(self.visible[signal.index()]);
                vec![(Code::TERMINATE, at)]
            }
            Pause(_) => vec![(if resumed { Code::TERMINATE } else { Code::PAUSE }, at)],
            AwaitImmediate { .. } => vec![(Code::TERMINATE, at), (Code::PAUSE, at)],
            Present { .. } | If { .. } | Signal { .. } | Var { .. } => inside().concat(),
            Suspend { .. } => adding(Code::PAUSE, inside().concat()),
            Abort { .. } => adding(Code::TERMINATE, inside().concat()),
            Trap(_) => mapping(Code::down, inside().concat()),
            Shift(_) => mapping(Code::up, inside().concat()),
            Parallel(_) => {
                let exits = inside().concat();
                let up_to = |code| exits.iter().filter(move |exit| exit.0 <= code).map(|e| e.1);
                exits.iter().map(|&(code, _)| (code, self.after(up_to(code)))).collect()
            }
            Sequence(items) => self.sequence(items.iter().map(|&item| (item, resumed)), at),
            Loop(body) => self.sequence([(*body, resumed), (*body, false)], at),
            Repeat { body, .. } => {
                let mut exits = self.walk(*body, at, resumed);
                if let Some(end) = self.termination(&exits) {
                    exits.extend(self.walk(*body, end, false));
                }
                exits
            }
        }
    }

    /// Each item starts when the one before terminates, and is also resumed if it says so.
    fn sequence(&mut self, items: impl IntoIterator<Item = (NodeId, bool)>, at: Point) -> Exits {
        let mut exits = Exits::new();
        for (index, (item, resumed)) in items.into_iter().enumerate() {
            let start = if index == 0 && !resumed { Some(at) } else { self.termination(&exits) };
            exits.retain(|exit| exit.0 != Code::TERMINATE);
            if let Some(start) = start {
                exits.extend(recurse(|| self.walk(item, start, false)));
            }
            if resumed {
                exits.extend(recurse(|| self.walk(item, at, true)));
            }
        }
        exits
    }

    fn termination(&mut self, exits: &Exits) -> Option<Point> {
        let mut ends = exits.iter().filter(|exit| exit.0 == Code::TERMINATE).peekable();
        ends.peek().is_some().then(|| self.after(ends.map(|exit| exit.1)))
    }

    fn has_cycle(&self) -> bool {
        let mut causes = vec![0; self.successors.len()];
        self.successors.iter().flatten().for_each(|&point| causes[point] += 1);
        let mut free: Vec<Point> = (0..causes.len()).filter(|&point| causes[point] == 0).collect();
        while let Some(point) = free.pop() {
            for &next in &self.successors[point] {
                causes[next] -= 1;
                free.extend((causes[next] == 0).then_some(next));
            }
        }
        causes.iter().any(|&left| left > 0)
    }
}
