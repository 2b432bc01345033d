//! What hooks see of one request and its response.

mod attributes;
mod context;
mod draft;
mod link;
mod observers;
mod outcome;
pub(crate) mod precedence;
mod route_info;

pub use attributes::Attributes;
pub(crate) use context::Context;
pub(crate) use draft::Content;
pub use draft::Draft;
pub(crate) use link::{Lender, Link, Loan};
pub(crate) use observers::Turn;
pub(crate) use outcome::Ending;
pub use outcome::Outcome;
pub use route_info::RouteInfo;
pub(crate) use route_info::Tag;

use crate::Error;
use crate::explain::ExplainedRoute;
use crate::format::{Offer, held};
use crate::hook::{Action, Phase};
use axum::body::Bytes;
use axum::http::{Extensions, HeaderMap, HeaderValue, Method, Uri, Version, header, request};
use observers::Observers;
use percent_encoding::percent_decode_str;
use precedence::Defaults;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use tracing::Span;

/// One request, as every hook sees it from its arrival until its response has been sent.
pub struct Exchange {
    pub(crate) request: request::Parts,
    attributes: Attributes,
    pub(crate) defaults: Option<Box<Defaults>>,
    /// Which of the route's offers the client accepts.
    pub(crate) offer: Option<usize>,
    /// The `Accept` that it was chosen by.
    negotiated: Option<HeaderValue>,
    /// The hooks before this position are owed a `post_handle`.
    pub(crate) open: usize,
    /// The hooks before this position are owed an `after_completion`.
    pub(crate) entered: usize,
    pub(crate) outcome: Outcome,
    observers: Option<Box<Observers>>,
}

impl Exchange {
    /// The request's method.
    pub fn method(&self) -> &Method {
        &self.request.method
    }

    /// The request's URI.
    pub fn uri(&self) -> &Uri {
        &self.request.uri
    }

    /// The path as it was sent: not decoded, and with the pipeline's prefix. `Router::nest` takes its own part off.
    pub fn path(&self) -> &str {
        self.request.uri.path()
    }

    /// The value of the route's `{name}` or `{*name}`, percent-decoded. `None` if there is none, or it is not UTF-8.
    pub fn path_param(&self, name: &str) -> Option<Cow<'_, str>> {
        let mut rest = self.path();
        for piece in self.route().template()?.split('/') {
            let (segment, after) = rest.split_once('/').unwrap_or((rest, ""));
            let param = piece.strip_suffix('}').and_then(|piece| piece.rsplit_once('{'));
            let value = match param {
                Some((start, found)) if found == name => segment.get(start.len()..),
                Some((start, found)) if found.strip_prefix('*') == Some(name) => rest.get(start.len()..),
                _ => None,
            };
            if let Some(value) = value {
                return percent_decode_str(value).decode_utf8().ok();
            }
            rest = after;
        }
        None
    }

    /// The query as it was sent, without the `?`.
    pub fn query(&self) -> Option<&str> {
        self.request.uri.query()
    }

    /// The request's HTTP version.
    pub fn version(&self) -> Version {
        self.request.version
    }

    /// The request's headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.request.headers
    }

    /// The request's headers, to change for later hooks and the handler.
    pub fn headers_mut(&mut self) -> &mut HeaderMap {
        &mut self.request.headers
    }

    /// What the server and tower layers attached to the request, such as [`ConnectInfo`](axum::extract::ConnectInfo).
    ///
    /// The router's own entries may be gone once the handler has run; [`route`](Self::route) has the template.
    pub fn extensions(&self) -> &Extensions {
        &self.request.extensions
    }

    /// The request's extensions, to add to for a handler's [`Extension`](axum::Extension) extractor.
    pub fn extensions_mut(&mut self) -> &mut Extensions {
        &mut self.request.extensions
    }

    /// Typed values that this request's hooks and handler share.
    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    /// The route that the request reached.
    pub fn route(&self) -> &RouteInfo {
        &self.context().plan().route
    }

    /// Default headers for the response, whatever it turns out to be. A handler's own header of the same name wins.
    ///
    /// They stay when a failure replaces the response.
    pub fn response_headers_mut(&mut self) -> &mut HeaderMap {
        &mut self.defaults.get_or_insert_default().pending
    }

    /// The bytes that [`Input`](crate::Input) read, once it has. Other bodies are streamed and not kept.
    pub fn request_body(&self) -> Option<&Bytes> {
        self.context().outermost().request_body.get()
    }

    /// The type that negotiation chose, such as `text/html`. `None` if the route declares none, or none fits.
    pub fn media_type(&self) -> Option<&str> {
        self.chosen_offer().map(|offer| offer.essence.as_str())
    }

    /// The id for the log and the envelope's `$request_id`, if a hook has set one.
    pub fn request_id(&self) -> Option<&str> {
        self.context().request_id()
    }

    /// The same id, to put in a header.
    pub fn request_id_value(&self) -> Option<&HeaderValue> {
        self.context().outermost().request_id.get()
    }

    /// Gives the request its id. The first one stays.
    pub fn set_request_id(&mut self, id: HeaderValue) {
        let _ = self.context().outermost().request_id.set(id);
    }

    /// Runs the later hooks, the handler and the response's body inside `span`. The first one stays.
    pub fn set_span(&mut self, span: Span) {
        let _ = self.context().span.set(span);
    }

    /// The [settings](crate::Hook::setting) of type `T` of the hooks that select this request, in order.
    pub fn settings<T: 'static>(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.context().hooks().flat_map(|hook| hook.settings())
    }

    /// The hooks that select this request, and those that do not. It knows neither the route's place nor its notes.
    pub fn explain(&self) -> ExplainedRoute {
        ExplainedRoute::selected(&self.context().target.plan, &self.context().selection)
    }

    pub(crate) fn new(request: request::Parts, context: Arc<Context>) -> Box<Self> {
        let (offer, negotiated) = ((!context.plan().offers.is_empty()).then_some(0), None);
        let (attributes, outcome) = (Attributes(context), Outcome::UNFINISHED);
        let (defaults, observers) = (None, None);
        let mut this = Box::new(Self {
            request,
            attributes,
            defaults,
            offer,
            negotiated,
            open: 0,
            entered: 0,
            outcome,
            observers,
        });
        this.negotiate();
        if this.context().selection.chain.is_observed {
            this.start_observers();
        }
        this
    }

    /// Chooses among the route's offers, again only if a hook has changed `Accept`.
    pub(crate) fn negotiate(&mut self) {
        let plan = self.attributes.0.plan();
        if !plan.offers.is_empty() && self.request.headers.get(header::ACCEPT) != self.negotiated.as_ref() {
            self.negotiated = self.request.headers.get(header::ACCEPT).cloned();
            self.offer = plan.negotiate(&self.request.headers);
        }
    }

    /// Goes on with the request that a filter passed on, unless that would escape a hook.
    pub(crate) fn take_over(&mut self, request: request::Parts) -> Result<(), Error> {
        let (context, is_same) = (self.context(), request.method == self.method() && request.uri.path() == self.path());
        if !is_same && !context.plan().covers(&context.selection, &request.method, request.uri.path()) {
            return Err(
                "a filter changed the method or path to one that other hooks select; put it around the router".into()
            );
        }
        self.request = request;
        Ok(())
    }

    pub(crate) fn context(&self) -> &Arc<Context> {
        &self.attributes.0
    }

    /// Records that the hook at this position let the request pass.
    pub(crate) fn passed(&mut self, position: usize) {
        self.open = position + 1;
        self.entered = self.entered.max(self.open);
    }

    /// Puts the default headers under those of a new draft.
    pub(crate) fn apply_defaults(&mut self, draft: &mut Draft) {
        let Some(defaults) = &mut self.defaults else { return };
        defaults.apply(&mut draft.head.headers);
        // A default type was meant for the handler's value.
        if draft.problem().is_some() {
            draft.head.headers.remove(header::CONTENT_TYPE);
        }
    }

    /// Adds the default headers that were set since the draft was made.
    #[inline]
    pub(crate) fn apply_pending_defaults(&mut self, draft: &mut Draft) {
        if let Some(defaults) = &mut self.defaults {
            defaults.apply_pending(&mut draft.head.headers);
        }
    }

    pub(crate) fn chosen_offer(&self) -> Option<&Offer> {
        self.context().plan().offers.get(self.offer?)
    }
}

/// Dropping is the one thing that happens exactly once, however a request ends.
impl Drop for Exchange {
    fn drop(&mut self) {
        let context = self.context();
        for hook in context.hooks().take(self.entered).rev() {
            let panic = context.guard_quietly(hook, || match &hook.action {
                Action::Edge(edge) => edge.after_completion(self, &self.outcome),
                Action::Interceptor(interceptor) => interceptor.after(self, &self.outcome),
                _ => {}
            });
            if matches!(hook.action, Action::Edge(_) | Action::Interceptor(_)) {
                self.report(Phase::Completion.of(hook), None, panic.as_ref());
            }
        }
        self.tell_observers(|observer| observer.on_end(self, &self.outcome));
        held::recycle(std::mem::take(&mut self.request.headers));
    }
}

/// Shows no header and no query, which may hold secrets.
impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange").field("method", self.method()).field("path", &self.path()).finish_non_exhaustive()
    }
}
