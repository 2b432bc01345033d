//! Inputs far past a limit.

use crate::files::{ROOT, policy, rules};
use crate::requests::{CHUNKED, bearer, json, path, post, token, xml};
use crate::{Case, repeat};
use throughline_fuzz::upstream;

pub const CASES: &[Case] = &[
    ("path too long", 4000, |n| repeat("", "/%61;b%2Fc%5Cd\\/", n, ""), path::<414>),
    ("token too long", 20_000, token, bearer::<401>),
    ("body too large", 20 << 20, |n| vec![b' '; n], json::<413>),
    ("JSON too deep", 100_000, |n| repeat("", r#"{"parts":["#, n, ""), json::<400>),
    ("XML too deep", 100_000, |n| repeat("", "<parts>", n, ""), xml::<400>),
    ("CBOR too deep", 1_000_000, |n| vec![0x81; n], |it| post("application/cbor", it, 400)),
    (
        "CBOR that announces 2⁶⁴ bytes",
        8,
        |n| [vec![0x5b], vec![0xff; n]].concat(),
        |it| post("application/cbor", it, 400),
    ),
    ("upstream's head too large", 100_000, |n| repeat("HTTP/1.1 200 OK\r\na: ", "#", n, "\r\n\r\n"), response),
    ("upstream's headers too many", 1000, |n| repeat("HTTP/1.1 200 OK\r\n", "a#: b\r\n", n, "\r\n"), response),
    ("upstream's chunk line too long", 100_000, |n| repeat(&format!("{CHUNKED}0;"), "#", n, "\r\n\r\n"), response),
    ("rules file too large", 20 << 20, |n| vec![b'\n'; n], rules::<false>),
    ("policy too deep", 100_000, |n| repeat("a = ", "[", n, ""), policy::<false>),
    ("rules in TOML too deep", 100_000, |n| repeat("a = ", "[", n, ""), rules::<false>),
    ("rules in XML too deep", 100_000, |n| repeat(ROOT, "<a>", n, ""), rules::<false>),
];

fn response(sent: &[u8]) {
    assert!(upstream::read(sent, 1460).is_none());
}
