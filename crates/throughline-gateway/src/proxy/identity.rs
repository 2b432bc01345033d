//! Tells the upstream who is asking, in headers that no client can set.

use crate::server::hop;
use axum::http::header::{CONTENT_LENGTH, HOST, TRAILER};
use axum::http::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::Value;
use std::str::FromStr;
use throughline::auth::Principal;
use throughline::extend::{Edge, Mistake, Stage};
use throughline::{Error, Exchange, Flow, Hook, IntoHook};

/// After the access rules, whose rank is 10.
const RANK: i32 = 20;

const IN_TEXT: &AsciiSet = &CONTROLS.add(b'%');
const IN_LIST: &AsciiSet = &IN_TEXT.add(b',');

/// What a forwarded header says of the principal.
#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    /// `name`
    Name,
    /// `roles`, separated by commas.
    Roles,
    /// A JSON Pointer into the claims, such as `/email`.
    Claim(String),
}

impl FromStr for Field {
    type Err = Mistake;

    fn from_str(text: &str) -> Result<Self, Mistake> {
        match text {
            "name" => Ok(Self::Name),
            "roles" => Ok(Self::Roles),
            _ if text.starts_with('/') => Ok(Self::Claim(text.to_owned())),
            _ => Err(Mistake::new(
                format!("{text:?} is nothing that can be forwarded"),
                format!("write \"name\", \"roles\", or a claim with a slash in front: \"/{text}\""),
            )),
        }
    }
}

/// The hook that sets these request headers from the principal, and removes a client's own in any spelling.
pub fn forward_identity(headers: Vec<(HeaderName, Field)>) -> Hook {
    let names = || headers.iter().map(|(name, _)| name);
    let reserved = names().filter(|name| hop::is_hop_by_hop(name) || [HOST, CONTENT_LENGTH, TRAILER].contains(name));
    let mistakes: Vec<_> = reserved
        .map(|name| Mistake::new(format!("{name} is HTTP's own header"), "use a name such as X-User"))
        .collect();
    let detail = format!("sets {}", names().map(HeaderName::as_str).collect::<Vec<_>>().join(", "));
    let hook = Hook::edge(Forward(headers)).named("Forward").stage(Stage::Identity).rank(RANK).detail(detail);
    mistakes.into_iter().fold(hook, Hook::mistake)
}

struct Forward(Vec<(HeaderName, Field)>);

impl Edge for Forward {
    fn on_request(&self, exchange: &mut Exchange) -> Result<Flow, Error> {
        let principal = exchange.attributes().get::<Principal>();
        let headers = exchange.headers_mut();
        let is_ours = |name: &[u8]| self.0.iter().any(|(ours, _)| hop::reads_alike(name, ours.as_ref()));
        hop::remove_where(headers, |name| is_ours(name.as_ref()));
        // Only trailers that are announced reach the upstream.
        if hop::tokens(headers, TRAILER).any(is_ours) {
            headers.remove(TRAILER);
        }
        for (name, field) in &self.0 {
            if let Some(text) = principal.as_ref().and_then(|principal| field.of(principal)) {
                headers.insert(name, HeaderValue::try_from(text)?);
            }
        }
        Ok(Flow::Continue)
    }
}

impl Field {
    fn of(&self, principal: &Principal) -> Option<String> {
        let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        match self {
            Self::Name => Some(encode(principal.name(), IN_TEXT)),
            Self::Roles => list(principal.roles()),
            Self::Claim(pointer) => match principal.claim(pointer)? {
                Value::Null => None,
                Value::Array(items) => list(items.into_iter().map(text)),
                value => Some(encode(&text(value), IN_TEXT)),
            },
        }
    }
}

fn list(items: impl Iterator<Item: AsRef<str>>) -> Option<String> {
    let items: Vec<_> = items.map(|item| encode(item.as_ref(), IN_LIST)).collect();
    (!items.is_empty()).then(|| items.join(","))
}

/// Spaces at either end are encoded too: a server trims them, and would take " admin" for "admin".
fn encode(text: &str, set: &'static AsciiSet) -> String {
    let rest = text.trim_start_matches(' ');
    let inner = rest.trim_end_matches(' ');
    let (before, after) = ("%20".repeat(text.len() - rest.len()), "%20".repeat(rest.len() - inner.len()));
    format!("{before}{}{after}", utf8_percent_encode(inner, set))
}
