//! The pages of the manual, for their doctests, and the client that those check themselves with.

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::{Request, Response};
use tokio::runtime::{Builder, Runtime};
use tower::ServiceExt;

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));

/// Calls a router with no socket. Its clock skips ahead when nothing else can run, so a time-out takes no time.
#[derive(Debug)]
pub struct Client {
    router: Router,
    runtime: Runtime,
}

impl Client {
    /// A client of `router`.
    pub fn new(router: Router) -> Self {
        let runtime = Builder::new_current_thread().enable_all().start_paused(true).build();
        Self { router, runtime: runtime.expect("a runtime starts") }
    }

    /// Sends a `GET` with no headers.
    pub fn get(&self, uri: &str) -> Response<String> {
        self.send(Request::get(uri).body("").expect("the URI is valid"))
    }

    /// Sends `request`, and reads the whole response.
    pub fn send(&self, request: Request<impl Into<Body>>) -> Response<String> {
        self.runtime.block_on(async {
            let Ok(response) = self.router.clone().oneshot(request.map(Into::<Body>::into)).await;
            let (head, body) = response.into_parts();
            let bytes = to_bytes(body, usize::MAX).await.expect("the body is whole");
            Response::from_parts(head, String::from_utf8_lossy(&bytes).into_owned())
        })
    }
}
