//! Programs, engines and traces for the other modules.

use std::path::Path;

use lockstep_engine::unstable::{
    Backend, Checking, Executable, Passes, ReplayOptions, Replayer, Sources, Tuning,
};
use lockstep_kernel::{Event, Kernel};
use lockstep_testkit::CorpusCase;
use lockstep_trace::packed::{Frame, Layout, Matrix};
use lockstep_trace::{Instant, Outcome, read_all};

/// It has a value, a variable, a count, a `pre`, a relation, and an input that makes it stuck.
pub const METER: &str = "module Meter:
input Add : integer, Share : integer, Tick, Jam, Stop;
output Total : integer, Third, Again, Never;
relation Add # Share;
abort
  var sum := 0 : integer in
    loop
      present Add then sum := sum + ?Add end;
      present Share then sum := sum / ?Share end;
      emit Total(sum);
      pause
    end
  end
|| loop await 3 Tick; emit Third end
|| loop present [Tick and pre(Tick)] then emit Again end; pause end
|| await Jam; signal S in present S else emit S end end; pause; emit Never
when Stop
end module
";

pub const COUNTER: &str = "module Counter:
input Tick, Stop;
output Third;
abort loop await 3 Tick; emit Third end when Stop
end module
";

pub fn sources(text: &str) -> Sources {
    let mut sources = Sources::default();
    sources.add_text("test.strl", text);
    sources
}

pub fn compile(text: &str) -> Executable {
    Executable::compile(&sources(text), &Tuning::default()).unwrap_or_else(|it| panic!("{it}"))
}

/// A program with the traces that it must give.
pub struct Specimen {
    pub name: String,
    pub sources: Sources,
    pub kernel: Kernel,
    pub traces: Vec<Vec<Instant>>,
}

impl Specimen {
    pub fn load(case: &CorpusCase) -> Specimen {
        let name = case.name.clone();
        let mut sources = Sources::default();
        sources.add(&name, &std::fs::read(&case.program).unwrap()).unwrap();
        let (kernel, _) = sources.lower().unwrap_or_else(|error| panic!("{name}: {error}"));
        let interface = lockstep_trace::Interface::of(&kernel);
        let traces = case.traces.as_ref().map_or_else(Vec::new, |path| {
            let read = read_all(std::fs::File::open(path).unwrap(), &interface);
            read.unwrap_or_else(|error| panic!("{name}: {error}"))
        });
        Specimen { name, sources, kernel, traces }
    }

    pub fn inputs(&self) -> Vec<Vec<Event>> {
        self.traces.iter().map(|trace| trace.iter().map(|it| it.inputs.clone()).collect()).collect()
    }

    pub fn has_error(&self) -> bool {
        self.traces.iter().flatten().any(|it| matches!(it.result, Some(Outcome::Error(_))))
    }
}

/// The corpus's cases in these folders, or none if the corpus is not switched on.
pub fn corpus_cases(folders: &[&str]) -> Vec<CorpusCase> {
    let Some(corpus) = lockstep_testkit::corpus() else { return Vec::new() };
    folders.iter().flat_map(|folder| corpus.cases(folder)).collect()
}

pub fn examples() -> Vec<CorpusCase> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let cases: Vec<CorpusCase> = paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "strl"))
        .map(|program| CorpusCase {
            name: format!("examples/{}", program.file_stem().unwrap().display()),
            traces: Some(program.with_extension("eso")).filter(|path| path.is_file()),
            program,
        })
        .collect();
    assert!(!cases.is_empty());
    cases
}

/// The program's circuit with each variant of the passes, on each back end, with a label.
pub fn circuits(kernel: &Kernel) -> impl Iterator<Item = (String, Executable)> {
    Passes::variants().into_iter().flat_map(|(name, passes)| {
        let tuning = Tuning { passes, ..Tuning::default() };
        let program = Executable::from_kernel(kernel.clone(), &tuning).unwrap();
        Backend::available().into_iter().map(move |backend| {
            (format!("{backend}, passes {name}"), program.on_backend(backend).unwrap())
        })
    })
}

/// The inputs of the one trace of an `.esi` text.
pub fn events(program: &Executable, esi: &str) -> Vec<Event> {
    let traces = read_all(esi.as_bytes(), program.interface()).unwrap();
    traces.into_iter().flatten().map(|instant| instant.inputs).collect()
}

pub fn frame(program: &Executable, traces: &[impl AsRef<[Event]>], layout: Layout) -> Frame {
    let mut frame = Frame::of_traces(program.interface(), traces);
    if layout != Layout::Rows {
        frame.inputs = frame.inputs.map(|inputs| inputs.to_layout(layout));
    }
    frame
}

/// One instant, a lane for each event.
pub fn instant(program: &Executable, events: &[&Event], layout: Layout) -> Matrix {
    let traces: Vec<&[Event]> = events.iter().map(|event| std::slice::from_ref(*event)).collect();
    frame(program, &traces, layout).inputs.unwrap()
}

pub fn outcomes(program: &Executable, results: &Frame) -> Vec<Vec<Outcome>> {
    let of_lane = |lane| (0..).map_while(move |at| results.result(program.interface(), lane, at));
    (0..results.lanes).map(|lane| of_lane(lane).collect()).collect()
}

pub fn replayer(program: &Executable) -> Replayer {
    Replayer::new(program, ReplayOptions::default()).unwrap()
}

pub fn replay(program: &Executable, inputs: &Frame) -> Vec<Vec<Outcome>> {
    outcomes(program, &replayer(program).feed(inputs, Checking::Off).unwrap())
}
