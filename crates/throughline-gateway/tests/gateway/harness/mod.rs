//! The executable, a client for it, and upstreams to put behind it.

mod client;
mod gateway;
mod upstream;
mod wire;

pub use client::{Answer, Call, Client};
pub use gateway::{Folder, Gateway};
pub use upstream::{Refusing, echo, scripted, upstream};
pub use wire::Wire;

use std::time::Duration;

/// Long enough for a loaded machine. Only a test that fails waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Fails the test, rather than hang, if `work` does not finish.
pub async fn soon<T>(what: &str, work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// Asks again and again until there is an answer.
pub async fn eventually<T>(what: &str, mut ask: impl AsyncFnMut() -> Option<T>) -> T {
    soon(what, async {
        loop {
            match ask().await {
                Some(answer) => return answer,
                None => tokio::time::sleep(Duration::from_millis(10)).await,
            }
        }
    })
    .await
}

/// A route that sends every path to `address`. More of the route's keys may follow it.
pub fn route_to(address: std::net::SocketAddr) -> String {
    format!("[[route]]\npath = \"/**\"\nupstream = \"http://{address}\"\n")
}
