//! A campus lost-and-found board.

fn main() {}
