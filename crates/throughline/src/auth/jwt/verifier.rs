//! From a token to a verdict.

use super::claims::{Fault, Life, Parsed, Rules};
use super::key::{Key, parse_algorithm};
use super::provider::Provider;
use super::{Jwt, Source};
use crate::Error;
use crate::auth::presented::CheckText;
use crate::auth::token::Judge;
use crate::auth::{Principal, Verdict};
use crate::extend::Mistake;
use jsonwebtoken::{Algorithm, AlgorithmFamily};
use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use std::sync::Arc;

/// How many signatures a token that names no key can have us check.
const MAX_CANDIDATES: usize = 8;

pub(in crate::auth) struct Verifier {
    source: Source,
    rules: Rules,
    algorithms: Vec<Algorithm>,
    /// By the token's digest, so that memory holds nothing that could be replayed.
    remembered: Cache<[u8; 32], Verified>,
    confirm: Option<Judge<Principal>>,
}

#[derive(Clone)]
struct Verified {
    principal: Principal,
    life: Life,
    key: Arc<Key>,
    kibibytes: u32,
}

enum Failure {
    Token(Fault),
    Provider(Error),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Token(fault)
    }
}

impl Verifier {
    pub(in crate::auth) fn new(jwt: Jwt) -> Result<Self, Vec<Mistake>> {
        let Jwt { source, rules, algorithms, cache_capacity, confirm, .. } = jwt;
        let mut mistakes = rules.mistakes();
        let source = match source {
            Ok(source) => source,
            Err(mistake) => return Err([vec![mistake], mistakes].concat()),
        };
        if let Source::Fetched(provider) = &source {
            mistakes.extend(provider.remote().mistake());
        }
        let algorithms = choose_algorithms(&source, algorithms, &mut mistakes);
        if !mistakes.is_empty() {
            return Err(mistakes);
        }
        let remembered = Cache::builder().max_capacity(cache_capacity).eviction_policy(EvictionPolicy::lru());
        let remembered = remembered.weigher(|_, verified: &Verified| verified.kibibytes).build();
        Ok(Self { source, rules, algorithms, remembered, confirm })
    }

    /// `None` if the keys were given outright.
    pub(in crate::auth) fn provider(&self) -> Option<&Arc<Provider>> {
        match &self.source {
            Source::Fetched(provider) => Some(provider),
            Source::Fixed(_) => None,
        }
    }

    /// An error means that the provider could not be reached.
    pub(in crate::auth) async fn verify(&self, token: &str) -> Result<Verdict, Error> {
        let verdict = self.recall_or_examine(token).await.and_then(|Verified { principal, life, .. }| {
            Ok(if life.is_current()? { Verdict::Valid(principal) } else { Verdict::Expired })
        });
        match (verdict, &self.confirm) {
            (Ok(Verdict::Valid(principal)), Some(confirm)) => confirm.ask(principal).await,
            (Ok(verdict), _) => Ok(verdict),
            (Err(Failure::Provider(error)), _) => Err(error),
            (Err(Failure::Token(fault)), _) => {
                tracing::debug!(target: "throughline", "a token is invalid: {fault}");
                Ok(Verdict::Invalid)
            }
        }
    }

    async fn recall_or_examine(&self, token: &str) -> Result<Verified, Failure> {
        let digest: [u8; 32] = Sha256::digest(token).into();
        if let Some(verified) = self.remembered.get(&digest) {
            if let Some(provider) = self.provider() {
                provider.keep_fresh().await;
            }
            if !verified.key.is_withdrawn() {
                return Ok(verified);
            }
            self.remembered.invalidate(&digest);
        }
        let verified = Box::pin(self.examine(token)).await?;
        self.remembered.insert(digest, verified.clone());
        Ok(verified)
    }

    /// The claims of a good token, or what is wrong with it. An error means that the provider could not be reached.
    #[cfg(feature = "oidc")]
    pub(in crate::auth) async fn claims(&self, text: &str) -> Result<Result<Map<String, Value>, Fault>, Error> {
        match self.authenticate(text).await {
            Ok((token, life, _)) => {
                Ok(life.is_current().and_then(|is| is.then_some(token.claims).ok_or("it has expired")))
            }
            Err(Failure::Token(fault)) => Ok(Err(fault)),
            Err(Failure::Provider(error)) => Err(error),
        }
    }

    /// Finds the name and the roles among `claims`.
    pub(in crate::auth) fn principal(&self, claims: Map<String, Value>) -> Result<Principal, Fault> {
        self.rules.principal(claims)
    }

    async fn examine(&self, text: &str) -> Result<Verified, Failure> {
        let (token, life, key) = self.authenticate(text).await?;
        Ok(Verified {
            principal: self.principal(token.claims)?,
            life,
            key,
            kibibytes: text.len().div_ceil(1024) as u32,
        })
    }

    /// The cheap checks come first, so that a garbled or foreign token costs no signature and no fetch.
    async fn authenticate<'t>(&self, text: &'t str) -> Result<(Parsed<'t>, Life, Arc<Key>), Failure> {
        let token = Parsed::new(text)?;
        if !self.algorithms.contains(&token.algorithm) {
            return Err("its algorithm is not allowed, or does not fit the key".into());
        }
        let life = self.rules.check(&token)?;
        let key = match &self.source {
            Source::Fixed(keys) => signer(keys, &token),
            Source::Fetched(provider) => fetched_signer(provider, &token).await.map_err(Failure::Provider)?,
        };
        Ok((token, life, key.ok_or("no known key signed it")?))
    }
}

impl CheckText for Verifier {
    fn check(&self, token: &str) -> impl Future<Output = Result<Verdict, Error>> {
        self.verify(token)
    }
}

fn signer(keys: &[Arc<Key>], token: &Parsed<'_>) -> Option<Arc<Key>> {
    keys.iter().filter(|key| key.fits(token)).take(MAX_CANDIDATES).find(|key| key.has_signed(token)).cloned()
}

async fn fetched_signer(provider: &Arc<Provider>, token: &Parsed<'_>) -> Result<Option<Arc<Key>>, Error> {
    let is_just_fetched = provider.keep_fresh().await;
    let known = provider.latest()?;
    let found = signer(&known.keys, token);
    let names_known_key = || token.key_id.is_some() && known.keys.iter().any(|key| key.id() == token.key_id.as_deref());
    if found.is_some() || names_known_key() {
        return Ok(found);
    }
    if !is_just_fetched {
        provider.look_for_new_keys().await;
    }
    let latest = provider.latest()?;
    match (!Arc::ptr_eq(&latest, &known)).then(|| signer(&latest.keys, token)).flatten() {
        Some(key) => Ok(Some(key)),
        // While the provider is down, an unknown key may well be its new one.
        None => provider.failure().map_or(Ok(None), Err),
    }
}

fn choose_algorithms(source: &Source, named: Option<Vec<String>>, mistakes: &mut Vec<Mistake>) -> Vec<Algorithm> {
    let possible: Vec<Algorithm> = match source {
        Source::Fixed(keys) => keys.iter().flat_map(|key| &key.algorithms).copied().collect(),
        Source::Fetched(_) => {
            let public = [AlgorithmFamily::Rsa, AlgorithmFamily::Ec, AlgorithmFamily::Ed];
            public.iter().flat_map(AlgorithmFamily::algorithms).copied().collect()
        }
    };
    let Some(named) = named else { return possible };
    let mut report = |cause| mistakes.push(Mistake::new(cause, format!("choose among {possible:?}")));
    if named.is_empty() {
        report("the list of algorithms is empty".to_owned());
    }
    let chosen = named.iter().filter_map(|name| {
        let algorithm = parse_algorithm(name).filter(|algorithm| possible.contains(algorithm));
        if algorithm.is_none() {
            report(format!("the algorithm {name:?} is not supported, or does not fit the key"));
        }
        algorithm
    });
    chosen.collect()
}
