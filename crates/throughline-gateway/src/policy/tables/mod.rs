//! What each key means. Every table becomes a hook or a route of the library, which checks the values.
//!
//! A new key also goes in `throughline.schema.json` and `docs/gateway-policy.md`; a test compares the three.

mod auth;
mod htpasswd;
mod jwt;
pub(super) mod listener;
mod observing;
mod oidc;
mod redis;
mod routes;
mod sessions;
mod shaping;

use super::read::Table;
use crate::admin::Admin;
use throughline::Pipeline;

pub(super) fn pipeline(root: &Table<'_>, body_limit: Option<u64>) -> (Pipeline, Option<Admin>) {
    let mut hooks = Vec::new();
    let admin = observing::read(root, &mut hooks);
    shaping::read(root, &mut hooks);
    let login = auth::read(root, &mut hooks);

    let pipeline = routes::read(root, body_limit).into_iter().fold(Pipeline::new(), Pipeline::route);
    let pipeline = login.into_iter().fold(pipeline, Pipeline::controller);
    (hooks.into_iter().fold(pipeline, Pipeline::with), admin)
}
