//! Every failure takes one path, and what went in comes out, for any chain of hooks.

use super::{Act, INTERNAL, acting, probe};
use crate::support::{Journal, check, serve};
use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{Next, from_fn};
use proptest::prelude::*;
use throughline::extend::{Edge, Stage};
use throughline::*;

#[derive(Clone, Copy, Debug)]
struct Link {
    is_filter: bool,
    pre: Act,
    post: Act,
}

struct Stamp;

impl Edge for Stamp {
    fn on_response(&self, _: &mut Exchange, status: StatusCode, headers: &mut HeaderMap) {
        headers.append("x-edge", status.as_u16().into());
    }
}

fn hook(name: &str, Link { is_filter, pre, post }: Link, journal: &Journal) -> Hook {
    if !is_filter {
        return acting(name, journal, pre, post);
    }
    let layer = from_fn(move |request: Request, next: Next| async move {
        pre.perform()?;
        let response = next.run(request).await;
        post.perform().map(|()| response)
    });
    filter(layer).stage(Stage::Interceptor)
}

#[test]
fn any_chain_of_hooks_fails_in_one_shape_and_unwinds_in_full() {
    let act = || prop_oneof![9 => Just(Act::Pass), 1 => Just(Act::Refuse), 1 => Just(Act::Fail), 1 => Just(Act::Panic)];
    let link =
        (prop::bool::weighted(0.3), act(), act()).prop_map(|(is_filter, pre, post)| Link { is_filter, pre, post });
    check(400, (prop::collection::vec(link, 0..7), act(), act()), async |(chain, handler, advised)| {
        let (journal, handled) = (Journal::default(), Journal::default());
        let seen = handled.clone();
        let mut pipeline = Pipeline::new()
            .route(Route::get("/", async move || handler.perform().map(|()| Reply(1_u8))))
            .with(advice(move |value: u8, _| advised.perform().map(|()| value)))
            .with(on_error(move |error: &Error, _| {
                seen.push("handled");
                error.to_problem()
            }))
            .with(Hook::edge(Stamp))
            .with(Envelope::new())
            .with(probe("outermost", &journal));
        for (at, link) in chain.iter().enumerate() {
            pipeline = pipeline.with(hook(&at.to_string(), *link, &journal));
        }
        let answer = serve(pipeline).await.get("/").send().await;

        let entered = chain.iter().take_while(|link| link.pre == Act::Pass).count();
        let inmost = chain.get(entered).map_or(if handler == Act::Pass { advised } else { handler }, |link| link.pre);
        let acts = [inmost].into_iter().chain(chain[..entered].iter().rev().map(|link| link.post));
        let failures: Vec<_> = acts.filter(|act| *act != Act::Pass).collect();
        let wanted = match failures.last() {
            None => (200, r#"{"code":200,"msg":"","data":1}"#),
            Some(Act::Refuse) => (403, r#"{"code":403,"msg":"refused","data":null}"#),
            Some(_) => (500, INTERNAL),
        };
        assert_eq!((answer.brief(), answer.header("x-edge")), (wanted, Some(answer.status.as_str())));
        assert_eq!(handled.lines().len(), failures.len());

        let names = |count: usize| {
            let interceptors = chain.iter().take(count).enumerate().filter(|(_, link)| !link.is_filter);
            ["outermost".to_owned()].into_iter().chain(interceptors.map(|(at, _)| at.to_string())).collect::<Vec<_>>()
        };
        let way_in = names(entered + 1).into_iter().map(|name| name + ".pre");
        let way_out = [".post", ".after"]
            .into_iter()
            .flat_map(|phase| names(entered).into_iter().rev().map(move |name| name + phase));
        journal.wait_for("outermost.after").await;
        assert_eq!(journal.lines(), way_in.chain(way_out).collect::<Vec<_>>());
    });
}
