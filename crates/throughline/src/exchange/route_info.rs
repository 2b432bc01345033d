use crate::select::Template;
use axum::http::Method;
use std::any::{Any, TypeId};
use std::sync::Arc;

pub(crate) type Tag = Arc<dyn Any + Send + Sync>;

/// The route that a request reached, or the lack of one.
#[derive(Clone, Debug)]
pub struct RouteInfo {
    pub(crate) method: Option<Method>,
    pub(crate) template: Option<String>,
    pub(crate) controller: Option<String>,
    /// The controller's, then the route's.
    pub(crate) tags: Vec<Tag>,
    pub(crate) prefix: String,
    /// `None` for paths outside the prefix.
    pub(crate) shape: Option<Template>,
}

impl RouteInfo {
    /// The method that the route was declared for. `None` if it takes any, or is not one of the pipeline's own.
    pub fn method(&self) -> Option<&Method> {
        self.method.as_ref()
    }

    /// The path as it was declared, with the prefix: `/api/users/{id}`. `None` if no route has the request's path.
    pub fn template(&self) -> Option<&str> {
        self.template.as_deref()
    }

    /// The name of the route's controller.
    pub fn controller(&self) -> Option<&str> {
        self.controller.as_deref()
    }

    /// The route's tag of type `T`, or else its controller's.
    pub fn tag<T: 'static>(&self) -> Option<&T> {
        self.tags.iter().rev().find_map(|tag| tag.downcast_ref())
    }

    /// The pipeline's prefix, such as `/api`, or an empty string.
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    pub(crate) fn fits(&self, path: &str) -> bool {
        self.shape.as_ref().is_some_and(|shape| shape.fits(path))
    }

    pub(crate) fn lies_under(&self, wider: &Template) -> bool {
        self.shape.as_ref().is_some_and(|shape| wider.reaches_into(shape))
    }

    pub(crate) fn has_tag(&self, id: TypeId) -> bool {
        self.tags.iter().any(|tag| (**tag).type_id() == id)
    }

    /// A path that the pipeline did not declare a route for, or not with this method.
    pub(crate) fn undeclared(template: Option<&str>, shape: Option<Template>, prefix: &str) -> Self {
        let (template, prefix) = (template.map(str::to_owned), prefix.to_owned());
        Self { method: None, template, controller: None, tags: Vec::new(), prefix, shape }
    }
}
