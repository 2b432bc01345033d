//! An access log, and a request id on every line.
//!
//! Try `curl localhost:8080/orders/7 -H 'x-request-id: abc'`, and `/orders/x` for an error.

use axum::extract::Path;
use throughline::{AccessLog, IntoHook, Pipeline, Reply, RequestId, Route};

async fn order(Path(id): Path<u32>) -> Reply<u32> {
    tracing::info!(id, "looking up an order");
    Reply(id)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    tracing_subscriber::fmt::init();

    let app = Pipeline::new()
        .route(Route::get("/orders/{id}", order))
        .route(Route::get("/health", async || "ok"))
        .with(RequestId::new())
        .with(AccessLog::new().except("/health"))
        .build()?;

    axum::serve(tokio::net::TcpListener::bind("127.0.0.1:8080").await?, app.into_router()).await?;
    Ok(())
}
