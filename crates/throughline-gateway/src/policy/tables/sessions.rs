//! `[sessions]` and `[[cross_site]]`.

use super::redis;
use crate::policy::read::{Table, Value};
use throughline::session::{CrossSite, MemoryStore, Sessions};
use throughline::{Hook, SameSite};

const SAME_SITE: [(&str, SameSite); 3] =
    [("lax", SameSite::Lax), ("strict", SameSite::Strict), ("none", SameSite::None)];

/// A `login` has sessions even with no table for them.
pub(super) fn read(root: &Table<'_>, login: Option<&Table<'_>>) -> Option<Hook> {
    let in_memory = || Sessions::new(root.reader.kept.reuse("", MemoryStore::new()));
    let Some(table) = root.read("sessions", Value::table) else { return login.map(|login| login.place(in_memory())) };
    if login.is_none() && table.get("redis").is_none() {
        table.warn("nobody can start a session", "add [auth.oidc], or share an application's with [sessions.redis]");
    }
    let redis = table.read("redis", Value::table).and_then(|table| redis::store(&table));
    let sessions = redis.map_or_else(in_memory, Sessions::new);
    let sessions = table.apply(sessions, "idle_timeout", Value::timeout, Sessions::idle_timeout);
    let sessions = table.apply(sessions, "absolute_timeout", Value::timeout, Sessions::absolute_timeout);
    let sessions = table.switch(sessions, "persistent_cookie", Sessions::persistent_cookie);
    let sessions = table.apply(sessions, "cookie_name", Value::text, Sessions::cookie_name);
    let sessions = table.apply(sessions, "cookie_path", Value::text, Sessions::cookie_path);
    let sessions = table.apply(sessions, "cookie_domain", Value::text, Sessions::cookie_domain);
    let sessions = table.apply(sessions, "same_site", |it| it.choice(&SAME_SITE), Sessions::same_site);
    Some(table.place(table.apply(sessions, "secure", Value::flag, Sessions::secure)))
}

pub(super) fn cross_site(table: &Table<'_>) -> Hook {
    table.require(&["allow_any"], "allow_any = true");
    table.select(if table.is_set("allow_any") { CrossSite::allow_any() } else { Hook::marker("CrossSite") })
}
