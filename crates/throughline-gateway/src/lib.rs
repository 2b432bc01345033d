//! The parts of the `throughline` binary. This is not a public API.

pub mod files;
pub mod proxy;
pub mod server;
