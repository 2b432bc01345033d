use super::{Client, Pair, api, tokens};
use crate::session::own_store::OwnStore;
use crate::support::serve;
use serde_json::json;
use throughline::auth::Principal;
use throughline::session::Sessions;
use throughline::{Cors, Pipeline, Route};

#[tokio::test]
async fn answers_have_oauths_shape_under_an_envelope_and_are_not_cached() {
    let client = Client::of(&tokens()).await;
    let login = client.0.post("/oauth/login/ada").send().await;
    let refreshed = client.try_refresh(&Pair::of(&login)).await;
    for answer in [&login, &refreshed] {
        let Pair { access, refresh } = Pair::of(answer);
        let wanted =
            json!({"access_token": access, "token_type": "Bearer", "expires_in": 900, "refresh_token": refresh});
        assert_eq!(answer.json(), wanted);
        assert_eq!((answer.header("cache-control"), answer.header("pragma")), (Some("no-store"), Some("no-cache")));
    }
}

#[tokio::test]
async fn a_refresh_may_be_json_and_may_carry_a_client_id_and_a_stale_access_token() {
    let client = Client::of(&tokens()).await;
    let body =
        json!({"grant_type": "refresh_token", "refresh_token": client.login("ada").await.refresh, "client_id": "app"});
    let answer = client.0.post("/oauth/token").header("authorization", "Bearer stale").json(body).send().await;
    assert_eq!(client.me(&Pair::of(&answer)).await.status, 200);
}

#[tokio::test]
async fn a_page_that_cors_allows_can_refresh_beside_sessions() {
    let client = Client(serve(api(&tokens()).with(Sessions::memory()).with(Cors::any_origin())).await);
    let form = format!("grant_type=refresh_token&refresh_token={}", client.login("ada").await.refresh);
    let call = client.0.post("/oauth/token").header("origin", "http://app.test").header("sec-fetch-site", "cross-site");
    assert_eq!(call.header("sec-fetch-mode", "cors").form(form).send().await.status, 200);
}

#[tokio::test]
async fn a_bad_request_gets_oauths_error_and_spends_nothing() {
    let client = Client::of(&tokens().grace(std::time::Duration::ZERO)).await;
    let pair = client.login("ada").await;
    let with = |token: &str| format!("grant_type=refresh_token&refresh_token={token}");
    for (form, error) in [
        (String::new(), "invalid_request"),
        (with(""), "invalid_request"),
        (format!("refresh_token={}", pair.refresh), "invalid_request"),
        (format!("{}&refresh_token=other", with(&pair.refresh)), "invalid_request"),
        (with(&"x".repeat(70_000)), "invalid_request"),
        (format!("grant_type=password&refresh_token={}", pair.refresh), "unsupported_grant_type"),
        (with("junk"), "invalid_grant"),
        (with(&format!("x{}", "é".repeat(32))), "invalid_grant"),
        (with(&format!("{0}.{0}", "A".repeat(32))), "invalid_grant"),
        (with(&pair.refresh[..60]), "invalid_grant"),
        (with(&pair.access), "invalid_grant"),
    ] {
        let answer = client.0.post("/oauth/token").form(&form).send().await;
        assert_eq!((answer.status.as_u16(), &answer.json()["error"]), (400, &json!(error)), "{form:.100}");
    }
    let in_the_query = client.0.post(&format!("/oauth/token?{}", with(&pair.refresh))).send().await;
    assert_eq!(in_the_query.json()["error"], "invalid_request");
    assert_eq!(client.try_refresh(&pair).await.status, 200);
    assert_eq!(client.me(&Pair { access: pair.refresh.clone(), ..pair }).await.status, 401);
}

#[tokio::test]
async fn revoking_any_refresh_token_ends_its_family_and_an_unknown_one_is_no_error() {
    let client = Client::of(&tokens()).await;
    let first = client.login("ada").await;
    let second = client.refresh(&first).await;
    for token in [&first.refresh, &first.refresh, "junk"] {
        assert_eq!(client.revoke(token).await.brief(), (200, ""));
    }
    assert!(client.is_refused(&second).await);
    assert_eq!(client.revoke("").await.json()["error"], "invalid_request");
}

#[tokio::test]
async fn an_access_token_can_be_revoked_only_where_revocation_is_checked() {
    let stateless = Client::of(&tokens()).await;
    let pair = stateless.login("ada").await;
    assert_eq!(stateless.revoke(&pair.access).await.json()["error"], "unsupported_token_type");
    stateless.revoke(&pair.refresh).await;
    assert_eq!(stateless.me(&pair).await.status, 200);

    let tokens = tokens().check_revocation();
    let checked = Client::of(&tokens).await;
    let pairs = [checked.login("ada").await, checked.login("ada").await, checked.login("bob").await];
    let forged = format!("{}.AAAA", pairs[0].access.rsplit_once('.').unwrap().0);
    assert_eq!(checked.revoke(&forged).await.status, 200);
    for pair in &pairs {
        assert_eq!(checked.me(pair).await.status, 200);
    }
    checked.revoke(&pairs[0].access).await;
    checked.revoke(&pairs[1].refresh).await;
    tokens.revoke_all("bob").await.unwrap();
    for pair in &pairs {
        assert!(checked.me(pair).await.status == 401 && checked.is_refused(pair).await);
    }
}

#[tokio::test]
async fn a_check_of_the_applications_own_adds_to_that_for_revocation() {
    let tokens = tokens().check_revocation();
    let jwt = tokens.jwt().confirm(async |user: Principal| Ok((user.name() != "bob").then_some(user)));
    let service = Client(serve(Pipeline::new().route(Route::get("/me", async |_: Principal| ())).with(jwt)).await);
    let issuer = Client::of(&tokens).await;
    let (ada, bob) = (issuer.login("ada").await, issuer.login("bob").await);
    assert_eq!([service.me(&ada).await.status, service.me(&bob).await.status], [200, 401]);
    issuer.revoke(&ada.refresh).await;
    assert_eq!(service.me(&ada).await.status, 401);
}

#[tokio::test]
async fn while_the_store_is_down_the_answer_is_503_and_the_token_stays_good() {
    let store = OwnStore::default();
    let client = Client::of(&tokens().store(store.clone()).check_revocation()).await;
    let pair = client.login("ada").await;
    store.set_down(true);
    for answer in [client.try_refresh(&pair).await, client.revoke(&pair.refresh).await] {
        assert_eq!((answer.status.as_u16(), &answer.json()["error"]), (503, &json!("temporarily_unavailable")));
    }
    assert_eq!(client.me(&pair).await.status, 503);
    store.set_down(false);
    assert_eq!(client.try_refresh(&pair).await.status, 200);
}
