//! Credentials and access rules.
