//! A small shop with the inspector. Make a few requests, then open <http://127.0.0.1:8080/_throughline>.
//!
//! ```sh
//! curl localhost:8080/orders/7 -H 'authorization: Bearer a-key-for-this-example-only'
//! curl localhost:8080/orders/13 -H 'authorization: Bearer a-key-for-this-example-only'
//! curl localhost:8080/admin/report
//! ```

use axum::extract::Path;
use axum::http::{StatusCode, header::CACHE_CONTROL};
use axum::response::IntoResponse;
use std::net::SocketAddr;
use std::{env, io};
use throughline::auth::{Access, ApiKey};
use throughline::inspect::Inspector;
use throughline::{
    Cors, Envelope, Error, Exchange, Flow, Headers, IntoHook, Pipeline, Problem, Reply, RequestId, Route, advice,
    on_error, pre_handle,
};

#[derive(serde::Serialize)]
struct Order {
    id: u32,
    cents: u32,
}

async fn order(Path(id): Path<u32>) -> Result<impl IntoResponse, Error> {
    if id == 13 {
        let cause = io::Error::new(io::ErrorKind::TimedOut, "the database did not answer");
        return Err(anyhow::Error::new(cause).context("order 13 could not be loaded").into());
    }
    Ok(([(CACHE_CONTROL, "max-age=60")], Reply(Order { id, cents: 1250 })))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let cache_defaults = pre_handle(|exchange| {
        exchange.response_headers_mut().insert(CACHE_CONTROL, "max-age=15".parse()?);
        Ok(Flow::Continue)
    });
    let discount = advice(|order: Order, _: &mut Exchange| Ok(Order { cents: order.cents * 9 / 10, ..order }));
    let outage = on_error(|_: &io::Error, _| Problem::new(StatusCode::SERVICE_UNAVAILABLE, "try again soon"));

    let app = Pipeline::new()
        .route(Route::get("/products", async || Reply(["tea", "cups"])))
        .route(Route::get("/orders/{id}", order).with(Headers::new().set("cache-control", "private, no-cache")))
        .route(Route::get("/admin/report", async || Reply("quarterly")))
        .with(RequestId::new())
        .with(Cors::origins(["https://shop.test"]))
        .with(ApiKey::bearer().key("ann", "a-key-for-this-example-only"))
        .with(Access::authenticated().except("/products"))
        .with(Access::role("admin").on("/admin/**"))
        .with(cache_defaults.named("CacheDefaults"))
        .with(discount.named("Discount"))
        .with(outage.named("Outage"))
        .with(Envelope::new())
        .with(Inspector::new())
        .build()?;

    let address = env::args().nth(1).unwrap_or_else(|| "127.0.0.1:8080".to_owned());
    let listener = tokio::net::TcpListener::bind(address).await?;
    axum::serve(listener, app.into_router().into_make_service_with_connect_info::<SocketAddr>()).await?;
    Ok(())
}
