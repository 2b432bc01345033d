//! Says in words what each hook and the handler did, or why they did not run.

use crate::extend::{Phase, Stage};
use crate::inspect::record::{Claim, Ending, Fate, Moment, Record, Source};
use axum::http::StatusCode;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Tone {
    /// It did not run.
    Idle,
    Ran,
    /// It ended the way in, or answered a failure.
    Decided,
    Failed,
}

impl Tone {
    pub(super) fn class(self) -> &'static str {
        ["idle", "ran", "decided", "failed"][self as usize]
    }
}

/// What one source did, in the order that it did it.
pub(super) fn tell(record: &Record, source: Source) -> (Tone, String) {
    let deeds = record.moments.iter().enumerate().filter(|(_, moment)| moment.source == source);
    let mut deeds: Vec<_> = deeds.filter_map(|(at, moment)| deed(record, at, moment)).collect();
    if let Some(why) = absence(record, source) {
        deeds = vec![(Tone::Idle, why)];
    }
    deeds.extend(header_deeds(record, source).map(|deed| (Tone::Ran, deed)));
    deeds.dedup();
    let tone = deeds.iter().fold(Tone::Idle, |most, (tone, _)| if *tone > most { *tone } else { most });
    match deeds.is_empty() {
        true => (Tone::Ran, "ran".to_owned()),
        false => (tone, deeds.into_iter().map(|(_, words)| words).collect::<Vec<_>>().join(", ")),
    }
}

fn deed(record: &Record, at: usize, moment: &Moment) -> Option<(Tone, String)> {
    let before = record.moments[..at].iter().rfind(|earlier| earlier.status.is_some());
    let status = moment.status.as_ref().map_or("", StatusCode::as_str);
    if let Some(failure) = moment.failure.map(|at| &record.failures[at]) {
        let outcome = failure.status.filter(|_| failure.handled_by.is_none()).filter(StatusCode::is_client_error);
        return Some(match (outcome, moment.phase) {
            _ if failure.source != moment.source => (Tone::Idle, format!("stopped by {}", record.name(failure.source))),
            (_, Phase::Completion) => (Tone::Failed, "panicked in `after_completion`".to_owned()),
            (_, Phase::Response) if failure.is_panic => (Tone::Failed, "panicked on the way out".to_owned()),
            _ if failure.is_panic => (Tone::Failed, "panicked".to_owned()),
            (Some(status), Phase::Handler) => (Tone::Decided, format!("answered {}", status.as_str())),
            (Some(status), _) => (Tone::Decided, format!("refused with {}", status.as_str())),
            (None, Phase::Response) if before.is_some() => (Tone::Failed, "failed on the way out".to_owned()),
            (None, _) => (Tone::Failed, "failed".to_owned()),
        });
    }
    let has_passed = || record.moments_of(moment.source).any(|it| it.phase == Phase::Request);
    Some(match (moment.phase, before) {
        (Phase::Request, _) if moment.status.is_none() => (Tone::Ran, "passed".to_owned()),
        (Phase::Handler, _) if let Some(value) = &moment.value_type => (Tone::Ran, format!("replied with `{value}`")),
        (Phase::Handler, _) => (Tone::Ran, format!("answered {status}")),
        (Phase::Response, None) if has_passed() => (Tone::Decided, format!("gave up waiting and answered {status}")),
        (Phase::Request, _) | (Phase::Response, None) => (Tone::Decided, format!("answered {status}")),
        (Phase::Error, _) => (Tone::Decided, format!("answered the failure with {status}")),
        (Phase::Response, Some(before)) if before.status != moment.status => {
            (Tone::Decided, format!("changed the status to {status}"))
        }
        (Phase::Response | Phase::Format, Some(before)) if before.value_type != moment.value_type => {
            match (&before.value_type, &moment.value_type) {
                (_, Some(value)) => (Tone::Ran, format!("made the value `{value}`")),
                (value, None) => (Tone::Ran, format!("wrote `{}`", value.as_deref()?)),
            }
        }
        _ => return None,
    })
}

fn header_deeds(record: &Record, source: Source) -> impl Iterator<Item = String> {
    let sides = [(&record.request_headers, "the request's "), (&record.response_headers, "")];
    sides.into_iter().flat_map(move |(claims, whose)| {
        let is_set = |name: &str| claims.iter().any(|claim| claim.source == source && claim.name == name);
        let set = names(claims.iter().filter(|claim| claim.source == source));
        let removed = names(claims.iter().filter(|it| it.fate == Fate::DroppedBy(source) && !is_set(&it.name)));
        let deeds = [("set", set), ("removed", removed.filter(|_| source != Source::Sending))];
        deeds.into_iter().filter_map(move |(verb, names)| Some(format!("{verb} {whose}{}", names?)))
    })
}

fn names<'a>(claims: impl Iterator<Item = &'a Claim>) -> Option<String> {
    let mut names: Vec<_> = claims.map(|claim| claim.name.as_str()).collect();
    names.sort_unstable();
    names.dedup();
    match names[..] {
        [] => None,
        [one] => Some(format!("`{one}`")),
        [one, other] => Some(format!("`{one}` and `{other}`")),
        _ => Some(format!("{} headers", names.len())),
    }
}

/// Why a hook that selects the request, or the handler, did not run.
fn absence(record: &Record, source: Source) -> Option<String> {
    let has_run = record.moments_of(source).next().is_some();
    let (at, hook) = match source {
        Source::Hook(at) => (at, &record.hooks[at]),
        Source::Handler => return (!has_run).then(|| unreached(record, source)),
        _ => return (!has_run).then(|| unfinished(record)),
    };
    let answerer = record.answer().map(|answer| answer.source);
    // An edge hook sees the response even if the request never came to it.
    let has_entered = answerer == Some(source) || record.moments_of(source).any(|it| it.phase == Phase::Request);
    let is_before_answerer = matches!(answerer, Some(Source::Hook(answerer)) if at < answerer);
    Some(match hook.stage {
        _ if hook.is_passive => "has no step of its own".to_owned(),
        Stage::Input if !has_run && answerer == Some(Source::Handler) => {
            "no `Input` of its type was decoded".to_owned()
        }
        stage if stage <= Stage::Input => {
            let is_reached = has_entered || is_before_answerer || answerer == Some(Source::Handler);
            return (!is_reached).then(|| unreached(record, source));
        }
        _ if has_run => return None,
        _ if record.sent.is_none() => unfinished(record),
        Stage::Advice => unadvised(record, at),
        Stage::Error => match record.failures.iter().find_map(|failure| failure.handled_by) {
            _ if record.failures.is_empty() => "nothing failed".to_owned(),
            Some(other) => format!("{} took the failure", record.name(other)),
            None => "no error of its type reached it".to_owned(),
        },
        Stage::ResponseBytes => "it runs only for a 2xx whose body is of known size".to_owned(),
        _ => "an encoder before it failed".to_owned(),
    })
}

fn unadvised(record: &Record, at: usize) -> String {
    let is_earlier_advice = |other: usize| other < at && record.hooks[other].stage == Stage::Advice;
    let advised = record.moments.iter().rfind(|it| matches!(it.source, Source::Hook(it) if is_earlier_advice(it)));
    match advised.or(record.answer()) {
        Some(last) if last.failure.is_some() => "advice does not run on an error".to_owned(),
        Some(Moment { value_type: Some(value), .. }) => format!("the value is of another type, `{value}`"),
        _ => "the response holds bytes, not a `Reply`".to_owned(),
    }
}

/// For a step on the way in.
fn unreached(record: &Record, source: Source) -> String {
    let is_next = next_on_way_in(record) == source;
    match record.answer() {
        Some(answer) => {
            let answerer = answer.failure.map_or(answer.source, |at| record.failures[at].source);
            let has_given_up = answer.phase == Phase::Response
                && record.moments_of(answerer).any(|moment| moment.phase == Phase::Request);
            match is_next && has_given_up {
                true => format!("cut off: {} gave up waiting", record.name(answerer)),
                false => format!("not reached: {} answered first", record.name(answerer)),
            }
        }
        None if is_next && record.ending.is_some() => "cut off: the client left".to_owned(),
        None if is_next => "still running".to_owned(),
        None => unfinished(record),
    }
}

/// What follows the last hook that let the request pass.
pub(super) fn next_on_way_in(record: &Record) -> Source {
    let passed = record.moments.iter().rfind(|moment| moment.phase == Phase::Request && moment.status.is_none());
    let from = if let Some(Moment { source: Source::Hook(at), .. }) = passed { at + 1 } else { 0 };
    let mut hooks = record.hooks.iter().enumerate().skip(from);
    let next = hooks.find(|(_, hook)| hook.stage <= Stage::RequestBytes && !hook.is_passive);
    next.map_or(Source::Handler, |(at, _)| Source::Hook(at))
}

fn unfinished(record: &Record) -> String {
    match record.ending {
        None => "not reached yet",
        Some(Ending::ClientLeft) => "not reached: the client left",
        Some(_) => "not reached",
    }
    .to_owned()
}
