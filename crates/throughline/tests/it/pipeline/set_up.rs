use crate::support::{assert_contains, mistakes};
use axum::Router;
use throughline::*;

fn named(name: &str) -> Hook {
    pre_handle(|_| Ok(Flow::Continue)).named(name)
}

fn get(path: &str) -> Route {
    Route::get(path, async || ())
}

#[test]
fn every_mistake_is_listed_with_its_place_and_a_remedy() {
    let line = line!();
    let pipeline = Pipeline::new().route(get("/a").produces(["json"]));
    let error = pipeline.with(named("guard").on("admin/**")).build().unwrap_err();
    let places: Vec<_> = error.mistakes().map(|mistake| mistake.place().unwrap()).collect();
    assert_eq!(places, [line + 1, line + 2].map(|line| format!("{}:{line}", file!())));
    for mistake in error.mistakes() {
        assert_contains(&format!("{error:?}"), &format!("{}\n    help: {}", mistake.cause(), mistake.remedy()));
    }
}

#[test]
fn bad_selectors_are_mistakes() {
    for selector in ["", "admin", "/a/{id", "/a/{id:(}", "GET,POST /a", "/a/{id:a{99999999}}"] {
        assert_contains(&mistakes(Pipeline::new().with(named("a").on(selector))), &format!("{selector:?} is invalid"));
    }
}

#[test]
fn bad_and_duplicate_routes_are_mistakes() {
    let pairs = [
        ("/a", "/a", "GET /a is already declared at"),
        ("/{a}", "/{b}", "/{b} overlaps /{a}"),
        ("/a", "b", "write `/b`"),
        ("/a", "", "does not start with `/`"),
        ("/a", "/:id", "write `{id}`"),
        ("/a", "/{*rest}/b", "is invalid"),
        ("/a", "/{id", "is invalid"),
    ];
    for (first, second, wanted) in pairs {
        assert_contains(&mistakes(Pipeline::new().route(get(first)).route(get(second))), wanted);
    }
    assert_contains(&mistakes(Pipeline::new().prefix("api")), "not a plain path");
    assert_contains(&mistakes(Pipeline::new().fallback(async || ()).fallback(async || ())), "the fallback is already");
    let mount = |path: &str| Route::mount(path, axum::routing::any(async || ()));
    assert_contains(&mistakes(Pipeline::new().route(mount("/{a}")).route(mount("/{b}"))), "overlaps /{a}");
    assert_contains(&mistakes(Pipeline::new().route(mount("/a/{*rest}"))), "already covers all below it");
    let hidden = Pipeline::new().route(mount("/a")).route(get("/a/{id}")).route(get("/{*rest}"));
    assert_contains(&mistakes(hidden), "the mount at /a overlaps /{*rest}");
    let taken = Router::new().route("/a", axum::routing::get(async || ()));
    assert_contains(&mistakes(Pipeline::new().route(get("/a")).router(taken)), "cannot be merged");
}

#[test]
fn an_unknown_or_cyclic_order_is_a_mistake() {
    let with = |first: Hook, second: Hook| mistakes(Pipeline::new().with(first).with(second));
    assert_contains(&with(named("a"), named("b").before("c")), "no other hook is named \"c\"\n    help: use one of a");
    assert_contains(&with(named("a").before("b"), named("b").before("a")), "the order is cyclic");
    assert_contains(
        &with(Envelope::new().into_hook(), named("b").after("Envelope")),
        "always runs in the encode stage",
    );
}

#[test]
fn a_hook_that_needs_an_absent_one_is_a_mistake() {
    let pipeline = || Pipeline::new().route(get("/a")).route(get("/b")).with(named("flash").needs("store"));
    assert_contains(
        &mistakes(pipeline().with(named("store").on("/a"))),
        "it needs store, which does not apply to GET /b",
    );
    assert!(pipeline().with(named("store")).build().is_ok());
}

#[test]
fn bad_media_types_and_templates_are_mistakes() {
    let producing = |media_type: &str| mistakes(Pipeline::new().produces([media_type]));
    assert_contains(&producing("text/*"), "with no wildcard");
    assert_contains(&producing("image/png"), "register one with `Pipeline::format`");
    assert_contains(&producing("text/plain; charset=gbk"), "all text leaves as UTF-8");
    let enveloped = |template: &str| mistakes(Pipeline::new().with(Envelope::new().success(template)));
    assert_contains(&enveloped(r#"{"data":$data}"#), "is not JSON");
    assert_contains(&enveloped(r#"{"ok":true}"#), "has no \"$data\"");
    assert_contains(&enveloped(r#"["$data","$data"]"#), "twice");
}
