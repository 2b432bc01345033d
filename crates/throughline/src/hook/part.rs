use super::encoder::DynEncoder;
use super::interceptor::DynInterceptor;
use super::{Edge, Observer, Review, Stage};
use crate::error::ErrorHandler;
use crate::pipeline::{Endpoint, Mistake};
use crate::select::Scope;
use crate::{Draft, Error, Exchange};
use axum::body::Bytes;
use axum::http::HeaderMap;
use std::any::Any;

/// One thing that a hook does, with all that decides where and when.
pub(crate) struct Part {
    pub(crate) name: String,
    /// The name before `.named(…)` replaced it, by which `needs` still finds it.
    pub(crate) former_names: Vec<String>,
    pub(crate) action: Action,
    pub(crate) stage: Stage,
    pub(crate) rank: i32,
    pub(crate) place: Option<String>,
    pub(crate) detail: Option<String>,
    /// All must match.
    pub(crate) scopes: Vec<Scope>,
    pub(crate) before: Vec<String>,
    pub(crate) after: Vec<String>,
    pub(crate) needs: Vec<String>,
    pub(crate) rivalry: Option<String>,
    pub(crate) grants_entry: bool,
    pub(crate) answers_preflight: bool,
    pub(crate) settings: Vec<Box<dyn Any + Send + Sync>>,
    pub(crate) mistakes: Vec<Mistake>,
    pub(crate) reviews: Vec<ReviewFn>,
}

type ReviewFn = Box<dyn Fn(&mut Review<'_>) + Send + Sync>;
type ObserverFn = dyn Fn(&Exchange) -> Option<Box<dyn Observer>> + Send + Sync;
/// Both kinds of typed advice say whether the value was of their type.
type InputAdviceFn = dyn Fn(&mut dyn Any, &mut Exchange) -> Result<bool, Error> + Send + Sync;
type AdviceFn = dyn Fn(&mut Draft, &mut Exchange) -> Result<bool, Error> + Send + Sync;
type RequestBytesFn = dyn Fn(Bytes, &mut Exchange) -> Result<Bytes, Error> + Send + Sync;
type ResponseBytesFn = dyn Fn(Bytes, &mut HeaderMap, &Exchange) -> Result<Bytes, Error> + Send + Sync;

pub(crate) enum Action {
    Nothing,
    Observer(Box<ObserverFn>),
    Edge(Box<dyn Edge>),
    Filter(Endpoint),
    Interceptor(Box<dyn DynInterceptor>),
    RequestBytes(Box<RequestBytesFn>),
    /// Is given an `Option<T>` of whatever was decoded.
    InputAdvice(Box<InputAdviceFn>),
    Advice(Box<AdviceFn>),
    ErrorHandler(Box<dyn ErrorHandler>),
    Encoder(Box<dyn DynEncoder>),
    ResponseBytes(Box<ResponseBytesFn>),
}

impl Part {
    pub(super) fn new(name: String, action: Action) -> Self {
        let stage = match action {
            Action::Observer(_) | Action::Edge(_) => Stage::Edge,
            Action::Filter(_) => Stage::Filter,
            Action::Interceptor(_) | Action::Nothing => Stage::Interceptor,
            Action::RequestBytes(_) => Stage::RequestBytes,
            Action::InputAdvice(_) => Stage::Input,
            Action::Advice(_) => Stage::Advice,
            Action::ErrorHandler(_) => Stage::Error,
            Action::Encoder(_) => Stage::Encode,
            Action::ResponseBytes(_) => Stage::ResponseBytes,
        };
        Self {
            name,
            former_names: Vec::new(),
            action,
            stage,
            rank: 0,
            place: None,
            detail: None,
            scopes: Vec::new(),
            before: Vec::new(),
            after: Vec::new(),
            needs: Vec::new(),
            rivalry: None,
            grants_entry: false,
            answers_preflight: false,
            settings: Vec::new(),
            mistakes: Vec::new(),
            reviews: Vec::new(),
        }
    }

    /// A generic hook also answers to its name without the parameters.
    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('<'))
    }

    pub(crate) fn place(&self) -> &str {
        self.place.as_deref().unwrap_or_default()
    }

    pub(crate) fn settings<T: 'static>(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.settings.iter().filter_map(|setting| setting.downcast_ref())
    }

    /// Pins a mistake on this hook.
    pub(crate) fn blame(&self, mistake: Mistake) -> Mistake {
        mistake.about(&self.name, self.place())
    }
}
