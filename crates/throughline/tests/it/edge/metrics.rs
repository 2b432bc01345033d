use super::every_kind_of_answer;
use crate::support::{Journal, assert_contains, serve};
use axum::http::Method;
use metrics_exporter_prometheus::PrometheusBuilder;
use throughline::extend::Stage;
use throughline::{Flow, Hook, Metrics, Pipeline, Route, after_completion, pre_handle};

/// Notes the end of each request, after `Metrics` has.
fn note_end(journal: &Journal) -> Hook {
    let journal = journal.clone();
    after_completion(move |exchange, _| journal.push(format!("ended {}", exchange.path()))).stage(Stage::Edge).rank(-99)
}

#[tokio::test]
async fn requests_are_counted_and_timed_under_labels_that_no_client_can_add_to() {
    let (recorder, journal) = (PrometheusBuilder::new().build_recorder(), Journal::default());
    let _guard = metrics::set_default_local_recorder(&recorder);
    let purge = Route::new(Method::from_bytes(b"PURGE").unwrap(), "/cache", async || ());
    let server = serve(every_kind_of_answer().route(purge).with(Metrics::new()).with(note_end(&journal))).await;
    for call in ["GET /files/a", "GET /files/b", "GET /panics", "X1 /1", "X2 /2", "PURGE /cache"] {
        let (method, path) = call.split_once(' ').unwrap();
        server.request(method, path).send().await;
        journal.wait_for(&format!("ended {path}")).await;
    }
    let text = recorder.handle().render();
    let mut counts: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("http_requests_total")).collect();
    counts.sort();
    assert_eq!(
        counts,
        [
            r#"{method="GET",route="/files/{*name}",status="200"} 2"#,
            r#"{method="GET",route="/panics",status="500"} 1"#,
            r#"{method="OTHER",route="unmatched",status="404"} 2"#,
            r#"{method="PURGE",route="/cache",status="200"} 1"#,
        ]
    );
    assert_contains(&text, r#"http_request_duration_seconds_count{method="GET",route="/files/{*name}"} 2"#);
    assert_contains(&text, "# HELP http_requests_total");
}

#[tokio::test]
async fn a_request_is_in_flight_until_its_client_leaves() {
    let (recorder, journal) = (PrometheusBuilder::new().build_recorder(), Journal::default());
    let _guard = metrics::set_default_local_recorder(&recorder);
    let began = journal.clone();
    let note_start = pre_handle(move |_| {
        began.push("began");
        Ok(Flow::Continue)
    });
    let pipeline = Pipeline::new().route(Route::get("/", std::future::pending::<()>)).with(Metrics::new());
    let server = serve(pipeline.with(note_start).with(note_end(&journal))).await;

    let call = tokio::spawn(server.get("/").send());
    journal.wait_for("began").await;
    assert_contains(&recorder.handle().render(), r#"http_requests_in_flight{method="GET",route="/"} 1"#);

    call.abort();
    journal.wait_for("ended").await;
    let text = recorder.handle().render();
    assert_contains(&text, r#"http_requests_in_flight{method="GET",route="/"} 0"#);
    assert_contains(&text, r#"http_requests_total{method="GET",route="/",status="none"} 1"#);
}
