//! Input: a request's path. No spelling of a guarded path may reach a fallback unguarded.

use crate::support::{get_path, mark, router, send};
use axum::Router;
use percent_encoding::percent_decode_str;
use std::sync::LazyLock;
use throughline::{IntoHook, Pipeline};

pub static APP: LazyLock<Router> = LazyLock::new(|| {
    let guard = mark("guard").on("/admin/**").on("/api/*/secret").on("/**/*.key").except("/admin/login");
    router(Pipeline::new().fallback(async || ()).with(guard).with(mark("grant").grants_entry().on("/open/**")))
});

/// How servers read a path before they resolve its dots: as is, decoded, without parameters, and as on Windows.
const READINGS: [fn(&str) -> String; 4] = [
    str::to_owned,
    decode,
    |path| decode(&path.split('/').map(|it| it.split(';').next().unwrap()).collect::<Vec<_>>().join("/")),
    |path| decode(path).replace('\\', "/").to_ascii_lowercase(),
];

pub fn check(data: &[u8]) {
    let Some((path, request)) = str::from_utf8(data).ok().and_then(|path| Some((path, get_path(path)?))) else {
        return;
    };
    let response = send(&APP, request);
    match response.status().as_u16() {
        200 => {}
        400 => return assert!(decode(path).contains('.'), "a path with no dot was refused"),
        _ => return assert_eq!((response.status().as_u16(), path.len() > 8192), (414, true)),
    }
    let ran = |name| response.headers().contains_key(name);
    for reading in READINGS.map(|read| read(path)) {
        let segments: Vec<_> = reading.split('/').filter(|segment| !segment.is_empty()).collect();
        assert!(!segments.contains(&".") && !segments.contains(&".."), "{reading:?} got through");
        assert!(ran("guard") || !is_guarded(&segments), "{reading:?} passed the guard");
        assert!(!ran("grant") || segments.first() == Some(&"open"), "{reading:?} was granted entry");
    }
}

fn is_guarded(segments: &[&str]) -> bool {
    match segments {
        ["admin", "login"] => false,
        ["admin", ..] | ["api", _, "secret"] => true,
        _ => segments.last().is_some_and(|name| name.ends_with(".key")),
    }
}

fn decode(path: &str) -> String {
    percent_decode_str(path).decode_utf8_lossy().into_owned()
}
