use super::provider::{DISCOVERY, Provider, Signer, skip};
use super::{SECRET, hs256};
use crate::auth::{app, assert_refused};
use crate::support::{Journal, Server, assert_contains, serve};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures_util::future::join_all;
use serde_json::json;
use throughline::auth::Jwt;

async fn status(server: &Server, token: &str) -> u16 {
    server.get("/me").send_bearer(token).await.status.as_u16()
}

/// A provider with the key 1, and a service that has already accepted the token that is returned.
async fn warm() -> (Provider, Server, String) {
    let provider = Provider::start(&[Signer(1).jwk()]).await;
    let (server, token) = (serve(app().with(provider.jwt())).await, Signer(1).token());
    assert_eq!((status(&server, &token).await, provider.requests.take().len()), (200, 1));
    (provider, server, token)
}

#[tokio::test]
async fn a_new_key_is_fetched_once_for_all_concurrent_callers() {
    let (provider, server, old) = warm().await;
    provider.publish(&[Signer(1).jwk(), Signer(2).jwk()]).await;
    let tokens: Vec<_> = (0..20).map(|id| Signer(2).token_with(json!("2"), json!({ "jti": id }))).collect();
    assert_eq!(join_all(tokens.iter().map(|token| status(&server, token))).await, [200; 20]);
    assert_eq!((status(&server, &old).await, provider.fetches()), (200, 1));
}

#[tokio::test]
async fn unknown_keys_cause_one_fetch_in_ten_seconds() {
    let (provider, server, _) = warm().await;
    let started = tokio::time::Instant::now();
    for id in 2..12 {
        assert_eq!(status(&server, &Signer(id).token()).await, 401);
    }
    assert!((1..=1 + started.elapsed().as_secs() / 10).contains(&(provider.fetches() as u64)));
    provider.publish(&[Signer(2).jwk()]).await;
    skip(10).await;
    assert_eq!(status(&server, &Signer(2).token()).await, 200);
}

#[tokio::test]
async fn garbled_foreign_and_forged_tokens_cause_no_fetch() {
    let (provider, server, _) = warm().await;
    for token in [
        "a.b.c".to_owned(),
        Signer(2).token_with(json!("2"), json!({ "iss": "bank" })),
        Signer(2).token_with(json!("1"), json!({})),
        hs256(json!({ "alg": "HS256", "kid": "2" }), json!({}), SECRET),
    ] {
        assert_eq!((status(&server, &token).await, provider.fetches()), (401, 0));
    }
}

#[tokio::test]
async fn keys_of_an_unknown_kind_or_for_another_use_are_skipped() {
    let mut for_encryption = Signer(2).jwk();
    for_encryption["use"] = json!("enc");
    let shared = json!({ "kty": "oct", "kid": "3", "k": URL_SAFE_NO_PAD.encode(SECRET) });
    let keys = [
        json!({ "kty": "AKP", "alg": "ML-DSA-65" }),
        json!(7),
        json!({ "kty": "RSA", "n": "!" }),
        for_encryption,
        shared,
    ];
    let provider = Provider::start(&[&keys[..], &[Signer(1).jwk()]].concat()).await;
    let server = serve(app().with(provider.jwt())).await;
    assert_eq!(status(&server, &Signer(1).token()).await, 200);
    assert_eq!(status(&server, &Signer(2).token()).await, 401);
    assert_eq!(status(&server, &hs256(json!({ "alg": "HS256", "kid": "3" }), json!({}), SECRET)).await, 401);
}

#[tokio::test]
async fn tokens_that_name_no_key_follow_a_rotation_too() {
    let (provider, server, _) = warm().await;
    provider.publish(&[Signer(1).jwk(), Signer(2).jwk()]).await;
    for id in [1, 2] {
        assert_eq!(status(&server, &Signer(id).token_with(json!(null), json!({}))).await, 200);
    }
}

#[tokio::test]
async fn a_withdrawn_key_ends_its_remembered_tokens() {
    let (provider, server, old) = warm().await;
    provider.publish(&[Signer(2).jwk()]).await;
    assert_eq!(status(&server, &Signer(2).token()).await, 200);
    assert_eq!(status(&server, &old).await, 401);
}

#[tokio::test]
async fn after_a_quiet_spell_the_very_first_request_meets_the_current_keys() {
    for replacement in [vec![], vec![Signer(2).jwk()]] {
        let (provider, server, old) = warm().await;
        provider.publish(&replacement).await;
        skip(601).await;
        assert_eq!(status(&server, &old).await, 401);
    }
}

#[tokio::test]
async fn keys_are_refreshed_while_requests_go_on() {
    let (provider, server, token) = warm().await;
    provider.publish(&[]).await;
    let stalled = provider.stall().await;
    skip(301).await;
    assert_eq!(status(&server, &token).await, 200);
    provider.requests.wait_for("/keys").await;
    drop(stalled);
    // A token with an unknown key waits for the fetch under way.
    assert_eq!(status(&server, &Signer(2).token()).await, 401);
    assert_eq!(status(&server, &token).await, 401);
}

#[tokio::test]
async fn cached_keys_outlive_an_outage() {
    let (provider, server, token) = warm().await;
    provider.answer("/keys", 500, "<h1>down</h1>").await;
    skip(24 * 60 * 60).await;
    assert_eq!(status(&server, &token).await, 200);
    assert_eq!(status(&server, &Signer(1).token_with(json!("1"), json!({ "sub": "bob" }))).await, 200);
    assert_eq!(status(&server, &Signer(2).token()).await, 503);
    assert_eq!(status(&server, &Signer(2).token_with(json!("1"), json!({}))).await, 401);

    provider.publish(&[Signer(2).jwk()]).await;
    skip(10).await;
    assert_eq!(status(&server, &Signer(2).token()).await, 200);
}

#[tokio::test]
async fn with_no_keys_a_bad_answer_gives_503_until_the_provider_recovers() {
    let (log, _guard) = Journal::of_log();
    let provider = Provider::start(&[]).await;
    let (server, token) = (serve(app().with(provider.jwt())).await, Signer(1).token());
    for (code, body, why) in [
        (503, "{}".to_owned(), "status 503"),
        (302, "{}".to_owned(), "status 302"),
        (200, "<html>".to_owned(), "is not JSON"),
        (200, "[]".to_owned(), "has no `keys`"),
        (200, " ".repeat(2 << 20), "longer than 1 MiB"),
    ] {
        provider.answer("/keys", code, body).await;
        assert_refused(&server.get("/me").send_bearer(&token).await, 503, "the token cannot be checked just now");
        assert_contains(&log.take().join("\n"), why);
        assert_eq!(server.get("/open").send_bearer(&token).await.status, 200);
        skip(1).await;
    }
    provider.publish(&[Signer(1).jwk()]).await;
    assert_eq!(status(&server, &token).await, 200);
}

#[tokio::test]
async fn a_provider_that_never_answers_is_given_up_on() {
    let provider = Provider::start(&[Signer(1).jwk()]).await;
    let (server, token) = (serve(app().with(provider.jwt())).await, Signer(1).token());
    let _stalled = provider.stall().await;
    let wait = async {
        provider.requests.wait_for("/keys").await;
        skip(5).await;
    };
    assert_eq!(tokio::join!(status(&server, &token), wait).0, 503);
}

#[tokio::test]
async fn clones_share_their_keys() {
    let provider = Provider::start(&[Signer(1).jwk()]).await;
    let jwt = provider.jwt();
    for jwt in [jwt.clone(), jwt.realm("shop")] {
        assert_eq!(status(&serve(app().with(jwt)).await, &Signer(1).token()).await, 200);
    }
    assert_eq!(provider.fetches(), 1);
}

#[tokio::test]
async fn discovery_finds_the_keys_once_and_fixes_the_issuer() {
    let provider = Provider::start(&[Signer(1).jwk()]).await;
    let issuer = provider.server.url("/");
    provider.answer(DISCOVERY, 200, json!({ "issuer": issuer, "jwks_uri": provider.server.url("/keys") })).await;
    let server = serve(app().with(Jwt::discover(&issuer).audience("shop"))).await;
    let token = |id: u8| Signer(id).token_with(json!(id.to_string()), json!({ "iss": issuer }));
    assert_eq!(status(&server, &token(1)).await, 200);
    assert_eq!(status(&server, &Signer(1).token()).await, 401);
    provider.publish(&[Signer(2).jwk()]).await;
    assert_eq!(status(&server, &token(2)).await, 200);
    assert_eq!(provider.requests.lines(), [DISCOVERY, "/keys", "/keys"]);
}

#[tokio::test]
async fn a_discovery_document_that_is_not_the_issuers_or_not_safe_is_not_followed() {
    let (log, _guard) = Journal::of_log();
    let provider = Provider::start(&[Signer(1).jwk()]).await;
    let (issuer, keys) = (provider.server.url(""), provider.server.url("/keys"));
    for (document, why) in [
        (json!({ "issuer": "other", "jwks_uri": keys }), "names the issuer"),
        (json!({ "issuer": issuer, "jwks_uri": keys.replace("http", "ftp") }), "`jwks_uri` is not HTTPS"),
        (json!({ "issuer": issuer }), "has no `jwks_uri`"),
    ] {
        provider.answer(DISCOVERY, 200, document).await;
        let server = serve(app().with(Jwt::discover(&issuer).audience("shop"))).await;
        assert_eq!(status(&server, &Signer(1).token_with(json!("1"), json!({ "iss": issuer }))).await, 503);
        assert_contains(&log.take().join("\n"), why);
        assert_eq!(provider.requests.take(), [DISCOVERY]);
    }
}
