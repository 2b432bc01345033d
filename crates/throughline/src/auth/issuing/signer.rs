//! The key that signs access tokens.

use crate::Error;
use crate::auth::Jwt;
use crate::auth::presented::MAX_LENGTH;
use crate::wire::charset;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
// Named outright: the process's default panics if another crate turns a second back end on.
use jsonwebtoken::crypto::aws_lc::DEFAULT_PROVIDER as CRYPTO;
use jsonwebtoken::jwk::EllipticCurve;
use jsonwebtoken::{Algorithm, EncodingKey};
use serde_json::{Value, json};

/// RFC 7518 asks for a secret as long as the hash.
const MIN_SECRET_LENGTH: usize = 32;

pub(super) struct Signer {
    /// `None` for a secret that is too short, which `verifier` reports from `build()`.
    key: Option<EncodingKey>,
    algorithm: Algorithm,
    verifier: Jwt,
}

impl Signer {
    pub(super) fn from_secret(secret: &[u8]) -> Self {
        let key = EncodingKey::from_secret(secret).ok().filter(|_| secret.len() >= MIN_SECRET_LENGTH);
        Self { key, algorithm: Algorithm::HS256, verifier: Jwt::secret(secret).algorithms(["HS256"]) }
    }

    pub(super) fn from_pem(pem: &[u8]) -> Result<Self, Error> {
        let pem = tidy(pem).unwrap_or_default();
        let readers = [
            (Algorithm::RS256, EncodingKey::from_rsa_pem as fn(&[u8]) -> _),
            (Algorithm::ES256, EncodingKey::from_ec_pem),
            (Algorithm::ES384, EncodingKey::from_ec_pem),
            (Algorithm::EdDSA, EncodingKey::from_ed_pem),
        ];
        let signer = readers.into_iter().find_map(|(algorithm, read)| {
            let key = read(pem.as_bytes()).ok()?;
            let verifier = Jwt::public_key(public_half(&key, algorithm)?.to_string());
            Some(Self { key: Some(key), algorithm, verifier })
        });
        Ok(signer.ok_or(
            "the key for signing tokens is not an unencrypted RSA (2048 bits or more), P-256, P-384 or Ed25519 private \
             key in PEM form: give the text that `openssl pkey -in private.pem` prints",
        )?)
    }

    pub(super) fn verifier(&self) -> Jwt {
        self.verifier.clone()
    }

    pub(super) fn sign(&self, claims: &Value) -> Result<String, Error> {
        let key = self.key.as_ref().ok_or("the secret for signing tokens is too short: it needs 32 bytes")?;
        let header = json!({ "alg": self.algorithm, "typ": "JWT" });
        let message = format!("{}.{}", BASE64.encode(header.to_string()), BASE64.encode(claims.to_string()));
        let signature = (CRYPTO.signer_factory)(&self.algorithm, key)?.try_sign(message.as_bytes())?;
        let token = format!("{message}.{}", BASE64.encode(signature));
        if token.len() > MAX_LENGTH {
            return Err(format!("the principal's roles and claims make a token longer than {MAX_LENGTH} bytes").into());
        }
        Ok(token)
    }
}

/// The private key's block, however an editor or an environment file has kept it.
fn tidy(pem: &[u8]) -> Option<String> {
    let text = charset::decode(pem, Some(encoding_rs::WINDOWS_1252)).ok()?.replace("\\r", "").replace("\\n", "\n");
    let mut blocks = text.split("-----BEGIN ").filter_map(|block| block.split_once("-----"));
    let (label, rest) = blocks.find(|(label, _)| label.ends_with("PRIVATE KEY"))?;
    let body: String = rest.split_once("-----END ")?.0.split_whitespace().collect();
    Some(format!("-----BEGIN {label}-----\n{body}\n-----END {label}-----\n"))
}

/// As a JWK. `None` if the key is not one for this algorithm.
fn public_half(key: &EncodingKey, algorithm: Algorithm) -> Option<Value> {
    let (utils, der) = (&CRYPTO.key_utils, key.as_bytes());
    Some(match algorithm {
        Algorithm::RS256 => {
            let (n, e) = (utils.rsa_pub_components_from_private_key)(der).ok()?;
            json!({ "kty": "RSA", "alg": algorithm, "n": BASE64.encode(n), "e": BASE64.encode(e) })
        }
        Algorithm::EdDSA => {
            let x = (utils.ed_pub_components_from_private_key)(der, &EllipticCurve::Ed25519).ok()?;
            json!({ "kty": "OKP", "crv": "Ed25519", "x": BASE64.encode(x) })
        }
        _ => {
            let (curve, x, y) = (utils.ec_pub_components_from_private_key)(der, algorithm).ok()?;
            json!({ "kty": "EC", "crv": curve, "x": BASE64.encode(x), "y": BASE64.encode(y) })
        }
    })
}
