//! Request metrics for Prometheus. Needs the feature `metrics`.
//!
//! Try `curl localhost:8080/orders/7`, then `curl localhost:8080/metrics`.

use metrics_exporter_prometheus::PrometheusBuilder;
use std::time::Duration;
use throughline::{IntoHook, Metrics, Pipeline, Reply, Route};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let prometheus = PrometheusBuilder::new().set_buckets(&[0.005, 0.05, 0.5, 5.0])?.install_recorder()?;

    // Between scrapes, the recorder holds every duration until this folds them into buckets.
    let recorder = prometheus.clone();
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            recorder.run_upkeep();
        }
    });

    let app = Pipeline::new()
        .route(Route::get("/orders/{id}", async || Reply("an order")))
        .route(Route::get("/metrics", async move || prometheus.render()))
        .with(Metrics::new().except("/metrics"))
        .build()?;

    axum::serve(tokio::net::TcpListener::bind("127.0.0.1:8080").await?, app.into_router()).await?;
    Ok(())
}
