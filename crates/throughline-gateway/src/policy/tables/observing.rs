//! `[request_id]`, `access_log` and `[admin]`.

use crate::admin::Admin;
use crate::policy::read::{Table, Value};
use throughline::inspect::Inspector;
use throughline::{AccessLog, Hook, Metrics, RequestId};

pub(super) fn read(root: &Table<'_>, hooks: &mut Vec<Hook>) -> Option<Admin> {
    hooks.push(root.read("request_id", Value::table).map_or_else(|| root.place(RequestId::new()), request_id));
    hooks.extend(root.read("access_log", access_log));
    admin(&root.read("admin", Value::table)?, hooks)
}

fn request_id(table: Table<'_>) -> Hook {
    let id = table.apply(RequestId::new(), "header", Value::text, RequestId::header);
    table.place(table.switch(id, "ignore_client", RequestId::ignore_client))
}

fn access_log(value: &Value<'_>) -> Option<Hook> {
    if !value.is_table() {
        return value.flag()?.then(|| value.place(AccessLog::new().with_path().with_peer()));
    }
    let table = value.table()?;
    let is_wanted = |key| table.read(key, Value::flag).unwrap_or(true);
    let log = if is_wanted("with_path") { AccessLog::new().with_path() } else { AccessLog::new() };
    Some(table.select(if is_wanted("with_peer") { log.with_peer() } else { log }))
}

fn admin(table: &Table<'_>, hooks: &mut Vec<Hook>) -> Option<Admin> {
    table.require(&["listen"], r#"listen = "127.0.0.1:9090""#);
    let metrics = table.read("metrics", Value::flag).unwrap_or(true);
    hooks.extend(metrics.then(|| table.place(Metrics::new())));
    let inspector = table.is_set("inspector").then(|| table.reader.kept.reuse("", Inspector::new()));
    if let Some(redact) = table.get("redact").filter(|_| inspector.is_none()) {
        redact.warn("has no effect without the inspector", "add inspector = true; the log shows no header or query");
    }
    let secret_names = table.texts("redact");
    let inspector = inspector.map(|inspector| secret_names.into_iter().fold(inspector, Inspector::redact));
    hooks.extend(inspector.iter().map(|inspector| table.place(inspector.recorder())));
    Some(Admin { listen: table.read("listen", Value::address)?, metrics, inspector })
}
