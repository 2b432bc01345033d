use super::Endpoint;
use crate::Problem;
use crate::exchange::RouteInfo;
use crate::format::{Formats, Offer};
use crate::hook::{Action, Part};
use crate::select::{Index, RequestPath, Scope, Verdict};
use crate::wire::{accept, media::Media};
use axum::http::{HeaderMap, Method};
use smallvec::SmallVec;
use std::sync::Arc;

/// The longest path that is looked at. Matching it takes time in line with its length.
pub(super) const MAX_PATH_LENGTH: usize = 8192;

/// A hook's part, with where it was registered.
pub(crate) struct Registered {
    pub(crate) part: Part,
    pub(super) level: Level,
    /// Counts calls to `.with(…)`. The parts of one hook share it.
    pub(super) id: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Pipeline,
    Controller,
    Route,
}

/// All that can be decided about a route before a request arrives.
pub(crate) struct Plan {
    pub(crate) route: RouteInfo,
    /// Every hook that the route inherits or declares, whatever its selectors.
    pub(super) candidates: Arc<[Arc<Registered>]>,
    /// The hooks that may apply, in order.
    pub(crate) steps: Vec<Step>,
    /// The steps that apply to every request.
    certain: SmallVec<[u32; 16]>,
    /// The others, if there are any.
    uncertain: Option<Index>,
    pub(crate) offers: Arc<[Offer]>,
    pub(crate) formats: Arc<Formats>,
    pub(super) body_limit: Option<usize>,
    pub(crate) is_observed: bool,
}

pub(crate) struct Step {
    pub(crate) hook: Arc<Registered>,
    /// What a request must still match.
    pub(super) conditions: Vec<Scope>,
}

/// A plan, and what answers at the end of it.
pub(crate) struct Target {
    pub(crate) plan: Arc<Plan>,
    pub(super) endpoint: Endpoint,
    /// Whether an `Accept` that fits no offer stops the request. Where there is no route, 404 or 405 says more.
    pub(super) negotiates: bool,
}

impl Target {
    pub(super) fn new(plan: Arc<Plan>, endpoint: Endpoint) -> Arc<Self> {
        Arc::new(Self { negotiates: plan.route.template().is_some(), plan, endpoint })
    }

    pub(super) fn refusing(plan: Arc<Plan>, problem: Problem) -> Arc<Self> {
        Arc::new(Self { plan, endpoint: Endpoint::handler(problem, ()), negotiates: false })
    }
}

/// What one request's method and path decide.
#[derive(Clone)]
pub(crate) struct Selection {
    /// Positions in the plan's steps, ascending.
    pub(crate) hooks: SmallVec<[u32; 16]>,
    pub(super) refusal: Option<Refusal>,
}

/// Why a request must not reach the endpoint.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Refusal {
    PathTooLong,
    DotSegment,
    /// The hooks were selected for the request that a preflight announces.
    Preflight,
}

/// What a route inherits from its controller and its pipeline, or declares itself.
#[derive(Clone)]
pub(super) struct Inherited {
    /// In order.
    pub(super) hooks: Arc<[Arc<Registered>]>,
    pub(super) offers: Arc<[Offer]>,
    pub(super) formats: Arc<Formats>,
    pub(super) body_limit: Option<usize>,
}

impl Plan {
    pub(super) fn new(route: RouteInfo, inherited: &Inherited) -> Arc<Self> {
        let mut steps: Vec<Step> = Vec::new();
        for step in inherited.hooks.iter().filter_map(|hook| Step::new(hook, &route)) {
            if step.conditions.is_empty() && step.hook.part.rivalry.is_some() {
                steps.retain(|earlier| !step.beats(earlier));
            }
            steps.push(step);
        }
        let (mut certain, mut uncertain) = (SmallVec::new(), None::<Index>);
        for (at, step) in (0..).zip(&steps) {
            if step.conditions.is_empty() {
                certain.push(at);
            } else {
                uncertain.get_or_insert_default().insert(at, &step.conditions);
            }
        }
        let is_observed = steps.iter().any(|step| matches!(step.hook.part.action, Action::Observer(_)));
        let Inherited { hooks: candidates, offers, formats, body_limit } = inherited.clone();
        Arc::new(Self { route, candidates, steps, certain, uncertain, offers, formats, body_limit, is_observed })
    }

    pub(super) fn select(&self, method: &Method, path: &str) -> Selection {
        let mut selection = Selection { hooks: SmallVec::from_slice(&self.certain), refusal: None };
        if path.len() > MAX_PATH_LENGTH {
            selection.refusal = Some(Refusal::PathTooLong);
        }
        let Some(shape) = self.route.shape.as_ref().filter(|shape| shape.is_open() || self.uncertain.is_some()) else {
            return selection;
        };
        // An overlong path is refused, but its start still picks the envelope and the edge hooks.
        let path = RequestPath::new(&path[..path.floor_char_boundary(MAX_PATH_LENGTH)], shape);
        if path.has_dot_segment() {
            selection.refusal.get_or_insert(Refusal::DotSegment);
        }
        let Some(uncertain) = &self.uncertain else { return selection };
        let step = |at: u32| &self.steps[at as usize];
        let applies = |at: &u32| step(*at).conditions.iter().all(|scope| scope.matches(method, &path));
        for at in uncertain.candidates(&path).into_iter().filter(applies) {
            if step(at).hook.part.rivalry.is_some() {
                selection.hooks.retain(|earlier| *earlier > at || !step(at).beats(step(*earlier)));
            }
            selection.hooks.insert(selection.hooks.partition_point(|&earlier| earlier < at), at);
        }
        selection
    }

    pub(super) fn hooks<'a>(&'a self, selection: &'a Selection) -> impl Iterator<Item = &'a Registered> {
        selection.hooks.iter().map(|&at| &*self.steps[at as usize].hook)
    }

    /// Whether code behind a tower layer or inside an extractor will need the exchange.
    pub(super) fn lends_exchange(&self, selection: &Selection) -> bool {
        self.hooks(selection).any(|hook| matches!(hook.part.action, Action::Filter(_) | Action::InputAdvice(_)))
    }

    pub(crate) fn negotiate(&self, request: &HeaderMap) -> Option<usize> {
        if self.offers.is_empty() {
            return None;
        }
        accept::negotiate(request, self.offers.iter().filter_map(|offer| Media::parse(&offer.essence)))
    }
}

impl Step {
    pub(super) fn new(hook: &Arc<Registered>, route: &RouteInfo) -> Option<Self> {
        let mut conditions = Vec::new();
        for scope in &hook.part.scopes {
            match scope.narrow(route) {
                (Verdict::Never, _) => return None,
                (Verdict::Sometimes, rest) => conditions.push(rest),
                (Verdict::Always, _) => {}
            }
        }
        Some(Self { hook: hook.clone(), conditions })
    }

    /// Whether this step, coming later, takes the place of `earlier`.
    pub(super) fn beats(&self, earlier: &Self) -> bool {
        self.hook.part.rivalry == earlier.hook.part.rivalry && self.hook.id != earlier.hook.id
    }
}
