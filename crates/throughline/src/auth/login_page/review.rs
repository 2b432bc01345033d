//! Checks in `build()` that someone who is not signed in can use the page.

use super::{is_local, path_of};
use crate::auth::Access;
use crate::extend::{Mistake, Review};
use axum::http::Method;

pub(super) fn check(page: &str, review: &mut Review<'_>) {
    if !is_local(page) {
        let remedy = "write one such as `/login`, with any space or non-ASCII letter percent-encoded";
        return review.fail(Mistake::new(format!("{page:?} is not a path on this site"), remedy));
    }
    let page = path_of(page);
    let path = format!("{}{page}", review.explanation().prefix());
    let [get, post] = [Method::GET, Method::POST].map(|method| review.explanation().request(&method, &path));

    let has_form_handler = post.route().method() == Some(&Method::POST);
    for (method, route) in [("GET", &get)].into_iter().chain(has_form_handler.then_some(("POST", &post))) {
        for rule in route.hooks().filter(|hook| hook.setting::<Access>().is_some()) {
            let cause = format!("{method} {path} is behind the rule at {}, so nobody could sign in", rule.place());
            review.fail(Mistake::new(cause, format!("add `.except({page:?})` to that rule")));
        }
    }
    if get.place().is_none() {
        review
            .warn(Mistake::new(format!("no route serves GET {path}"), "add one, or write the path without the prefix"));
    }
}
