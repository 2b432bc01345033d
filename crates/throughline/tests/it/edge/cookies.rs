use super::{ANSWERS, every_kind_of_answer};
use crate::support::{assert_contains, serve};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum_extra::extract::cookie::{Cookie, CookieJar};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::borrow::Cow;
use std::time::Duration;
use throughline::extend::Edge;
use throughline::{Cookies, Error, Exchange, Flow, Hook, Pipeline, Problem, Reply, Route, SameSite, SetCookie};
use throughline::{advice, on_error, post_handle, pre_handle};

fn line(cookie: SetCookie) -> String {
    cookie.to_header_value().unwrap().to_str().unwrap().to_owned()
}

fn pairs<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    let mut pairs: Vec<_> = lines.iter().map(|line| line.split(';').next().unwrap()).collect();
    pairs.sort();
    pairs
}

fn request_with(lines: &[&[u8]]) -> HeaderMap {
    lines.iter().map(|line| (axum::http::header::COOKIE, HeaderValue::from_bytes(line).unwrap())).collect()
}

#[test]
fn a_cookie_is_found_among_garbage_in_every_header_and_is_not_copied() {
    let headers =
        request_with(&["name=张三; ;bare; =x; id=1;id = 2 ".as_bytes(), b"bad=\xff; id=\xfe; id=a=b; ID=no; %69d=no"]);
    let found: Vec<_> = Cookies::find(&headers, "id").collect();
    assert_eq!(found, ["1", "2", "a=b"]);
    assert!(found.iter().all(|value| matches!(value, Cow::Borrowed(_))));
    assert_eq!(Cookies::find(&headers, "name").next().unwrap(), "张三");
}

#[test]
fn a_percent_sign_that_is_no_escape_is_kept() {
    let headers = request_with(&[b"a=100%; a=%ff; a=%41+b"]);
    assert_eq!(Cookies::find(&headers, "a").collect::<Vec<_>>(), ["100%", "%ff", "A+b"]);
}

#[tokio::test]
async fn a_handler_extracts_cookies_and_debug_hides_their_values() {
    let show = async |cookies: Cookies| {
        let all: Vec<_> = cookies.iter().collect();
        format!("{:?} {all:?} {cookies:?} {:?}", cookies.get("b"), SetCookie::new("c", "hunter2"))
    };
    let server = serve(Pipeline::new().route(Route::get("/", show))).await;
    assert_eq!(
        server.get("/").header("cookie", "a=1").header("cookie", "b=x%20y").send().await.text(),
        r#"Some("x y") [("a", "1"), ("b", "x y")] Cookies["a", "b"] SetCookie { name: "c", path: "/", .. }"#
    );
}

#[tokio::test]
async fn cookies_are_read_and_set_in_every_phase() {
    fn copy(exchange: &mut Exchange, name: &'static str) -> Result<(), Error> {
        let value = exchange.cookie("in").unwrap().into_owned();
        exchange.set_cookie(SetCookie::new(name, value))
    }
    struct Last;
    impl Edge for Last {
        fn on_response(&self, exchange: &mut Exchange, _: StatusCode, _: &mut HeaderMap) {
            copy(exchange, "edge").unwrap();
        }
    }
    let pipeline = Pipeline::new()
        .route(Route::get("/", async || (SetCookie::new("handler", "1"), Reply(1_u8))))
        .with(Hook::edge(Last))
        .with(pre_handle(|exchange| copy(exchange, "pre").map(|()| Flow::Continue)))
        .with(advice(|_: u8, exchange| copy(exchange, "advice").and(Err::<u8, _>("it fails".into()))))
        .with(on_error(|_: &Error, _| (SetCookie::new("error", "1"), Problem::from(StatusCode::CONFLICT))))
        .with(post_handle(|exchange, _| copy(exchange, "post")));
    let answer = serve(pipeline).await.get("/").header("cookie", "in=1").send().await;
    assert_eq!(answer.status, 409);
    assert_eq!(
        pairs(&answer.header_lines("set-cookie")),
        ["advice=1", "edge=1", "error=1", "handler=1", "post=1", "pre=1"]
    );
}

#[tokio::test]
async fn a_hooks_cookie_reaches_every_kind_of_answer() {
    let mark = pre_handle(|exchange| exchange.set_cookie(SetCookie::new("seen", "1")).map(|()| Flow::Continue));
    let server = serve(every_kind_of_answer().with(mark.stage(throughline::extend::Stage::Edge))).await;
    for (path, _) in ANSWERS {
        assert_eq!(pairs(&server.get(path).send().await.header_lines("set-cookie")), ["seen=1"], "{path}");
    }
}

#[tokio::test]
async fn cookies_mix_with_those_of_axum_extras_jar_and_the_last_of_a_name_wins() {
    let handler = async |jar: CookieJar| {
        let at_root = |name| Cookie::build((name, "jar")).path("/");
        (jar.add(at_root("a")).add(at_root("b")).add(at_root("c")), SetCookie::new("a", "deep").path("/deep"), ())
    };
    let pipeline = Pipeline::new()
        .route(Route::get("/", handler))
        .with(pre_handle(|exchange| exchange.set_cookie(SetCookie::new("a", "pre")).map(|()| Flow::Continue)))
        .with(post_handle(|exchange, _| exchange.set_cookie(SetCookie::removal("b"))));
    let answer = serve(pipeline).await.get("/").send().await;
    assert_eq!(pairs(&answer.header_lines("set-cookie")), ["a=deep", "a=jar", "b=", "c=jar"]);
}

#[test]
fn attributes_are_written_as_browsers_need_them() {
    assert_eq!(line(SetCookie::new("a", "1")), "a=1; Path=/; HttpOnly; SameSite=Lax");
    assert_eq!(
        line(SetCookie::removal("a").path("/x")),
        "a=; Path=/x; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT; HttpOnly; SameSite=Lax"
    );
    let cookie = SetCookie::new("a", "1").domain(".app.test").max_age(Duration::from_millis(1)).http_only(false);
    assert_eq!(
        line(cookie.secure(true).same_site(SameSite::Strict)),
        "a=1; Path=/; Domain=app.test; Max-Age=1; Secure; SameSite=Strict"
    );
    for cookie in [
        SetCookie::new("a", "1").same_site(SameSite::None),
        SetCookie::new("a", "1").partitioned(true),
        SetCookie::new("__Secure-a", "1"),
        SetCookie::removal("__host-a"),
    ] {
        assert_contains(&line(cookie), "; Secure");
    }
}

#[test]
fn a_cookie_that_browsers_would_drop_is_an_error() {
    assert!(SetCookie::new("a", "x".repeat(4095)).to_header_value().is_ok());
    for (cookie, cause) in [
        (SetCookie::new("a", "x".repeat(4096)), "longer than 4096 bytes"),
        (SetCookie::new("a=b", ""), "a name is made of"),
        (SetCookie::new("\"a\"", ""), "a name is made of"),
        (SetCookie::new("", ""), "a name is made of"),
        (SetCookie::new("a", "").path("/; Domain=evil.test"), "a path starts with"),
        (SetCookie::new("a", "").domain("app.test:8080"), "a domain is a host name"),
        (SetCookie::new("a", "").path("/x?y"), "a path starts with"),
        (SetCookie::new("a", "").domain("app.test."), "a domain is a host name"),
        (SetCookie::new("a", "").domain("."), "a domain is a host name"),
        (SetCookie::new("a", "").domain("a.test,b.test"), "a domain is a host name"),
        (SetCookie::new("__Host-a", "").domain("app.test"), "needs the path `/` and no domain"),
    ] {
        assert_contains(&cookie.to_header_value().unwrap_err().to_string(), cause);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_survives_a_round_trip_with_either_reader_and_either_writer(value in r#"[ -~\r\n\té张]{0,24}"#) {
        let theirs = Cookie::new("a", value.clone()).encoded().to_string();
        for written in [line(SetCookie::new("a", value.as_str())), theirs] {
            let headers = request_with(&[written.split(';').next().unwrap().as_bytes()]);
            prop_assert_eq!(Cookies::find(&headers, "a").next().unwrap(), &*value);
            prop_assert_eq!(CookieJar::from_headers(&headers).get("a").unwrap().value().to_owned(), &*value);
        }
    }
}
