use super::own_store::OwnStore;
use super::shop::{Browser, open_shop, session_cookie, shop};
use crate::support::{assert_contains, serve};
use futures_util::future::join_all;
use throughline::auth::Principal;
use throughline::session::{Session, Sessions};
use throughline::{Attributes, Route};

#[tokio::test]
async fn signing_in_gives_a_new_id_kills_the_old_and_keeps_the_cart() {
    let server = open_shop().await;
    let visitor = Browser::new(&server);
    visitor.remember("cart", "apples").await;
    let planted = visitor.copy_to(&server);

    visitor.post("/login/ada").await;
    assert_ne!(visitor.id(), planted.id());
    assert_eq!((visitor.get("/me").await.text(), &*visitor.recall("cart").await), ("ada", "apples"));
    assert_eq!((planted.get("/me").await.status.as_u16(), &*planted.recall("cart").await), (401, "nothing"));
}

#[tokio::test]
async fn an_id_that_the_client_made_up_is_never_adopted() {
    let server = open_shop().await;
    let invented = format!("session=a{}", "A".repeat(32));
    let answer = server.request("PUT", "/notes/a").header("cookie", &invented).send().await;
    assert!(!session_cookie(&answer).unwrap().starts_with(&invented));
}

#[tokio::test]
async fn attributes_survive_the_same_users_login_but_not_anothers() {
    let server = open_shop().await;
    let browser = Browser::signed_in(&server, "ada").await;
    browser.remember("draft", "hers").await;
    browser.post("/login/ada").await;
    assert_eq!(browser.recall("draft").await, "hers");
    browser.post("/login/bob").await;
    assert_eq!((browser.get("/me").await.text(), &*browser.recall("draft").await), ("bob", "nothing"));
}

#[tokio::test]
async fn logout_ends_the_session_and_removes_the_cookie() {
    let server = open_shop().await;
    let ada = Browser::signed_in(&server, "ada").await;
    let stolen = ada.copy_to(&server);
    assert_contains(session_cookie(&ada.post("/logout").await).unwrap(), "session=; Path=/; Max-Age=0");
    assert_contains(ada.get("/me").await.text(), "credentials are missing");
    assert_eq!(stolen.get("/me").await.status, 401);
}

#[tokio::test]
async fn what_is_inserted_after_logout_begins_an_anonymous_session() {
    let leave = async |session: Session| {
        session.logout();
        session.insert("flash", "goodbye")
    };
    let server = serve(shop(Sessions::memory()).route(Route::post("/leave", leave))).await;
    let ada = Browser::signed_in(&server, "ada").await;
    ada.remember("draft", "hers").await;
    ada.post("/leave").await;
    assert_eq!([ada.recall("flash").await, ada.recall("draft").await], ["goodbye", "nothing"]);
    assert_eq!(ada.get("/me").await.status, 401);
}

#[tokio::test]
async fn the_rest_of_the_request_sees_a_login_and_a_logout() {
    let both = async |session: Session, attributes: Attributes| {
        session.login(Principal::new("ada"));
        let signed_in = attributes.contains::<Principal>();
        session.logout();
        format!("{signed_in} {}", attributes.contains::<Principal>())
    };
    let server = serve(shop(Sessions::memory()).route(Route::post("/both", both))).await;
    assert_eq!(server.post("/both").send().await.text(), "true false");
}

#[tokio::test]
async fn logout_everywhere_ends_that_users_sessions_and_can_keep_this_browser() {
    let change_password = async |session: Session, principal: Principal| {
        session.logout_everywhere();
        session.login(principal);
    };
    let server = serve(shop(Sessions::memory()).route(Route::post("/password", change_password))).await;
    let browsers = join_all(["ada", "ada", "bob"].map(|name| Browser::signed_in(&server, name))).await;
    let statuses = async || join_all(browsers.iter().map(async |it| it.get("/me").await.status.as_u16())).await;

    browsers[0].post("/password").await;
    assert_eq!(statuses().await, [200, 401, 200]);
    browsers[1].post("/login/ada").await;
    browsers[0].post("/logout-everywhere").await;
    assert_eq!(statuses().await, [401, 401, 200]);
}

#[tokio::test]
async fn parallel_requests_agree_on_a_value_that_is_made_once_per_login() {
    let server = serve(shop(Sessions::new(OwnStore::default()))).await;
    let ada = Browser::signed_in(&server, "ada").await;
    let tickets = join_all((0..20).map(|_| ada.get("/ticket"))).await;
    let first = ada.get("/ticket").await;
    assert!(tickets.iter().all(|ticket| ticket.brief() == (200, first.text())), "{tickets:?}");

    ada.post("/login/ada").await;
    assert_ne!(ada.get("/ticket").await.text(), first.text());
}

#[tokio::test]
async fn a_login_or_logout_ends_every_session_that_the_cookie_names() {
    let server = open_shop().await;
    for target in ["/logout", "/login/ada", "/login/bob"] {
        let [first, second] = [Browser::signed_in(&server, "ada").await, Browser::signed_in(&server, "ada").await];
        server.post(target).header("cookie", format!("session={}; session={}", first.id(), second.id())).send().await;
        assert_eq!([first.get("/me").await.status, second.get("/me").await.status], [401; 2], "{target}");
    }
}
