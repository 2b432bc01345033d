use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::borrow::Cow;

/// The encoding that `bytes` show for themselves, and the length of their byte-order mark.
pub(crate) fn sniff(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    // JSON, XML and forms all start with an ASCII character, so a zero beside it gives UTF-16 away.
    Encoding::for_bom(bytes).or(match bytes {
        [0, 1..=127, ..] => Some((UTF_16BE, 0)),
        [1..=127, 0, ..] => Some((UTF_16LE, 0)),
        _ => None,
    })
}

/// Decodes by what the bytes show, else as `declared`, else as UTF-8. On failure, names the encoding that it tried.
pub(crate) fn decode<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> Result<Cow<'a, str>, &'static str> {
    let (encoding, mark) = sniff(bytes).unwrap_or((declared.unwrap_or(UTF_8), 0));
    encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or(encoding.name())
}

/// The label in `<?xml encoding="…"?>`.
pub(crate) fn xml_label(bytes: &[u8]) -> Option<&str> {
    let start = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, after) = str::from_utf8(start).ok()?.split_once("encoding")?;
    // Had it really been UTF-16, the declaration would not have been readable as ASCII.
    after.split(['"', '\'']).nth(1).filter(|label| !label.to_ascii_lowercase().starts_with("utf-16"))
}
