use super::signer::Signer;
use crate::Error;
use crate::auth::token::Judge;
use crate::auth::{Principal, Verdict};
use crate::session::store::AnyStore;
use crate::session::{Lifetime, MemoryStore, Store};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Issues short-lived access tokens, and refresh tokens that are each good once. Needs the feature `jwt`.
///
/// An access token is a JWT. The refresh tokens that follow from one login are a family, which is one record in a
/// [`Store`]. Clones share the store; set everything before cloning, or taking the credential or an endpoint.
///
/// ```
/// use axum::extract::State;
/// use throughline::auth::{Access, Principal, TokenPair, Tokens};
/// use throughline::{Error, IntoHook, Pipeline, Route};
///
/// async fn login(State(tokens): State<Tokens>) -> Result<TokenPair, Error> {
///     // After checking a password:
///     tokens.issue(Principal::new("ada").with_roles(["clerk"])).await
/// }
///
/// # let secret = [7; 32];
/// let tokens = Tokens::secret(secret, "https://shop.example", "shop");
/// let app = Pipeline::with_state(tokens.clone())
///     .route(Route::post("/oauth/login", login))
///     .route(Route::post("/oauth/token", tokens.refresh_endpoint()))
///     .route(Route::post("/oauth/revoke", tokens.revocation_endpoint()))
///     .with(tokens.jwt())
///     .with(Access::authenticated().except("/oauth/**"))
///     .build()?;
/// # Ok::<_, throughline::BuildError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Tokens {
    pub(super) signer: Arc<Signer>,
    pub(super) issuer: Arc<str>,
    pub(super) audience: Arc<str>,
    pub(super) store: Arc<dyn AnyStore>,
    pub(super) access_lifetime: Duration,
    pub(super) refresh_lifetime: Lifetime,
    pub(super) grace: Duration,
    pub(super) on_refresh: Option<Judge<Principal>>,
    pub(super) checks_revocation: bool,
}

impl Tokens {
    /// Signs with HS256 and a secret of at least 32 random bytes. `issuer` and `audience` become `iss` and `aud`.
    pub fn secret(secret: impl AsRef<[u8]>, issuer: impl AsRef<str>, audience: impl AsRef<str>) -> Self {
        Self::new(Signer::from_secret(secret.as_ref()), issuer.as_ref(), audience.as_ref())
    }

    /// Signs with an RSA, P-256, P-384 or Ed25519 key in PEM, so that other services need only its public half.
    pub fn private_key(
        pem: impl AsRef<[u8]>,
        issuer: impl AsRef<str>,
        audience: impl AsRef<str>,
    ) -> Result<Self, Error> {
        Ok(Self::new(Signer::from_pem(pem.as_ref())?, issuer.as_ref(), audience.as_ref()))
    }

    /// Keeps the families in `store`, rather than in a [`MemoryStore`] of their own.
    pub fn store(self, store: impl Store) -> Self {
        Self { store: Arc::new(store), ..self }
    }

    /// Sets how long an access token is good, in whole seconds. The default is 15 minutes.
    pub fn access_lifetime(self, access_lifetime: Duration) -> Self {
        Self { access_lifetime, ..self }
    }

    /// Ends a family that has gone unused for `idle`, or began `absolute` ago. The defaults are 14 and 90 days.
    pub fn refresh_lifetime(self, idle: Duration, absolute: Duration) -> Self {
        Self { refresh_lifetime: Lifetime::new(idle, absolute), ..self }
    }

    /// Sets how long a used refresh token still gives its successor, for a second tab or a retry. The default is 30 s.
    pub fn grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
    }

    /// Asks the application at each refresh, giving it the principal that signed in.
    ///
    /// Return the principal with today's roles, or `None` to end the family. An error leaves the token unspent.
    pub fn on_refresh<F, V>(self, ask: impl Fn(Principal) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<V, Error>> + Send + 'static,
        V: Into<Verdict>,
    {
        Self { on_refresh: Some(Judge::new(ask)), ..self }
    }

    /// Makes [`jwt`](Self::jwt) refuse an access token whose family has ended, at one read of the store a request.
    pub fn check_revocation(self) -> Self {
        Self { checks_revocation: true, ..self }
    }

    fn new(signer: Signer, issuer: &str, audience: &str) -> Self {
        Self {
            signer: Arc::new(signer),
            issuer: issuer.into(),
            audience: audience.into(),
            store: Arc::new(MemoryStore::new()),
            access_lifetime: Duration::from_secs(15 * 60),
            refresh_lifetime: Lifetime::new(14 * DAY, 90 * DAY),
            grace: Duration::from_secs(30),
            on_refresh: None,
            checks_revocation: false,
        }
    }
}

impl fmt::Debug for Tokens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tokens").field("issuer", &self.issuer).field("audience", &self.audience).finish_non_exhaustive()
    }
}
