use crate::support::{Answer, check, serve};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::response::AppendHeaders;
use proptest::prelude::*;
use throughline::extend::Edge;
use throughline::*;

type Lines = Vec<(&'static str, &'static str)>;

fn append(headers: &mut HeaderMap, lines: &Lines) {
    for (name, value) in lines {
        headers.append(HeaderName::from_static(name), value.parse().unwrap());
    }
}

struct Last(Lines);

impl Edge for Last {
    fn on_response(&self, _: &mut Exchange, _: StatusCode, headers: &mut HeaderMap) {
        append(headers, &self.0);
    }
}

/// Each source, from the weakest, gives its lines. `post_handle` inserts them, and the others append.
async fn sent([defaults, own, late, last]: [Lines; 4]) -> Answer {
    let pipeline = Pipeline::new()
        .route(Route::get("/", async move || (AppendHeaders(own), Reply(1))))
        .with(pre_handle(move |exchange| {
            append(exchange.response_headers_mut(), &defaults);
            Ok(Flow::Continue)
        }))
        .with(post_handle(move |_, draft| {
            let mut lines = HeaderMap::new();
            append(&mut lines, &late);
            draft.headers_mut().extend(lines);
            Ok(())
        }));
    serve(pipeline.with(Hook::edge(Last(last)))).await.get("/").send().await
}

#[tokio::test]
async fn a_stronger_source_replaces_a_weaker() {
    let defaults = vec![("x-a", "default"), ("x-b", "default"), ("x-c", "default")];
    let answer = sent([defaults, vec![("x-b", "own"), ("x-c", "own")], vec![("x-c", "late")], vec![]]).await;
    assert_eq!(["x-a", "x-b", "x-c"].map(|name| answer.header(name).unwrap()), ["default", "own", "late"]);
}

#[tokio::test]
async fn every_cookie_is_kept_and_for_one_name_path_and_domain_the_last() {
    let cookies = |values: &[&'static str]| values.iter().map(|value| ("set-cookie", *value)).collect();
    let sources = [
        cookies(&["a=1", "b=1; Path=/"]),
        cookies(&["b=2; path=/", "b=3; Path=/x"]),
        cookies(&["c=1"]),
        cookies(&["a=2"]),
    ];
    assert_eq!(sent(sources).await.header_lines("set-cookie"), ["b=2; path=/", "b=3; Path=/x", "c=1", "a=2"]);
}

#[tokio::test]
async fn vary_is_merged_with_each_name_once() {
    let sources = ["Cookie", "Accept-Language, cookie", "Origin", "origin"].map(|names| vec![("vary", names)]);
    assert_eq!(sent(sources).await.header("vary"), Some("Cookie, Accept-Language, Origin"));
}

#[test]
fn no_single_valued_header_leaves_twice() {
    const NAMES: [&str; 6] = ["etag", "location", "server", "x-frame-options", "access-control-allow-origin", "date"];
    let lines =
        || prop::collection::vec((prop::sample::select(&NAMES[..]), prop::sample::select(&["a", "b", "c"][..])), 0..6);
    check(100, [lines(), lines(), lines(), lines()], async |sources| {
        let answer = sent(sources.clone()).await;
        for name in NAMES {
            if let Some((_, last)) = sources.iter().flatten().rfind(|(other, _)| *other == name) {
                assert_eq!(answer.header_lines(name), [*last], "{name}");
            }
        }
    });
}
