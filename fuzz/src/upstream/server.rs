//! What the included files need of the gateway's `server`.

#[path = "../../../crates/throughline-gateway/src/server/hop.rs"]
pub(crate) mod hop;
