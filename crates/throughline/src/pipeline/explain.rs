use super::dispatch::Fallback;
use super::plan::{Registered, Step};
use super::routing::Destination;
use super::{Mistake, Plan, Selection, skipped};
use crate::RouteInfo;
use crate::hook::{Action, Part, Stage};
use crate::select::Scope;
use axum::http::Method;
use serde::ser::{Serialize, SerializeStruct, Serializer};
use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

/// Every route's hooks, in order. `Display` gives it as text, and `Serialize` as data.
///
/// ```
/// use throughline::{Envelope, Pipeline, Reply, Route};
///
/// let app = Pipeline::new().route(Route::get("/", async || Reply(1))).with(Envelope::new()).build()?;
/// println!("{}", app.explain());
///
/// let route = app.explain().request(&axum::http::Method::GET, "/");
/// assert_eq!(route.hooks().map(|hook| hook.name()).collect::<Vec<_>>(), ["Envelope"]);
/// # Ok::<_, throughline::BuildError>(())
/// ```
#[derive(Clone, serde::Serialize)]
pub struct Explanation {
    prefix: String,
    pub(crate) routes: Vec<ExplainedRoute>,
    pub(crate) warnings: Vec<Mistake>,
    #[serde(skip)]
    paths: matchit::Router<Destination>,
    #[serde(skip)]
    fallback: Fallback,
}

impl Explanation {
    /// The pipeline's prefix, or an empty string.
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// The declared routes, then one entry for each taken router, then one for requests that match nothing.
    pub fn routes(&self) -> impl Iterator<Item = &ExplainedRoute> {
        self.routes.iter()
    }

    /// What is allowed but probably not meant, such as a selector that matches no route.
    pub fn warnings(&self) -> impl Iterator<Item = &Mistake> {
        self.warnings.iter()
    }

    /// The route that one request would reach, with just the hooks that would run. `path` includes the prefix.
    ///
    /// A taken router cannot be looked into, so its paths are explained as those of a fallback are.
    pub fn request(&self, method: &Method, path: &str) -> ExplainedRoute {
        let path = path.split('?').next().unwrap_or(path);
        let plan = match self.paths.at(path).map(|found| found.value) {
            Ok(Destination::Routes(routes)) => &routes.target(method).plan,
            Ok(Destination::Mount(plan)) => plan,
            Err(_) => &self.fallback.target(path).plan,
        };
        let row = self.routes.iter().find(|row| Arc::ptr_eq(&row.plan, plan));
        let row = row.cloned().unwrap_or_else(|| ExplainedRoute::unmatched(plan));
        // A note speaks of all of a route's requests, so it may be untrue of this one.
        ExplainedRoute { selection: Some(plan.select(method, path)), notes: Vec::new(), ..row }
    }

    pub(super) fn new(
        prefix: &str,
        routes: Vec<ExplainedRoute>,
        paths: matchit::Router<Destination>,
        fallback: Fallback,
    ) -> Self {
        Self { prefix: prefix.to_owned(), routes, warnings: Vec::new(), paths, fallback }
    }
}

/// One route in an [`Explanation`].
#[derive(Clone)]
pub struct ExplainedRoute {
    plan: Arc<Plan>,
    /// `None` for requests that match nothing.
    place: Option<String>,
    is_taken: bool,
    /// Present when one request is explained.
    selection: Option<Selection>,
    pub(crate) notes: Vec<String>,
}

impl ExplainedRoute {
    /// The route's method, template, controller and tags.
    pub fn route(&self) -> &RouteInfo {
        &self.plan.route
    }

    /// A heading, such as `GET /users/{id}`.
    pub fn title(&self) -> String {
        match (self.route().template(), &self.place) {
            (Some(template), _) => format!("{} {template}", self.route().method().map_or("*", Method::as_str)),
            (None, Some(_)) if self.is_taken => "routes of an axum Router".to_owned(),
            (None, Some(_)) => "fallback".to_owned(),
            (None, None) => "no route".to_owned(),
        }
    }

    /// The `file:line` that declared the route. `None` for requests that match nothing.
    pub fn place(&self) -> Option<&str> {
        self.place.as_deref()
    }

    /// The media types that the route negotiates among.
    pub fn produces(&self) -> impl Iterator<Item = &str> {
        self.plan.offers.iter().map(|offer| offer.essence.as_str())
    }

    /// The hooks, in the order that a request meets them.
    pub fn hooks(&self) -> impl Iterator<Item = ExplainedHook<'_>> {
        self.steps().map(|step| ExplainedHook {
            part: &step.hook.part,
            conditions: if self.selection.is_some() { &[] } else { &step.conditions },
        })
    }

    /// The hooks of the route, its controller and its pipeline that do not apply, each with the reason in words.
    pub fn skipped(&self) -> impl Iterator<Item = (ExplainedHook<'_>, String)> {
        let steps: Vec<_> = self.steps().collect();
        let applied: HashSet<_> = steps.iter().map(|step| Arc::as_ptr(&step.hook).addr()).collect();
        let skipped = self.plan.candidates.iter().filter(move |hook| !applied.contains(&Arc::as_ptr(hook).addr()));
        skipped.map(move |hook| (ExplainedHook::new(&hook.part), skipped::reason(&self.plan, &steps, hook)))
    }

    /// What hooks had to say of this route.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    pub(super) fn served(plan: &Arc<Plan>, place: &str) -> Self {
        Self { place: Some(place.to_owned()), ..Self::unmatched(plan) }
    }

    pub(super) fn taken(plan: &Arc<Plan>, place: &str) -> Self {
        Self { is_taken: true, ..Self::served(plan, place) }
    }

    pub(super) fn unmatched(plan: &Arc<Plan>) -> Self {
        Self { plan: plan.clone(), place: None, is_taken: false, selection: None, notes: Vec::new() }
    }

    pub(crate) fn selected(plan: &Arc<Plan>, selection: &Selection) -> Self {
        Self { selection: Some(selection.clone()), ..Self::unmatched(plan) }
    }

    fn steps(&self) -> impl Iterator<Item = &Step> {
        let is_in = |step: &Step, only: &Selection| only.chain.hooks.iter().any(|hook| Arc::ptr_eq(hook, &step.hook));
        self.plan.steps.iter().filter(move |step| self.selection.as_ref().is_none_or(|only| is_in(step, only)))
    }

    pub(super) fn is_served(&self) -> bool {
        self.place.is_some()
    }

    pub(super) fn has(&self, hook: &Arc<Registered>) -> bool {
        self.plan.steps.iter().any(|step| Arc::ptr_eq(&step.hook, hook))
    }

    pub(super) fn has_named(&self, name: &str) -> bool {
        let mut parts = self.plan.steps.iter().map(|step| &step.hook.part);
        parts.any(|part| part.is_named(name) || part.former_names.iter().any(|former| former == name))
    }
}

/// One hook of an [`ExplainedRoute`]. Two are equal if they are the same hook, on whichever route.
#[derive(Clone, Copy)]
pub struct ExplainedHook<'a> {
    part: &'a Part,
    conditions: &'a [Scope],
}

impl<'a> ExplainedHook<'a> {
    /// The name that `before` and `after` know it by.
    pub fn name(&self) -> &'a str {
        &self.part.name
    }

    /// The stage that it belongs to, though `before` or `after` may have moved it.
    pub fn stage(&self) -> Stage {
        self.part.stage
    }

    /// The `file:line` that registered it.
    pub fn place(&self) -> &'a str {
        self.part.place()
    }

    /// What it [says of itself](crate::Hook::detail).
    pub fn detail(&self) -> Option<&'a str> {
        self.part.detail.as_deref()
    }

    /// The selectors that each request must still match. `None` if it runs for all of the route's requests.
    pub fn condition(&self) -> Option<String> {
        let conditions: Vec<_> = self.conditions.iter().map(ToString::to_string).collect();
        (!conditions.is_empty()).then(|| conditions.join(" and "))
    }

    /// Its [setting](crate::Hook::setting) of type `T`.
    pub fn setting<T: 'static>(&self) -> Option<&'a T> {
        self.part.settings().next()
    }

    /// Whether it has no step of its own in a request, being a [marker](crate::Hook::marker) or an observer.
    pub fn is_passive(&self) -> bool {
        matches!(self.part.action, Action::Nothing | Action::Observer(_))
    }

    pub(crate) fn new(part: &'a Part) -> Self {
        Self { part, conditions: &[] }
    }
}

impl PartialEq for ExplainedHook<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.part, other.part)
    }
}

impl Eq for ExplainedHook<'_> {}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let routes = self.routes.iter().map(ToString::to_string);
        let warnings = self.warnings.iter().map(|warning| format!("warning: {warning}\n"));
        f.write_str(&routes.chain(warnings).collect::<Vec<_>>().join("\n"))
    }
}

impl fmt::Display for ExplainedRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title())?;
        self.route().controller().into_iter().try_for_each(|name| write!(f, "  (controller {name})"))?;
        self.place.iter().try_for_each(|place| write!(f, "  {place}"))?;
        writeln!(f)?;
        let width = |of: fn(ExplainedHook<'_>) -> usize| self.hooks().map(of).max().unwrap_or(0);
        let (stages, names) = (width(|hook| hook.stage().to_string().len()), width(|hook| hook.name().chars().count()));
        for hook in self.hooks() {
            write!(f, "  {:stages$}  {:names$}  {}", hook.stage(), hook.name(), hook.place())?;
            hook.detail().into_iter().try_for_each(|detail| write!(f, "  {detail}"))?;
            hook.condition().into_iter().try_for_each(|condition| write!(f, "  [{condition}]"))?;
            writeln!(f)?;
        }
        self.notes().try_for_each(|note| writeln!(f, "  note: {note}"))
    }
}

impl Serialize for ExplainedRoute {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut route = serializer.serialize_struct("Route", 8)?;
        route.serialize_field("title", &self.title())?;
        route.serialize_field("method", &self.route().method().map(Method::as_str))?;
        route.serialize_field("template", &self.route().template())?;
        route.serialize_field("controller", &self.route().controller())?;
        route.serialize_field("place", &self.place)?;
        route.serialize_field("produces", &self.produces().collect::<Vec<_>>())?;
        route.serialize_field("hooks", &self.hooks().collect::<Vec<_>>())?;
        route.serialize_field("notes", &self.notes)?;
        route.end()
    }
}

impl Serialize for ExplainedHook<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut hook = serializer.serialize_struct("Hook", 5)?;
        hook.serialize_field("name", self.name())?;
        hook.serialize_field("stage", &self.stage())?;
        hook.serialize_field("place", self.place())?;
        hook.serialize_field("detail", &self.detail())?;
        hook.serialize_field("condition", &self.condition())?;
        hook.end()
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explanation").field("routes", &self.routes).field("warnings", &self.warnings).finish()
    }
}

impl fmt::Debug for ExplainedRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(&self.title()).field(&self.hooks().collect::<Vec<_>>()).finish()
    }
}

impl fmt::Debug for ExplainedHook<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
