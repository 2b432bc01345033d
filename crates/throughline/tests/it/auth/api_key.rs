use super::{app, assert_refused, tokens};
use crate::support::{assert_contains, mistakes, serve};
use axum::Router;
use throughline::auth::{Access, ApiKey, Principal};
use throughline::{IntoHook, Pipeline};

const KEY: &str = "3f1c9a7e5b2d4860aa17";
const OTHER: &str = "c0ffee254729296a45a3";

#[tokio::test]
async fn each_key_stands_for_its_own_principal() {
    let audit = Principal::new("audit").with_roles(["admin"]);
    let keys = ApiKey::header("X-Key").key("billing", KEY).key(audit, OTHER).key("billing", "the-next-key-of-billing");
    let server = serve(app().with(keys).with(Access::role("admin").on("/open"))).await;
    let send = async |path, key: &str| server.get(path).header("x-key", key).send().await;
    assert_eq!(send("/me", KEY).await.brief(), (200, "billing"));
    assert_eq!(send("/me", "the-next-key-of-billing").await.brief(), (200, "billing"));
    assert_eq!(send("/open", OTHER).await.status, 200);
    assert_eq!(send("/open", KEY).await.status, 403);
    for near_miss in [&KEY[1..], &KEY[..19], &format!("{KEY}0"), &KEY.to_uppercase()] {
        assert_refused(&send("/me", near_miss).await, 401, "the API key is invalid");
    }
    assert_refused(&send("/me", "").await, 401, "credentials are missing");
}

#[tokio::test]
async fn a_webhooks_key_opens_its_path_alone_however_another_is_spelt() {
    let pipeline = Pipeline::new()
        .router(Router::new().fallback(async |me: Principal| me.name().to_owned()))
        .with(ApiKey::header("x-hook-key").key("billing", KEY).on("POST /hooks/**"))
        .with(tokens())
        .with(Access::authenticated());
    let server = serve(pipeline).await;
    let send = async |method, path| server.request(method, path).header("x-hook-key", KEY).send().await;
    assert_eq!(send("POST", "/hooks/paid").await.brief(), (200, "billing"));
    assert_eq!(send("GET", "/hooks/paid").await.status, 401);
    for path in ["/orders", "/hooks%2Fpaid", "/HOOKS/paid", "/hooksx"] {
        assert_eq!(send("POST", path).await.status, 401, "{path}");
    }
    assert_eq!(send("POST", "/hooks/../orders").await.status, 400);
    assert_eq!(server.post("/orders").send_bearer("ada").await.brief(), (200, "ada"));
}

#[tokio::test]
async fn keys_share_the_bearer_scheme_with_tokens() {
    let server = serve(app().with(ApiKey::bearer().key("billing", KEY)).with(tokens())).await;
    assert_eq!(server.get("/me").send_bearer(KEY).await.text(), "billing");
    assert_eq!(server.get("/me").send_bearer("ada").await.text(), "ada");
    assert_refused(&server.get("/me").send_bearer("old").await, 401, "the token has expired");
}

#[tokio::test]
async fn a_key_in_a_header_that_shared_caches_ignore_makes_the_response_private() {
    let server = serve(app().with(ApiKey::header("x-key").key("billing", KEY))).await;
    assert_eq!(server.get("/me").header("x-key", KEY).send().await.header("cache-control"), Some("private"));
    assert_eq!(server.get("/open").send().await.header("cache-control"), None);
}

#[tokio::test]
async fn a_key_reads_alike_from_a_file_as_editors_save_it() {
    let utf16 = format!("\u{feff}{KEY}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [format!("{KEY}\n").into_bytes(), format!("\u{feff}{KEY}\r\n").into_bytes(), utf16] {
        let server = serve(app().with(ApiKey::bearer().key("billing", file))).await;
        assert_eq!(server.get("/me").send_bearer(KEY).await.brief(), (200, "billing"));
    }
}

#[test]
fn unusable_keys_fail_the_build_and_are_never_shown() {
    let keys = ApiKey::header("x-key").key("a", " \n").key("b", KEY).key("c", KEY).key("d", "x\ny").key("e", b"\xff");
    let shown = format!("{keys:?}");
    let text = mistakes(app().with(keys).with(ApiKey::bearer()));
    for wanted in [r#""a" is empty"#, r#""c" is also that of "b""#, r#""d" is not one"#, r#""e" is not one"#, "no key"]
    {
        assert_contains(&text, wanted);
    }
    assert!(!text.contains(KEY) && !shown.contains(KEY));
}

#[test]
fn a_short_key_gets_a_warning() {
    let app = app().with(ApiKey::header("x-key").key("billing", "hunter2").key("audit", KEY)).build().unwrap();
    let warnings: Vec<_> = app.explain().warnings().map(|warning| warning.cause()).collect();
    assert_eq!(warnings, [r#"ApiKey: the key of "billing" is shorter than 16 bytes"#]);
}
