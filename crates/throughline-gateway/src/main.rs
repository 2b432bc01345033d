//! The `throughline` gateway.

fn main() {}
