use super::{Act, INTERNAL, acting, chunked, probe};
use crate::support::{Journal, serve};
use axum::extract::ConnectInfo;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Redirect;
use axum::{Extension, Json};
use std::net::SocketAddr;
use throughline::*;

fn with_handler(journal: &Journal) -> Pipeline {
    let journal = journal.clone();
    let handler = async move || {
        journal.push("handler");
        Reply(1)
    };
    Pipeline::new().route(Route::get("/", handler)).with(Envelope::new())
}

#[tokio::test]
async fn phases_nest() {
    let journal = Journal::default();
    let [a, b, c] = ["A", "B", "C"].map(|name| probe(name, &journal));
    serve(with_handler(&journal).with(a).with(b).with(c)).await.get("/").send().await;
    journal.wait_for("A.after").await;
    assert_eq!(journal.take().join(" "), "A.pre B.pre C.pre handler C.post B.post A.post C.after B.after A.after");
}

#[tokio::test]
async fn a_stop_in_pre_handle_unwinds_only_those_that_let_the_request_pass() {
    let refused = r#"{"code":403,"msg":"refused","data":null}"#;
    for (act, wanted) in [(Act::Refuse, (403, refused)), (Act::Fail, (500, INTERNAL)), (Act::Panic, (500, INTERNAL))] {
        let journal = Journal::default();
        let b = acting("B", &journal, act, Act::Pass);
        let server = serve(with_handler(&journal).with(probe("A", &journal)).with(b).with(probe("C", &journal))).await;
        assert_eq!(server.get("/").send().await.brief(), wanted);
        journal.wait_for("A.after").await;
        assert_eq!(journal.take().join(" "), "A.pre B.pre A.post A.after");
    }
}

#[tokio::test]
async fn a_failure_in_post_handle_replaces_the_response_for_those_outside() {
    let journal = Journal::default();
    let witness = post_handle(|_, draft| {
        let status = draft.status().as_u16();
        draft.headers_mut().insert("x-saw", status.into());
        Ok(())
    });
    let (a, b, c) = (probe("A", &journal), acting("B", &journal, Act::Pass, Act::Fail), probe("C", &journal));
    let answer = serve(with_handler(&journal).with(witness).with(a).with(b).with(c)).await.get("/").send().await;
    assert_eq!((answer.brief(), answer.header("x-saw")), ((500, INTERNAL), Some("500")));
    journal.wait_for("A.after").await;
    assert_eq!(journal.take().join(" "), "A.pre B.pre C.pre handler C.post B.post A.post C.after B.after A.after");
}

#[tokio::test]
async fn post_handle_adds_headers_and_cookies_to_every_kind_of_response() {
    let pipeline = Pipeline::new()
        .route(Route::get("/reply", async || Reply(1)))
        .route(Route::get("/json", async || Json(1)))
        .route(Route::get("/text", async || "text"))
        .route(Route::get("/empty", async || StatusCode::NO_CONTENT))
        .route(Route::get("/redirect", async || Redirect::to("/text")))
        .route(Route::get("/stream", async || chunked(["a", "b"])))
        .route(Route::get("/error", async || Act::Fail.perform()))
        .route(Route::get("/panic", async || Act::Panic.perform()))
        .with(post_handle(|_, draft| {
            draft.headers_mut().insert("x-late", "yes".parse()?);
            draft.headers_mut().insert("set-cookie", "late=1".parse()?);
            Ok(())
        }));
    let server = serve(pipeline).await;
    for path in ["/reply", "/json", "/text", "/empty", "/redirect", "/stream", "/error", "/panic", "/missing"] {
        let answer = server.get(path).send().await;
        assert_eq!((answer.header("x-late"), answer.header("set-cookie")), (Some("yes"), Some("late=1")), "{path}");
    }
}

#[tokio::test]
async fn a_request_header_and_an_attribute_reach_everyone_after() {
    #[derive(Clone, Debug)]
    struct Mark(u8);

    fn seen(headers: &HeaderMap, attributes: &Attributes) -> String {
        format!("{:?} {}", headers["x-added"], attributes.get::<Mark>().unwrap().0)
    }

    let journal = Journal::default();
    let (in_handler, in_advice, at_end) = (journal.clone(), journal.clone(), journal.clone());
    let handler = async move |headers: HeaderMap, attributes: Attributes| {
        in_handler.push(format!("handler {}", seen(&headers, &attributes)));
        Reply(1_u8)
    };
    let pipeline = Pipeline::new()
        .route(Route::get("/", handler))
        .with(pre_handle(|exchange| {
            exchange.headers_mut().insert("x-added", "a".parse()?);
            exchange.attributes().insert(Mark(7));
            Ok(Flow::Continue)
        }))
        .with(advice(move |_: u8, exchange| {
            in_advice.push(format!("advice {}", seen(exchange.headers(), exchange.attributes())));
            Act::Fail.perform()
        }))
        .with(on_error(|_: &Error, exchange| seen(exchange.headers(), exchange.attributes())))
        .with(after_completion(move |it, _| at_end.push(format!("after {}", seen(it.headers(), it.attributes())))));
    assert_eq!(serve(pipeline).await.get("/").send().await.text(), r#""a" 7"#);
    journal.wait_for("after").await;
    assert_eq!(journal.take(), [r#"handler "a" 7"#, r#"advice "a" 7"#, r#"after "a" 7"#]);
}

#[tokio::test]
async fn a_hook_reads_the_route_and_the_connection() {
    struct Level(u8);

    let describe = post_handle(|exchange, draft| {
        let route = exchange.route();
        let ConnectInfo(peer) = exchange.extensions().get::<ConnectInfo<SocketAddr>>().ok_or("no peer")?;
        let level = route.tag::<Level>().map(|level| level.0);
        draft.set_value(format!("{:?} {:?} {level:?} {}", route.template(), route.controller(), peer.ip()));
        Ok(())
    });
    let users = Controller::new("users")
        .at("/users")
        .tag(Level(1))
        .route(Route::get("/", async || ()))
        .route(Route::get("/{id}", async || ()).tag(Level(2)));
    let server = serve(Pipeline::new().prefix("/api").controller(users).with(describe)).await;
    assert_eq!(server.get("/api/users").send().await.json(), r#"Some("/api/users") Some("users") Some(1) 127.0.0.1"#);
    let one = server.get("/api/users/7").send().await;
    assert_eq!(one.json(), r#"Some("/api/users/{id}") Some("users") Some(2) 127.0.0.1"#);
}

#[tokio::test]
async fn an_extension_reaches_the_handler_and_stays_for_later_hooks() {
    let pipeline = Pipeline::new()
        .route(Route::get("/", async |Extension(number): Extension<u32>| Reply(number)))
        .with(pre_handle(|exchange| {
            exchange.extensions_mut().insert(5_u32);
            Ok(Flow::Continue)
        }))
        .with(advice(|number: u32, exchange| Ok((number, exchange.extensions().get::<u32>().copied()))));
    assert_eq!(serve(pipeline).await.get("/").send().await.text(), "[5,5]");
}

#[tokio::test]
async fn post_handle_changes_the_status_and_edits_and_wraps_the_value() {
    #[derive(serde::Serialize)]
    struct Versioned {
        version: u8,
        result: AnyValue,
    }

    let pipeline = Pipeline::new().route(Route::get("/", async || Reply(vec![1_u8]))).with(post_handle(|_, draft| {
        draft.set_status(StatusCode::ACCEPTED);
        draft.value_mut::<Vec<u8>>().ok_or("no list")?.push(2);
        draft.wrap(|result| Versioned { version: 2, result });
        Ok(())
    }));
    assert_eq!(serve(pipeline).await.get("/").send().await.brief(), (202, r#"{"version":2,"result":[1,2]}"#));
}

#[tokio::test]
async fn a_hook_may_answer_with_anything_that_a_handler_could() {
    let cached = pre_handle(|_| Ok(Flow::respond((StatusCode::CREATED, [("x-cache", "hit")], Reply("kept")))));
    let answer = serve(Pipeline::new().with(cached).with(Envelope::new())).await.get("/").send().await;
    assert_eq!(answer.brief(), (201, r#"{"code":200,"msg":"","data":"kept"}"#));
    assert_eq!(answer.header("x-cache"), Some("hit"));
}

#[tokio::test]
async fn a_hook_reads_path_parameters() {
    let pipeline = Pipeline::new().prefix("/{tenant}").route(Route::get("/users/v{id}/{*rest}", async || ()));
    let echo = post_handle(|exchange, draft| {
        draft.set_value(["tenant", "id", "rest", "other"].map(|name| exchange.path_param(name).map(String::from)));
        Ok(())
    });
    let answer = serve(pipeline.with(echo)).await.get("/a%20b/users/v7/c/d").send().await;
    assert_eq!(answer.text(), r#"["a b","7","c/d",null]"#);
}

#[tokio::test]
async fn the_connection_is_still_known_after_any_kind_of_route() {
    let service = axum::routing::any(async || ());
    let routes = [Route::get("/a", async || ()), Route::mount("/b", service.clone()), Route::mount("/", service)];
    let server =
        serve(routes.into_iter().fold(Pipeline::new(), Pipeline::route).with(post_handle(|exchange, draft| {
            draft.set_value(exchange.extensions().get::<ConnectInfo<SocketAddr>>().is_some());
            Ok(())
        })))
        .await;
    for path in ["/a", "/b/x", "/c"] {
        assert_eq!(server.get(path).send().await.json(), true, "{path}");
    }
}
