//! An API that takes access tokens from an OpenID Connect provider, such as Keycloak.
//!
//! `ISSUER=https://id.example.com/realms/shop cargo run --example jwt --features jwt`

use std::env;
use throughline::auth::{Access, Jwt, Principal};
use throughline::{IntoHook, Pipeline, Reply, Route};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let issuer = env::var("ISSUER").map_err(|_| "set ISSUER to the provider's address")?;
    let app = Pipeline::new()
        .route(Route::get("/health", async || Reply("up")))
        .route(Route::get("/me", async |me: Principal| Reply(me)))
        .route(Route::post("/orders", async || Reply("placed")).with(Access::role("orders:write")))
        .with(Jwt::discover(issuer).audience("shop").roles("/realm_access/roles").roles("/scope"))
        .with(Access::authenticated().except("/health"))
        .build()?;

    println!("{}", app.explain());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
    axum::serve(listener, app.into_router()).await?;
    Ok(())
}
