//! `[sessions.redis]`.

use super::listener::client_certificate;
use crate::policy::read::{Table, Value};
use throughline::extend::Mistake;
use throughline::session::{RedisStore, Store};

const URL_FORM: &str = r#"write "redis://host:6379", or "rediss://host:6379" for TLS"#;
const PEM_FORM: &str = "name a file in PEM form, and reach Redis at a rediss:// address";

/// It connects only once a request needs it.
pub(super) fn store(table: &Table<'_>) -> Option<RedisStore> {
    table.require(&["url", "cluster"], r#"url = "redis://127.0.0.1:6379""#);
    table.exclusive(&["url", "cluster"]);
    let single = table.read("url", |value| value.accept(checked(RedisStore::new(url(value)?), URL_FORM)));
    let cluster = table.read("cluster", |value| {
        let urls: Vec<_> = value.filled_list("name at least one node")?.iter().map(url).collect();
        value.accept(checked(RedisStore::cluster(urls.into_iter().collect::<Option<Vec<_>>>()?), URL_FORM))
    });
    let found = single.or(cluster);
    let is_found = found.is_some();

    // With no address, a stand-in lets the other keys be checked.
    let store = found.unwrap_or_else(|| RedisStore::new("rediss://stand-in.invalid"));
    let store = table.apply(store, "prefix", Value::text, RedisStore::prefix);
    let store = table.apply(store, "timeout", Value::timeout, RedisStore::timeout);
    table.log_settings(&store);
    let trusting = table.read("root_certificate", |file| {
        file.accept(checked(store.clone().root_certificate(file.file_text()?), PEM_FORM))
    });
    let store = trusting.unwrap_or(store);
    let certified =
        client_certificate(table, |chain, key| checked(store.clone().client_certificate(chain, key), PEM_FORM));
    is_found.then(|| certified.unwrap_or(store))
}

/// An address is a secret only if it holds a password.
fn url(value: &Value<'_>) -> Option<String> {
    match value.peek() {
        Some(text) if !text.contains('@') && !text.contains("pass=") => value.text().map(str::to_owned),
        _ => value.secret(),
    }
}

/// Asked after each key, so that a mistake is reported on that key's line.
fn checked(store: RedisStore, remedy: &str) -> Result<RedisStore, Mistake> {
    store.mistakes().first().map_or(Ok(store), |mistake| Err(Mistake::new(mistake.cause(), remedy)))
}
