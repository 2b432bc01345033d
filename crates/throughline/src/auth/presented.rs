//! Finds the text that a request presents under a scheme, for the built-in credentials to check.

use super::{Credential, Scheme, SchemeKind, Verdict, credential};
use crate::{Cookies, Error, Exchange, Hook};
use axum::http::{HeaderMap, HeaderValue};
use smallvec::SmallVec;
use std::borrow::Cow;

/// Room for a token that lists a few hundred groups.
pub(super) const MAX_LENGTH: usize = 16 * 1024;
/// A cookie comes once for each path and domain that it was set for.
const MAX_COOKIES: usize = 4;

/// Checks text that is not empty and at most `MAX_LENGTH` long.
pub(super) trait CheckText: Send + Sync + 'static {
    fn check(&self, text: &str) -> impl Future<Output = Result<Verdict, Error>> + Send;
}

pub(super) fn hook(name: &str, scheme: Scheme, checker: impl CheckText) -> Hook {
    credential::named(name, Presented { scheme, checker })
}

struct Presented<C> {
    scheme: Scheme,
    checker: C,
}

impl<C: CheckText> Credential for Presented<C> {
    fn scheme(&self) -> Scheme {
        self.scheme.clone()
    }

    async fn verify(&self, exchange: &Exchange) -> Result<Verdict, Error> {
        let Some(texts) = find(&self.scheme, exchange.headers()) else { return Ok(Verdict::Invalid) };
        let mut verdict = Verdict::Missing;
        for text in texts {
            let is_plausible = text.len() <= MAX_LENGTH && !text.bytes().any(|byte| byte.is_ascii_control());
            // On the heap, so that a request with no credential pays for a small future only.
            match if is_plausible { Box::pin(self.checker.check(&text)).await? } else { Verdict::Invalid } {
                valid @ Verdict::Valid(_) => return Ok(valid),
                failure if verdict != Verdict::Expired => verdict = failure,
                _ => {}
            }
        }
        Ok(verdict)
    }
}

/// The texts to try. `None` if the request is garbled.
fn find<'a>(scheme: &Scheme, headers: &'a HeaderMap) -> Option<SmallVec<[Cow<'a, str>; 1]>> {
    if scheme.kind() == SchemeKind::Cookie {
        return Some(Cookies::find(headers, scheme.name()).filter(|text| !text.is_empty()).take(MAX_COOKIES).collect());
    }
    let lines = headers.get_all(scheme.header_name()?).into_iter().map(HeaderValue::as_bytes);
    let texts = lines.filter_map(|line| match scheme.kind() {
        SchemeKind::Authorization => after_word(line, scheme.name()),
        // Clients that were written for `Authorization` keep the word in any header.
        _ => after_word(line, "Bearer").or(Some(line.trim_ascii())),
    });
    let mut texts = texts.filter(|text| !text.is_empty());
    match (texts.next(), texts.next()) {
        (None, _) => Some(SmallVec::new()),
        (Some(text), None) => Some([str::from_utf8(text).ok()?.into()].into()),
        // Whatever reads the request after us might pick the other.
        (Some(_), Some(_)) => None,
    }
}

fn after_word<'a>(line: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let (start, rest) = line.split_at_checked(word.len())?;
    let is_whole = rest.first().is_none_or(u8::is_ascii_whitespace);
    (is_whole && start.eq_ignore_ascii_case(word.as_bytes())).then(|| rest.trim_ascii())
}
