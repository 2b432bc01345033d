//! The gateway's tests. Each runs the real executable, and talks to it over sockets.

mod harness;
mod policy;
