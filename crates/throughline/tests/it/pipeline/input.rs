use super::chunked;
use crate::support::{Answer, Server, assert_contains, serve};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use throughline::*;

#[derive(Serialize, Deserialize)]
struct Person {
    name: String,
    #[serde(default)]
    scores: Vec<u8>,
}

async fn echo() -> Server {
    let pipeline = Pipeline::new()
        .route(Route::post("/", async |Input(person): Input<Person>| Reply(person)))
        .route(Route::post("/any", async |Input(value): Input<Value>| Reply(value)))
        .route(Route::post("/maybe", async |input: Option<Input<Person>>| Reply(input.is_some())))
        .route(Route::post("/small", async |Input(value): Input<Value>| Reply(value)).body_limit(8));
    serve(pipeline).await
}

#[track_caller]
fn assert_refused(answer: Answer, status: u16, cause: &str) {
    assert_eq!(answer.status, status, "{answer:?}");
    assert_contains(answer.json()["detail"].as_str().unwrap(), cause);
}

#[tokio::test]
async fn every_spelling_of_a_body_is_decoded_alike() {
    let text = r#"{"name":"张三","scores":[1,2]}"#;
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
    let form = "application/x-www-form-urlencoded";
    let mut bodies: Vec<(&str, Vec<u8>)> = vec![
        ("application/json", format!("\u{FEFF}{text}\r\n").into()),
        ("application/json", utf16("\u{FEFF}", u16::to_le_bytes)),
        ("application/json", utf16("\u{FEFF}", u16::to_be_bytes)),
        ("application/json; charset=utf-16", utf16("", u16::to_be_bytes)),
        ("application/json;charset=GBK", encoding_rs::GBK.encode(text).0.into()),
        (r#"Application/JSON; Charset="utf-8""#, text.into()),
        ("application/merge-patch+json", text.into()),
        (form, "name=%E5%BC%A0%E4%B8%89&scores=1&scores=2".into()),
        ("application/x-www-form-urlencoded; charset=gbk", "scores=1&name=%D5%C5%C8%FD&scores=2".into()),
    ];
    if cfg!(feature = "xml") {
        let xml = "<p><scores>1</scores><name>张三</name><scores>2</scores></p>";
        bodies.push(("application/xml", xml.into()));
        bodies.push((
            "text/xml",
            encoding_rs::GBK.encode(&format!("<?xml version='1.0' encoding='GBK'?>{xml}")).0.into(),
        ));
    }
    if cfg!(feature = "cbor") {
        bodies.push(("application/cbor", [b"\xa2\x64name\x66", "张三".as_bytes(), b"\x66scores\x82\x01\x02"].concat()));
    }
    let server = echo().await;
    for (content_type, body) in bodies {
        assert_eq!(server.post("/").body(content_type, body).send().await.text(), text, "{content_type}");
    }
}

#[tokio::test]
async fn a_body_that_does_not_fit_names_the_field() {
    let server = echo().await;
    assert_refused(
        server.post("/").json(r#"{"name":"a","scores":[1,300]}"#).send().await,
        400,
        "scores[1]: invalid value",
    );
    assert_refused(server.post("/").json("{}").send().await, 400, "missing field `name`");
    assert_refused(server.post("/").json(r#"{"name":"a"} x"#).send().await, 400, "trailing characters");
    assert_refused(server.post("/").json("").send().await, 400, "EOF");
    assert_refused(server.post("/").form("name=a&scores=x").send().await, 400, "scores");
}

#[tokio::test]
async fn a_wrong_type_or_encoding_is_named() {
    let server = echo().await;
    let accepted = "send one of: application/json, application/x-www-form-urlencoded";
    assert_refused(
        server.post("/").body("text/csv", "a").send().await,
        415,
        &format!("text/csv is not supported; {accepted}"),
    );
    assert_refused(server.post("/").send().await, 415, "Content-Type is missing");
    assert_refused(server.post("/").body("json", "{}").send().await, 415, "Content-Type is malformed");
    assert_refused(server.post("/").body("application/json;charset=x", "{}").send().await, 415, "the charset x");
    assert_refused(
        server.post("/").json("{}").header("content-encoding", "gzip").send().await,
        415,
        "Content-Encoding",
    );
    assert_refused(server.post("/").body("application/json", &b"\"\xD5\xC5\""[..]).send().await, 400, "not UTF-8");
    assert_refused(server.post("/").form("name=%D5%C5").send().await, 400, "not UTF-8");
}

#[tokio::test]
async fn a_body_over_the_limit_is_refused_with_the_limit() {
    let server = echo().await;
    assert_eq!(server.post("/small").json("12345678").send().await.text(), "12345678");
    assert_refused(server.post("/small").json("123456789").send().await, 413, "larger than 8 bytes");
    let streamed = server.post("/small").body("application/json", chunked(["12345", "6789"]));
    assert_refused(streamed.send().await, 413, "larger than 8 bytes");
    // Refused on its announced length, without waiting for it.
    let head = "POST / HTTP/1.1\r\nhost: a\r\ncontent-type: application/json\r\ncontent-length: 2097153\r\n\r\n";
    assert_contains(&server.raw(head).await, "larger than 2097152 bytes");
}

#[tokio::test]
async fn deep_nesting_is_refused_without_overflowing_the_stack() {
    let server = echo().await;
    let post = async |content_type, body: Vec<u8>| server.post("/any").body(content_type, body).send().await;
    assert_refused(post("application/json", "[".repeat(500_000).into()).await, 400, "recursion limit");
    if cfg!(feature = "xml") {
        assert_refused(post("application/xml", "<a>".repeat(500_000).into()).await, 400, "nests more than 128 deep");
        let entities = r#"<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>"#;
        assert_refused(post("application/xml", entities.into()).await, 400, "DOCTYPE");
    }
    if cfg!(feature = "cbor") {
        assert_refused(post("application/cbor", vec![0x81; 500_000]).await, 400, "nests more than 128 deep");
        assert_refused(post("application/cbor", vec![0xc1; 500_000]).await, 400, "invalid body");
        let endless = [&[0x9b][..], &[0xff; 8]].concat();
        assert_refused(post("application/cbor", endless).await, 400, "ends before its value");
    }
}

#[tokio::test]
async fn an_optional_input_is_absent_only_for_an_empty_body() {
    let server = echo().await;
    assert_eq!(server.post("/maybe").send().await.json(), false);
    let unsized_empty =
        "POST /maybe HTTP/1.1\r\nhost: a\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n0\r\n\r\n";
    assert!(server.raw(unsized_empty).await.ends_with("false"));
    assert_eq!(server.post("/maybe").json(json!({ "name": "a" })).send().await.json(), true);
    assert_eq!(server.post("/maybe").json("{}").send().await.status, 400);
}

#[tokio::test]
async fn a_header_that_is_not_text_is_the_clients_fault() {
    let read = pre_handle(|exchange| Ok(Flow::respond(exchange.headers()["x-name"].to_str()?.to_owned())));
    let answer = serve(Pipeline::new().with(read)).await.get("/").header("x-name", "é").send().await;
    assert_refused(answer, 400, "a header is not ASCII text: x-name");
}

#[cfg(feature = "validate")]
#[tokio::test]
async fn valid_lists_every_field_that_breaks_a_rule() {
    #[derive(Deserialize, garde::Validate)]
    struct Order {
        #[garde(range(min = 1))]
        count: u8,
        #[garde(inner(length(min = 1)))]
        tags: Vec<String>,
    }

    let server =
        serve(Pipeline::new().route(Route::post("/", async |Valid(order): Valid<Order>| Reply(order.count)))).await;
    assert_eq!(server.post("/").json(json!({ "count": 2, "tags": [] })).send().await.json(), 2);
    let answer = server.post("/").json(json!({ "count": 0, "tags": ["a", ""] })).send().await;
    assert_eq!(answer.status, 422);
    let fields = json!([{ "field": "count", "message": "lower than 1" }, { "field": "tags[1]", "message": "length is lower than 1" }]);
    assert_eq!(answer.json()["details"], fields);
}
