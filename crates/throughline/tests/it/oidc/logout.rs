use super::provider::{DISCOVERY, fields};
use super::{Browser, PUBLIC_URL, Provider, shop, start};
use crate::support::assert_contains;
use serde_json::{Value, json};
use throughline::Route;
use throughline::auth::Oidc;
use throughline::session::Session;

/// The parameters of the logout request that `url` is.
fn request(url: Option<&str>, provider: &Provider) -> Value {
    fields(url.unwrap().strip_prefix(&format!("{}/logout?", provider.issuer())).unwrap())
}

#[tokio::test]
async fn a_logout_ends_the_session_and_hands_the_provider_its_id_token() {
    let provider = Provider::start().await;
    let attribute = format!("oidc.v1.id_token:{}", provider.issuer());
    let stored =
        Route::get("/token", async move |session: Session| session.get::<String>(&attribute).map(Option::unwrap));
    let oidc = Oidc::new(provider.issuer(), "shop", PUBLIC_URL).after_logout("/bye?a=1");
    let mut browser = Browser::new(shop(oidc).route(stored)).await;
    browser.sign_in(&provider).await;
    let (token, cookies) = (browser.get("/token").await, browser.cookies.clone());
    assert_eq!(token.text().split('.').count(), 3);

    assert_eq!(
        request(browser.post("/oidc/logout").await.header("location"), &provider),
        json!({ "client_id": "shop", "id_token_hint": token.text(), "post_logout_redirect_uri": "https://shop.test/bye?a=1" })
    );
    browser.cookies = cookies;
    assert!(!browser.is_signed_in().await);
}

#[tokio::test]
async fn the_provider_is_told_even_if_the_session_here_is_gone() {
    let (provider, mut browser) = start(|oidc| oidc).await;
    assert_eq!(
        request(browser.post("/oidc/logout").await.header("location"), &provider),
        json!({ "client_id": "shop" })
    );
}

#[tokio::test]
async fn htmx_is_told_to_navigate_to_the_provider() {
    let (provider, browser) = start(|oidc| oidc).await;
    let answer = browser.server.post("/oidc/logout").header("hx-request", "true").send().await;
    assert_eq!(
        (answer.status.as_u16(), request(answer.header("hx-redirect"), &provider)),
        (204, json!({ "client_id": "shop" }))
    );
}

#[tokio::test]
async fn a_provider_with_no_logout_leaves_it_local() {
    let (provider, mut browser) = start(|oidc| oidc.after_logout("/bye")).await;
    provider.publish("end_session_endpoint", json!(null));
    browser.sign_in(&provider).await;
    assert_eq!(browser.post("/oidc/logout").await.header("location"), Some("https://shop.test/bye"));
    assert!(!browser.is_signed_in().await);
}

#[tokio::test]
async fn a_logout_holds_when_the_provider_is_down() {
    let provider = Provider::start().await;
    provider.answer(DISCOVERY, 500, json!({}));
    let earlier_login = Route::post("/oidc/earlier", async |session: Session| session.login("ada".into()));
    let mut browser = Browser::new(shop(Oidc::new(provider.issuer(), "shop", PUBLIC_URL)).route(earlier_login)).await;
    browser.post("/oidc/earlier").await;
    assert!(browser.is_signed_in().await);

    let cookies = browser.cookies.clone();
    let answer = browser.post("/oidc/logout").await;
    assert_eq!(answer.status, 503);
    assert_contains(answer.text(), "signed out here, but not at the identity provider");
    browser.cookies = cookies;
    assert!(!browser.is_signed_in().await);
}

#[tokio::test]
async fn neither_a_link_nor_another_site_can_sign_the_user_out() {
    let (provider, mut browser) = start(|oidc| oidc).await;
    browser.sign_in(&provider).await;
    assert_eq!(browser.get("/oidc/logout").await.status, 405);
    assert_eq!(
        browser.send(browser.server.post("/oidc/logout").header("sec-fetch-site", "cross-site")).await.status,
        403
    );
    assert!(browser.is_signed_in().await);
}
