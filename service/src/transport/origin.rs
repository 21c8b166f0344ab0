//! Keeps web pages away from a service that has no keys.
//!
//! A page can have a browser send requests to loopback, either across sites or under a name of its
//! own that it rebinds to this address. With keys neither works, as a browser adds none by itself.

use std::net::IpAddr;

use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{Method, header};

use crate::problem::quoted;
use crate::{Kind, Problem, Settings};

pub(super) fn check(request: &Parts, settings: &Settings) -> Result<(), Problem> {
    let text = |name: &header::HeaderName| {
        request.headers.get(name).map(|value| value.to_str().unwrap_or("?"))
    };
    let authority = request.uri.authority().map(Authority::as_str);
    let host = authority.or_else(|| text(&header::HOST));
    if let Some(host) = host.filter(|host| !is_own_name(without_port(host), settings)) {
        let detail = format!(
            "the service does not answer to the host name {}: set API keys, or list the name in \
             --allow-hosts",
            quoted(host)
        );
        return Err(Problem::new(Kind::Forbidden, "foreign-host", detail));
    }

    const FETCH_SITE: header::HeaderName = header::HeaderName::from_static("sec-fetch-site");
    let is_foreign_origin = text(&header::ORIGIN).is_some_and(|origin| {
        let origin = origin.strip_prefix("http://").or_else(|| origin.strip_prefix("https://"));
        !origin.zip(host).is_some_and(|(origin, host)| origin.eq_ignore_ascii_case(host))
    });
    let is_cross_site =
        text(&FETCH_SITE).is_some_and(|site| !matches!(site, "same-origin" | "none"));
    let is_link_to_console = || request.method == Method::GET && request.uri.path() == "/";
    if is_foreign_origin || (is_cross_site && !is_link_to_console()) {
        let detail = "requests that a browser makes for another site are refused";
        return Err(Problem::new(Kind::Forbidden, "cross-site", detail));
    }
    Ok(())
}

fn without_port(host: &str) -> &str {
    match host.rsplit_once(':') {
        Some((name, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => name,
        _ => host,
    }
}

fn is_own_name(name: &str, settings: &Settings) -> bool {
    let is = |own: &str| name.eq_ignore_ascii_case(without_port(own));
    let literal = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(name);
    // An address cannot be rebound.
    let is_own = |address: IpAddr| settings.allow_unauthenticated || address.is_loopback();
    literal.parse().is_ok_and(is_own)
        || is("localhost")
        || settings.allow_hosts.iter().any(|h| is(h))
}
