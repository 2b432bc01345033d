//! One place for what cuts across an axum service's handlers: who may enter, which headers leave, what an error looks
//! like, what shape a body has.
//!
//! A handler's value, and any error, is held back until the last hook has run. Handlers, extractors and tower layers
//! stay what they are, and the result is an [`axum::Router`].
//!
//! ```
//! use axum::http::StatusCode;
//! use throughline::{Envelope, Flow, IntoHook, Pipeline, Problem, Reply, Route, pre_handle};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let closed = pre_handle(|_| Ok(Flow::respond(Problem::new(StatusCode::FORBIDDEN, "staff only"))));
//!
//! let app = Pipeline::new()
//!     .route(Route::get("/hello", async || Reply("world")))
//!     .route(Route::get("/admin/report", async || Reply(42)))
//!     .with(closed.on("/admin/**"))
//!     .with(Envelope::new())
//!     .build()?;
//!
//! println!("{}", app.explain());
//! let router: axum::Router = app.into_router();
//! # use tower::ServiceExt;
//! # let response = router.oneshot(axum::http::Request::get("/hello").body(String::new())?).await?;
//! # let body = axum::body::to_bytes(response.into_body(), 100).await?;
//! // GET /hello
//! assert_eq!(body, r#"{"code":200,"msg":"","data":"world"}"#);
//! # Ok(()) }
//! ```
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | declare routes | [`Pipeline`], [`Controller`], [`Route`] |
//! | run code around handlers | [`Interceptor`], [`pre_handle`], [`post_handle`], [`after_completion`] |
//! | use a tower layer | [`filter`] |
//! | choose where and when a hook runs | [`IntoHook`], [`Selector`], [`App::explain`] |
//! | read and send values | [`Input`], [`Reply`], [`Format`] |
//! | change values on their way | [`advice`], [`input_advice`], [`request_bytes`], [`response_bytes`] |
//! | fail | [`Error`], [`Problem`], [`on_error`] |
//! | give every body one shape | [`Envelope`], [`Verbatim`] |
//! | write a hook like the built-in ones | [`extend`] |

// The core.
mod error;
mod exchange;
mod format;
mod hook;
mod pipeline;
mod select;
mod wire;

pub use error::{Code, Error, Problem, on_error};
pub use exchange::{Attributes, Draft, Exchange, Outcome, RouteInfo};
pub use format::{AnyValue, Format, Input, Reply, Verbatim};
#[cfg(feature = "validate")]
pub use format::{Valid, validate_replies};
pub use hook::{
    Flow, Hook, Interceptor, IntoHook, advice, after_completion, filter, input_advice, post_handle, pre_handle,
    request_bytes, response_bytes,
};
pub use pipeline::{App, BuildError, Controller, Pipeline, Route};
pub use select::Selector;

/// What the built-in hooks are made of, for writing more like them. Start at [`Hook`].
pub mod extend {
    pub use crate::error::Catch;
    pub use crate::headers::read_text_file;
    pub use crate::hook::{Claim, Edge, Encoder, Next, Observer, Phase, Review, Stage, Step};
    pub use crate::pipeline::Mistake;
}

/// The order of hooks as data, from [`App::explain`].
pub mod explain {
    pub use crate::pipeline::{ExplainedHook, ExplainedRoute, Explanation};
}

// Features, which use only what the core exports above, and `wire`.
pub mod auth;
mod cookies;
mod cors;
mod envelope;
mod headers;
#[cfg(feature = "inspector")]
pub mod inspect;
mod observe;
#[cfg(feature = "openapi")]
pub mod openapi;
pub mod session;
#[cfg(feature = "views")]
pub mod view;

pub use cookies::{Cookies, SameSite, SetCookie};
pub use cors::Cors;
pub use envelope::Envelope;
pub use headers::Headers;
#[cfg(feature = "metrics")]
pub use observe::Metrics;
pub use observe::{AccessLog, RequestId};
