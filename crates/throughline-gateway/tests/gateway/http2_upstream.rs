//! An HTTP/2 upstream whose one connection ends while it is in use.

use crate::harness::{Gateway, next_piece, piecemeal, route_to, scripted, soon};
use http_body::Frame;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::server::conn::http2::Builder;
use hyper::service::service_fn;
use hyper::{Request, Response};
use hyper_util::rt::{TokioExecutor, TokioIo};
use std::pin::pin;
use tokio::sync::{mpsc, oneshot};

/// A gateway whose upstream sends each body back. For each of its connections there is a switch: sending on it closes
/// the connection gracefully, and dropping it kills the connection.
async fn mirrored() -> (Gateway, mpsc::UnboundedReceiver<oneshot::Sender<()>>) {
    let (report, switches) = mpsc::unbounded_channel();
    let address = scripted(move |wire| {
        let (switch, switched) = oneshot::channel();
        report.send(switch).unwrap();
        async move {
            let mirror =
                service_fn(async |request: Request<Incoming>| Ok::<_, String>(Response::new(request.into_body())));
            let mut connection =
                pin!(Builder::new(TokioExecutor::new()).serve_connection(TokioIo::new(wire.stream), mirror));
            let is_graceful = tokio::select! {
                _ = &mut connection => false,
                switched = switched => switched.is_ok(),
            };
            if is_graceful {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
        }
    });
    (Gateway::start(&format!("workers = 1\n{}http2 = true", route_to(address.await))).await, switches)
}

#[tokio::test]
async fn its_death_breaks_the_response_and_the_next_request_connects_again() {
    let (gateway, mut switches) = mirrored().await;
    for _ in 0..2 {
        let (upload, body) = piecemeal();
        upload.send(Frame::data("start".into())).await.unwrap();
        let mut download = gateway.request("POST", "/").body(body).open().await.unwrap().into_body();
        assert_eq!(next_piece(&mut download).await, "start");
        drop(switches.recv().await);
        assert!(soon("the body to break", download.collect()).await.is_err());
    }
}

#[tokio::test]
async fn after_its_goaway_a_post_takes_a_new_connection_while_old_streams_go_on() {
    let (gateway, mut switches) = mirrored().await;
    let (upload, body) = piecemeal();
    let mut download = gateway.request("POST", "/").body(body).open().await.unwrap().into_body();
    switches.recv().await.unwrap().send(()).unwrap();
    // The GOAWAY is ahead of these on the same connection.
    for piece in ["one", "two", "three"] {
        upload.send(Frame::data(piece.into())).await.unwrap();
        assert_eq!(next_piece(&mut download).await, piece);
    }
    assert_eq!(gateway.request("POST", "/").body("order").send().await.text(), "order");
}
