//! The web console: the files of `console/app`, built into the binary.
//!
//! They hold no secret, so they need no key. The page asks for one when the API does.

use axum::Router;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use include_dir::{Dir, DirEntry, File, include_dir};

static FILES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/console/app");

/// Nothing inline, nothing from elsewhere, no framing, and no way to turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

const COMMON_HEADERS: [(HeaderName, &str); 4] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    // Names stay the same from one version to the next, so a browser must ask each time.
    (header::CACHE_CONTROL, "no-cache"),
];

pub(crate) fn routes() -> Router {
    with_entries(Router::new(), &FILES)
}

fn with_entries(router: Router, folder: &'static Dir<'_>) -> Router {
    folder.entries().iter().fold(router, |router, entry| match entry {
        DirEntry::Dir(folder) => with_entries(router, folder),
        DirEntry::File(file) => with_file(router, file),
    })
}

fn with_file(router: Router, file: &'static File<'_>) -> Router {
    let name = file.path().to_string_lossy().replace('\\', "/");
    // Whatever else an editor has left in the folder is not served.
    let Some(media_type) = media_type(&name) else { return router };
    let path = if name == "index.html" { "/".to_owned() } else { format!("/console/{name}") };
    let content = file.contents();
    let tag = format!("\"{}\"", &blake3::hash(content).to_hex()[..32]);
    let serve = move |headers: HeaderMap| async move { reply(&headers, media_type, &tag, content) };
    router.route(&path, get(serve))
}

fn media_type(name: &str) -> Option<&'static str> {
    Some(match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => return None,
    })
}

fn reply(request: &HeaderMap, media_type: &str, tag: &str, content: &'static [u8]) -> Response {
    let held = request.get_all(header::IF_NONE_MATCH).iter().filter_map(|list| list.to_str().ok());
    // A proxy that compresses makes the tag weak.
    let mut held =
        held.flat_map(|list| list.split(',')).map(|tag| tag.trim().trim_start_matches("W/"));
    let reply = match held.any(|held| held == tag || held == "*") {
        true => StatusCode::NOT_MODIFIED.into_response(),
        false => ([(header::CONTENT_TYPE, media_type)], content).into_response(),
    };
    (COMMON_HEADERS, [(header::ETAG, tag)], reply).into_response()
}
