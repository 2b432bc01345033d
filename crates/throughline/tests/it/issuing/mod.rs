//! Issued tokens.
