use super::own_store::OwnStore;
use super::shop::{Browser, shop};
use crate::support::{Journal, serve};
use throughline::auth::LoginPage;
use throughline::session::Sessions;

#[tokio::test]
async fn while_the_store_is_down_routes_that_need_it_give_503_and_nobody_is_signed_out() {
    let (log, _guard) = Journal::of_log();
    let store = OwnStore::default();
    let server = serve(shop(Sessions::new(store.clone())).with(LoginPage::at("/login"))).await;
    let ada = Browser::signed_in(&server, "ada").await;

    store.set_down(true);
    for (method, target) in [("GET", "/me"), ("GET", "/user/1"), ("GET", "/notes/a"), ("POST", "/logout")] {
        let answer = ada.send(ada.call(method, target).header("accept", "text/html")).await;
        assert_eq!((answer.status.as_u16(), answer.header("set-cookie")), (503, None), "{target}");
        assert_eq!(answer.json()["detail"], "the session store is unavailable");
    }
    assert_eq!(ada.get("/open").await.brief(), (200, "open"));
    log.wait_for("db.internal refused the connection").await;

    store.set_down(false);
    assert_eq!(ada.get("/me").await.brief(), (200, "ada"));
}

#[tokio::test]
async fn a_write_that_the_store_did_not_take_is_not_acknowledged() {
    let store = OwnStore::default();
    let server = serve(shop(Sessions::new(store.clone()))).await;
    store.set_down(true);
    let visitor = Browser::new(&server);
    for answer in [visitor.post("/login/ada").await, visitor.remember("a", "1").await] {
        assert_eq!((answer.status.as_u16(), answer.header("set-cookie")), (503, None));
    }
}
