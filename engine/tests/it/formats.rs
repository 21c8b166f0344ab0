//! Stored programs, snapshots and reproducers. The fixtures were written by the first release, and
//! every later one must read them.

use lockstep_engine::unstable::{
    Checking, Executable, FormatError, Instances, Passes, Population, Reproducer, Sample, Tuning,
};
use lockstep_kernel::{Event, State};
use lockstep_trace::packed::Layout;

use crate::support::{COUNTER, METER, compile, events, instant, sources};

const HISTORY: &str = "Add(4) Tick; Add(5) Tick; Tick;";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn stored(name: &str) -> Executable {
    Executable::from_stored(&fixture(name), &Tuning::default()).unwrap()
}

fn state_after(program: &Executable, esi: &str) -> State {
    let step = |state, event: &Event| program.react(&state, event).unwrap().next;
    events(program, esi).iter().fold(program.initial_state(), step)
}

/// Lane `l` has had a `Tick` in `l % 3` of three instants.
fn population(program: &Executable, instances: usize) -> Population {
    let [tick, none] = &events(program, "Tick; ;")[..] else { unreachable!() };
    let mut population = Population::new(program, instances);
    for at in (0..3).rev() {
        let lanes: Vec<&Event> =
            (0..instances).map(|l| if at < l % 3 { tick } else { none }).collect();
        population.react(&instant(program, &lanes, Layout::Rows), Checking::Off).unwrap();
    }
    population
}

/// Changes a body, and mends the checksum.
fn resealed(mut bytes: Vec<u8>, change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    bytes.truncate(bytes.len() - 8);
    change(&mut bytes);
    let hash = blake3::hash(&bytes);
    [&bytes, &hash.as_bytes()[..8]].concat()
}

#[test]
fn a_stored_program_and_its_snapshot_of_version_1_go_on() {
    let program = stored("meter-v1.program");
    assert_eq!(program.id(), sources(METER).id());
    assert_eq!(program.kernel().sources()[0].text, METER);
    let snapshot = program.restore(&fixture("meter-one-v1.snapshot"), 1).unwrap();
    let Instances::One(state) = snapshot.instances else { panic!("it has one") };
    assert_eq!((snapshot.instant, &state), (3, &state_after(&program, HISTORY)));
    let lines: Vec<u32> = program.active_pauses(&state).iter().map(|it| it.location.line).collect();
    assert_eq!(lines, [11, 14, 15, 16]);
    let outputs = program.react(&state, &events(&program, "Add(1) Tick;")[0]).unwrap().outputs;
    let spelled = lockstep_trace::Spelled(program.interface().outputs(), &outputs).to_string();
    assert_eq!(spelled, "Total(10) Third Again");
}

#[test]
fn snapshots_of_many_of_version_1_are_read_and_written_whatever_the_optimiser() {
    for (name, instances) in [("meter", 70), ("counter", 600)] {
        let bytes = fixture(&format!("{name}-many-v1.snapshot"));
        for (_, passes) in Passes::variants() {
            let tuning = Tuning { passes, ..Tuning::default() };
            let program = fixture(&format!("{name}-v1.program"));
            let program = Executable::from_stored(&program, &tuning).unwrap();
            let Instances::Many(read) = program.restore(&bytes, 600).unwrap().instances else {
                panic!("it has many");
            };
            let expected = population(&program, instances);
            assert!((0..instances).all(|lane| read.state(lane) == expected.state(lane)));
            assert_eq!(expected.snapshot(3), bytes);
        }
    }
}

#[test]
fn a_reproducer_of_version_1_is_replayed() {
    let bytes = fixture("meter-v1.reproducer.json");
    let reproducer = Reproducer::from_bytes(&bytes).unwrap();
    assert_eq!(reproducer.to_bytes(), bytes);
    assert!(reproducer.to_string().contains("reference:   outputs {Total(10) Third Again}"));
    assert!(!reproducer.replay().unwrap().still_differs());
}

#[test]
fn newer_versions_are_refused() {
    let newer = |name| resealed(fixture(name), |bytes| bytes[4] = 2);
    let program = Executable::from_stored(&newer("meter-v1.program"), &Tuning::default());
    assert_eq!(program.unwrap_err(), FormatError::Version(2));
    let snapshot = stored("meter-v1.program").restore(&newer("meter-one-v1.snapshot"), 1);
    assert_eq!(snapshot.unwrap_err(), FormatError::Version(2));
    let reproducer = Reproducer::from_bytes(br#"{"format": "lockstep-reproducer", "version": 2}"#);
    assert_eq!(reproducer.unwrap_err(), FormatError::Version(2));
}

#[test]
fn another_programs_snapshot_and_too_many_instances_are_refused() {
    let (program, bytes) = (stored("counter-v1.program"), fixture("counter-many-v1.snapshot"));
    assert_eq!(program.restore(&bytes, 599).unwrap_err().code(), "too-large");
    let other = compile(&COUNTER.replace("await 3", "await 2"));
    assert_eq!(other.restore(&bytes, 600).unwrap_err(), FormatError::OtherProgram);
}

#[test]
fn damage_is_always_noticed() {
    let (program, bytes) = (stored("meter-v1.program"), fixture("meter-one-v1.snapshot"));
    for at in 0..bytes.len() {
        assert!(program.restore(&bytes[..at], 1).is_err());
        let mut damaged = bytes.clone();
        damaged[at] ^= 1;
        assert!(program.restore(&damaged, 1).is_err());
    }
}

#[test]
fn a_forged_snapshot_is_refused_or_holds_states_that_react_as_in_the_cbs() {
    let mut rng = fastrand::Rng::with_seed(3);
    let (mut refused, mut accepted) = (0, 0);
    for (name, instances) in [("meter", 3), ("counter", 65)] {
        let program = stored(&format!("{name}-v1.program"));
        let (bytes, tick) =
            (population(&program, instances).snapshot(3), events(&program, "Tick;"));
        for _ in 0..1500 {
            let forged = resealed(bytes.clone(), |bytes| {
                let at = rng.usize(21..bytes.len());
                bytes[at] ^= 1 << rng.u8(..8);
            });
            let Ok(Instances::Many(many)) =
                program.restore(&forged, usize::MAX).map(|it| it.instances)
            else {
                refused += 1;
                continue;
            };
            accepted += 1;
            for state in (0..many.len()).map(|lane| many.state(lane)) {
                let result = program.react(&state, &tick[0]);
                Sample::new(&program, state, tick[0].clone(), &result).check().unwrap();
            }
        }
    }
    assert!(refused > 100 && accepted > 100, "{refused} refused, {accepted} accepted");
}

#[test]
fn a_population_takes_at_most_twice_its_state_bits() {
    let program = compile(COUNTER);
    let state_bytes = 1_000_000 * program.kernel().layout().bit_count() / 8;
    assert!(Population::new(&program, 1_000_000).memory_bytes() <= 2 * state_bytes);
}
