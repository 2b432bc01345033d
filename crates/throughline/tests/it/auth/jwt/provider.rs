//! A key server on loopback that a test can change, stall and count requests to.

use super::{for_shop, sign};
use crate::support::{Journal, Server, serve_router};
use axum::Router;
use axum::http::{StatusCode, Uri};
use jsonwebtoken::{Algorithm, EncodingKey, jwk::Jwk};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;
use throughline::auth::Jwt;
use tokio::sync::{Mutex, MutexGuard};

pub const DISCOVERY: &str = "/.well-known/openid-configuration";

type Pages = HashMap<&'static str, (StatusCode, String)>;

pub struct Provider {
    pub server: Server,
    /// The paths asked for.
    pub requests: Journal,
    pages: Arc<Mutex<Pages>>,
}

impl Provider {
    pub async fn start(keys: &[Value]) -> Self {
        let (requests, pages) = (Journal::default(), Arc::<Mutex<Pages>>::default());
        let (journal, served) = (requests.clone(), pages.clone());
        let router = Router::new().fallback(async move |uri: Uri| {
            journal.push(uri.path());
            served.lock().await.get(uri.path()).cloned().unwrap_or((StatusCode::NOT_FOUND, String::new()))
        });
        let provider = Self { server: serve_router(router).await, requests, pages };
        provider.publish(keys).await;
        provider
    }

    pub fn jwt(&self) -> Jwt {
        for_shop(Jwt::jwks(self.server.url("/keys")))
    }

    pub async fn publish(&self, keys: &[Value]) {
        self.answer("/keys", 200, json!({ "keys": keys })).await;
    }

    pub async fn answer(&self, path: &'static str, status: u16, body: impl ToString) {
        self.pages.lock().await.insert(path, (status.try_into().unwrap(), body.to_string()));
    }

    /// Nothing is answered while the guard lives.
    pub async fn stall(&self) -> MutexGuard<'_, Pages> {
        self.pages.lock().await
    }

    pub fn fetches(&self) -> usize {
        self.requests.lines().len()
    }
}

/// An Ed25519 key whose seed and id are made from one number.
pub struct Signer(pub u8);

impl Signer {
    fn key(&self) -> EncodingKey {
        const PKCS8_START: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
        EncodingKey::from_ed_der(&[PKCS8_START, &[self.0; 32]].concat())
    }

    pub fn jwk(&self) -> Value {
        let mut jwk = json!(Jwk::from_encoding_key(&self.key(), Algorithm::EdDSA).unwrap());
        jwk["kid"] = json!(self.0.to_string());
        jwk
    }

    pub fn token(&self) -> String {
        self.token_with(json!(self.0.to_string()), json!({}))
    }

    pub fn token_with(&self, kid: Value, changes: Value) -> String {
        sign(json!({ "alg": "EdDSA", "kid": kid }), changes, &self.key(), Algorithm::EdDSA)
    }
}

pub async fn skip(seconds: u64) {
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(seconds)).await;
    tokio::time::resume();
}
