use serde_json::{Value as Json, json};

use crate::support::{ADDER, Client, Reply, Server, eventually};

/// A table of named traces, of which the 4,500th divides by zero and the 9,000th expects too much.
fn table(traces: usize) -> String {
    let rows = |trace: usize| {
        let (parts, sum) =
            (if trace == 4500 { "0" } else { "" }, trace + 1 + usize::from(trace == 9000));
        format!("t{trace},{trace},,{trace}\nt{trace},1,{parts},{sum}\n")
    };
    format!("trace,Add,Parts,Sum\n{}", (0..traces).map(rows).collect::<String>())
}

async fn submit(client: &Client, program: &str, query: &str, traces: String) -> Reply {
    client.send("POST", &format!("/v1/programs/{program}/jobs?{query}"), traces).await
}

async fn finished(client: &Client, job: &str) -> Json {
    let path = format!("/v1/jobs/{job}");
    eventually("the job", async || client.get(&path).await.json()["status"] != "running").await;
    client.get(&path).await.json()
}

#[tokio::test]
async fn a_job_gives_what_a_replay_gives() {
    let server = Server::start(&["--job-chunk-bytes", "1KiB", "--job-workers", "2"]).await;
    let program = server.program(ADDER).await;
    let submitted = submit(&server, &program, "", table(10_000)).await;
    assert_eq!(submitted.status, 202);
    let (id, job) = (submitted.id(), finished(&server, &submitted.id()).await);
    assert_eq!(
        [&job["status"], &job["chunks"], &job["chunks_done"]],
        [&json!("done"), &json!(3), &json!(3)]
    );
    assert_eq!(
        job["summary"],
        server.replay(&program, "output=summary", table(10_000)).await.json()
    );
    assert_eq!(
        (&job["summary"]["first_failure"]["name"], &job["summary"]["differing"]),
        (&json!("t4500"), &json!(2))
    );
    for output in ["output=json", "output=csv", "output=packed"] {
        let results = server.get(&format!("/v1/jobs/{id}/results?{output}")).await;
        assert!(
            results.body == server.replay(&program, output, table(10_000)).await.body,
            "{output}"
        );
    }
    assert_eq!(server.get("/v1/jobs").await.json()["jobs"][0]["id"], id);
    assert_eq!(server.delete(&format!("/v1/jobs/{id}")).await.status, 204);
    server.get(&format!("/v1/jobs/{id}")).await.problem(404, "job-not-found");
}

#[tokio::test]
async fn a_job_starts_from_a_session_and_expires_when_it_is_done() {
    let server = Server::start(&["--job-retention", "3s"]).await;
    let program = server.program(ADDER).await;
    let session = server.session(&program).await;
    server.sum(&session, 40).await;
    let id = submit(&server, &program, &format!("session={session}"), "Add(2);".into()).await.id();
    finished(&server, &id).await;
    let results = server.get(&format!("/v1/jobs/{id}/results")).await.json();
    assert_eq!(results["traces"][0]["reactions"][0]["values"]["Sum"], 42);
    eventually("its expiry", async || server.get(&format!("/v1/jobs/{id}")).await.status == 404)
        .await;
}

#[tokio::test]
async fn a_full_queue_refuses_new_work_and_keeps_the_old() {
    let server = Server::start(&["--job-workers", "0", "--job-queue-chunks", "1"]).await;
    let program = server.program(ADDER).await;
    submit(&server, &program, "", "Nonsense;".into()).await.problem(422, "unknown-signal");
    let id = submit(&server, &program, "", table(2)).await.id();
    submit(&server, &program, "", table(2)).await.problem(429, "queue-full");
    assert_eq!(server.get("/v1/jobs").await.json()["jobs"].as_array().unwrap().len(), 1);
    server.get(&format!("/v1/jobs/{id}/results")).await.problem(409, "job-not-done");
    assert_eq!(
        server.send("POST", &format!("/v1/jobs/{id}/cancel"), ()).await.json()["status"],
        "cancelled"
    );
}
