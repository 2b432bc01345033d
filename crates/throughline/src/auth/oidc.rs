//! Login with OpenID Connect.
