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
use std::net::SocketAddr;
use throughline::Pipeline;

/// What the routes must know of the listener.
#[derive(Clone, Copy)]
pub(super) struct Around {
    pub(super) listen: Option<SocketAddr>,
    pub(super) body_limit: Option<u64>,
}

pub(super) fn pipeline(root: &Table<'_>, around: Around) -> (Pipeline, Option<Admin>) {
    let mut hooks = Vec::new();
    let admin = observing::read(root, &mut hooks);
    shaping::read(root, &mut hooks);
    let login = auth::read(root, &mut hooks);

    let pipeline = routes::read(root, around).into_iter().fold(Pipeline::new(), Pipeline::route);
    let pipeline = login.into_iter().fold(pipeline, Pipeline::controller);
    (hooks.into_iter().fold(pipeline, Pipeline::with), admin)
}
