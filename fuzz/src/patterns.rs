//! Input: three lines, which are a selector, a request's path, and the shape of the route that serves it.
//!
//! The shape has a letter for each segment: `p` for a parameter, `c` for a catch-all, and any other for a literal.

use crate::support::{get_path, mark, send};
use percent_encoding::percent_decode_str;
use throughline::{IntoHook, Pipeline, Route, Selector};

const MAX_SEGMENTS: usize = 8;

pub fn check(data: &[u8]) {
    let mut lines = str::from_utf8(data).unwrap_or_default().split('\n');
    let (Some(text), Some(path), Some(shape)) = (lines.next(), lines.next(), lines.next()) else { return };
    let (text, selector) = (text.trim(), Selector::from(text));
    if let Some(mistake) = selector.mistake() {
        assert!(!mistake.remedy().is_empty());
        return assert!(Pipeline::new().with(mark("on").on(selector)).build().is_err());
    }
    let Some(request) = get_path(path).filter(|_| path.matches('/').count() <= MAX_SEGMENTS) else { return };
    let template = template(path, shape);

    // The route takes any method, so a selector that names one is left for each request to decide.
    let late = if text.starts_with('/') { Selector::from(format!("GET {text}")) } else { selector.clone() };
    let pipeline = Pipeline::new()
        .route(Route::any(&template, async || ()))
        .with(mark("on").on(selector.clone()))
        .with(mark("late-on").on(late.clone()))
        .with(mark("except").except(selector))
        .with(mark("late-except").except(late));
    let Ok(app) = pipeline.build() else {
        return assert!(Pipeline::new().route(Route::any(&template, async || ())).build().is_err());
    };
    let response = send(&app.into_router(), request);
    if response.status() != 200 {
        return;
    }
    let ran = |name| response.headers().contains_key(name);
    assert_eq!(ran("on"), ran("late-on"), "`on` differs between build() and the request, at {template}");
    assert_eq!(ran("except"), ran("late-except"), "`except` differs between build() and the request, at {template}");
    assert!(ran("on") || ran("except"), "`except` frees a path that `on` does not select, at {template}");

    // Whether `{x}` takes an empty segment depends on the route, which the textbook matcher does not know.
    let plain = if path.contains("//") { text.to_owned() } else { text.replace("/{x}/", "/") };
    if text.starts_with('/') && !plain.contains(['{', '%']) {
        let decoded: Vec<_> = path.split('/').map(|it| percent_decode_str(it).decode_utf8_lossy()).collect();
        let pattern: Vec<_> = text.split('/').collect();
        let expected = wildcard(&pattern, &decoded, |it| *it == "**", |piece, segment| fits(piece, segment));
        // Beneath a catch-all, other readings of the path may match too.
        assert!(ran("on") == expected || (ran("on") && template.ends_with("{*rest}")), "at {template}");
    }
}

fn template(path: &str, shape: &str) -> String {
    let mut template = String::new();
    for (at, segment) in path.split('/').skip(1).enumerate() {
        match shape.as_bytes().get(at) {
            Some(b'c') => return template + "/{*rest}",
            Some(b'p') => template += &format!("/{{p{at}}}"),
            _ => template += &format!("/{}", segment.replace('{', "{{").replace('}', "}}")),
        }
    }
    template
}

fn fits(piece: &str, segment: &str) -> bool {
    if piece == "{x}" {
        return !segment.is_empty();
    }
    let [piece, segment] = [piece, segment].map(|text| text.chars().collect::<Vec<_>>());
    wildcard(&piece, &segment, |it| *it == '*', |wanted, letter| *wanted == '?' || wanted == letter)
}

/// The textbook table, in which `reached[n]` says that the pattern so far matches the first `n` items.
fn wildcard<P, T>(pattern: &[P], items: &[T], is_run: impl Fn(&P) -> bool, fits: impl Fn(&P, &T) -> bool) -> bool {
    let mut reached: Vec<_> = (0..=items.len()).map(|n| n == 0).collect();
    for piece in pattern {
        let before = reached.clone();
        reached[0] = before[0] && is_run(piece);
        for (at, item) in items.iter().enumerate() {
            reached[at + 1] =
                if is_run(piece) { before[at + 1] || reached[at] } else { before[at] && fits(piece, item) };
        }
    }
    reached[items.len()]
}
