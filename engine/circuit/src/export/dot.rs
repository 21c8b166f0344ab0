//! Graphviz: the circuit as the runtime has it, with its cycles and its data actions.

use std::fmt::{self, Write};

use lockstep_kernel::{BinaryOperator, Kernel, Owner, UnaryOperator, recurse};

use super::{expression, support};
use crate::flat::operands;
use crate::{Circuit, Cycle, CycleOperation, Effect, Formula, Step, Wire};

struct Graph<'a> {
    text: &'a mut String,
    slot_names: Vec<String>,
    reads_constant: [bool; 2],
}

pub(super) fn write(text: &mut String, kernel: &Kernel, circuit: &Circuit) -> fmt::Result {
    writeln!(text, "digraph {} {{\n  rankdir=LR;", quoted(kernel.name()))?;
    let slot_names = slot_names(kernel, circuit);
    let mut graph = Graph { text, slot_names, reads_constant: [false; 2] };
    for (&signal, port) in kernel.inputs().iter().zip(&circuit.inputs) {
        graph.node(&id(port.present), "cds", &kernel.signal(signal).name)?;
    }
    for (index, &next) in circuit.next.iter().enumerate() {
        let register = id(circuit.register(index));
        graph.node(&register, "box", &format!("r{index}"))?;
        graph.edge(next, &register, "style=dashed, constraint=false")?;
    }
    for (index, step) in circuit.steps.iter().enumerate() {
        match step {
            Step::Gate(gate) => {
                let names = ["a", "b", "c"].map(str::to_owned);
                graph.node(&id(gate.output), "ellipse", &expression(gate.table, &names))?;
                for place in support(gate.table) {
                    let label = format!("headlabel={}", names[place]);
                    graph.edge(gate.inputs[place], &id(gate.output), &label)?;
                }
            }
            Step::Act { action, result } => {
                let node = result.map_or_else(|| format!("a{index}"), id);
                graph.node(&node, "note", &graph.effect(&action.effect))?;
                graph.edge(action.guard, &node, "")?;
            }
            Step::Cycle(cycle) => graph.cycle(index, cycle)?,
        }
    }
    let outputs = kernel.outputs().iter().zip(&circuit.outputs);
    let outputs = outputs.map(|(&signal, port)| (kernel.signal(signal).name.clone(), port.present));
    let faults = circuit.faults.iter().map(|(kind, wire)| (format!("fault: {kind:?}"), *wire));
    for (index, (label, wire)) in outputs.chain(faults).enumerate() {
        graph.node(&format!("o{index}"), "cds", &label)?;
        graph.edge(wire, &format!("o{index}"), "")?;
    }
    for constant in [Wire::FALSE, Wire::TRUE] {
        if graph.reads_constant[constant.index()] {
            graph.node(&id(constant), "plaintext", &constant.0.to_string())?;
        }
    }
    writeln!(graph.text, "}}")
}

impl Graph<'_> {
    fn node(&mut self, id: &str, shape: &str, label: &str) -> fmt::Result {
        writeln!(self.text, "  {id} [shape={shape}, label={}];", quoted(label))
    }

    fn edge(&mut self, from: Wire, to: &str, attributes: &str) -> fmt::Result {
        if let Some(is_read) = self.reads_constant.get_mut(from.index()) {
            *is_read = true;
        }
        writeln!(self.text, "  {} -> {to} [{attributes}];", id(from))
    }

    fn cycle(&mut self, step: usize, cycle: &Cycle) -> fmt::Result {
        let member = |node: u32| format!("c{step}_{node}");
        writeln!(self.text, "  subgraph cluster_{step} {{\n  label=\"cycle\";")?;
        for (node, operation) in (0..).zip(&cycle.nodes) {
            let (shape, label) = match operation {
                CycleOperation::Import(_) => ("point", String::new()),
                CycleOperation::And(..) => ("circle", "&".to_owned()),
                CycleOperation::Act { action, .. } => ("note", self.effect(&action.effect)),
            };
            self.node(&member(node), shape, &label)?;
        }
        self.node(&id(cycle.stuck), "octagon", "stuck")?;
        writeln!(self.text, "  }}")?;
        for (node, operation) in (0..).zip(&cycle.nodes) {
            if let CycleOperation::Import(wire) = operation {
                self.edge(*wire, &member(node), "")?;
            }
            for operand in operands(operation) {
                let head = if operand.negated { "arrowhead=odot" } else { "" };
                writeln!(self.text, "  {} -> {} [{head}];", member(operand.node.0), member(node))?;
            }
        }
        for &(wire, node) in &cycle.exports {
            self.node(&id(wire), "point", "")?;
            writeln!(self.text, "  {} -> {};", member(node.0), id(wire))?;
        }
        Ok(())
    }

    fn effect(&self, effect: &Effect) -> String {
        match effect {
            Effect::Test(formula) => format!("if {}", self.formula(formula)),
            Effect::Assign(assignments) => {
                let lines = assignments.iter().map(|(slot, formula)| {
                    format!("{} := {}", self.slot_names[slot.index()], self.formula(formula))
                });
                lines.collect::<Vec<_>>().join("\n")
            }
        }
    }

    fn formula(&self, formula: &Formula) -> String {
        recurse(|| match formula {
            Formula::Literal(value) => value.to_string(),
            Formula::Slot(slot) => self.slot_names[slot.index()].clone(),
            Formula::Unary(UnaryOperator::Negate, operand) => format!("-{}", self.formula(operand)),
            Formula::Unary(UnaryOperator::Not, operand) => format!("not {}", self.formula(operand)),
            Formula::Binary(operator, left, right) => {
                format!("({} {} {})", self.formula(left), symbol(*operator), self.formula(right))
            }
        })
    }
}

fn id(wire: Wire) -> String {
    format!("w{}", wire.0)
}

fn slot_names(kernel: &Kernel, circuit: &Circuit) -> Vec<String> {
    let mut names: Vec<String> = (0..circuit.slots.len()).map(|slot| format!("#{slot}")).collect();
    for (holder, home) in kernel.layout().holders().iter().zip(&circuit.state_map.values) {
        names[home.slot.index()] = match holder.owner {
            Owner::Signal(signal) => format!("?{}", kernel.signal(signal).name),
            Owner::Variable(variable) => kernel.variable(variable).name.clone(),
            Owner::Counter(counter) => format!("count #{}", counter.0),
        };
    }
    names
}

fn symbol(operator: BinaryOperator) -> &'static str {
    use BinaryOperator::*;
    match operator {
        Add => "+",
        Subtract => "-",
        Multiply => "*",
        Divide => "/",
        Modulo => "mod",
        Equal => "=",
        NotEqual => "<>",
        Less => "<",
        LessOrEqual => "<=",
        Greater => ">",
        GreaterOrEqual => ">=",
        And => "and",
        Or => "or",
    }
}

/// Graphviz reads backslash escapes and HTML entities inside a quoted string.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\n' => quoted.push_str("\\n"),
            '&' => quoted.push_str("&amp;"),
            _ if character.is_control() => quoted.push(char::REPLACEMENT_CHARACTER),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
