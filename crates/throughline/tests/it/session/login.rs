use super::own_store::OwnStore;
use super::shop::{Browser, open_shop, session_cookie, shop};
use crate::support::{Journal, Server, assert_contains, serve};
use futures_util::future::join_all;
use std::sync::Arc;
use throughline::auth::Principal;
use throughline::session::{Session, Sessions};
use throughline::{Attributes, Error, Route};
use tokio::sync::Notify;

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

/// A shop whose `/slow` acts on the session, says that it has, and waits to be let go.
async fn slow_shop(act: fn(&Session)) -> (Server, OwnStore, Journal, Arc<Notify>) {
    let (store, journal, release) = (OwnStore::default(), Journal::default(), Arc::new(Notify::new()));
    let held = (journal.clone(), release.clone());
    let slow = async move |session: Session| {
        act(&session);
        held.0.push("waiting");
        held.1.notified().await;
        Ok::<_, Error>(())
    };
    (serve(shop(Sessions::new(store.clone())).route(Route::post("/slow", slow))).await, store, journal, release)
}

#[tokio::test]
async fn a_slow_request_that_ends_after_logout_leaves_the_session_dead() {
    let (server, _, journal, release) = slow_shop(|session| session.insert("a", "1").unwrap()).await;
    let ada = Browser::signed_in(&server, "ada").await;
    let old = ada.copy_to(&server);
    let (slow, ()) = tokio::join!(old.post("/slow"), async {
        journal.wait_for("waiting").await;
        ada.post("/logout").await;
        release.notify_one();
    });
    assert_eq!((slow.status.as_u16(), session_cookie(&slow)), (200, None));
    assert_eq!((old.get("/me").await.status.as_u16(), &*old.recall("a").await), (401, "nothing"));
}

#[tokio::test]
async fn what_another_tab_stores_during_a_slow_login_is_carried_over() {
    let (server, _, journal, release) = slow_shop(|session| session.login(Principal::new("ada"))).await;
    let visitor = Browser::new(&server);
    visitor.remember("first", "1").await;
    tokio::join!(visitor.post("/slow"), async {
        journal.wait_for("waiting").await;
        visitor.remember("second", "2").await;
        release.notify_one();
    });
    assert_eq!([visitor.recall("first").await, visitor.recall("second").await], ["1", "2"]);
    assert_eq!(visitor.get("/me").await.text(), "ada");
}

#[tokio::test]
async fn a_logout_holds_though_the_client_leaves_before_the_answer() {
    let (server, store, journal, _release) = slow_shop(Session::logout).await;
    let ada = Browser::signed_in(&server, "ada").await;
    tokio::select! {
        answer = ada.post("/slow") => panic!("{answer:?}"),
        _ = journal.wait_for("waiting") => {}
    }
    store.calls.wait_for("remove").await;
    assert_eq!(ada.get("/me").await.status, 401);
}
