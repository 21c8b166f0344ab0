use serde_json::json;

use crate::support::{Server, assert_mentions};

const ECHO: &str = "module Echo:
input B : boolean, I : integer, F : float, D : double, S : string;
sensor Level : integer;
output OB : boolean, OI : integer, OF : float, OD : double, OS : string, Seen : integer;
loop
  present B then emit OB(?B) end; present I then emit OI(?I) end; present F then emit OF(?F) end;
  present D then emit OD(?D) end; present S then emit OS(?S) end; emit Seen(?Level);
  pause
end
end module";

#[tokio::test]
async fn values_of_every_type_come_back_exactly() {
    let server = Server::start(&[]).await;
    let session = server.session_of(ECHO).await;
    let cases = [
        ("B", vec![json!(true), json!(false)]),
        ("I", vec![json!(i32::MIN), json!(i32::MAX)]),
        (
            "F",
            vec![json!(0.1), json!(3.4028235e38), json!(1e-45), json!("-Infinity"), json!("NaN")],
        ),
        (
            "D",
            vec![
                json!(0.30000000000000004),
                json!(5e-324),
                json!(-0.0),
                json!("Infinity"),
                json!("NaN"),
            ],
        ),
        ("S", vec![json!(""), json!("\"é\"\n\u{0}<b>"), json!("NaN"), json!("x".repeat(4096))]),
    ];
    let mut instant = 0;
    for (name, values) in cases {
        for value in values {
            let request = json!({"inputs": [name], "values": {name: value}, "instant": instant});
            // The second reply comes out of the session's record.
            for _ in 0..2 {
                let reply = server.react(&session, request.clone()).await.json();
                assert_eq!(reply["values"][format!("O{name}")].to_string(), value.to_string());
            }
            instant += 1;
        }
    }
    server
        .react(&session, json!({"values": {"S": "x".repeat(4097)}}))
        .await
        .problem(422, "bad-value");
}

#[tokio::test]
async fn a_sensor_keeps_its_value() {
    let server = Server::start(&[]).await;
    let session = server.session_of(ECHO).await;
    server.react(&session, json!({"values": {"Level": 4}})).await.json();
    assert_eq!(server.react(&session, json!({})).await.json()["values"], json!({"Seen": 4}));
}

#[tokio::test]
async fn constants_are_supplied_with_the_program() {
    let server = Server::start(&[]).await;
    let source = "module M: constant N : integer, X : float, T : string, Y : boolean, Z : double;
        output A : integer, B : float, C : string, D : boolean, E : double;
        emit A(N); emit B(X); emit C(T); emit D(Y); emit E(Z) end module";
    let missing = server
        .post("/v1/programs", json!({"source": source}))
        .await
        .problem(422, "invalid-program");
    assert_eq!(missing["diagnostics"][0]["code"], "missing-constant");

    let mut constants = json!({"N": -3, "X": 0.1, "T": "\"left\"", "Y": true, "Z": "-Infinity"});
    let by_json =
        server.post("/v1/programs", json!({"source": source, "constants": constants})).await;
    let query = "const=N=-3&const=X=0.1&const=T=%22%22%22left%22%22%22&const=Y=true&const=Z=-inf";
    let by_query = server.send("POST", &format!("/v1/programs?{query}"), source).await;
    let twice = format!("/v1/programs?{query}&const=N=4");
    server.send("POST", &twice, source).await.problem(400, "invalid-request");
    let twice = r#"{"source": "", "constants": {"N": 1, "N": 2}}"#;
    let refusal = server.send("POST", "/v1/programs", twice).await.problem(400, "invalid-request");
    assert_mentions(&refusal["detail"], "given twice");
    for program in [by_json, by_query] {
        let reply = server.react(&server.session(&program.id()).await, json!({})).await.json();
        assert_eq!(
            reply["values"],
            json!({"A": -3, "B": 0.1, "C": "\"left\"", "D": true, "E": "-Infinity"})
        );
    }
    constants["N"] = json!("three");
    let mistyped =
        server.post("/v1/programs", json!({"source": source, "constants": constants})).await;
    assert_mentions(&mistyped.problem(422, "invalid-program")["detail"], "integer");
}

#[tokio::test]
async fn a_strict_program_fails_on_an_uninitialised_value() {
    let server = Server::start(&[]).await;
    let strict = server.post("/v1/programs", json!({"source": ECHO, "strict": true})).await.id();
    let session = server.session(&strict).await;
    server.react(&session, json!({})).await.problem(422, "uninitialised");
    assert_eq!(server.react(&session, json!({"values": {"Level": 1}})).await.json()["instant"], 0);
}
