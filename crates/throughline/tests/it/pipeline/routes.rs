use crate::support::{serve, serve_router};
use axum::extract::{FromRef, MatchedPath, Path, Query, Request, State};
use axum::http::{Method, StatusCode, Uri};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;
use std::collections::HashMap;
use throughline::*;

fn wrapped(data: serde_json::Value) -> serde_json::Value {
    json!({ "code": 200, "msg": "", "data": data })
}

#[tokio::test]
async fn an_unknown_path_and_a_wrong_method_leave_in_the_error_shape() {
    let pipeline = Pipeline::new().prefix("/api").route(Route::get("/a", async || ())).with(Envelope::new());
    let server = serve(pipeline.route(Route::put("/a", async || ()))).await;
    for path in ["/api/b", "/api", "/elsewhere"] {
        assert_eq!(server.get(path).send().await.brief(), (404, r#"{"code":404,"msg":"not found","data":null}"#));
    }
    let answer = server.post("/api/a").send().await;
    assert_eq!(answer.brief(), (405, r#"{"code":405,"msg":"method not allowed","data":null}"#));
    assert_eq!(answer.header("allow"), Some("GET,HEAD,PUT"));
}

#[tokio::test]
async fn every_method_has_a_route() {
    let echo = async |method: Method| [("x-method", method.to_string())];
    let propfind = Route::new(Method::from_bytes(b"PROPFIND").unwrap(), "/", echo);
    let routes = [Route::get, Route::head, Route::post, Route::put, Route::patch, Route::delete, Route::options];
    let pipeline = routes.into_iter().fold(Pipeline::new(), |pipeline, route| pipeline.route(route("/", echo)));
    let server = serve(pipeline.route(propfind).route(Route::any("/any", echo))).await;
    for method in ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"] {
        for path in ["/", "/any"] {
            assert_eq!(server.request(method, path).send().await.header("x-method"), Some(method));
        }
    }
    let refused = server.request("MKCOL", "/").send().await;
    assert_eq!(refused.header("allow"), Some("GET,HEAD,POST,PUT,PATCH,DELETE,OPTIONS,PROPFIND"));
}

#[tokio::test]
async fn axums_extractors_work_unchanged() {
    #[derive(Clone)]
    struct Shop(u8);

    impl FromRef<Shop> for u8 {
        fn from_ref(shop: &Shop) -> u8 {
            shop.0
        }
    }

    type Pairs = Query<HashMap<String, String>>;
    let handler =
        async |State(state): State<u8>,
               Path(id): Path<u8>,
               at: MatchedPath,
               Query(query): Pairs,
               Json(body): Json<u8>| { Reply(json!([state, id, at.as_str(), query, body])) };
    let server = serve(Pipeline::with_state(Shop(1)).prefix("/api").route(Route::post("/{id}", handler))).await;
    assert_eq!(server.post("/api/2?a=b").json(3).send().await.json(), json!([1, 2, "/api/{id}", { "a": "b" }, 3]));
}

#[tokio::test]
async fn a_fallback_covers_the_paths_under_the_prefix() {
    let fallback = async |uri: Uri| Reply(uri.path().to_owned());
    let server = serve(Pipeline::new().prefix("/api").fallback(fallback).with(Envelope::new())).await;
    assert_eq!(server.get("/api/a/b").send().await.json(), wrapped("/api/a/b".into()));
    assert_eq!(server.get("/apiary").send().await.status, 404);
}

#[tokio::test]
async fn a_controllers_fallback_covers_its_path_and_has_its_hooks() {
    let shop = Controller::new("shop").at("/shop").route(Route::get("/{id}", async || Reply("item")));
    let shop = shop.route(Route::fallback(async |uri: Uri| Reply(uri.path().to_owned()))).with(Envelope::new());
    let server = serve(Pipeline::new().controller(shop).route(Route::fallback(async || "other"))).await;
    assert_eq!(server.get("/shop/1").send().await.json(), wrapped("item".into()));
    assert_eq!(server.get("/shop/1/2").send().await.json(), wrapped("/shop/1/2".into()));
    assert_eq!(server.get("/shopping").send().await.text(), "other");
}

#[tokio::test]
async fn a_service_is_a_route_and_its_errors_take_the_usual_path() {
    let service = tower::service_fn(async |request: Request| match request.uri().path() {
        "/broken" => Err(std::io::Error::other("disk")),
        path => Ok(Json(path.to_owned())),
    });
    let pipeline = Pipeline::new()
        .prefix("/api")
        .route(Route::service("/whole/{*rest}", service))
        .route(Route::mount("/files", service))
        .route(Route::mount("/", service))
        .with(on_error(|_: &std::io::Error, _| StatusCode::BAD_GATEWAY));
    let server = serve(pipeline.with(Envelope::new())).await;
    for (path, seen) in
        [("/api/whole/a", "/api/whole/a"), ("/api/files/a", "/a"), ("/api/files", "/"), ("/api/b", "/b")]
    {
        assert_eq!(server.get(path).send().await.json(), wrapped(seen.into()));
    }
    assert_eq!(
        server.get("/api/files/broken").send().await.brief(),
        (502, r#"{"code":502,"msg":"bad gateway","data":null}"#)
    );
}

#[tokio::test]
async fn the_most_specific_of_overlapping_mounts_and_routes_wins() {
    let mount =
        |path: &'static str| Route::mount(path, axum::routing::any(async move |uri: Uri| format!("{path} {uri}")));
    let mounts = ["/a", "/a/b", "/a/b/{id}/up", "/c", "/d"].map(mount);
    let pipeline = mounts.into_iter().fold(Pipeline::new(), Pipeline::route);
    let app = pipeline
        .route(Route::get("/c", async || "exact"))
        .route(Route::get("/d/{id}", async || "parameter"))
        .router(Router::new().fallback(async || "taken"))
        .with(pre_handle(|_| Ok(Flow::respond("guarded"))).on("/d/*/secret"))
        .build()
        .unwrap();
    assert_eq!(app.explain().request(&Method::GET, "/a/b/c").title(), "* /a/b/**");
    let server = serve_router(app.into_router()).await;
    let cases = [
        ("/a/x", "/a /x"),
        ("/a/b/x", "/a/b /x"),
        ("/a/b/x/up/y", "/a/b/{id}/up /y"),
        ("/c", "exact"),
        ("/c/x", "/c /x"),
        ("/d/x", "parameter"),
        ("/d/x/y", "/d /x/y"),
        ("/d/x/SECRET", "guarded"),
        ("/e", "taken"),
    ];
    for (path, wanted) in cases {
        assert_eq!(server.get(path).send().await.text(), wanted);
    }
}

#[tokio::test]
async fn a_taken_router_gets_the_hooks_and_keeps_its_own_routes_layers_and_fallback() {
    let stamp = axum::middleware::map_response(async |response: axum::response::Response| ([("x-own", "1")], response));
    for prefix in ["", "/api"] {
        let existing = Router::new()
            .route("/users/{id}", get(async |Path(id): Path<u8>| Reply(id)))
            .route("/shared", post(async || Json("theirs")))
            .nest("/inner", Router::new().route("/secret", get(async || Json("secret"))))
            .fallback(async || Json("their fallback"))
            .layer(stamp.clone());
        let pipeline = Pipeline::new()
            .prefix(prefix)
            .route(Route::get("/own", async || Reply("ours")))
            .router(existing)
            .with(pre_handle(|_| Ok(Flow::respond(StatusCode::FORBIDDEN))).on("/inner/**"))
            .with(advice(|id: u8, exchange| Ok((id, exchange.route().template().map(str::to_owned)))))
            .with(Envelope::new());
        let server = serve(pipeline).await;
        let get = async |path: &str| server.get(&format!("{prefix}{path}")).send().await;
        let user = get("/users/7").await;
        assert_eq!(
            (user.json(), user.header("x-own")),
            (wrapped(json!([7, format!("{prefix}/users/{{id}}")])), Some("1"))
        );
        assert_eq!(get("/own").await.json(), wrapped("ours".into()));
        assert_eq!(get("/nothing").await.json(), wrapped("their fallback".into()));
        assert_eq!(get("/inner/secret").await.json()["code"], 403);
        assert_eq!(get("/users/x").await.json()["code"], 400);
        let wrong = get("/shared").await;
        assert_eq!((&wrong.json()["code"], wrong.header("allow")), (&json!(405), Some("POST")));
    }
}

#[tokio::test]
async fn a_taken_router_with_no_fallback_gives_404_in_the_error_shape() {
    for prefix in ["", "/api"] {
        let existing = Router::new().route("/a", get(async || ()));
        let server = serve(Pipeline::new().prefix(prefix).router(existing).with(Envelope::new())).await;
        let answer = server.get(&format!("{prefix}/b")).send().await;
        assert_eq!(answer.brief(), (404, r#"{"code":404,"msg":"not found","data":null}"#));
    }
}

#[tokio::test]
async fn a_pipeline_nested_in_a_router_still_guards_its_paths() {
    let pipeline = Pipeline::new()
        .route(Route::get("/users/{name}", async || "open"))
        .router(Router::new().route("/taken/{name}", get(async || "open")))
        .with(pre_handle(|_| Ok(Flow::respond(StatusCode::FORBIDDEN))).on("/*/root"));
    let server = serve_router(Router::new().nest("/v1", pipeline.build().unwrap().into_router())).await;
    for (path, status) in [("users/ann", 200), ("users/root", 403), ("taken/ann", 200), ("taken/root", 403)] {
        assert_eq!(server.get(&format!("/v1/{path}")).send().await.status, status, "{path}");
    }
}

#[tokio::test]
async fn a_reply_outside_a_pipeline_is_plain_json() {
    let router = Router::new()
        .route("/", get(async || Reply([1])))
        .route("/error", get(async || Problem::new(StatusCode::GONE, "sold")));
    let server = serve_router(router).await;
    let answer = server.get("/").send().await;
    assert_eq!(answer.text(), "[1]");
    assert_eq!((answer.header("content-type"), answer.header("content-length")), (Some("application/json"), Some("3")));
    assert_eq!(server.get("/error").send().await.json()["detail"], "sold");
}

#[tokio::test]
async fn a_layer_between_a_reply_and_the_pipeline_never_corrupts_it() {
    let reads = axum::middleware::map_response(async |response: axum::response::Response| {
        let (head, body) = response.into_parts();
        (head, axum::body::to_bytes(body, 100).await.unwrap())
    });
    let existing = Router::new()
        .route("/read", get(async || Reply("a".repeat(40))).layer(reads))
        .route("/traced", get(async || Reply("a".repeat(40))).layer(tower_http::trace::TraceLayer::new_for_http()))
        .route("/zipped", get(async || Reply("a".repeat(40))).layer(tower_http::compression::CompressionLayer::new()));
    let server = serve(Pipeline::new().router(existing).with(Envelope::new())).await;
    for path in ["/read", "/traced", "/zipped"] {
        assert_eq!(server.get(path).send().await.json(), wrapped("a".repeat(40).into()), "{path}");
    }
    let zipped = server.get("/zipped").header("accept-encoding", "gzip").send().await;
    assert_eq!((zipped.header("content-encoding"), &zipped.body[..2]), (Some("gzip"), &[0x1f, 0x8b][..]));
}

#[tokio::test]
async fn a_path_that_is_too_long_or_not_text_is_refused_by_name() {
    let pipeline = Pipeline::new().route(Route::get("/{name}", async |Path(name): Path<String>| name));
    let server = serve(pipeline.with(Envelope::new())).await;
    let long = server.get(&format!("/{}", "a".repeat(9000))).send().await;
    assert_eq!(long.brief(), (414, r#"{"code":414,"msg":"the path is longer than 8192 bytes","data":null}"#));
    let garbled = server.get("/%FF").send().await;
    assert_eq!(garbled.brief(), (400, r#"{"code":400,"msg":"Invalid URL: Invalid UTF-8 in `name`","data":null}"#));
}

#[tokio::test]
async fn odd_request_targets_get_an_answer() {
    let guard = pre_handle(|_| Ok(Flow::Continue)).on("/a/*").except("/**/*.css");
    let server = serve(Pipeline::new().route(Route::get("/a/{*rest}", async || ())).with(guard)).await;
    for line in ["OPTIONS *", "CONNECT a.test:443", "GET http://a.test", "GET /%", "GET //", "GET /\u{e9}"] {
        let answer = server.raw(format!("{line} HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n")).await;
        assert!(answer.starts_with("HTTP/1.1 404"), "{line}: {answer}");
    }
}

#[tokio::test]
async fn a_service_for_a_subtree_sees_the_whole_uri() {
    let echo = |name: &'static str| axum::routing::any(async move |uri: Uri| format!("{name} {uri}"));
    let routes = ["/**", "/a/**", "/b/**", "/b/{id}/**"].map(|path| Route::service(path, echo(path)));
    let server = serve(routes.into_iter().fold(Pipeline::new(), Pipeline::route)).await;
    for (path, route) in [
        ("/a", "/a/**"),
        ("/a/", "/a/**"),
        ("/a/x/y", "/a/**"),
        ("/b", "/b/**"),
        ("/b/1/x", "/b/{id}/**"),
        ("/c", "/**"),
    ] {
        assert_eq!(server.get(path).send().await.text(), format!("{route} {path}"));
    }
}

#[tokio::test]
async fn a_405_has_the_controller_and_the_tags_that_its_paths_routes_share() {
    struct Public;

    let shop = Controller::new("shop")
        .route(Route::get("/open", async || ()).tag(Public))
        .route(Route::get("/mixed", async || ()).tag(Public))
        .route(Route::put("/mixed", async || ()));
    let guard = pre_handle(|_| Ok(Flow::respond(StatusCode::UNAUTHORIZED))).except(Selector::tag::<Public>());
    let server = serve(Pipeline::new().controller(shop.with(Envelope::new())).with(guard)).await;
    assert_eq!(server.post("/open").send().await.json()["code"], 405);
    assert_eq!(server.post("/mixed").send().await.json()["code"], 401);
}
