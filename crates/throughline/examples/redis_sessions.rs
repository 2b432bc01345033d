//! Sessions that several processes share. Needs the `redis` feature and a running Redis.
//!
//! Start it twice, with `LISTEN=127.0.0.1:8080` and `LISTEN=127.0.0.1:8081`: both count one browser's visits.

use std::env;
use throughline::session::{RedisStore, Session, Sessions};
use throughline::{Error, Pipeline, Reply, Route};

async fn visit(session: Session) -> Result<Reply<u32>, Error> {
    let visits = session.get("visits")?.unwrap_or(0) + 1;
    session.insert("visits", visits)?;
    Ok(Reply(visits))
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let store = RedisStore::new(env::var("REDIS_URL").unwrap_or("redis://127.0.0.1".into())).prefix("example:");
    let app = Pipeline::new().route(Route::get("/", visit)).with(Sessions::new(store)).build()?;

    let listener = tokio::net::TcpListener::bind(env::var("LISTEN").unwrap_or("127.0.0.1:8080".into())).await?;
    axum::serve(listener, app.into_router()).await?;
    Ok(())
}
