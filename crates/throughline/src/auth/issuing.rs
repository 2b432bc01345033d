//! Issues access tokens and refresh tokens.
