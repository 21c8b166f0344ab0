//! Credentials, TLS and addresses.

use std::path::PathBuf;

use lockstep_store::Error;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tempfile::TempDir;

use crate::*;

async fn assert_admitted(url: &str, options: &NatsOptions) {
    let store = open(url, options).await.unwrap();
    until_ready(&store).await;
    store.put_reproducer("r", "content".into()).await.unwrap();
}

async fn assert_refused(url: &str, options: &NatsOptions) {
    match open(url, options).await.map(|store| store.is_ready()) {
        Err(Error::Settings(reason)) => assert!(!reason.contains("secret"), "{reason}"),
        other => panic!("{url} with {options:?} gives {other:?}"),
    }
}

fn file(directory: &TempDir, name: &str, content: &str) -> Option<PathBuf> {
    let path = directory.path().join(name);
    std::fs::write(&path, content).unwrap();
    Some(path)
}

fn credentials(directory: &TempDir, content: &str) -> NatsOptions {
    NatsOptions { nats_credentials: file(directory, "secret", content), ..NatsOptions::default() }
}

#[tokio::test]
async fn passwords_and_nkeys() {
    let (directory, key) = (tempfile::tempdir().unwrap(), nkeys::KeyPair::new_user());
    let users = format!("{{ user: me, password: 'secret,@:' }}, {{ nkey: {} }}", key.public_key());
    let config = format!("authorization {{ users: [{users}] }}");
    let Some(servers) = Servers::start(1, &config).await else { return };
    let (url, address, none) = (servers.url(), servers.address(0), NatsOptions::default());
    assert_admitted(&format!("nats://me:secret%2C%40%3A@{address}"), &none).await;
    assert_admitted(&url, &credentials(&directory, "\u{feff}me:secret,@:\r\n")).await;
    assert_admitted(&url, &credentials(&directory, &key.seed().unwrap())).await;

    assert_refused(&url, &none).await;
    assert_refused(&format!("nats://me:secret@{address}"), &none).await;
    assert_refused(&format!("nats://me:secret,@:@{address}"), &none).await;
    let stranger = nkeys::KeyPair::new_user().seed().unwrap();
    assert_refused(&url, &credentials(&directory, &stranger)).await;
}

#[tokio::test]
async fn tokens() {
    let Some(servers) = Servers::start(1, "authorization { token: secret }").await else { return };
    let directory = tempfile::tempdir().unwrap();
    let url = format!("nats://secret@{}", servers.address(0));
    assert_admitted(&url, &NatsOptions::default()).await;
    assert_admitted(&servers.url(), &credentials(&directory, "secret\n")).await;
    assert_refused(&servers.url(), &credentials(&directory, "secrets\n")).await;
}

fn jwt(issuer: &nkeys::KeyPair, subject: &nkeys::KeyPair, claims: serde_json::Value) -> String {
    use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
    let header = json!({ "typ": "JWT", "alg": "ed25519-nkey" });
    let body = json!({ "iss": issuer.public_key(), "sub": subject.public_key(), "nats": claims });
    let signed = [header, body].map(|part| BASE64.encode(part.to_string())).join(".");
    format!("{signed}.{}", BASE64.encode(issuer.sign(signed.as_bytes()).unwrap()))
}

#[tokio::test]
async fn creds_files() {
    use nkeys::KeyPair;
    let (operator, user) = (KeyPair::new_operator(), KeyPair::new_user());
    let (system, account) = (KeyPair::new_account(), KeyPair::new_account());
    let limits = json!({ "subs": -1, "data": -1, "payload": -1, "conn": -1, "disk_storage": -1 });
    let claims = json!({ "type": "account", "version": 2, "limits": limits });
    let config = format!(
        "operator: {:?}\nsystem_account: {1}\nresolver: MEMORY\n\
         resolver_preload: {{ {1}: {2:?}, {3}: {4:?} }}",
        jwt(&operator, &operator, json!({ "type": "operator", "version": 2 })),
        system.public_key(),
        jwt(&operator, &system, json!({ "type": "account", "version": 2 })),
        account.public_key(),
        jwt(&operator, &account, claims),
    );
    let Some(servers) = Servers::start(1, &config).await else { return };
    let claims = json!({ "type": "user", "version": 2, "subs": -1, "data": -1, "payload": -1 });
    let block = |name, text| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n");
    let token = block("NATS USER JWT", jwt(&account, &user, claims));
    let creds = format!("{token}\n{}", block("USER NKEY SEED", user.seed().unwrap()));
    let directory = tempfile::tempdir().unwrap();
    assert_admitted(&servers.url(), &credentials(&directory, &creds)).await;
    let without_seed = open(&servers.url(), &credentials(&directory, &token)).await.err();
    assert!(without_seed.unwrap().to_string().ends_with("is not a .creds file"));
}

fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, name);
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
}

#[tokio::test]
async fn mutual_tls() {
    let (directory, ours) = (tempfile::tempdir().unwrap(), authority("ours"));
    let key = KeyPair::generate().unwrap();
    let params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    let options = NatsOptions {
        nats_ca: file(&directory, "ca", &ours.pem()),
        nats_cert: file(&directory, "cert", &params.signed_by(&key, &ours).unwrap().pem()),
        nats_key: file(&directory, "key", &key.serialize_pem()),
        ..NatsOptions::default()
    };
    let [ca, cert, key] = ["ca", "cert", "key"].map(|name| directory.path().join(name));
    let config =
        format!("tls {{ ca_file: {ca:?}, cert_file: {cert:?}, key_file: {key:?}, verify: true }}");
    let Some(servers) = Servers::start(1, &config).await else { return };
    assert_admitted(&servers.url(), &options).await;
    assert_admitted(&format!("tls://{}", servers.address(0)), &options).await;

    let nats_ca = file(&directory, "other", &authority("other").pem());
    assert_refused(&servers.url(), &NatsOptions { nats_ca, ..options.clone() }).await;
    let anonymous = NatsOptions { nats_cert: None, nats_key: None, ..options.clone() };
    assert_refused(&servers.url(), &anonymous).await;
    let plain = Servers::start(1, "").await.unwrap();
    assert_refused(&plain.url(), &options).await;
}

#[tokio::test]
async fn prefixes_keep_deployments_apart() {
    let Some(servers) = Servers::start(1, "").await else { return };
    node(&servers.url()).await;
    let prefixed =
        |name: &str| NatsOptions { nats_prefix: Some(name.into()), ..Default::default() };
    let staging = open(&servers.url(), &prefixed("staging")).await.unwrap();
    until_ready(&staging).await;
    assert_eq!(staging.programs().await, Ok(Vec::new()));
    assert_refused(&servers.url(), &prefixed("a.b")).await;
}

#[tokio::test]
async fn a_single_server_cannot_keep_replicas() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let options = NatsOptions { nats_replicas: Some(3), ..NatsOptions::default() };
    assert_refused(&servers.url(), &options).await;
}

#[test]
fn locations_hide_credentials() {
    let location: Location = "nats://me:se,cret@one:4222,two:4222".parse().unwrap();
    assert_eq!(format!("{location} {location:?}").matches("nats://…@one:4222,two:4222").count(), 2);
    let refusal = "redis://me:secret@one".parse::<Location>().unwrap_err().to_string();
    assert!(refusal.ends_with("not redis://"), "{refusal}");
}
