//! A peer's executable for one program: its generated code, some glue, and `driver.c`.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use lockstep_circuit::Passes;
use lockstep_circuit::export::{ExportFormat, export};
use lockstep_kernel::{Signal, Type};
use tempfile::TempDir;

use crate::clock::children_seconds;
use crate::program::Program;
use crate::referee::record_words;

pub const CEC_BACK_ENDS: [&str; 3] = ["pdg", "lists", "lists-goto"];

const DRIVER: &str = include_str!("driver.c");
const OPTIMISE: [&str; 2] = ["-O3", "-march=native"];

pub struct Peer {
    pub name: String,
    /// Processor seconds from the source to the executable.
    pub build_time: f64,
    folder: TempDir,
}

fn run(command: &mut Command, folder: &TempDir) -> Result<String> {
    let output = command.current_dir(folder).output().with_context(|| format!("{command:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?}: {}\n{errors}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

/// A port's bit and name, and for a valued one its word in a record and its C type.
type Port<'a> = (usize, &'a str, Option<(usize, &'static str)>);

fn ports<'a>(signals: &[&'a Signal]) -> Vec<Port<'a>> {
    let mut words = 1..;
    let c_type = |ty| if ty == Type::Boolean { "boolean" } else { "integer" };
    let port = |(bit, signal): (usize, &&'a Signal)| {
        (bit, signal.name.as_str(), signal.ty.and_then(|ty| Some((words.next()?, c_type(ty)))))
    };
    signals.iter().enumerate().map(port).collect()
}

fn record_sizes(program: &Program) -> String {
    let kernel = &program.kernel;
    let [inputs, outputs] =
        [kernel.inputs(), kernel.outputs()].map(|ports| record_words(kernel, ports));
    format!("#define IN_WORDS {inputs}\n#define OUT_WORDS {outputs}\n")
}

/// How CEC's code is given its inputs.
#[derive(Clone, Copy)]
enum Entry {
    /// A call for each present input: its documented interface.
    Calls,
    /// A store of every input's bit to its private variable, which takes no branch. Pure only.
    Stores,
}

/// All is one translation unit, so that gcc can inline the interface.
fn cec_glue(program: &Program, entry: Entry) -> String {
    let module = program.kernel.name();
    let mut glue = record_sizes(program) + "static uint64_t emitted, *values;\n";
    glue += "typedef unsigned char boolean;\ntypedef int integer;\n";
    for (bit, name, value) in ports(&program.outputs()) {
        let (parameter, store) = match value {
            Some((word, ty)) => (format!("{ty} value"), format!("values[{word}] = value;")),
            None => ("void".to_owned(), String::new()),
        };
        glue += &format!(
            "static void {module}_O_{name}({parameter}) {{ emitted |= 1ull << {bit}; {store} }}\n"
        );
    }
    glue += "#include \"program.c\"\nstatic void start(void) {}\n";
    glue += "static void react(const uint64_t *in, uint64_t *out) {\n  uint64_t present = *in;\n";
    for (bit, name, value) in ports(&program.inputs()) {
        let argument = value.map(|(word, _)| format!("in[{word}]")).unwrap_or_default();
        glue += &match entry {
            Entry::Calls => format!("  if (present >> {bit} & 1) {module}_I_{name}({argument});\n"),
            Entry::Stores => format!("  _s.{name} = present >> {bit} & 1;\n"),
        };
    }
    glue + &format!("  emitted = 0;\n  values = out;\n  {module}();\n  *out = emitted;\n}}\n")
}

fn verilator_glue(program: &Program) -> String {
    let mut glue = record_sizes(program) + "#include \"Vprogram.h\"\nstatic Vprogram *top;\n";
    glue += "static void start() { top = new Vprogram; top->reset = 0; }\n";
    glue += "static void react(const uint64_t *in, uint64_t *out) {\n";
    for (bit, name, _) in ports(&program.inputs()) {
        glue += &format!("  top->i_{name} = *in >> {bit} & 1;\n");
    }
    glue += "  top->clk = 0;\n  top->eval();\n  uint64_t emitted = 0;\n";
    for (bit, name, _) in ports(&program.outputs()) {
        glue += &format!("  emitted |= uint64_t(top->o_{name}) << {bit};\n");
    }
    glue + "  *out = emitted;\n  top->clk = 1;\n  top->eval();\n}\n"
}

impl Peer {
    fn build(
        name: String,
        files: [(&str, &str); 3],
        commands: &mut [&mut Command],
    ) -> Result<Peer> {
        let folder = tempfile::tempdir()?;
        for (file, text) in files {
            std::fs::write(folder.path().join(file), text)?;
        }
        let start = children_seconds()?;
        for command in commands {
            run(command, &folder)?;
        }
        Ok(Peer { name, build_time: children_seconds()? - start, folder })
    }

    pub fn cec(installed: &Path, back_end: &str, program: &Program) -> Result<Peer> {
        Peer::cec_with(installed, back_end, program, Entry::Calls)
    }

    /// CEC's code for a pure program, with its input functions bypassed.
    pub fn cec_bypassed(installed: &Path, back_end: &str, program: &Program) -> Result<Peer> {
        let peer = Peer::cec_with(installed, back_end, program, Entry::Stores)?;
        Ok(Peer { name: peer.name + " with its input functions bypassed", ..peer })
    }

    fn cec_with(installed: &Path, back_end: &str, program: &Program, entry: Entry) -> Result<Peer> {
        let script = std::path::absolute(installed.join("bin/cec"))?;
        ensure!(script.is_file(), "there is no {}", script.display());
        let glue = cec_glue(program, entry);
        Peer::build(
            format!("CEC --{back_end}"),
            [("program.strl", &program.source.text), ("glue.h", &glue), ("driver.c", DRIVER)],
            &mut [
                // The script names sh as its interpreter, but is written for bash.
                Command::new("bash").arg(script).arg(format!("--{back_end}")).arg("program.strl"),
                Command::new("gcc").args(OPTIMISE).args(["-w", "driver.c", "-o", "driver"]),
            ],
        )
    }

    pub fn verilator(command: &Path, program: &Program) -> Result<Peer> {
        let verilog = export(&program.kernel, Passes::ALL, ExportFormat::Verilog)?;
        let glue = verilator_glue(program);
        Peer::build(
            "Verilator".to_owned(),
            [("program.v", &verilog), ("glue.h", &glue), ("driver.cpp", DRIVER)],
            &mut [Command::new(command)
                .args(["--cc", "--exe", "--build", "-j", "0", "-O3", "-Wno-fatal"])
                .args(["--x-assign", "fast", "--x-initial", "fast", "--noassert"])
                .args(["--prefix", "Vprogram", "--Mdir", ".", "-o", "driver"])
                .args(["-CFLAGS", OPTIMISE[1], "-MAKEFLAGS", "OPT_FAST=-O3"])
                .args(["program.v", "driver.cpp"])],
        )
    }

    fn drive(&self, records: &[u64], mode: &str, argument: impl ToString) -> Result<String> {
        std::fs::write(self.folder.path().join("inputs"), bytemuck::cast_slice(records))?;
        let mut driver = Command::new(self.folder.path().join("driver"));
        run(driver.args(["inputs", "outputs", mode]).arg(argument.to_string()), &self.folder)
    }

    /// Nanoseconds per reaction, over the records as one trace.
    pub fn time(&self, records: &[u64], seconds: f64) -> Result<f64> {
        Ok(self.drive(records, "time", seconds)?.trim().parse()?)
    }

    /// The output records of these traces, each of `instants` records.
    pub fn outputs(&self, inputs: &[u64], instants: usize) -> Result<Vec<u64>> {
        self.drive(inputs, "check", instants)?;
        let bytes = std::fs::read(self.folder.path().join("outputs"))?;
        Ok(bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)).collect())
    }
}
