//! The program under load, and the random inputs that it is given.

use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;
use lockstep_engine::unstable::{Executable, Sources, Tuning};
use lockstep_kernel::{Event, Type, Value};
use lockstep_proto::Client;
use lockstep_proto::v1::CreateProgramRequest;

/// Requests draw on this many events, so that each is encoded once and not while the clock runs.
const EVENTS: usize = 4096;
const SEED: u64 = 1;

pub struct Subject {
    pub program: Executable,
    /// Each input is present with probability ½, unless the relations forbid it.
    pub events: Vec<Event>,
    request: CreateProgramRequest,
}

impl Subject {
    pub fn read(path: &Path) -> Result<Subject> {
        let source =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Subject::new(&path.file_name().unwrap_or_default().to_string_lossy(), source)
    }

    pub fn new(name: &str, source: Vec<u8>) -> Result<Subject> {
        let mut sources = Sources::default();
        sources.add(name, &source)?;
        let program = Executable::compile(&sources, &Tuning::default())?;
        let mut rng = Rng::with_seed(SEED);
        let events = (0..EVENTS).map(|_| random_event(&program, &mut rng)).collect();
        Ok(Subject { program, events, request: CreateProgramRequest::new(name, source) })
    }

    /// Gives the program to a service, and returns its id there.
    pub async fn upload(&self, client: &Client) -> Result<String> {
        let reply = client.create_program(self.request.clone()).await?;
        Ok(reply.program.context("the reply has no program")?.id)
    }
}

fn random_event(program: &Executable, rng: &mut Rng) -> Event {
    let mut event = Event::new();
    for port in program.interface().inputs().iter() {
        if port.sensor || rng.bool() {
            event.push((port.id, port.ty.map(|ty| random_value(ty, rng))));
        }
    }
    let obeys = |event: &Event| {
        let is_present = |signal| event.iter().any(|(id, _)| *id == signal);
        program.kernel().relations().iter().all(|relation| relation.holds(is_present))
    };
    // The empty event obeys every relation.
    while !obeys(&event) {
        event.remove(rng.usize(..event.len()));
    }
    event
}

fn random_value(ty: Type, rng: &mut Rng) -> Value {
    match ty {
        Type::Boolean => Value::Boolean(rng.bool()),
        Type::Integer => Value::Integer(rng.i32(0..100)),
        Type::Float => Value::Float(rng.f32() * 100.0),
        Type::Double => Value::Double(rng.f64() * 100.0),
        Type::String => Value::String(rng.u8(..10).to_string().into()),
    }
}
