//! Cuts a response's body out of the bytes that follow its head.

use super::head::{self, MAX_HEAD_SIZE, MAX_HEADERS};
use axum::BoxError;
use axum::http::{HeaderMap, HeaderName};
use bytes::{Buf, Bytes};
use http_body::Frame;
use httparse::Status::{Complete, Partial};

/// What comes next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Framing {
    /// This many bytes, and then the end.
    Length(u64),
    UntilClose,
    ChunkSize,
    /// This many bytes, and then a line break.
    Chunk(u64),
    Trailers,
}

impl Framing {
    pub(super) fn is_done(self) -> bool {
        self == Self::Length(0)
    }

    /// Takes the next frame off the front of `bytes`. With `None`, the body is done or more must be read.
    pub(super) fn next(&mut self, bytes: &mut Bytes) -> Result<Option<Frame<Bytes>>, BoxError> {
        while !bytes.is_empty() {
            match self {
                Self::Length(0) => break,
                Self::UntilClose => return Ok(Some(Frame::data(std::mem::take(bytes)))),
                Self::Chunk(0) => match &bytes[..] {
                    [b'\r'] => break,
                    [b'\r', b'\n', ..] => {
                        bytes.advance(2);
                        *self = Self::ChunkSize;
                    }
                    _ => return Err("a chunk is longer than its size".into()),
                },
                Self::Length(left) | Self::Chunk(left) => {
                    let length = usize::try_from(*left).map_or(bytes.len(), |left| left.min(bytes.len()));
                    *left -= length as u64;
                    return Ok(Some(Frame::data(bytes.split_to(length))));
                }
                Self::ChunkSize => match httparse::parse_chunk_size(head::within_limit(bytes)) {
                    Ok(Complete((line, size))) if is_unambiguous(&bytes[..line - "\r\n".len()]) => {
                        bytes.advance(line);
                        *self = if size == 0 { Self::Trailers } else { Self::Chunk(size) };
                    }
                    Ok(Partial) if bytes.len() < MAX_HEAD_SIZE => break,
                    _ => return Err("a chunk's size is malformed".into()),
                },
                Self::Trailers => {
                    let Some(trailers) = trailers(bytes)? else { break };
                    *self = Self::Length(0);
                    return Ok((!trailers.is_empty()).then(|| Frame::trailers(trailers)));
                }
            }
        }
        Ok(None)
    }
}

/// httparse takes an empty size for 0, and reads past a bare line feed, where other parsers end the line.
fn is_unambiguous(size_line: &[u8]) -> bool {
    size_line.first().is_some_and(u8::is_ascii_hexdigit) && !size_line.contains(&b'\n')
}

fn trailers(bytes: &mut Bytes) -> Result<Option<HeaderMap>, BoxError> {
    let mut trailers = HeaderMap::new();
    let size = if bytes.starts_with(b"\r\n") {
        2
    } else {
        let mut fields = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let (size, fields) = match httparse::parse_headers(head::within_limit(bytes), &mut fields)? {
            Complete(parsed) => parsed,
            Partial if bytes.len() < MAX_HEAD_SIZE => return Ok(None),
            Partial => return Err(format!("the trailers are over {MAX_HEAD_SIZE} bytes").into()),
        };
        for field in fields {
            trailers.append(HeaderName::from_bytes(field.name.as_bytes())?, head::value(bytes, field)?);
        }
        size
    };
    bytes.advance(size);
    Ok(Some(trailers))
}
