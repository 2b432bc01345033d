use crate::support::assert_contains;
use axum::http::Method;
use serde_json::json;
use throughline::extend::Stage;
use throughline::*;

fn named(name: &str) -> Hook {
    pre_handle(|_| Ok(Flow::Continue)).named(name)
}

fn order(hooks: impl IntoIterator<Item = Hook>) -> String {
    names(hooks.into_iter().fold(Pipeline::new(), Pipeline::with), "/")
}

fn names(pipeline: Pipeline, path: &str) -> String {
    let route = pipeline.build().unwrap().explain().request(&Method::GET, path);
    route.hooks().map(|hook| hook.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn stages_come_first_then_the_level_then_the_order_of_registration() {
    let route = Route::get("/", async || ()).with(named("route")).with(named("identity").stage(Stage::Identity));
    let pipeline = Pipeline::new()
        .with(Envelope::new())
        .controller(Controller::new("c").route(route).with(named("controller")))
        .with(named("first"))
        .with(filter(tower::layer::util::Identity::new()))
        .with(named("second"));
    assert_eq!(names(pipeline, "/"), "Identity identity first second controller route Envelope");
}

#[test]
fn before_and_after_move_that_hook_and_no_other() {
    assert_eq!(order([named("a"), named("b"), named("c"), named("d").before("b")]), "a d b c");
    assert_eq!(order([named("a").after("c"), named("b"), named("c"), named("d")]), "b c a d");
    assert_eq!(order([named("a").before("c"), named("b"), named("c").after("a")]), "a b c");
    assert_eq!(order([named("a").after("c"), named("b").after("c"), named("c")]), "c a b");
    assert_eq!(order([named("a"), named("b").before("c"), named("c").before("a")]), "b c a");
    assert_eq!(order([named("login").stage(Stage::Identity), named("a"), named("b").before("login")]), "b login a");
}

#[test]
fn a_default_name_is_the_types_without_its_module() {
    struct Audit<T>(T);
    impl<T: Send + Sync + 'static> Interceptor for Audit<T> {}

    assert_eq!(order([Audit(String::new()).into_hook(), named("a").before("Audit")]), "a Audit<String>");
}

#[test]
fn explain_gives_each_hook_with_its_place_as_text_and_as_data() {
    let line = line!();
    let route = Route::get("/{name}", async || ());
    let pipeline = Pipeline::new().route(route).with(named("audit").detail("logs").on("/root"));
    let app = pipeline.build().unwrap();
    let (route_place, hook_place) = (format!("{}:{}", file!(), line + 1), format!("{}:{}", file!(), line + 2));

    let wanted = format!("GET /{{name}}  {route_place}\n  interceptor  audit  {hook_place}  logs  [on /root]\n");
    assert_contains(&app.explain().to_string(), &wanted);
    let data = serde_json::to_value(app.explain()).unwrap();
    assert_eq!(data["routes"][0]["template"], "/{name}");
    let hook = json!({ "name": "audit", "stage": "interceptor", "place": hook_place, "detail": "logs", "condition": "on /root" });
    assert_eq!(data["routes"][0]["hooks"], json!([hook]));
}

#[test]
fn a_hook_that_cannot_select_a_route_is_not_in_its_plan() {
    let app = Pipeline::new()
        .route(Route::get("/a/{id}", async || ()))
        .with(named("b").on("/b/**"))
        .with(named("a").on("/a/*"));
    let app = app.build().unwrap();
    let hooks: Vec<_> = app.explain().routes().next().unwrap().hooks().map(|it| (it.name(), it.condition())).collect();
    assert_eq!(hooks, [("a", None)]);
}

#[test]
fn a_selector_that_matches_no_route_is_a_warning_in_the_log_and_in_explain() {
    let (log, _guard) = crate::support::Journal::of_log();
    let pipeline = Pipeline::new().prefix("/api").route(Route::get("/admin", async || ()));
    let app = pipeline.with(named("a").on("/amdin").on("/api/admin").on("/admin")).build().unwrap();
    let warnings: Vec<_> = app.explain().warnings().map(|it| (it.cause(), it.remedy())).collect();
    let typo = ("a: the selector `/amdin` matches no route", "correct it, or remove it");
    assert_eq!(warnings, [typo, ("a: the selector `/api/admin` matches no route", "write it without the prefix")]);
    assert_contains(&app.explain().to_string(), typo.0);
    assert_contains(&log.lines().join("\n"), typo.0);
}
