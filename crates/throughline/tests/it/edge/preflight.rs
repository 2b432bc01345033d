use super::cors::{APP, access_control};
use super::every_kind_of_answer;
use crate::support::{Call, Server, serve};
use std::time::Duration;
use throughline::{Controller, Cors, Pipeline, Route};

fn preflight(server: &Server, method: &str, path: &str) -> Call {
    server.request("OPTIONS", path).header("origin", APP).header("access-control-request-method", method)
}

#[tokio::test]
async fn a_preflight_gets_204_before_any_login_and_with_no_options_handler() {
    let cors = Cors::origins([APP]).allow_credentials().expose(["x-a"]).max_age(Duration::from_secs(600));
    let server = serve(every_kind_of_answer().with(cors)).await;
    // The last two let the page go on to read the 405 and the 404.
    for (method, path) in [("GET", "/private"), ("POST", "/post-only"), ("PURGE", "/ok"), ("PUT", "/nowhere")] {
        let call = preflight(&server, method, path).header("access-control-request-headers", "authorization,x-b");
        let answer = call.send().await;
        assert_eq!(answer.brief(), (204, ""), "{path}");
        assert_eq!(
            access_control(&answer),
            [
                "allow-credentials: true",
                "allow-headers: authorization,x-b",
                &format!("allow-methods: {method}"),
                "allow-origin: https://app.test",
                "max-age: 600"
            ]
        );
        assert_eq!(
            answer.header("vary"),
            Some("Origin, Access-Control-Request-Method, Access-Control-Request-Headers")
        );
    }
}

#[tokio::test]
async fn a_preflight_follows_the_policy_of_the_route_that_it_announces() {
    let items = Controller::new("items")
        .route(Route::get("/items", async || "list"))
        .route(Route::delete("/items", async || "gone").with(Cors::origins(["https://admin.test"])))
        .with(Cors::any_origin());
    let server = serve(Pipeline::new().controller(items)).await;
    let allowed = preflight(&server, "GET", "/items").send().await;
    assert_eq!(access_control(&allowed), ["allow-methods: GET", "allow-origin: *"]);
    let refused = preflight(&server, "DELETE", "/items").send().await;
    assert_eq!((refused.brief(), access_control(&refused)), ((204, ""), vec![]));
}

#[tokio::test]
async fn a_plain_options_request_reaches_its_handler_or_gets_405() {
    let pipeline = every_kind_of_answer().route(Route::options("/dav", async || "dav")).with(Cors::origins([APP]));
    let server = serve(pipeline).await;
    let answer = server.request("OPTIONS", "/dav").header("origin", APP).send().await;
    assert_eq!((answer.brief(), answer.header("access-control-allow-origin")), ((200, "dav"), Some(APP)));
    assert_eq!(
        server.request("OPTIONS", "/dav").header("access-control-request-method", "GET").send().await.text(),
        "dav"
    );
    assert_eq!(server.request("OPTIONS", "/ok").header("origin", APP).send().await.status, 405);
}

#[tokio::test]
async fn a_policy_can_narrow_methods_and_headers() {
    let cors = Cors::origins([APP]).allow_methods(["get", "PUT"]).allow_headers(["Content-Type", "x-a"]);
    let server = serve(every_kind_of_answer().with(cors)).await;
    let ask = async |method, headers: &str| {
        access_control(
            &preflight(&server, method, "/ok").header("access-control-request-headers", headers).send().await,
        )
    };
    let origin = "allow-origin: https://app.test";
    assert_eq!(ask("PUT", "content-type,X-A").await, ["allow-headers: content-type,X-A", "allow-methods: PUT", origin]);
    assert_eq!(ask("HEAD", "").await, ["allow-methods: HEAD", origin]);
    assert_eq!(ask("DELETE", "").await, [""; 0]);
    assert_eq!(ask("PUT", "content-type,x-b").await, [""; 0]);
    // Browsers send a form's POST without asking, but the page cannot read the answer.
    assert_eq!(access_control(&server.post("/post-only").header("origin", APP).send().await), [""; 0]);
}

#[tokio::test]
async fn a_star_allows_any_method_and_header_also_with_credentials() {
    let cors = Cors::origins([APP]).allow_credentials().allow_methods(["*"]).allow_headers(["*"]);
    let server = serve(every_kind_of_answer().with(cors)).await;
    let answer =
        preflight(&server, "PATCH", "/ok").header("access-control-request-headers", "authorization").send().await;
    assert_eq!(answer.header("access-control-allow-methods"), Some("PATCH"));
    assert_eq!(answer.header("access-control-allow-headers"), Some("authorization"));
}

/// A browser remembers each method in the answer for the whole URL, and then sends it without asking.
#[tokio::test]
async fn a_preflight_for_one_route_allows_nothing_on_behalf_of_a_stricter_one() {
    for cors in [Cors::origins([APP]), Cors::origins([APP]).allow_methods(["PUT", "DELETE"])] {
        let pipeline = Pipeline::new()
            .route(Route::put("/items", async || "saved"))
            .route(Route::delete("/items", async || "gone").with(Cors::origins(["https://admin.test"])))
            .with(cors);
        let server = serve(pipeline).await;
        let answer = preflight(&server, "PUT", "/items").send().await;
        assert_eq!(answer.header("access-control-allow-methods"), Some("PUT"));
        for method in ["*", "PUT, DELETE", ""] {
            assert_eq!(access_control(&preflight(&server, method, "/items").send().await), [""; 0], "{method}");
        }
    }
}
