//! Finding each operation's route, and the prefix.

use super::{data, document, items, keys, number, responding, response, rewritten, schema};
use crate::support::assert_contains;
use axum::Router;
use serde_json::{Value, json};
use throughline::openapi::OpenApi;
use throughline::{Envelope, IntoHook, Pipeline, Route};

fn get() -> Value {
    json!({ "get": { "responses": { "200": number() } } })
}

/// Its envelope is the route's own, so a wrapped body shows that the route was found.
fn users() -> Route {
    Route::get("/users/{id}", async || ()).with(Envelope::new())
}

fn is_wrapped(document: &Value, path: &str) -> bool {
    data(&document["paths"][path]["get"]["responses"]["200"])["type"] == "number"
}

#[test]
fn paths_get_the_prefix_once() {
    for path in ["/users/{user_id}", "/api/users/{user_id}"] {
        let rewritten = rewritten(Pipeline::new().prefix("/api").route(users()), &document(json!({ path: get() })));
        assert!(is_wrapped(&rewritten, "/api/users/{user_id}"), "{rewritten:#}");
    }
    let pipeline =
        Pipeline::new().prefix("/api").route(Route::get("/", async || ())).route(Route::get("/api/v", async || ()));
    let rewritten = rewritten(pipeline, &document(json!({ "/": get(), "/api/v": get(), "/apiary": get(), "x-a": 1 })));
    assert_eq!(keys(&rewritten["paths"]), ["/api", "/api/api/v", "/api/apiary", "x-a"]);
}

#[test]
fn a_prefix_that_the_server_names_is_not_added_again() {
    let variables = json!({ "base": { "default": "api" } });
    for (url, path) in [
        ("/api", "/users/{id}"),
        ("https://shop.test/api/", "/users/{id}"),
        ("https://shop.test/proxy/{base}", "/users/{id}"),
        ("https://api", "/api/users/{id}"),
        ("/proxy", "/api/users/{id}"),
    ] {
        let mut document = document(json!({ "/users/{id}": get() }));
        document["servers"] = json!([{ "url": url, "variables": variables }]);
        let rewritten = rewritten(Pipeline::new().prefix("/api").route(users()), &document);
        assert!(is_wrapped(&rewritten, path), "{url}");
        assert_eq!(rewritten["servers"], document["servers"]);
    }
}

#[test]
fn operations_behind_a_router_a_mount_or_a_catch_all_are_found() {
    let pipeline = Pipeline::new()
        .router(Router::new().route("/old/{id}", axum::routing::get(async || ())))
        .route(Route::mount("/upstream", Router::new()).with(Envelope::new().except("/upstream/raw")))
        .route(Route::any("/files/{*rest}", async || ()).with(Envelope::new()))
        .with(Envelope::new().on("/old/**"));
    let paths = json!({ "/old/{id}": get(), "/upstream/{id}": get(), "/files/{path}": get(), "/upstream/raw": get() });
    let rewritten = rewritten(pipeline, &document(paths));
    let wrapped = keys(&rewritten["paths"]).into_iter().filter(|path| is_wrapped(&rewritten, path));
    assert_eq!(wrapped.collect::<Vec<_>>(), ["/files/{path}", "/old/{id}", "/upstream/{id}"]);
}

#[test]
fn references_into_paths_still_lead_to_what_they_meant() {
    let first = "#/paths/~1users~1%7Bid%7D/get/responses/200/content/application~1json/schema";
    let mut reusing = response("application/json", json!({ "$ref": first }));
    reusing["links"] = json!({ "user": { "operationRef": "#/paths/~1users~1{id}/get" } });
    let document = document(json!({ "/users/{id}": get(), "/items": { "get": { "responses": { "200": reusing } } } }));
    let rewritten = rewritten(items().prefix("/api").route(users()), &document);

    let ok = &rewritten["paths"]["/api/items"]["get"]["responses"]["200"];
    assert_eq!(rewritten.pointer(&schema(ok)["$ref"].as_str().unwrap()[1..]), Some(schema(&number())));
    assert_eq!(ok["links"]["user"]["operationRef"], "#/paths/~1api~1users~1%7Bid%7D/get");
}

#[test]
fn a_path_item_that_is_a_reference_is_rewritten() {
    let mut document = document(json!({ "/users/{id}": { "$ref": "#/components/pathItems/User" } }));
    document["components"] = json!({ "pathItems": { "User": get() } });
    assert!(is_wrapped(&rewritten(Pipeline::new().route(users()), &document), "/users/{id}"));
}

#[test]
fn what_cannot_be_rewritten_is_a_warning() {
    let references = json!({ "200": { "$ref": "other.json#/Ok" }, "404": { "$ref": "#/components/responses/Loop" } });
    let mut document = responding(references);
    document["components"] = json!({ "responses": { "Loop": { "$ref": "#/components/responses/Loop" } } });
    document["paths"]["/itmes"] = get();
    let app = items().route(OpenApi::new(document.to_string()).at("/openapi.json")).build().unwrap();
    let explained = app.explain().to_string();
    assert_contains(&explained, "OpenApi: the document describes GET /itmes, which no route serves");
    assert_contains(&explained, "\"other.json#/Ok\" cannot be followed");
    assert_contains(&explained, "\"#/components/responses/Loop\" cannot be followed");
}
