//! Plain HTTP helpers that know nothing of the pipeline, for the core and the features alike.

pub(crate) mod accept;
pub(crate) mod body;
pub(crate) mod charset;
pub(crate) mod media;
