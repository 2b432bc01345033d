//! Serves a document that describes the handlers, rewritten to say what the pipeline sends.
//! Compare `openapi.json` beside this file with <http://127.0.0.1:8080/api/openapi.json>.

use axum::extract::Path;
use axum::http::StatusCode;
use throughline::auth::{Access, ApiKey};
use throughline::openapi::OpenApi;
use throughline::{Envelope, IntoHook, Pipeline, Problem, Reply, Route};

#[derive(serde::Serialize)]
struct Item {
    id: u32,
    name: &'static str,
}

async fn item(Path(id): Path<u32>) -> Result<Reply<Item>, Problem> {
    match id {
        1 => Ok(Reply(Item { id, name: "tea" })),
        _ => Err(Problem::new(StatusCode::NOT_FOUND, "no such item").code("NO_ITEM")),
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let app = Pipeline::new()
        .prefix("/api")
        .route(Route::get("/items/{id}", item))
        .route(Route::delete("/items/{id}", async || ()))
        .route(Route::get("/health", async || Reply("up")))
        // With a generator such as utoipa: `OpenApi::new(ApiDoc::openapi().to_json()?)`.
        .route(OpenApi::new(include_str!("openapi.json")).at("/openapi.json"))
        .with(ApiKey::header("x-api-key").key("ann", "a-key-for-this-example-only"))
        .with(Access::authenticated().on("DELETE /**"))
        .with(Envelope::new().except("/health"))
        .build()?;

    let address = std::env::args().nth(1).unwrap_or_else(|| "127.0.0.1:8080".to_owned());
    axum::serve(tokio::net::TcpListener::bind(address).await?, app.into_router()).await?;
    Ok(())
}
