//! An API that a page on another origin calls with the user's cookie, and whose errors that page can read.
//!
//! `ORIGIN` is the page's origin, and `PORT` the API's port.

use axum::http::StatusCode;
use std::env;
use std::time::Duration;
use throughline::{Cookies, Cors, Error, Pipeline, Problem, Reply, RequestId, Route, SetCookie};

async fn account(cookies: Cookies) -> Result<Reply<String>, Problem> {
    let name = cookies.get("visitor").ok_or(Problem::new(StatusCode::UNAUTHORIZED, "say who you are first"))?;
    Ok(Reply(name.into_owned()))
}

async fn report() -> Result<Reply<String>, Error> {
    Err("the database is down".into())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let origin = env::var("ORIGIN").unwrap_or("http://localhost:5173".into());
    let app = Pipeline::new()
        .route(Route::put("/visitor", async |name: String| (SetCookie::new("visitor", name), Reply("welcome"))))
        .route(Route::get("/account", account))
        .route(Route::get("/report", report))
        .with(RequestId::new())
        .with(Cors::origins([origin]).allow_credentials().expose(["x-request-id"]).max_age(Duration::from_secs(600)))
        .build()?;

    let port = env::var("PORT").map_or(Ok(8080), |port| port.parse())?;
    axum::serve(tokio::net::TcpListener::bind(("127.0.0.1", port)).await?, app.into_router()).await?;
    Ok(())
}
