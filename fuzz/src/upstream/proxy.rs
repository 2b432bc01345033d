//! What the included files need of the gateway's `proxy`.

use axum::BoxError;
use std::io;

pub(crate) enum Failure {
    Lost,
    Malformed(BoxError),
}

impl From<io::Error> for Failure {
    fn from(_: io::Error) -> Self {
        Self::Lost
    }
}
