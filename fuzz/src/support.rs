//! Requests in memory, and a folder for files.

use axum::Router;
use axum::body::{Body, Bytes, HttpBody, to_bytes};
use axum::http::{HeaderValue, Request, Response, Uri, header};
use std::path::PathBuf;
use std::sync::LazyLock;
use tempfile::TempDir;
use throughline::{Flow, Hook, Pipeline, pre_handle};
use tokio::runtime::{Builder, Runtime};
use tower::ServiceExt;

/// The runtime has no I/O driver, so an attempt to use the network panics.
pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Builder::new_current_thread().enable_time().build().unwrap());
    RUNTIME.block_on(work)
}

pub fn router(pipeline: Pipeline) -> Router {
    pipeline.build().unwrap().into_router()
}

/// Fails on a 5xx, which is how the pipeline reports a panic, and on a body of another length than it announced.
pub fn send(router: &Router, request: Request<Body>) -> Response<Bytes> {
    block_on(async {
        let (head, body) = router.clone().oneshot(request).await.unwrap().into_parts();
        let declared = head.headers.get(header::CONTENT_LENGTH).map(|it| it.to_str().unwrap().parse().unwrap());
        let announced = [declared, body.size_hint().exact()];
        let body = to_bytes(body, usize::MAX).await.unwrap();
        assert!(!head.status.is_server_error(), "{}: {body:?}", head.status);
        announced.into_iter().flatten().for_each(|length| assert_eq!(length, body.len() as u64));
        Response::from_parts(head, body)
    })
}

/// `None` unless `path` is a path that a client can send, with nothing after it.
pub fn get_path(path: &str) -> Option<Request<Body>> {
    let uri = path.parse::<Uri>().ok().filter(|uri| path.starts_with('/') && uri.path() == path)?;
    Request::get(uri).body(Body::empty()).ok()
}

/// A GET with one header for each line of `lines`. `None` if one cannot be sent.
pub fn get_with(path: &str, name: &'static str, lines: &[u8]) -> Option<Request<Body>> {
    let mut request = get_path(path)?;
    for line in lines.split(|&byte| byte == b'\n') {
        request.headers_mut().append(name, HeaderValue::from_bytes(line).ok()?);
    }
    Some(request)
}

/// A hook that shows that it ran, by a response header with this name.
pub fn mark(name: &'static str) -> Hook {
    pre_handle(move |exchange| {
        exchange.response_headers_mut().insert(name, HeaderValue::from_static("ran"));
        Ok(Flow::Continue)
    })
}

/// A file in this process's temporary folder.
pub fn temp_file(name: &str) -> PathBuf {
    static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::with_prefix("throughline-fuzz-").unwrap());
    FOLDER.path().join(name)
}
