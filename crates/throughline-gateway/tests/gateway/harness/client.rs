use super::soon;
use axum::body::{Body, Bytes};
use axum::http::header::HOST;
use axum::http::{HeaderMap, Request, Response, StatusCode, request};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use std::net::SocketAddr;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

/// One connection.
pub enum Client {
    Http1(http1::SendRequest<Body>),
    Http2(http2::SendRequest<Body>),
}

impl Client {
    pub async fn http1(address: SocketAddr) -> Self {
        Self::over(TcpStream::connect(address).await.unwrap(), false).await
    }

    pub async fn http2(address: SocketAddr) -> Self {
        Self::over(TcpStream::connect(address).await.unwrap(), true).await
    }

    pub async fn over(io: impl AsyncRead + AsyncWrite + Send + Unpin + 'static, is_http2: bool) -> Self {
        if is_http2 {
            let (sender, connection) = http2::handshake(TokioExecutor::new(), TokioIo::new(io)).await.unwrap();
            tokio::spawn(connection);
            Self::Http2(sender)
        } else {
            let (sender, connection) = http1::handshake(TokioIo::new(io)).await.unwrap();
            tokio::spawn(connection);
            Self::Http1(sender)
        }
    }

    pub async fn send(&mut self, call: Call) -> Answer {
        let (head, body) = self.open(call).await.unwrap().into_parts();
        let body = soon("the body", body.collect()).await.unwrap();
        let trailers = body.trailers().cloned().unwrap_or_default();
        Answer { status: head.status, headers: head.headers, body: body.to_bytes(), trailers }
    }

    /// Returns as soon as the response's headers have come.
    pub async fn open(&mut self, call: Call) -> hyper::Result<Response<Incoming>> {
        let mut request = call.head.body(call.body).unwrap();
        let host = request.headers_mut().remove(HOST).unwrap_or(call.address.to_string().parse().unwrap());
        match self {
            Self::Http1(sender) => {
                request.headers_mut().insert(HOST, host);
                sender.ready().await?;
                soon("a response", sender.send_request(request)).await
            }
            Self::Http2(sender) => {
                *request.uri_mut() = format!("http://{}{}", host.to_str().unwrap(), request.uri()).parse().unwrap();
                soon("a response", sender.send_request(request)).await
            }
        }
    }
}

/// A request in the making. Its target is sent as written.
pub struct Call {
    address: SocketAddr,
    head: request::Builder,
    body: Body,
}

impl Call {
    pub fn new(address: SocketAddr, method: &str, target: &str) -> Self {
        Self { address, head: Request::builder().method(method).uri(target), body: Body::empty() }
    }

    pub fn header(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        Self { head: self.head.header(name, value.as_ref()), ..self }
    }

    pub fn body(self, body: impl Into<Body>) -> Self {
        Self { body: body.into(), ..self }
    }

    /// Sends it on a new HTTP/1.1 connection.
    pub async fn send(self) -> Answer {
        Client::http1(self.address).await.send(self).await
    }

    pub async fn open(self) -> hyper::Result<Response<Incoming>> {
        Client::http1(self.address).await.open(self).await
    }
}

#[derive(Debug)]
pub struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Bytes,
    pub trailers: HeaderMap,
}

impl Answer {
    #[track_caller]
    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// The header's value. It must not come twice.
    #[track_caller]
    pub fn header(&self, name: &str) -> Option<&str> {
        let values = self.all(name);
        assert!(values.len() <= 1, "{name} came more than once: {values:?}");
        values.first().copied()
    }

    pub fn all(&self, name: &str) -> Vec<&str> {
        self.headers.get_all(name).iter().map(|value| str::from_utf8(value.as_bytes()).unwrap()).collect()
    }
}
