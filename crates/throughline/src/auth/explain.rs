//! What `explain` says of who may enter each route.

use super::{Access, Scheme};
use crate::explain::ExplainedRoute;
use crate::extend::{Mistake, Review};

const HEADING: &str = "who may enter: ";

/// Every rule and credential asks for this, and the first to run does it for all.
pub(super) fn note_entry(review: &mut Review<'_>) {
    let first = review.explanation().routes().next();
    if !first.is_some_and(|route| route.notes().any(|note| note.starts_with(HEADING))) {
        review.note(|route| Some(format!("{HEADING}{}", who(route))));
    }
}

/// Only a warning, since an outer pipeline or an interceptor may establish the principal.
pub(super) fn warn_of_no_way_in(rule: &Access, review: &mut Review<'_>) {
    let is_shut = |route: &&ExplainedRoute| {
        route.place().is_some()
            && route.hooks().all(|hook| hook.setting::<Scheme>().is_none())
            && route.hooks().any(|hook| hook.setting().is_some_and(|other| rule.is(other)))
    };
    let shut = review.explanation().routes().find(is_shut).map(ExplainedRoute::title);
    if let Some(title) = shut {
        let remedy = "add one such as `Sessions` or `Jwt`, unless an outer pipeline establishes the principal";
        review.warn(Mistake::new(format!("no credential applies to {title}, so nobody can enter"), remedy));
    }
}

fn who(route: &ExplainedRoute) -> String {
    let rules: Vec<_> = route.hooks().filter_map(|hook| Some((hook.setting::<Access>()?, hook.condition()))).collect();
    let certain = || rules.iter().filter(|(_, condition)| condition.is_none()).map(|(rule, _)| rule);
    // Every rule asks for a principal, so that goes without saying next to a stricter one.
    let mut clauses: Vec<_> = certain().filter(|rule| !rule.takes_any_principal()).map(ToString::to_string).collect();
    clauses.dedup();
    let always = match certain().next() {
        None => "open to all".to_owned(),
        Some(rule) if clauses.is_empty() => rule.to_string(),
        Some(_) => clauses.join(", and "),
    };
    let sometimes =
        rules.iter().filter_map(|(rule, condition)| Some(format!("; only {rule} [{}]", condition.as_ref()?)));
    sometimes.fold(always, |text, clause| text + &clause)
}
