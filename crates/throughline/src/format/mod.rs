//! Values in and out: `Reply`, `Input`, and the formats between them and bytes.

#[cfg(feature = "cbor")]
mod cbor;
mod custom;
mod form;
pub(crate) mod held;
mod input;
mod json;
mod registry;
mod reply;
#[cfg(feature = "validate")]
mod valid;
mod value;
#[cfg(feature = "xml")]
mod xml;

pub use custom::Format;
pub use input::Input;
pub(crate) use input::read_body;
pub(crate) use registry::{Codec, Formats, Offer};
pub(crate) use reply::VerbatimMark;
pub use reply::{Reply, Verbatim};
#[cfg(feature = "validate")]
pub use valid::{Valid, validate_replies};
pub use value::AnyValue;
