//! OpenID Connect login.
