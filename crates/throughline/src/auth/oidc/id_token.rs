//! What OpenID Connect Core 3.1.3.7 asks of an ID token, beyond the signature, `iss`, `aud` and `exp` of any JWT.

use super::Oidc;
use serde_json::{Map, Value};

pub(super) fn check(claims: &Map<String, Value>, oidc: &Oidc, nonce: &str) -> Result<(), &'static str> {
    let text = |name| claims.get(name).and_then(Value::as_str);
    let audiences = claims.get("aud").and_then(Value::as_array).into_iter().flatten();
    let others: Vec<_> = audiences.filter(|audience| **audience != oidc.client_id).collect();
    if text("nonce") != Some(nonce) {
        Err("its `nonce` is not this login's")
    } else if !others.iter().all(|other| oidc.trusted_audiences.iter().any(|trusted| *other == trusted)) {
        Err("its `aud` lists another party, which `trusted_audience` does not name")
    } else if (!others.is_empty() || claims.contains_key("azp")) && text("azp") != Some(oidc.client_id.as_str()) {
        Err("its `azp` does not name this client")
    } else if text("sub").is_none_or(str::is_empty) {
        Err("it has no `sub`")
    } else if !claims.get("iat").is_some_and(Value::is_number) {
        Err("it has no `iat`")
    } else {
        Ok(())
    }
}
