//! Reading a document, and serving it.

use super::{data, document, items, number, responding, schema};
use crate::support::{assert_contains, check, mistakes, serve};
use proptest::prelude::*;
use serde_json::{Value, json};
use throughline::auth::{Access, ApiKey};
use throughline::openapi::OpenApi;
use throughline::{Envelope, Pipeline};

fn serving(document: impl AsRef<[u8]>) -> Pipeline {
    items().route(OpenApi::new(document).at("/openapi.json"))
}

fn rewrite(document: impl AsRef<[u8]>) -> String {
    OpenApi::new(document).rewrite(items().build().unwrap().explain()).unwrap()
}

#[tokio::test]
async fn the_document_is_served_with_no_envelope_whatever_the_client_accepts() {
    let get = json!({ "get": { "responses": { "200": number() } } });
    let document = document(json!({ "/items": get, "/openapi.json": get }));
    let server =
        serve(serving(document.to_string()).produces(["text/html", "application/json"]).with(Envelope::new())).await;
    let answer = server.get("/openapi.json").header("accept", "image/png").send().await;
    assert_eq!(answer.header("content-type"), Some("application/json"));
    let ok = |path: &str| answer.json()["paths"][path]["get"]["responses"]["200"].take();
    assert_eq!([data(&ok("/items")), schema(&ok("/openapi.json"))], [schema(&number()); 2]);

    let status = async |tags: String| server.get("/openapi.json").header("if-none-match", tags).send().await.status;
    assert_eq!(status(format!("\"old\", W/{}", answer.header("etag").unwrap())).await, 304);
    assert_eq!(status("\"old\"".to_owned()).await, 200);
}

#[tokio::test]
async fn an_access_rule_covers_the_document() {
    let server = serve(serving(document(json!({})).to_string()).with(Access::authenticated())).await;
    assert_eq!(server.get("/openapi.json").send().await.status, 401);
}

#[test]
fn keys_keep_their_order_and_numbers_their_digits() {
    let rest = r#""x-z":{"b":123456789012345678901234567890,"a":[1.10,1e400,"é"]},"info":{}"#;
    assert_contains(&rewrite(format!(r#"{{"openapi":"3.1.1",{rest}}}"#)), rest);
}

#[test]
fn a_document_reads_alike_however_it_was_saved() {
    let text = serde_json::to_string_pretty(&responding(json!({ "200": { "description": "茶 é" } }))).unwrap();
    let marked = format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    for saved in [marked.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        assert_eq!(rewrite(saved), rewrite(&text));
    }
}

#[test]
fn a_document_that_cannot_be_used_fails_the_build_with_a_remedy() {
    let (deep, twice) = ("[".repeat(50_000) + &"]".repeat(50_000), rewrite(document(json!({})).to_string()));
    for (document, wanted) in [
        (&b"{\n\"openapi\": \"3.1.0\",\n}"[..], "line 3 column 1"),
        (b"openapi: 3.1.0\npaths: {}", "convert it from YAML to JSON"),
        (b"docs/openapi.json", "not a file's name"),
        (b"", "this one is empty"),
        (b"// Generated\n{}", "no comments"),
        (b"{\"x\":\"\xe9\"}", "save it as UTF-8"),
        (br#"{"swagger":"2.0"}"#, "is Swagger 2"),
        (br#"{"openapi":"3.10.0"}"#, "generate it as 3.0 or 3.1"),
        (b"[]", "names no version"),
        (br#"{"openapi":"3.1.0","paths":[]}"#, "`paths` is not an object"),
        (deep.as_bytes(), "nests over 128 deep"),
        (twice.as_bytes(), "rewritten already"),
    ] {
        let mistakes = mistakes(serving(document));
        assert_contains(&mistakes, wanted);
        assert_contains(&mistakes, "reading.rs:");
    }
}

#[test]
fn an_operation_of_any_shape_is_rewritten_without_a_panic() {
    let key = "responses|200|404|default|content|application/json|schema|examples|value|links|security|\\$ref|allOf";
    let leaves = "#/paths/~1items|#/paths/~1items/get/responses|#/|#|é".prop_map(Value::from);
    let operations = prop_oneof![leaves, Just(Value::Null)].prop_recursive(6, 60, 5, move |inner| {
        let object = prop::collection::vec((key, inner.clone()), 0..5).prop_map(Value::from_iter);
        prop_oneof![5 => object, 1 => prop::collection::vec(inner, 0..3).prop_map(Value::from)]
    });
    let pipeline = items().with(Envelope::new().always_200().skip_wrapped()).with(Access::role("a"));
    let app = pipeline.with(ApiKey::bearer().key("a", "a-key-that-is-long-enough")).build().unwrap();
    check(300, operations, async |part| {
        let operations = json!({ "get": part, "put": { "responses": part }, "post": { "responses": { "200": part } } });
        let text = OpenApi::new(document(json!({ "/items": operations })).to_string()).rewrite(app.explain()).unwrap();
        assert!(serde_json::from_str::<Value>(&text).unwrap()["paths"]["/items"]["get"]["responses"].is_object());
    });
}
