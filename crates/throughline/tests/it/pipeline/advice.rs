use super::Act;
use crate::support::serve;
use axum::body::Bytes;
use axum::http::{Method, StatusCode};
use throughline::*;

fn suffix(suffix: &'static str) -> Hook {
    advice(move |text: String, _| Ok(text + suffix)).named(suffix)
}

#[tokio::test]
async fn special_advice_runs_on_its_controller_alone_and_last() {
    let text = async || Reply("text".to_owned());
    let app = Pipeline::new()
        .controller(Controller::new("special").route(Route::get("/special", text)).with(suffix("+special")))
        .controller(Controller::new("plain").route(Route::get("/plain", text)))
        .with(suffix("+common"))
        .build()
        .unwrap();
    let explained = app.explain().request(&Method::GET, "/special");
    assert_eq!(explained.hooks().map(|hook| hook.name()).collect::<Vec<_>>(), ["+common", "+special"]);
    let server = crate::support::serve_router(app.into_router()).await;
    assert_eq!(server.get("/special").send().await.json(), "text+common+special");
    assert_eq!(server.get("/plain").send().await.json(), "text+common");
}

#[tokio::test]
async fn advice_turns_one_type_into_another_using_an_attribute() {
    #[derive(serde::Serialize)]
    struct User(u8);

    let pipeline = Pipeline::new()
        .route(Route::get("/user", async || Reply(User(7))))
        .route(Route::get("/other", async || Reply(7)))
        .with(pre_handle(|exchange| {
            exchange.attributes().insert("acme");
            Ok(Flow::Continue)
        }))
        .with(advice(|User(id), exchange| Ok((exchange.attributes().get::<&str>(), id))));
    let server = serve(pipeline).await;
    assert_eq!(server.get("/user").send().await.text(), r#"["acme",7]"#);
    assert_eq!(server.get("/other").send().await.text(), "7");
}

#[tokio::test]
async fn advice_never_runs_on_an_errors_response() {
    let pipeline = Pipeline::new()
        .route(Route::get("/", async || Act::Fail.perform()))
        .with(on_error(|_: &Error, _| Reply("sorry".to_owned())));
    assert_eq!(serve(pipeline.with(suffix("!"))).await.get("/").send().await.json(), "sorry");
}

#[cfg(feature = "validate")]
#[tokio::test]
async fn a_reply_that_breaks_its_rules_is_one_500_through_the_error_handlers() {
    #[derive(serde::Serialize, garde::Validate)]
    struct Count(#[garde(range(min = 1))] u8);

    let journal = crate::support::Journal::default();
    let handled = journal.clone();
    let pipeline = Pipeline::new()
        .route(Route::get("/{count}", async |axum::extract::Path(count)| Reply(Count(count))))
        .with(validate_replies::<Count>())
        .with(on_error(move |_: &garde::Report, _| {
            handled.push("handled");
            (StatusCode::INTERNAL_SERVER_ERROR, Reply(Count(0)))
        }));
    let server = serve(pipeline).await;
    assert_eq!(server.get("/1").send().await.brief(), (200, "1"));
    assert_eq!(server.get("/0").send().await.brief(), (500, "0"));
    assert_eq!(journal.lines(), ["handled"]);
}

#[tokio::test]
async fn input_advice_changes_or_refuses_a_decoded_value() {
    let pipeline = Pipeline::new()
        .route(Route::post("/", async |Input(text): Input<String>| text))
        .with(input_advice(|text: String, _| Ok(text.trim().to_owned())))
        .with(input_advice(|text: String, _| match text.as_str() {
            "" => Err(Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "blank").into()),
            "panic" => Act::Panic.perform().map(|()| text),
            _ => Ok(text + "!"),
        }));
    let server = serve(pipeline).await;
    assert_eq!(server.post("/").json(r#"" a ""#).send().await.brief(), (200, "a!"));
    assert_eq!(server.post("/").json(r#""  ""#).send().await.json()["detail"], "blank");
    assert_eq!(server.post("/").json(r#""panic""#).send().await.status, 500);
}

#[tokio::test]
async fn byte_advice_sees_a_body_before_decoding_and_after_encoding() {
    let reverse = |bytes: Bytes| bytes.iter().copied().rev().collect::<Bytes>();
    let pipeline = Pipeline::new()
        .route(Route::post("/", async |Input(list): Input<Vec<u8>>| Reply(list)).body_limit(16))
        .with(Envelope::new().success(r#"{"d":"$data"}"#))
        .with(request_bytes(move |body, _| Ok(reverse(body))))
        .with(response_bytes(move |body, headers, _| {
            headers.insert("x-signed", body.len().into());
            Ok(reverse(body))
        }));
    let server = serve(pipeline).await;
    let answer = server.post("/").json("]2,1[").send().await;
    assert_eq!((answer.text(), answer.header("x-signed")), (r#"}]2,1[:"d"{"#, Some("11")));
    assert_eq!(server.post("/").json("1".repeat(17)).send().await.json()["code"], 413);
}
