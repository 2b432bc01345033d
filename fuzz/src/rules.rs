//! Input: a file of header rules, in TOML or XML and in any encoding.

use crate::support::{get_path, router, send, temp_file};
use axum::http::HeaderMap;
use throughline::{BuildError, Headers, Hook, Pipeline};

pub fn check(file: &[u8]) {
    let outcome = headers_under(file);
    let is_plain = |text: &&str| text.is_ascii() && !text.is_empty() && !text.contains(['\0', '\r']);
    if let Some(text) = str::from_utf8(file).ok().filter(is_plain) {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let windows: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(headers_under(&windows), outcome, "the file reads differently as UTF-16 with CRLF");
    }
}

pub fn read(file: &[u8]) -> Result<Hook, BuildError> {
    let path = temp_file("rules");
    std::fs::write(&path, file).unwrap();
    Headers::from_file(path)
}

/// The headers of a response under these rules, or their mistakes.
fn headers_under(file: &[u8]) -> Result<HeaderMap, String> {
    let rules = read(file).map_err(|error| {
        assert_ne!(error.mistakes().len(), 0);
        assert!(error.mistakes().all(|it| it.place().is_some() && !it.remedy().is_empty()), "{error}");
        error.to_string()
    })?;
    let app = router(Pipeline::new().fallback(async || "body").with(rules));
    let (head, body) = send(&app, get_path("/api/a.css").unwrap()).into_parts();
    assert_eq!((head.status.as_u16(), &body[..]), (200, &b"body"[..]));
    for name in ["content-type", "etag", "location", "vary", "x-frame-options"] {
        assert!(head.headers.get_all(name).iter().count() <= 1, "{name} leaves twice");
    }
    Ok(head.headers)
}
