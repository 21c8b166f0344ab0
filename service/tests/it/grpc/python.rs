use std::path::Path;

use tokio::process::Command;

use crate::support::Server;

/// `LOCKSTEP_TEST_PYTHON` names a Python that has grpcio and its tools.
#[tokio::test]
async fn a_stock_python_client_calls_every_method() {
    let Some(python) = std::env::var_os("LOCKSTEP_TEST_PYTHON") else { return };
    let server = Server::start(&["--api-keys", "secret"]).await;
    let service = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(python);
    command.arg(service.join("tests/python/grpc_client.py")).arg(service.join("../proto"));
    let output = command.args([&server.address.to_string(), "secret"]).output().await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
