//! What OpenID Connect Core 3.1.3.7 asks of an ID token, beyond the signature, `iss`, `aud` and `exp` of any JWT.

use serde_json::{Map, Value};

pub(super) fn check(claims: &Map<String, Value>, client_id: &str, nonce: &str) -> Result<(), &'static str> {
    let text = |name| claims.get(name).and_then(Value::as_str);
    let audiences = claims.get("aud").and_then(Value::as_array);
    let is_shared = audiences.is_some_and(|audiences| audiences.iter().any(|audience| audience != client_id));
    if text("nonce") != Some(nonce) {
        Err("its `nonce` is not this login's")
    } else if (is_shared || claims.contains_key("azp")) && text("azp") != Some(client_id) {
        Err("its `azp` does not name this client")
    } else if text("sub").is_none_or(str::is_empty) {
        Err("it has no `sub`")
    } else if !claims.get("iat").is_some_and(Value::is_number) {
        Err("it has no `iat`")
    } else {
        Ok(())
    }
}
