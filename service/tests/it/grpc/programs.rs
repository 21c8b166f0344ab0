use lockstep_proto::v1::*;

use super::{COUNTER, KNOT, Pair, refusal};

const MIXED: &str = "module Other: output X; halt end module
module Mixed:
constant Gain: integer, Label: string;
output First: string;
input A, B;
inputoutput Both: combine float with +;
sensor Heat: double;
output Last: integer;
relation A # B;
signal Inner in emit Inner; emit First(Label); emit Last(Gain) end
end module";

#[tokio::test]
async fn a_program_is_described_in_the_order_of_its_ports() {
    let Pair { client, server: _server } = Pair::start(&[]).await;
    let mut request = CreateProgramRequest::new("mixed.strl", MIXED);
    (request.main, request.deadline_micros) = ("Mixed".to_owned(), Some(250));
    request.constants.insert("Gain".to_owned(), Value::from(7).into());
    request.constants.entry("Label".to_owned()).or_default().kind =
        Some(constant::Kind::Text("left".to_owned()));
    let created = client.create_program(request.clone()).await.unwrap();
    assert!(created.created && !client.create_program(request).await.unwrap().created);

    let program = client.get_program(&created.program.unwrap().id).await.unwrap();
    let spell = |signals: &[Signal]| {
        let spell =
            |s: &Signal| format!("{}:{:?}{}", s.name, s.value_type(), ["", "?"][s.sensor as usize]);
        signals.iter().map(spell).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(spell(&program.inputs), "A:Unspecified B:Unspecified Both:Float Heat:Double?");
    assert_eq!(spell(&program.outputs), "First:String Both:Float Last:Integer");
    assert_eq!(spell(&program.locals), "Inner:Unspecified");
    assert_eq!(
        (&*program.name, program.pure, program.deadline_micros),
        ("Mixed", false, Some(250))
    );
    assert_eq!(program.relations, ["A # B"]);
    assert!(program.state_bits > 0);

    let session = client.create_session(&program.id).await.unwrap().id;
    let outputs = client.react(Step::new(session, Signals::default())).await.unwrap().outputs;
    let expected = Signals::from_names(["First", "Last"]);
    assert_eq!(outputs.unwrap(), expected.with_value("First", "left").with_value("Last", 7));
    let files = client.get_source(&program.id).await.unwrap().files;
    assert_eq!(files, [SourceFile::new("mixed.strl", MIXED)]);
}

#[tokio::test]
async fn the_options_of_a_program_reach_the_compiler() {
    let Pair { client, server: _server } = Pair::start(&[]).await;
    let source = "module M: input A, B, V: integer; output O: integer; relation A # B; emit O(?V) end module";
    let mut codes = Vec::new();
    for (strict, ignore_relations) in [(false, false), (false, true), (true, true)] {
        let request = CreateProgramRequest::new("m.strl", source);
        let request = with!(CreateProgramRequest(request) { strict: strict, ignore_relations: ignore_relations });
        let program = client.create_program(request).await.unwrap().program.unwrap();
        let session = client.create_session(&program.id).await.unwrap().id;
        let reacted = client.react(Step::new(session, Signals::from_names(["A", "B"]))).await;
        codes.push(reacted.map_or_else(|error| error.code().to_owned(), |_| "ok".to_owned()));
    }
    assert_eq!(codes, ["broken-relation", "ok", "uninitialised"]);
}

#[tokio::test]
async fn a_wrong_program_comes_back_with_its_diagnostics() {
    let Pair { client, server: _server } = Pair::start(&[]).await;
    let request =
        CreateProgramRequest::new("m.strl", "module M: output Alarm;\nemit Alram\nend module");
    let error = client.create_program(request).await.unwrap_err();
    let problem = error.problem().unwrap();
    let diagnostic = &problem.diagnostics[0];
    let place = diagnostic.place.as_ref().unwrap();
    assert_eq!((&*problem.code, problem.abridged), ("invalid-program", false));
    assert_eq!((&*place.file, place.line, place.column, place.end_column), ("m.strl", 2, 6, 11));
    assert_eq!(diagnostic.severity(), Severity::Error);
    assert!(diagnostic.hint.contains("Alarm") && diagnostic.rendered.contains("emit Alram"));
}

#[tokio::test]
async fn programs_are_listed_changed_reset_and_deleted() {
    let pair = Pair::start(&[]).await;
    let client = &pair.client;
    let mut ids = [pair.program(COUNTER).await, pair.program(KNOT).await];
    let counter = ids[0].clone();
    ids.sort();
    let first = client.list_programs(with!(ListProgramsRequest { limit: 1u32 })).await.unwrap();
    let second =
        client.list_programs(with!(ListProgramsRequest { after: first.next })).await.unwrap();
    let listed: Vec<_> =
        [first.programs, second.programs].concat().into_iter().map(|p| p.id).collect();
    assert_eq!((listed, &*second.next), (ids.to_vec(), ""));

    let change = with!(UpdateProgramRequest(&counter) { deadline_micros: 9, suspect: true });
    let changed = client.update_program(change).await.unwrap();
    assert_eq!((changed.deadline_micros, changed.suspect), (Some(9), true));
    let change = with!(UpdateProgramRequest(&counter) { deadline_micros: 0 });
    let changed = client.update_program(change).await.unwrap();
    assert_eq!((changed.deadline_micros, changed.suspect), (None, true));

    let session = pair.session(COUNTER).await;
    pair.add(&session, 5).await;
    assert_eq!(client.reset_program(&counter).await.unwrap().count, 1);
    assert_eq!(pair.add(&session, 2).await, (0, 2));
    assert_eq!(refusal(client.delete_program(&counter).await), "program-in-use");
    client.delete_session(&session).await.unwrap();
    client.delete_program(&counter).await.unwrap();
    assert_eq!(refusal(client.get_program(&counter).await), "program-not-found");
}

#[tokio::test]
async fn the_examples_are_listed() {
    let Pair { client, server: _server } = Pair::start(&[]).await;
    let examples = client.list_examples(ListExamplesRequest::default()).await.unwrap().examples;
    let abro = examples.iter().find(|example| example.name == "abro").unwrap();
    assert!(abro.source.contains("module") && abro.trace.contains("% Output"));
}
