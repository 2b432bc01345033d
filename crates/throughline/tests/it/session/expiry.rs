use super::shop::{Browser, MINUTE, open_shop, session_cookie, shop, skip};
use crate::support::{Answer, assert_contains, mistakes, serve};
use std::time::Duration;
use throughline::session::Sessions;

#[tokio::test]
async fn after_thirty_idle_minutes_the_handler_does_not_run_and_the_401_says_why() {
    let server = open_shop().await;
    let ada = Browser::signed_in(&server, "ada").await;
    let ticket = ada.get("/ticket").await;
    for _ in 0..3 {
        skip(25 * MINUTE).await;
        assert_eq!(ada.get("/user/1").await.brief(), (200, "guarded"));
    }
    skip(31 * MINUTE).await;
    let refused = ada.get("/user/1").await;
    assert_eq!((refused.status.as_u16(), &refused.json()["detail"]), (401, &"the session has expired".into()));
    assert_eq!(ada.get("/login").await.text(), "expired: true");

    ada.post("/login/ada").await;
    assert_eq!(ada.get("/login").await.text(), "expired: false");
    assert_ne!(ada.get("/ticket").await.text(), ticket.text());
}

#[tokio::test]
async fn a_visitor_who_never_signed_in_is_not_told_of_an_expired_login() {
    let server = open_shop().await;
    let visitor = Browser::new(&server);
    visitor.remember("cart", "apples").await;
    skip(31 * MINUTE).await;
    assert_eq!(visitor.recall("cart").await, "nothing");
    assert_contains(visitor.get("/me").await.text(), "credentials are missing");
}

/// How many whole minutes the cookie says that its session has left. The cookie itself lasts a day more.
fn minutes_left(answer: &Answer) -> Option<u64> {
    let seconds: u64 = session_cookie(answer)?.split_once("Max-Age=")?.1.split(';').next()?.parse().ok()?;
    Some(seconds.div_ceil(60) - 24 * 60)
}

#[tokio::test]
async fn a_persistent_cookie_slides_with_use_until_the_absolute_limit() {
    let hour = 60 * MINUTE;
    let sessions = Sessions::memory().idle_timeout(10 * hour).absolute_timeout(20 * hour).persistent_cookie();
    let server = serve(shop(sessions)).await;
    let ada = Browser::new(&server);
    assert_eq!(minutes_left(&ada.post("/login/ada").await), Some(600));
    let id = ada.id();

    skip(8 * hour).await;
    assert_eq!(minutes_left(&ada.get("/me").await), Some(600));
    assert_eq!(session_cookie(&ada.get("/me").await), None, "it has only just been sent");
    skip(8 * hour).await;
    assert_eq!(minutes_left(&ada.get("/missing").await), Some(240), "an answer in JSON renews it too");
    assert_eq!(ada.id(), id);

    skip(4 * hour).await;
    assert_contains(ada.get("/me").await.text(), "the session has expired");
}

#[tokio::test]
async fn an_ordinary_cookie_has_no_age_and_is_sent_once() {
    let server = open_shop().await;
    let ada = Browser::new(&server);
    assert!(!session_cookie(&ada.post("/login/ada").await).unwrap().contains("Max-Age"));
    skip(20 * MINUTE).await;
    assert_eq!(session_cookie(&ada.get("/me").await), None);
}

#[test]
fn a_time_out_that_cannot_work_fails_the_build() {
    assert_contains(&mistakes(shop(Sessions::memory().idle_timeout(Duration::ZERO))), "a time-out of zero");
    assert_contains(&mistakes(shop(Sessions::memory().absolute_timeout(Duration::ZERO))), "a time-out of zero");
    assert_contains(&mistakes(shop(Sessions::memory().idle_timeout(10_000 * MINUTE))), "set `absolute_timeout`");
}
