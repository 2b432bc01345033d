use crate::support::{assert_contains, mistakes, serve};
use throughline::{Cors, Pipeline, Route};

async fn assert_origins(cors: Cors, allowed: &[&str], refused: &[&str]) {
    let server = serve(Pipeline::new().route(Route::get("/", async || "ok")).with(cors)).await;
    for origin in allowed.iter().chain(refused) {
        let answer = server.get("/").header("origin", origin).send().await;
        assert_eq!(
            answer.header("access-control-allow-origin"),
            allowed.contains(origin).then_some(*origin),
            "{origin}"
        );
    }
}

#[tokio::test]
async fn a_wildcard_allows_subdomains_and_no_lookalike() {
    let refused = [
        "https://evilapp.test",
        "https://a.app.test.evil.test",
        "null",
        "",
        "https://app.test",
        "https://.app.test",
        "http://a.app.test",
        "https://a.app.test:8443",
        "https://evil.test/.app.test",
        "https://evil.test`.app.test",
        "https://evil.test:1.app.test",
        "https://evil.test https://a.app.test",
        "https://é.app.test",
        "https://*.app.test",
    ];
    assert_origins(Cors::origins(["https://*.app.test"]), &["https://a.app.test", "https://a.b-2.app.test"], &refused)
        .await;
}

#[tokio::test]
async fn an_origin_matches_what_browsers_send_however_it_is_written() {
    for (written, sent) in [
        ("https://App.test/", "https://app.test"),
        ("https://app.test:443", "https://app.test"),
        (" HTTP://app.test:80/ ", "http://app.test"),
        ("http://app.test:443", "http://app.test:443"),
        ("https://*.App.test:443/", "https://a.app.test"),
        ("http://[0:0:0:0:0:0:0:1]:3000", "http://[::1]:3000"),
        ("http://[::FFFF:192.0.2.1]", "http://[::ffff:c000:201]"),
        ("http://192.0.2.1:80", "http://192.0.2.1"),
        ("capacitor://localhost", "capacitor://localhost"),
        ("null", "null"),
    ] {
        assert_origins(Cors::origins([written, "https://b.test", "https://z.test"]), &[sent], &["https://app.test:1"])
            .await;
    }
}

#[tokio::test]
async fn a_port_can_be_left_open() {
    let refused =
        ["http://localhost.evil.test", "http://localhost:1.evil.test", "http://localhost:", "https://localhost"];
    assert_origins(Cors::origins(["http://localhost:*"]), &["http://localhost", "http://localhost:5173"], &refused)
        .await;
}

#[tokio::test]
async fn a_predicate_sees_only_well_formed_origins() {
    let cors = Cors::origins_where(|origin| !origin.contains("evil")).allow_credentials();
    assert_origins(cors, &["https://shop.test:8443"], &["https://evil.test", "null", "https://a.test/x", "*"]).await;
}

#[tokio::test]
async fn a_predicate_that_panics_allows_nothing() {
    assert_origins(Cors::origins_where(|_| panic!("on purpose")), &[], &["https://app.test"]).await;
}

#[test]
fn credentials_for_everyone_fail_the_build_and_say_what_to_write() {
    for cors in [Cors::any_origin(), Cors::origins(["*"]), Cors::origins(["null"]), Cors::origins(["https://*.com"])] {
        let text = mistakes(Pipeline::new().with(cors.allow_credentials()));
        assert_contains(&text, "together with credentials");
        assert_contains(&text, "list your own origins, as in `https://app.example`");
    }
}

#[test]
fn what_could_never_match_fails_the_build() {
    for (origin, cause) in [
        ("app.test", "has no scheme"),
        ("", "has no scheme"),
        ("https://app.test/login", "has more than a scheme"),
        ("https://ann@app.test", "has more than a scheme"),
        ("https://a.test, https://b.test", "has a comma"),
        ("https://app*.test", "misplaced `*`"),
        ("https://*", "misplaced `*`"),
        ("https://bücher.test", "xn--"),
        ("https://a..test", "no valid host"),
        ("http://127.1", "no valid address"),
        ("http://192.168.001.1", "no valid address"),
        ("http://*.168.1.1", "no valid address"),
        ("wss://app.test", "is not that of a page"),
        ("https://app.test:99999", "no valid port"),
    ] {
        assert_contains(&mistakes(Pipeline::new().with(Cors::origins([origin]))), cause);
    }
    let cors = Cors::origins(["https://app.test"]).allow_credentials();
    let text = mistakes(Pipeline::new().with(cors.allow_methods(["GET, PUT"]).allow_headers(["x y"]).expose(["*"])));
    for cause in [r#""GET, PUT" is not a method"#, r#""x y" is not a header name"#, "`*` in `expose`"] {
        assert_contains(&text, cause);
    }
}
