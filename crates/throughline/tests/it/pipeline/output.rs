use super::INTERNAL;
use crate::support::{Journal, assert_contains, serve};
use axum::http::StatusCode;
use serde::Serialize;
use serde_json::json;
use std::collections::HashMap;
use throughline::*;

const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

#[cfg(all(feature = "xml", feature = "cbor"))]
#[tokio::test]
async fn negotiation_agrees_with_spring_and_the_rfc() {
    let rows = include_str!("../../data/accept.tsv").lines().map(|row| row.split('\t').collect::<Vec<_>>());
    let routes = rows
        .clone()
        .enumerate()
        .map(|(at, row)| Route::get(format!("/{at}"), async || Reply("a")).produces(row[1].split(',')));
    let server = serve(routes.fold(Pipeline::new(), Pipeline::route)).await;
    for (at, row) in rows.enumerate() {
        let call = server.get(&format!("/{at}"));
        let answer = if row[0].is_empty() { call } else { call.header("accept", row[0]) }.send().await;
        let chosen = answer.header("content-type").unwrap().split(';').next().unwrap();
        assert_eq!(if answer.status == 406 { "406" } else { chosen }, row[2], "{row:?}");
        assert_eq!(answer.header("vary"), Some("Accept"));
    }
}

#[tokio::test]
async fn a_route_that_declares_nothing_sends_json_to_a_browser() {
    let server = serve(Pipeline::new().route(Route::get("/", async || Reply("a")))).await;
    let answer = server.get("/").header("accept", BROWSER).send().await;
    assert_eq!((answer.text(), answer.header("content-type")), (r#""a""#, Some("application/json")));
    assert_eq!(answer.header("vary"), None);
}

#[tokio::test]
async fn nothing_acceptable_gives_406_before_the_handler_runs() {
    let journal = Journal::default();
    let ran = journal.clone();
    let pipeline =
        Pipeline::new().route(Route::post("/", async move || ran.push("ran"))).produces(["application/json"]);
    let answer = serve(pipeline.with(Envelope::new())).await.post("/").header("accept", "image/png").send().await;
    assert_eq!(answer.brief(), (406, r#"{"code":406,"msg":"Accept allows none of: application/json","data":null}"#));
    assert!(journal.lines().is_empty());
}

#[tokio::test]
async fn an_error_keeps_its_status_whatever_accept_says() {
    let refusal = pre_handle(|_| Ok(Flow::respond(Problem::new(StatusCode::GONE, "gone")))).on("/declared");
    let pipeline = Pipeline::new()
        .route(Route::get("/plain", async || Problem::new(StatusCode::GONE, "gone")))
        .route(Route::get("/declared", async || ()).produces(["text/plain"]));
    let server = serve(pipeline.with(refusal)).await;
    for accept in [&b"image/png"[..], b";;;,/,q=", b"\xff\xfe", b"text/plain"] {
        for path in ["/plain", "/declared"] {
            let answer = server.get(path).header("accept", accept).send().await;
            assert_eq!((answer.status.as_u16(), &answer.json()["detail"]), (410, &json!("gone")));
        }
    }
}

#[tokio::test]
async fn a_content_type_that_a_handler_sets_is_sent_as_set() {
    const SET: [(&str, &str); 1] = [("content-type", "application/json;charset=UTF-8")];
    let pipeline = Pipeline::new()
        .route(Route::get("/text", async || (SET, r#"{"名字":"张三"}"#)))
        .route(Route::get("/reply", async || (SET, Reply(json!({ "名字": "张三" })))));
    let server = serve(pipeline.with(Envelope::new().on("POST /**").except("/none"))).await;
    for path in ["/text", "/reply"] {
        let answer = server.get(path).send().await;
        assert_eq!((answer.text(), answer.header("content-type")), (r#"{"名字":"张三"}"#, Some(SET[0].1)));
    }
    let pipeline = Pipeline::new().route(Route::get("/", async || (SET, r#""张三""#))).with(Envelope::new());
    let answer = serve(pipeline).await.get("/").send().await;
    assert_eq!((&answer.json()["data"], answer.header("content-type")), (&json!("张三"), Some(SET[0].1)));
}

#[tokio::test]
async fn scalars_leave_as_text_and_are_escaped_for_html() {
    let pipeline = Pipeline::new()
        .route(Route::get("/text", async || Reply("<b>&'é\"")))
        .route(Route::get("/number", async || Reply(1.5)))
        .route(Route::get("/list", async || Reply([1])));
    let server = serve(pipeline.produces(["text/plain", "text/html", "application/vnd.shop+json"])).await;
    let cases = [
        ("/text", "text/plain", "text/plain; charset=utf-8", "<b>&'é\""),
        ("/text", BROWSER, "text/html; charset=utf-8", "&lt;b&gt;&amp;&#39;é&quot;"),
        ("/number", "text/plain", "text/plain; charset=utf-8", "1.5"),
        ("/list", "application/*", "application/vnd.shop+json", "[1]"),
        ("/list", "text/html", "application/json", "[1]"),
    ];
    for (path, accept, content_type, body) in cases {
        let answer = server.get(path).header("accept", accept).send().await;
        assert_eq!((answer.header("content-type"), answer.text()), (Some(content_type), body));
    }
}

#[cfg(all(feature = "xml", feature = "cbor"))]
#[tokio::test]
async fn the_envelope_is_the_same_in_xml_and_cbor() {
    let pipeline = Pipeline::new()
        .route(Route::get("/", async || Reply(json!({ "name": "a<b" }))))
        .route(Route::get("/bare", async || Reply([1, 2])))
        .route(Route::get("/gone", async || Problem::new(StatusCode::GONE, "gone")))
        .produces(["application/xml", "application/cbor"]);
    let server = serve(pipeline.with(Envelope::new().except("/bare"))).await;
    let xml = async |path| server.get(path).send().await.text().to_owned();
    assert_eq!(xml("/").await, "<response><code>200</code><msg/><data><name>a&lt;b</name></data></response>");
    assert_eq!(xml("/gone").await, "<response><code>410</code><msg>gone</msg><data/></response>");
    assert_eq!(xml("/bare").await, "<response><item>1</item><item>2</item></response>");
    let cbor = server.get("/").header("accept", "application/cbor").send().await;
    let value: serde_json::Value = ciborium::from_reader(&cbor.body[..]).unwrap();
    assert_eq!(value, json!({ "code": 200, "msg": "", "data": { "name": "a<b" } }));
}

#[tokio::test]
async fn a_users_format_writes_and_reads() {
    struct Pretty;

    impl Format for Pretty {
        fn encode<T: Serialize + ?Sized>(&self, value: &T, body: &mut Vec<u8>) -> Result<(), Error> {
            Ok(serde_json::to_writer_pretty(body, value)?)
        }

        fn decode<'de, S: serde::de::DeserializeSeed<'de>>(&self, body: &'de [u8], seed: S) -> Result<S::Value, Error> {
            Ok(seed.deserialize(&mut serde_json::Deserializer::from_slice(body))?)
        }
    }

    let echo = async |Input(counts): Input<HashMap<String, u8>>| Reply(counts);
    let pipeline = Pipeline::new().format("text/x-pretty", Pretty).route(Route::post("/", echo));
    let server = serve(pipeline.produces(["text/x-pretty"])).await;
    assert_eq!(server.post("/").body("text/x-pretty", r#"{"a":1}"#).send().await.text(), "{\n  \"a\": 1\n}");
    let wrong = server.post("/").body("text/x-pretty", r#"{"a":"x"}"#).send().await;
    assert_eq!(wrong.status, 400);
    assert_contains(wrong.text(), "a: invalid type");
}

#[tokio::test]
async fn a_value_is_serialised_once_and_one_that_will_not_be_is_an_error() {
    struct Counted(Journal);

    impl Serialize for Counted {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            self.0.push("serialised");
            serializer.serialize_u8(1)
        }
    }

    let journal = Journal::default();
    let counted = journal.clone();
    let pipeline = Pipeline::new()
        .route(Route::get("/", async move || Reply(Counted(counted))))
        .route(Route::get("/tuple-keys", async || ([("etag", "\"a\"")], Reply(HashMap::from([((1, 2), 3)])))));
    let server = serve(pipeline.with(Envelope::new()).with(filter(tower::layer::util::Identity::new()))).await;
    assert_eq!(server.get("/").send().await.json()["data"], 1);
    assert_eq!(journal.lines(), ["serialised"]);
    let answer = server.get("/tuple-keys").send().await;
    assert_eq!((answer.brief(), answer.header("etag")), ((500, INTERNAL), None));
}

#[tokio::test]
async fn json_never_leaves_as_html() {
    let pipeline = Pipeline::new()
        .route(Route::get("/value", async || Reply(["<script>"])))
        .route(Route::get("/problem", async || Problem::new(StatusCode::BAD_REQUEST, "<script>")))
        .with(post_handle(|_, draft| {
            draft.headers_mut().insert("content-type", "text/html".parse()?);
            Ok(())
        }));
    let server = serve(pipeline).await;
    assert_eq!(server.get("/value").send().await.header("content-type"), Some("application/json"));
    assert_eq!(server.get("/problem").send().await.header("content-type"), Some("application/problem+json"));
}

#[tokio::test]
async fn a_hook_that_sets_accept_changes_the_format() {
    let as_text = pre_handle(|exchange| {
        exchange.headers_mut().insert("accept", "text/plain".parse()?);
        Ok(Flow::Continue)
    });
    let pipeline =
        Pipeline::new().route(Route::get("/", async || Reply("a"))).produces(["application/json", "text/plain"]);
    assert_eq!(
        serve(pipeline.with(as_text)).await.get("/").header("accept", "image/png").send().await.brief(),
        (200, "a")
    );
}

#[tokio::test]
async fn a_205_has_no_content() {
    let server = serve(Pipeline::new().route(Route::get("/", async || (StatusCode::RESET_CONTENT, Reply(()))))).await;
    assert_eq!(server.get("/").send().await.brief(), (205, ""));
}
