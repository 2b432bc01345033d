use super::read_rules;
use crate::support::{assert_contains, serve};
use axum::http::HeaderMap;
use tempfile::TempDir;
use throughline::{Headers, Pipeline, Route};
use tower_http::services::ServeDir;

const SCRIPTS: &str = r#"<response-header-mapper>
  <mapping url=".*\.js">
    <header key="Content-Type" value="application/javascript" />
    <header key="Cache-Control" value="max-age=604800" />
  </mapping>
</response-header-mapper>"#;

#[tokio::test]
async fn xml_rules_cover_a_file_and_its_304_but_not_its_404() {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("app.js"), "run()").unwrap();
    let files = Route::mount("/static", ServeDir::new(folder.path()));
    let server = serve(Pipeline::new().route(files).with(read_rules("rules.xml", SCRIPTS).unwrap())).await;

    let found = server.get("/static/app.js?v=2").send().await;
    assert_eq!(found.header("content-type"), Some("application/javascript"));
    assert_eq!(found.header("cache-control"), Some("max-age=604800"));

    let since = found.header("last-modified").unwrap();
    let unchanged = server.get("/static/app.js").header("if-modified-since", since).send().await;
    assert_eq!((unchanged.status.as_u16(), unchanged.header("cache-control")), (304, Some("max-age=604800")));

    let missing = server.get("/static/gone.js").send().await;
    assert_eq!((missing.status.as_u16(), missing.header("cache-control")), (404, None));
    assert_eq!(missing.header("content-type"), Some("application/problem+json"));
}

#[tokio::test]
async fn a_url_matches_the_whole_path_with_its_prefix_and_every_match_applies_in_order() {
    let xml = r#"
        <?xml version="1.0"?>
        <!DOCTYPE response-header-mapper SYSTEM "never-read.dtd">
        <response-header-mapper xmlns="urn:rules" xmlns:s="urn:schema" s:location="rules.xsd">
          <mapping url="/api/.*"><header key="x-rule" value="any" /></mapping>
          <mapping url="/api/a|/api/b"><header key="x-rule" value="a &amp; b" /></mapping>
          <mapping url="/api/café"><header key="x-rule" value="decoded" /></mapping>
          <mapping url="/api/x%20y"><header key="x-rule" value="encoded" /></mapping>
          <mapping url="/c"><header key="x-rule" value="no prefix" /></mapping>
        </response-header-mapper>"#;
    let pipeline = Pipeline::new().prefix("/api").fallback(async || "ok").with(read_rules("rules.xml", xml).unwrap());
    let server = serve(pipeline).await;
    for (path, rule) in [
        ("/api/a", "a & b"),
        ("/api/ab", "any"),
        ("/api/x/api/b", "any"),
        ("/api/c", "any"),
        ("/api/caf%C3%A9", "decoded"),
        ("/api/x%20y", "encoded"),
    ] {
        assert_eq!(server.get(path).send().await.header("x-rule"), Some(rule), "{path}");
    }
}

const TABLES: &str = r#"listen = "127.0.0.1:8080"

[[headers]]
preset = "security"
remove = ["X-Powered-By", "X-Frame-Options"]
set_if_absent = { Cache-Control = "private", X-Frame-Options = "SAMEORIGIN" }
append = { Link = ["<a>", "<b>"] }
set = { X-Version = 1.10, X-Count = 3, X-Beta = true }

[[headers]]
on = ["/api/**"]
except = "/api/health"
status = ["4XX", 503, "500-501"]
set = { Cache-Control = "no-store" }

[[request_headers]]
on = "GET /tenant"
set = { X-Tenant = "acme" }
"#;

#[tokio::test]
async fn toml_tables_select_by_path_and_status() {
    let status = async |axum::extract::Path(status): axum::extract::Path<u16>| {
        (axum::http::StatusCode::from_u16(status).unwrap(), [("x-powered-by", "php")])
    };
    let pipeline = Pipeline::new()
        .route(Route::get("/api/{status}", status))
        .route(Route::get("/tenant", async |headers: HeaderMap| headers["x-tenant"].as_bytes().to_vec()))
        .with(read_rules("rules.toml", TABLES).unwrap());
    let server = serve(pipeline).await;

    let answer = server.get("/api/200").send().await;
    assert_eq!(answer.header_lines("link"), ["<a>", "<b>"]);
    assert_eq!(answer.header("x-powered-by"), None);
    assert_eq!(
        ["x-content-type-options", "x-frame-options", "x-version", "x-count", "x-beta"]
            .map(|it| answer.header(it).unwrap()),
        ["nosniff", "SAMEORIGIN", "1.10", "3", "true"]
    );
    for path in ["/api/400", "/api/499", "/api/500", "/api/501", "/api/503"] {
        assert_eq!(server.get(path).send().await.header("cache-control"), Some("no-store"), "{path}");
    }
    for path in ["/api/200", "/api/502", "/api/health", "/missing"] {
        assert_eq!(server.get(path).send().await.header("cache-control"), Some("private"), "{path}");
    }
    assert_eq!(server.get("/tenant").send().await.text(), "acme");
}

#[test]
fn explain_names_the_line_of_each_table() {
    let rules = Headers::from_toml("policy.toml", TABLES).unwrap();
    let app = Pipeline::new().fallback(async || "ok").with(rules).build().unwrap();
    let text = app.explain().to_string();
    for place in ["policy.toml:3", "policy.toml:10", "policy.toml:16"] {
        assert_contains(&text, place);
    }
}

#[tokio::test]
async fn a_file_with_no_rules_changes_nothing() {
    let mut pipeline = Pipeline::new().fallback(async || "ok");
    for text in ["", "# later\n", "<response-header-mapper/>"] {
        pipeline = pipeline.with(read_rules("rules", text).unwrap());
    }
    let pipeline = pipeline.with(Headers::from_toml("policy.toml", "header = 1").unwrap());
    assert_eq!(serve(pipeline).await.get("/").send().await.brief(), (200, "ok"));
}

#[test]
fn an_empty_file_is_a_warning() {
    let app = Pipeline::new().with(read_rules("rules.xml", "").unwrap()).build().unwrap();
    assert_contains(&app.explain().to_string(), "rules.xml:1: Headers: the file has no rules");
}

#[tokio::test]
async fn a_thousand_rules_keep_their_order() {
    let tables: String = (0..1000).map(|n| format!("[[headers]]\non = '/{}'\nset.x-toml = {n}\n", n % 10)).collect();
    let mapping = |n| format!("<mapping url='/{}.*'><header key='x-xml' value='{n}'/></mapping>", n % 10);
    let xml =
        format!("<response-header-mapper>{}</response-header-mapper>", (0..1000).map(mapping).collect::<String>());
    let rules = read_rules("a.toml", tables).unwrap().and(read_rules("a.xml", xml).unwrap());
    let answer = serve(Pipeline::new().fallback(async || "ok").with(rules)).await.get("/7").send().await;
    assert_eq!((answer.header("x-toml"), answer.header("x-xml")), (Some("997"), Some("997")));
}
