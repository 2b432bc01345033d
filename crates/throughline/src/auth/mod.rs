//! Who is asking, and who may enter.
//!
//! Credentials only establish a [`Principal`]. [`Access`] rules and the `Principal` extractor alone refuse, so a stale
//! token on a public route is simply anonymous.

mod access;
mod credential;
mod explain;
mod findings;
mod principal;
mod refusal;
mod scheme;

pub use access::Access;
pub use credential::{Credential, Verdict, credential};
pub use principal::Principal;
pub use refusal::{Reason, Refusal};
pub use scheme::{Scheme, SchemeKind};

#[cfg(feature = "jwt")]
mod issuing;
mod login_page;
#[cfg(feature = "oidc")]
mod oidc;

#[cfg(feature = "jwt")]
#[allow(unused_imports)]
pub use issuing::*;
#[allow(unused_imports)]
pub use login_page::*;
#[cfg(feature = "oidc")]
#[allow(unused_imports)]
pub use oidc::*;
