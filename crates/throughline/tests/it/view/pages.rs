use super::{ANN, BROWSER, HTML, User};
use crate::support::{Journal, assert_contains, mistakes, serve};
use axum::http::StatusCode;
use serde_json::json;
use throughline::view::minijinja::AutoEscape;
use throughline::view::{Model, View, Views};
use throughline::{Controller, Envelope, IntoHook, Pipeline, Reply, Route, advice, filter, post_handle};

fn page(template: &'static str, model: impl serde::Serialize + Clone + Send + Sync + 'static) -> Pipeline {
    Pipeline::new().route(Route::get("/", View::new("page", model))).with(Views::embedded([("page", template)]))
}

#[tokio::test]
async fn a_view_is_a_page_whatever_the_client_accepts_and_gets_no_envelope() {
    let server = serve(page("你好 {{ name }}", ANN).with(Envelope::new().wrap_text())).await;
    let answer = server.get("/").header("accept", "application/json").send().await;
    assert_eq!(answer.brief(), (200, "你好 Ann"));
    assert_eq!(answer.header("content-type"), HTML);
    assert_eq!(server.request("HEAD", "/").send().await.header("content-length"), Some("10"));
}

#[tokio::test]
async fn what_hooks_add_is_on_the_page_and_not_in_the_json() {
    let add = post_handle(|exchange, _| {
        Model::of(exchange).insert("menu", ["a", "b"]);
        Ok(())
    });
    let pipeline = page("{{ name }} {{ menu | join }} {{ site }}", ANN).produces(["text/html", "application/json"]);
    let server = serve(pipeline.with(add).with(Model::provide("site", |_| "shop")).with(Envelope::new())).await;

    let page = server.get("/").header("accept", BROWSER).send().await;
    assert_eq!((page.text(), page.header("content-type"), page.header("vary")), ("Ann ab shop", HTML, Some("Accept")));
    let data = server.get("/").header("accept", "application/json").send().await;
    assert_eq!(data.json(), json!({"code": 200, "msg": "", "data": {"name": "Ann"}}));
}

#[tokio::test]
async fn the_handlers_model_wins_over_an_inserted_value_and_that_over_a_provided_one() {
    let handler = async |model: Model| {
        model.insert("name", "inserted");
        model.insert("other", "first");
        model.insert("other", "inserted");
        View::new("page", ANN)
    };
    let pipeline = Pipeline::new()
        .route(Route::get("/", handler))
        .with(Views::embedded([("page", "{{ name }} {{ other }}")]))
        .with(Model::provide("other", |_| "provided"));
    assert_eq!(serve(pipeline).await.get("/").send().await.text(), "Ann inserted");
}

#[tokio::test]
async fn a_hook_can_tell_whether_a_page_will_be_rendered() {
    let tell = post_handle(|exchange, draft| {
        let is_wanted = Model::is_wanted(exchange, draft);
        draft.headers_mut().insert("x-page", is_wanted.to_string().parse()?);
        Ok(())
    });
    let pipeline = page("", ANN).route(Route::get("/data", async || Reply(ANN)));
    let server = serve(pipeline.produces(["text/html", "application/json"]).with(tell)).await;
    for (path, accept, wanted) in
        [("/", BROWSER, "true"), ("/", "application/json", "false"), ("/data", BROWSER, "false")]
    {
        assert_eq!(server.get(path).header("accept", accept).send().await.header("x-page"), Some(wanted));
    }
}

#[tokio::test]
async fn typed_advice_changes_the_model_for_the_page_and_for_json() {
    let pipeline = page("{{ name }}/{{ initial }}", ANN).produces(["text/html", "application/json"]);
    let server = serve(pipeline.with(advice(|user: User, _| Ok(json!({"initial": user.name[..1]}))))).await;
    assert_eq!(server.get("/").send().await.text(), "/A");
    assert_eq!(server.get("/").header("accept", "application/json").send().await.text(), r#"{"initial":"A"}"#);
}

#[tokio::test]
async fn a_model_that_is_no_struct_is_named_model() {
    for (pipeline, wanted) in
        [(page("[{{ model }}]", 7), "[7]"), (page("[{{ model }}]", ()), "[]"), (page("{{ model[1] }}", [1, 2]), "2")]
    {
        let server = serve(pipeline.produces(["text/html"])).await;
        assert_eq!(server.get("/").send().await.text(), wanted);
    }
}

#[tokio::test]
async fn values_are_escaped_in_a_template_of_any_name_even_if_configured_otherwise() {
    let views = Views::embedded([("page.txt", "{{ name }} {{ request.query.q | upper }}")])
        .configure(|templates| templates.set_auto_escape_callback(|_| AutoEscape::None));
    let route = Route::get("/", View::new("page.txt", User { name: r#"<b a="1">'{{ 1 }}&"# }));
    let answer = serve(Pipeline::new().route(route).with(views)).await.get("/?q=%3Ci%3E").send().await;
    assert_eq!(answer.text(), "&lt;b a=&quot;1&quot;&gt;&#x27;{{ 1 }}&amp; &lt;I&gt;");
}

#[tokio::test]
async fn a_page_knows_its_request() {
    let template =
        "{{ request.prefix | safe }} {{ request.path | safe }} {{ request.query.a | join }} {{ request.query.b }}";
    let server = serve(page(template, ()).prefix("/shop")).await;
    assert_eq!(server.get("/shop?a=1&a=2&b=%E4%BD%A0+%FF").send().await.text(), "/shop /shop 12 你 \u{FFFD}");
}

#[tokio::test]
async fn a_view_keeps_the_handlers_status_and_type() {
    let feed = async || (StatusCode::GONE, [("content-type", "application/atom+xml")], View::new("page", ANN));
    let server = serve(page("<n>{{ name }}</n>", ()).route(Route::get("/feed", feed)).with(Envelope::new())).await;
    let answer = server.get("/feed").send().await;
    assert_eq!((answer.brief(), answer.header("content-type")), ((410, "<n>Ann</n>"), Some("application/atom+xml")));
}

#[tokio::test]
async fn a_filter_sees_the_rendered_page() {
    let pipeline = page("{{ name * 40 }}", ANN).with(filter(tower_http::compression::CompressionLayer::new()));
    let answer = serve(pipeline).await.get("/").header("accept-encoding", "gzip").send().await;
    assert_eq!((answer.header("content-encoding"), answer.header("content-type")), (Some("gzip"), HTML));
}

#[tokio::test]
async fn a_controller_can_have_templates_of_its_own() {
    let admin = Controller::new("admin").route(Route::get("/admin", View::new("page", ())));
    let server = serve(page("public", ()).controller(admin.with(Views::embedded([("page", "admin")])))).await;
    assert_eq!(server.get("/").send().await.text(), "public");
    assert_eq!(server.get("/admin").send().await.text(), "admin");
}

#[tokio::test]
async fn a_view_that_cannot_be_rendered_is_a_500_with_the_cause_in_the_log_alone() {
    #[derive(Clone)]
    struct Broken;
    impl serde::Serialize for Broken {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(serde::ser::Error::custom("out of ink"))
        }
    }
    let (log, _guard) = Journal::of_log();
    let views = Views::embedded([("page", "start\n{{ name.a.b }}")]);
    let pipeline = Pipeline::new()
        .route(Route::get("/fails", View::new("page", ANN)))
        .route(Route::get("/missing", View::new("nowhere", ANN)))
        .route(Route::get("/broken", View::new("page", Broken)))
        .route(Route::get("/unselected", View::new("page", ANN)))
        .with(views.except("/unselected"));
    let server = serve(pipeline).await;
    for (path, cause) in
        [("/fails", "page:2"), ("/missing", "nowhere"), ("/broken", "out of ink"), ("/unselected", "the hook Views")]
    {
        let answer = server.get(path).send().await;
        assert_eq!((answer.status.as_u16(), &answer.json()["detail"]), (500, &json!("internal server error")));
        log.wait_for(cause).await;
    }
}

#[test]
fn every_syntax_error_and_doubled_name_fails_the_build() {
    let views = Views::embedded([("a.html", "one\n{% if %}"), ("b.html", "{{ 1"), ("c.html", ""), ("c.html", "")]);
    let text = mistakes(Pipeline::new().with(views));
    for wanted in ["3 mistakes", "a.html:2: Views: syntax error", "b.html:1", "two templates are named \"c.html\""] {
        assert_contains(&text, wanted);
    }
}
