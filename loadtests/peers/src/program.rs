//! A benchmark program, compiled.

use std::path::Path;

use anyhow::{Result, ensure};
use lockstep_circuit::Passes;
use lockstep_kernel::{Kernel, Signal, SignalId, SourceFile, Type};
use lockstep_runtime::{Backend, Machine};

pub struct Program {
    pub name: String,
    pub source: SourceFile,
    pub kernel: Kernel,
    pub machine: Machine,
}

impl Program {
    pub fn load(corpus: &Path, name: &str, backend: Backend) -> Result<Program> {
        let text = std::fs::read(corpus.join(format!("{name}.strl")))?;
        let name = name.rsplit('/').next().unwrap_or(name).to_owned();
        let source = SourceFile { name: name.clone(), text: String::from_utf8_lossy(&text).into() };
        let (kernel, machine) = compile(&source, Passes::ALL, backend)?;
        let program = Program { name, source, kernel, machine };
        for ports in [program.inputs(), program.outputs()] {
            let fits =
                |port: &&Signal| matches!(port.ty, None | Some(Type::Boolean | Type::Integer));
            ensure!(ports.len() <= 64, "the peers' driver takes at most 64 inputs and 64 outputs");
            ensure!(ports.iter().all(fits), "the peers' driver takes integers and booleans only");
        }
        Ok(program)
    }

    pub fn inputs(&self) -> Vec<&Signal> {
        self.signals(self.kernel.inputs())
    }

    pub fn outputs(&self) -> Vec<&Signal> {
        self.signals(self.kernel.outputs())
    }

    fn signals(&self, ids: &[SignalId]) -> Vec<&Signal> {
        ids.iter().map(|&id| self.kernel.signal(id)).collect()
    }
}

/// From source to runnable code. Random inputs break relations, and CEC does not check them.
pub fn compile(source: &SourceFile, passes: Passes, backend: Backend) -> Result<(Kernel, Machine)> {
    let options = lockstep_syntax::Options { ignore_relations: true, ..Default::default() };
    let kernel = lockstep_syntax::compile(std::slice::from_ref(source), &options)?.kernel;
    let circuit =
        lockstep_circuit::compile(&kernel, &lockstep_circuit::Options { probes: false, passes })?;
    let machine = Machine::with_backend(&kernel, circuit, backend)?;
    machine.prepare();
    Ok((kernel, machine))
}
