//! Login at an OpenID Connect provider for browsers, and that provider's bearer tokens for an API. Needs the feature `oidc`.
//!
//! Set `ISSUER`, `CLIENT_ID` and `CLIENT_SECRET`. At the provider, register `http://127.0.0.1:8080/oidc/callback` as a
//! redirect URI, and `http://127.0.0.1:8080/` as the address after a logout.

use axum::response::Html;
use std::env;
use throughline::auth::{Access, Jwt, LoginPage, Oidc, Principal};
use throughline::session::Sessions;
use throughline::{IntoHook, Pipeline, Reply, Route};

async fn home(visitor: Option<Principal>) -> Html<&'static str> {
    Html(match visitor {
        Some(_) => r#"<form method="post" action="/oidc/logout"><button>Sign out</button></form>"#,
        None => r#"<a href="/oidc/login">Sign in</a>"#,
    })
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    tracing_subscriber::fmt::init();
    let setting = |name| env::var(name).map_err(|_| format!("set {name}"));
    let address = format!("127.0.0.1:{}", setting("PORT").unwrap_or("8080".into()));

    let oidc = Oidc::new(setting("ISSUER")?, setting("CLIENT_ID")?, format!("http://{address}"))
        .client_secret(setting("CLIENT_SECRET")?)
        .roles("groups")
        .after_logout("/");

    let app = Pipeline::new()
        .route(Route::get("/", home))
        .route(Route::get("/me", async |me: Principal| Reply(me)))
        .route(Route::get("/admin", async || Reply("for admins")).with(Access::role("admin")))
        .route(Route::get("/api/orders", async || Reply([1, 2])).with(Access::role("orders:read")))
        .controller(oidc.routes())
        .with(Sessions::memory())
        .with(LoginPage::at("/oidc/login"))
        .with(Jwt::discover(setting("ISSUER")?).audience("urn:shop:api").roles("scope").on("/api/**"))
        .build()?;

    axum::serve(tokio::net::TcpListener::bind(address).await?, app.into_router()).await?;
    Ok(())
}
