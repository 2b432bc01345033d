use super::Wire;
use axum::Router;
use axum::extract::Request;
use axum::http::HeaderMap;
use axum::serve::ListenerExt;
use http_body_util::BodyExt;
use serde_json::{Value, json};
use std::net::SocketAddr;
use tokio::net::{TcpListener, TcpSocket};

/// Serves `router` over HTTP/1.1 and HTTP/2, until the test ends.
pub async fn upstream(router: Router) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let listener = listener.tap_io(|stream| stream.set_nodelay(true).unwrap());
    tokio::spawn(axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).into_future());
    address
}

/// Answers every request with what it got, as `{method, uri, version, headers: {name: [values]}, body, trailers}`.
pub fn echo() -> Router {
    fn describe(headers: &HeaderMap) -> Value {
        let values = |name| headers.get_all(name).iter().map(|it| String::from_utf8_lossy(it.as_bytes()));
        headers.keys().map(|name| (name.as_str(), values(name).collect::<Value>())).collect()
    }
    Router::new().fallback(async |request: Request| {
        let (head, body) = request.into_parts();
        let body = body.collect().await.map_err(|_| axum::http::StatusCode::BAD_REQUEST)?;
        Ok::<_, axum::http::StatusCode>(axum::Json(json!({
            "method": head.method.as_str(),
            "uri": head.uri.to_string(),
            "version": format!("{:?}", head.version),
            "headers": describe(&head.headers),
            "trailers": body.trailers().map(describe),
            "body": String::from_utf8_lossy(&body.to_bytes()),
        })))
    })
}

/// An upstream that runs `script` on each connection, for behaviour that no sound server would show.
pub async fn scripted<F: Future<Output = ()> + Send + 'static>(
    mut script: impl FnMut(Wire) -> F + Send + 'static,
) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(script(Wire::new(stream)));
        }
    });
    address
}

/// A port that refuses connections. It is bound, so no other test can be given it.
pub struct Refusing(pub TcpSocket);

impl Refusing {
    pub fn new() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self(socket)
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }
}

/// An upstream that answers a request for `/N` with exactly the bytes of the Nth response, and then closes.
pub async fn canned(responses: impl IntoIterator<Item: Into<Vec<u8>>>) -> SocketAddr {
    let responses: std::sync::Arc<[Vec<u8>]> = responses.into_iter().map(Into::into).collect();
    scripted(move |mut wire| {
        let responses = responses.clone();
        async move {
            let Some(head) = wire.head().await else { return };
            let number: usize = head.split(' ').nth(1).unwrap().rsplit('/').next().unwrap().parse().unwrap();
            wire.write(&responses[number]).await;
        }
    })
    .await
}
