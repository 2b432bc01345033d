//! The headers that concern one connection, and are not passed on (RFC 9110, section 7.6.1).

use axum::http::header::CONNECTION;
use axum::http::{HeaderMap, HeaderName};

pub(crate) fn is_hop_by_hop(name: &HeaderName) -> bool {
    matches!(
        name.as_str(),
        "connection"
            | "http2-settings"
            | "keep-alive"
            // No standard has this one, but CGI turns it into HTTP_PROXY.
            | "proxy"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "transfer-encoding"
            | "upgrade"
    )
}

/// Removes the hop-by-hop headers, and those that `Connection` names.
pub(crate) fn remove_all(headers: &mut HeaderMap) {
    let named = tokens(headers, CONNECTION).filter_map(|name| headers.get(str::from_utf8(name).ok()?).and(Some(name)));
    for name in named.flat_map(HeaderName::from_bytes).collect::<Vec<_>>() {
        headers.remove(name);
    }
    remove_where(headers, is_hop_by_hop);
}

pub(crate) fn remove_where(headers: &mut HeaderMap, is_unwanted: impl Fn(&HeaderName) -> bool) {
    for name in headers.keys().filter(|name| is_unwanted(name)).cloned().collect::<Vec<_>>() {
        headers.remove(name);
    }
}

/// The items of a comma-separated list.
pub(crate) fn items(list: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    list.split(|&byte| byte == b',').map(<[u8]>::trim_ascii).filter(|item| !item.is_empty())
}

/// The items of every header of this name.
pub(crate) fn tokens(headers: &HeaderMap, name: HeaderName) -> impl DoubleEndedIterator<Item = &[u8]> {
    headers.get_all(name).into_iter().flat_map(|value| items(value.as_bytes()))
}

pub(crate) fn has_token(headers: &HeaderMap, name: HeaderName, wanted: &str) -> bool {
    tokens(headers, name).any(|token| token.eq_ignore_ascii_case(wanted.as_bytes()))
}

/// Whether a server might take one name for the other. CGI, WSGI, PHP and Rack read `x_user` as `X-User`.
pub(crate) fn reads_alike(one: &[u8], other: &[u8]) -> bool {
    let fold = |byte: &u8| if byte.is_ascii_alphanumeric() { byte.to_ascii_lowercase() } else { b'-' };
    one.len() == other.len() && one.iter().map(fold).eq(other.iter().map(fold))
}
