//! Input: the lines of a `Cookie` header, and also the value of a cookie to set.

use crate::support::{get_with, router, send};
use axum::Router;
use percent_encoding::percent_decode_str;
use std::sync::LazyLock;
use throughline::{Cookies, Pipeline, Reply, Route, SetCookie};

type Pairs = Vec<(String, String)>;

pub static APP: LazyLock<Router> = LazyLock::new(|| {
    let list = async |cookies: Cookies| {
        Reply(cookies.iter().map(|(name, value)| (name.to_owned(), value.into_owned())).collect::<Pairs>())
    };
    router(Pipeline::new().route(Route::get("/", list)))
});

pub fn check(data: &[u8]) {
    if let Ok(value) = str::from_utf8(data) {
        comes_back_as_set(value);
    }
    let Some(request) = get_with("/", "cookie", data) else { return };
    let expected: Pairs = data.split(|byte| b";\n".contains(byte)).filter_map(pair).collect();
    for (name, _) in &expected {
        let values = expected.iter().filter(|(other, _)| other == name).map(|(_, value)| value.as_str());
        assert!(Cookies::find(request.headers(), name).eq(values), "the values of {name:?} differ");
    }
    assert_eq!(serde_json::from_slice::<Pairs>(send(&APP, request).body()).unwrap(), expected);
}

fn pair(piece: &[u8]) -> Option<(String, String)> {
    let (name, value) = str::from_utf8(piece).ok()?.split_once('=')?;
    let value = value.trim_ascii();
    Some((name.trim_ascii().into(), percent_decode_str(value).decode_utf8().unwrap_or(value.into()).into()))
}

fn comes_back_as_set(value: &str) {
    let Ok(line) = SetCookie::new("name", value.to_owned()).to_header_value() else {
        return assert!(value.len() * 3 > 4092, "a cookie that fits was refused");
    };
    let (pair, attributes) = line.to_str().unwrap().split_once(';').unwrap();
    assert_eq!(attributes, " Path=/; HttpOnly; SameSite=Lax");
    let request = get_with("/", "cookie", pair.as_bytes()).unwrap();
    assert_eq!(Cookies::find(request.headers(), "name").collect::<Vec<_>>(), [value]);
}
