//! The measurements of one program.

use std::cell::RefCell;
use std::hint::black_box;

use anyhow::{Result, ensure};
use lockstep_circuit::Passes;
use lockstep_runtime::{Backend, LANES, Machine};

use crate::Settings;
use crate::clock::Clock;
use crate::lone::Lone;
use crate::peer::{CEC_BACK_ENDS, Peer};
use crate::program::{Program, compile};
use crate::referee;
use crate::workload::{Layout, Shape, Workload};

/// These planes fit in a core's second-level cache.
const IN_CACHE_BYTES: usize = 256 << 10;
/// These fit in the shared cache, and are work enough for a call to wake a second thread.
const SHARED_CACHE_BYTES: usize = 8 << 20;
/// How many lanes of each workload are compared with the peers.
const CHECKED_LANES: usize = 96;
/// Too many reactions for a branch predictor to learn.
const TRACE: Shape = Shape { layout: Layout::Rows, lanes: LANES, instants: 512, sparsity: 1 };
const ROWS: Shape = Shape { lanes: 32 * LANES, instants: 2048, ..TRACE };
const SPARSE: u32 = 4;

/// Times are nanoseconds per reaction unless they say otherwise. `None` was not measured.
#[derive(Default)]
pub struct Figures {
    pub name: String,
    pub gates: usize,
    pub registers: usize,
    pub inputs: usize,
    pub outputs: usize,
    pub compile_seconds: f64,
    pub cec: Option<CecFigures>,
    pub verilator: Option<f64>,
    pub streamed: Option<f64>,
    pub in_cache: Option<f64>,
    pub rows: Option<f64>,
    pub alone: Option<f64>,
    /// With the gates of the circuit whose cycles are not unrolled.
    pub worklist: Option<(f64, usize)>,
    pub sparse_in_cache: Option<f64>,
    pub sparse_alone: Option<f64>,
    pub back_ends: Vec<(Backend, f64)>,
    /// How many times faster than one.
    pub two_threads: Option<f64>,
    /// Where a peer is wrong.
    pub notes: Vec<String>,
}

pub struct CecFigures {
    /// Its fastest back end on dense inputs, whose build time this is.
    pub name: String,
    pub build_seconds: f64,
    pub dense: f64,
    pub sparse: f64,
    /// On dense inputs that are stored straight to its variables.
    pub bypassed: Option<f64>,
}

/// In gigabytes a second on one thread. A copy counts what it reads and what it writes.
pub struct Bandwidth {
    pub read: f64,
    pub copy: f64,
}

struct Bench<'a> {
    program: &'a Program,
    settings: &'a Settings,
    /// Those whose outputs every workload is compared with.
    peers: Vec<Peer>,
    figures: Figures,
    notes: RefCell<Vec<String>>,
}

pub fn pure(program: &Program, settings: &Settings) -> Result<Figures> {
    let mut bench = Bench::new(program, settings)?;
    bench.add_cec()?;
    if let Some(command) = &settings.verilator {
        let peer = Peer::verilator(command, program)?;
        bench.figures.verilator = Some(peer.time(&bench.trace(1), settings.seconds)?);
        bench.peers.push(peer);
    }
    let in_cache = Shape::planes(program, LANES, IN_CACHE_BYTES);
    let streamed = Shape::planes(program, 512 * LANES, settings.streamed << 20);
    let machine = &program.machine;
    let back_end = |backend| {
        let other = Machine::with_backend(&program.kernel, machine.circuit().clone(), backend)?;
        Ok((backend, bench.replay(&other, in_cache)?))
    };
    let others = Backend::available().into_iter().filter(|&other| other != settings.backend);
    Ok(Figures {
        streamed: Some(bench.replay(machine, streamed)?),
        in_cache: Some(bench.replay(machine, in_cache)?),
        rows: Some(bench.replay(machine, ROWS)?),
        alone: Some(bench.alone(1)?),
        sparse_in_cache: Some(bench.replay(machine, Shape { sparsity: SPARSE, ..in_cache })?),
        sparse_alone: Some(bench.alone(SPARSE)?),
        back_ends: others.map(back_end).collect::<Result<_>>()?,
        two_threads: Some(bench.two_threads()?),
        notes: bench.notes.take(),
        ..bench.figures
    })
}

pub fn cyclic(program: &Program, settings: &Settings) -> Result<Figures> {
    let bench = Bench::new(program, settings)?;
    let shape = Shape::planes(program, LANES, IN_CACHE_BYTES);
    let passes = Passes { unroll: false, ..Passes::ALL };
    let (_, rolled) = compile(&program.source, passes, settings.backend)?;
    let [ours, theirs] = [&program.machine, &rolled].map(|machine| {
        let mut workload = Workload::new(program, shape);
        workload.replay(&mut machine.lanes(shape.lanes), true);
        workload.outputs
    });
    ensure!(ours.bytes() == theirs.bytes(), "the worklist gives other outputs");
    Ok(Figures {
        in_cache: Some(bench.replay(&program.machine, shape)?),
        worklist: Some((bench.replay(&rolled, shape)?, rolled.circuit().gate_count())),
        notes: bench.notes.take(),
        ..bench.figures
    })
}

pub fn data(program: &Program, settings: &Settings) -> Result<Figures> {
    // A pass over data takes longer, so more time gives as many passes to choose from.
    let settings = &Settings { seconds: 4.0 * settings.seconds, ..settings.clone() };
    let mut bench = Bench::new(program, settings)?;
    bench.add_cec()?;
    let shape = Shape { layout: Layout::Planes, lanes: 4 * LANES, instants: 256, sparsity: 1 };
    Ok(Figures {
        in_cache: Some(bench.replay(&program.machine, shape)?),
        sparse_in_cache: Some(bench.replay(&program.machine, Shape { sparsity: SPARSE, ..shape })?),
        alone: Some(bench.alone(1)?),
        notes: bench.notes.take(),
        ..bench.figures
    })
}

impl<'a> Bench<'a> {
    fn new(program: &'a Program, settings: &'a Settings) -> Result<Bench<'a>> {
        let nanoseconds = Clock::Thread.fastest(settings.seconds, || {
            u64::from(compile(&program.source, Passes::ALL, settings.backend).is_ok())
        });
        let circuit = program.machine.circuit();
        let figures = Figures {
            name: program.name.clone(),
            gates: circuit.gate_count(),
            registers: circuit.next.len(),
            inputs: circuit.inputs.len(),
            outputs: circuit.outputs.len(),
            compile_seconds: nanoseconds * 1e-9,
            ..Figures::default()
        };
        Ok(Bench { program, settings, peers: Vec::new(), figures, notes: RefCell::default() })
    }

    fn trace(&self, sparsity: u32) -> Vec<u64> {
        let workload = Workload::new(self.program, Shape { sparsity, ..TRACE });
        workload.inputs.records(&Vec::from_iter(0..TRACE.lanes))
    }

    /// Takes CEC's fastest back end at each sparsity.
    fn add_cec(&mut self) -> Result<()> {
        let Some(installed) = &self.settings.cec else { return Ok(()) };
        let (dense, sparse, seconds) = (self.trace(1), self.trace(SPARSE), self.settings.seconds);
        let mut timed = Vec::new();
        for back_end in CEC_BACK_ENDS {
            let peer = Peer::cec(installed, back_end, self.program)?;
            timed.push((peer.time(&dense, seconds)?, peer.time(&sparse, seconds)?, peer, back_end));
        }
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let sparse = timed.iter().map(|times| times.1).fold(f64::INFINITY, f64::min);
        let (fastest, _, peer, back_end) = timed.swap_remove(0);
        let mut bypassed = None;
        if self.program.kernel.is_pure() {
            let other = Peer::cec_bypassed(installed, back_end, self.program)?;
            let same = other.outputs(&dense, dense.len())? == peer.outputs(&dense, dense.len())?;
            ensure!(same, "{} gives other outputs", other.name);
            bypassed = Some(other.time(&dense, seconds)?);
        }
        let (name, build_seconds) = (peer.name.clone(), peer.build_time);
        self.figures.cec =
            Some(CecFigures { name, build_seconds, dense: fastest, sparse, bypassed });
        self.peers.push(peer);
        Ok(())
    }

    fn check(&self, records: (&[u64], &[u64]), instants: usize, sparsity: u32) -> Result<()> {
        for peer in &self.peers {
            if let Some(instant) = referee::compare(&self.program.kernel, peer, records, instants)?
            {
                self.notes.borrow_mut().push(format!(
                    "On {} at probability 1/{}, {} differs from the reference semantics at instant {instant} of a trace; Lockstep agrees with it throughout.",
                    self.program.name,
                    1 << sparsity,
                    peer.name,
                ));
            }
        }
        Ok(())
    }

    /// Compares a first replay with the peers, then times further ones.
    fn replay(&self, machine: &Machine, shape: Shape) -> Result<f64> {
        let mut workload = Workload::new(self.program, shape);
        let mut lanes = machine.lanes(shape.lanes);
        workload.replay(&mut lanes, true);
        let spread = |index| index * (shape.lanes - 1) / (CHECKED_LANES - 1);
        let checked: Vec<usize> = (0..CHECKED_LANES).map(spread).collect();
        let (inputs, outputs) =
            (workload.inputs.records(&checked), workload.outputs.records(&checked));
        self.check((&inputs, &outputs), shape.instants, shape.sparsity)?;

        let time =
            Clock::Thread.fastest(self.settings.seconds, || workload.replay(&mut lanes, true));
        ensure!((0..shape.lanes).all(|lane| !lanes.is_stopped(lane)), "a reaction failed");
        ensure!(lanes.terminated_count() == 0, "an instance terminated, and stopped working");
        Ok(time)
    }

    /// One instance takes the peers' own trace, a call for each reaction.
    fn alone(&self, sparsity: u32) -> Result<f64> {
        let mut records = self.trace(sparsity);
        if !self.program.kernel.is_pure() {
            records.truncate(records.len() / 32);
        }
        let mut lone = Lone::new(self.program, &records);
        ensure!(lone.pass() == lone.reactions(), "a reaction failed");
        let (outputs, instants) = (lone.output_records(), lone.reactions() as usize);
        self.check((&records, &outputs), instants, sparsity)?;
        Ok(Clock::Thread.fastest(self.settings.seconds, || lone.pass()))
    }

    fn two_threads(&self) -> Result<f64> {
        let shape = Shape::planes(self.program, 32 * LANES, SHARED_CACHE_BYTES);
        let time = |threads| -> Result<_> {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
            let mut workload = Workload::new(self.program, shape);
            let mut lanes = self.program.machine.lanes(shape.lanes);
            let mut replay = || workload.replay(&mut lanes, false);
            let time = pool.install(|| Clock::Wall.fastest(self.settings.seconds, &mut replay));
            lanes.reset();
            pool.install(|| workload.replay(&mut lanes, false));
            Ok((time, workload.outputs))
        };
        let (one, two) = (time(1)?, time(2)?);
        ensure!(one.1.bytes() == two.1.bytes(), "two threads give other outputs");
        Ok(one.0 / two.0)
    }
}

impl Bandwidth {
    pub fn measure(settings: &Settings) -> Bandwidth {
        let mut words = vec![1u64; settings.streamed << 17];
        let bytes = size_of_val(&words[..]) as u64;
        let read = Clock::Thread.fastest(settings.seconds, || {
            // One word brings in its whole line.
            black_box(black_box(&words).iter().step_by(8).sum::<u64>());
            bytes
        });
        let (from, to) = words.split_at_mut(settings.streamed << 16);
        let copy = Clock::Thread.fastest(settings.seconds, || {
            black_box(&mut *to).copy_from_slice(from);
            bytes
        });
        Bandwidth { read: read.recip(), copy: copy.recip() }
    }
}
