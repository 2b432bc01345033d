//! Input: the lines of an `Accept` header.

use crate::support::{get_with, router, send};
use axum::Router;
use std::sync::LazyLock;
use throughline::{Pipeline, Reply, Route};

const OFFERS: [&str; 5] = ["application/json", "application/xml", "text/plain", "text/html", "application/a+json"];

/// `/` produces every offer, and `/{offer}` that one alone.
pub static APP: LazyLock<Router> = LazyLock::new(|| {
    let route = |path: &str| Route::get(path, async || Reply("value"));
    let singles = OFFERS.map(|offer| route(&format!("/{offer}")).produces([offer]));
    router(singles.into_iter().fold(Pipeline::new().route(route("/").produces(OFFERS)), Pipeline::route))
});

pub fn check(accept: &[u8]) {
    if get_with("/", "accept", accept).is_none() {
        return;
    }
    let chosen = choice("/", accept);
    let acceptable: Vec<_> = OFFERS.iter().filter_map(|offer| choice(&format!("/{offer}"), accept)).collect();
    match &chosen {
        Some(chosen) => assert!(acceptable.contains(chosen), "{chosen} is refused when it is the only offer"),
        None => assert!(acceptable.is_empty(), "406, though the client takes {acceptable:?}"),
    }
    assert_eq!(choice("/", &accept.to_ascii_uppercase()), chosen, "letter case changed the choice");
    if !accept.contains(&b'"') {
        let joined: Vec<_> = accept.iter().map(|&byte| if byte == b'\n' { b',' } else { byte }).collect();
        assert_eq!(choice("/", &joined), chosen, "one line reads differently from several");
    }
}

/// `None` for a 406.
fn choice(path: &str, accept: &[u8]) -> Option<String> {
    let response = send(&APP, get_with(path, "accept", accept).unwrap());
    assert!(matches!(response.status().as_u16(), 200 | 406), "{response:?}");
    assert!(response.headers()["vary"].as_bytes().eq_ignore_ascii_case(b"accept"));
    response.status().is_success().then(|| response.headers()["content-type"].to_str().unwrap().to_owned())
}
