use super::{Principal, Scheme, explain, findings};
use crate::extend::Stage;
use crate::{Error, Exchange, Flow, Hook, Interceptor, IntoHook};

/// A way of your own to tell who is asking. [`credential`] makes a hook of it.
pub trait Credential: Send + Sync + 'static {
    /// Where the credential travels. It is asked for once.
    fn scheme(&self) -> Scheme;

    /// Checks the request's credential. It is skipped if an earlier one has settled who is asking.
    ///
    /// An error means that the check could not be made. Routes that need a principal then answer with the
    /// [`Problem`](crate::Problem) in it, or else with 503.
    fn verify(&self, exchange: &Exchange) -> impl Future<Output = Result<Verdict, Error>> + Send;
}

/// What a check of a credential found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It belongs to this principal.
    Valid(Principal),
    /// The request has none.
    Missing,
    /// It is garbled, unknown or wrong.
    Invalid,
    /// It was good once.
    Expired,
}

impl From<Principal> for Verdict {
    fn from(principal: Principal) -> Self {
        Self::Valid(principal)
    }
}

/// The result of a look-up: `None` is [`Invalid`](Verdict::Invalid).
impl From<Option<Principal>> for Verdict {
    fn from(principal: Option<Principal>) -> Self {
        principal.map_or(Self::Invalid, Self::Valid)
    }
}

/// Makes a hook of a [`Credential`], in the place and with the precautions of the built-in ones.
pub fn credential(credential: impl Credential) -> Hook {
    let scheme = credential.scheme();
    let hook = Check { credential, scheme: scheme.clone() }.named("credential").stage(Stage::Identity).grants_entry();
    scheme.mistakes().fold(hook, Hook::mistake).detail(scheme.to_string()).setting(scheme).on_build(explain::note_entry)
}

struct Check<C> {
    credential: C,
    scheme: Scheme,
}

impl<C: Credential> Interceptor for Check<C> {
    async fn pre_handle(&self, exchange: &mut Exchange) -> Result<Flow, Error> {
        if !findings::is_settled(&self.scheme, exchange.attributes()) {
            let verdict = self.credential.verify(exchange).await;
            self.scheme.record(exchange.attributes(), verdict);
        }
        Ok(Flow::Continue)
    }
}
