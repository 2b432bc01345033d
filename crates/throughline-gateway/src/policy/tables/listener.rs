//! `listen`, `workers`, `trusted_proxies`, `[tls]` and `[limits]`.

use crate::policy::read::{Table, Value};
use crate::server::{Limits, Site, Tls};
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use throughline::extend::Mistake;

pub(crate) fn address(root: &Table<'_>) -> Option<SocketAddr> {
    let given = root.reader.options.listen;
    if given.is_none() {
        root.require(&["listen"], r#"listen = "127.0.0.1:8080" above the first table"#);
    }
    given.or(root.read("listen", Value::address))
}

pub(crate) fn workers(root: &Table<'_>) -> Option<NonZeroUsize> {
    root.read("workers", |workers| workers.count(1..=1024)).and_then(NonZeroUsize::new)
}

/// A site with no routes yet, and the routes' default limit on bodies.
pub(crate) fn site(root: &Table<'_>) -> (Site, Option<u64>) {
    let trusted_proxies = root.list("trusted_proxies").iter().filter_map(Value::network).collect();
    let tls = root.read("tls", Value::table).and_then(tls);
    let table = root.read("limits", Value::table);
    let limits = table.as_ref().map(limits).unwrap_or_default();
    root.log_settings(&limits);
    let body_limit = table.and_then(|table| table.read("body_limit", Value::size));
    let wants_client = root.get("access_log").is_some();
    (Site { tls, limits, trusted_proxies, wants_client, ..Site::default() }, body_limit)
}

/// Makes something of the files under `client_certificate` and `client_key`, which come together or not at all.
pub(super) fn client_certificate<T>(
    table: &Table<'_>,
    make: impl FnOnce(String, String) -> Result<T, Mistake>,
) -> Option<T> {
    table.get("client_certificate").or(table.get("client_key"))?;
    table.require(&["client_certificate"], r#"client_certificate = "client.pem""#);
    table.require(&["client_key"], r#"client_key = "client-key.pem""#);
    let (chain, key) =
        (table.read("client_certificate", Value::file_text), table.read("client_key", Value::secret_file_text));
    table.get("client_certificate")?.accept(make(chain?, key?))
}

fn tls(table: Table<'_>) -> Option<Tls> {
    table.require(&["certificate"], r#"certificate = "certificate.pem""#);
    table.require(&["key"], r#"key = "key.pem""#);
    let (chain, key) = (table.read("certificate", Value::file_text), table.read("key", Value::secret_file_text));
    table.get("certificate")?.accept(Tls::from_pem(&chain?, &key?))
}

fn limits(table: &Table<'_>) -> Limits {
    let default = Limits::default();
    let timeout = |key, default| table.read(key, Value::timeout).unwrap_or(default);
    Limits {
        header_size: table.read("header_size", header_size).unwrap_or(default.header_size),
        connections: table.read("connections", |it| it.count(1..=10_000_000)).unwrap_or(default.connections),
        header_timeout: timeout("header_timeout", default.header_timeout),
        idle_timeout: timeout("idle_timeout", default.idle_timeout),
        body_timeout: timeout("body_timeout", default.body_timeout),
        shutdown_timeout: table.read("shutdown_timeout", Value::duration).unwrap_or(default.shutdown_timeout),
    }
}

fn header_size(value: &Value<'_>) -> Option<usize> {
    let size = usize::try_from(value.size()?).ok().filter(|size| (8 << 10..=1 << 20).contains(size));
    size.or_else(|| value.refuse("is out of range", r#"write a size from "8KiB" to "1MiB""#))
}
