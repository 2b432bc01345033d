//! The extension point that the inspector is written on.

use super::{one_route, pass};
use crate::support::{Journal, assert_contains, serve};
use axum::http::{Method, StatusCode};
use throughline::extend::{Observer, Step};
use throughline::{
    Envelope, Exchange, Hook, IntoHook, Outcome, Pipeline, Problem, Route, advice, filter, on_error, pre_handle,
};
use tower::limit::ConcurrencyLimitLayer;

struct Scribe(Journal);

impl Observer for Scribe {
    fn on_step(&mut self, _: &Exchange, step: &Step<'_>) {
        let facts = [
            Some(format!("{:?}", step.phase())),
            step.hook().map(|hook| hook.name().to_owned()),
            step.status().map(|status| status.as_str().to_owned()),
            step.value_type(),
            step.error().map(|error| format!("({error})")),
        ];
        self.0.push(facts.into_iter().flatten().collect::<Vec<_>>().join(" "));
    }

    fn on_end(&mut self, _: &Exchange, outcome: &Outcome) {
        self.0.push(format!("End {:?}", outcome.status()));
    }
}

async fn steps(pipeline: Pipeline) -> String {
    let journal = Journal::default();
    let scribes = journal.clone();
    let server = serve(pipeline.with(Hook::observer(move |_| Some(Scribe(scribes.clone()))))).await;
    server.get("/").send().await;
    journal.wait_for("End").await;
    journal.lines().join(", ")
}

#[tokio::test]
async fn an_observer_hears_every_step_in_order() {
    let pipeline = one_route()
        .with(filter(ConcurrencyLimitLayer::new(1)).named("limit"))
        .with(pass("a"))
        .with(advice(|_: bool, _: &mut Exchange| Ok(())))
        .with(advice(|number: u8, _: &mut Exchange| Ok(vec![number.to_string()])))
        .with(Envelope::new());
    assert_eq!(
        steps(pipeline).await,
        "Request limit, Request a, Handler 200 u8, Response advice<u8> 200 Vec<String>, Response a 200 Vec<String>, \
         Format 200 Vec<String>, Response Envelope 200, Format 200, Response limit 200, Send 200, Completion a, \
         End Some(200)"
    );
}

#[tokio::test]
async fn an_observer_hears_who_failed_and_who_answered_the_failure() {
    let pipeline = one_route()
        .with(pre_handle(|_| Err(std::fmt::Error.into())).named("a"))
        .with(pass("b"))
        .with(on_error(|_: &std::fmt::Error, _| Problem::from(StatusCode::CONFLICT)));
    let error = std::fmt::Error;
    let wanted = format!("Request a 500 ({error}), Error 500 ({error}), Error on_error<Error> 409, Format 409");
    assert_contains(&steps(pipeline).await, &wanted);
}

#[tokio::test]
async fn an_observer_that_panics_harms_neither_the_request_nor_another_observer() {
    struct Faulty;
    impl Observer for Faulty {
        fn on_step(&mut self, _: &Exchange, _: &Step<'_>) {
            panic!("faulty");
        }
    }
    let steps = steps(one_route().with(Hook::observer(|_| Some(Faulty)))).await;
    assert_eq!(steps, "Handler 200 u8, Format 200 u8, Format 200, Send 200, End Some(200)");
}

#[test]
fn explain_says_why_each_hook_is_skipped() {
    let app = Pipeline::new()
        .route(Route::get("/users/{id}", async || ()).with(Envelope::new().into_hook().defined_at("own.rs", 1)))
        .with(pass("elsewhere").on("/admin/**").on("POST /users/*"))
        .with(pass("excepted").except("/health").except("/users/**"))
        .with(pass("one user").on("/users/7"))
        .with(Envelope::new())
        .build()
        .unwrap();
    let request = app.explain().request(&Method::GET, "/users/8");
    assert_eq!(
        request.skipped().map(|(hook, why)| format!("{}: {why}", hook.name())).collect::<Vec<_>>(),
        [
            "elsewhere: the route does not match `on /admin/**, POST /users/*`",
            "excepted: the route is left out by `except /users/**`",
            "one user: the request does not fit `on /users/7`",
            "Envelope: the later Envelope at own.rs:1 takes its place",
        ]
    );
}
