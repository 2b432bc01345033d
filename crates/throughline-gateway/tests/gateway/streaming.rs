//! Bodies as they flow: events, trailers, WebSockets and sheer size.

use crate::harness::{
    Client, Gateway, Wire, echo, in_front_of, next_piece, piecemeal, route_to, scripted, soon, upstream,
};
use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::WebSocketUpgrade;
use axum::http::HeaderMap;
use axum::routing::get;
use futures_util::{SinkExt, StreamExt};
use http_body::Frame;
use http_body_util::BodyExt;
use serde_json::json;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;

/// Sends a request's body back piece by piece, with its trailers.
fn mirror() -> Router {
    Router::new().fallback(async |body: Body| ([("content-type", "text/event-stream"), ("trailer", "x-sum")], body))
}

#[tokio::test]
async fn each_event_arrives_at_once() {
    let (events, body) = piecemeal();
    let body = std::sync::Arc::new(std::sync::Mutex::new(Some(body)));
    let stream = async move || ([("content-type", "text/event-stream")], body.lock().unwrap().take().unwrap());
    let route = route_to(upstream(Router::new().fallback(stream)).await);
    let gateway = Gateway::start(&format!("{route}[envelope]\n[compression]\n")).await;
    let mut body = gateway.get("/").header("accept-encoding", "gzip").open().await.unwrap().into_body();
    for event in ["data: 1\n\n", "data: 2\n\n"] {
        events.send(Frame::data(event.into())).await.unwrap();
        assert_eq!(next_piece(&mut body).await, event);
    }
}

#[tokio::test]
async fn both_bodies_flow_at_once_and_end_with_their_trailers() {
    let address = upstream(mirror()).await;
    for upstream_http2 in [false, true] {
        let gateway = Gateway::start(&format!("{}http2 = {upstream_http2}", route_to(address))).await;
        for mut client in [Client::http1(gateway.address).await, Client::http2(gateway.address).await] {
            let (upload, body) = piecemeal();
            let call = gateway.request("POST", "/").header("te", "trailers").header("trailer", "x-sum").body(body);
            let mut download = client.open(call).await.unwrap().into_body();
            for piece in ["one", "two"] {
                upload.send(Frame::data(piece.into())).await.unwrap();
                assert_eq!(next_piece(&mut download).await, piece);
            }
            let trailers = HeaderMap::from_iter([("x-sum".parse().unwrap(), 42.into())]);
            upload.send(Frame::trailers(trailers.clone())).await.unwrap();
            drop(upload);
            assert_eq!(soon("the end", download.collect()).await.unwrap().trailers(), Some(&trailers));
        }
    }
}

#[tokio::test]
async fn an_http2_upstream_gets_what_grpc_needs() {
    let address = upstream(echo()).await;
    let gateway = Gateway::start(&(route_to(address) + "http2 = true")).await;
    let call = gateway.request("POST", "/shop.Cart/Add?a=%2F").header("te", "trailers").body("message");
    let seen = Client::http2(gateway.address).await.send(call).await.json();
    assert_eq!(
        (&seen["version"], &seen["uri"]),
        (&json!("HTTP/2.0"), &json!(format!("http://{address}/shop.Cart/Add?a=%2F")))
    );
    assert_eq!((&seen["headers"]["te"], &seen["body"]), (&json!(["trailers"]), &json!("message")));
}

#[tokio::test]
async fn head_keeps_the_length_that_get_would_have() {
    let address = upstream(Router::new().fallback(async || "eleven long")).await;
    for http2 in [false, true] {
        let gateway = Gateway::start(&format!("{}http2 = {http2}", route_to(address))).await;
        let answer = gateway.request("HEAD", "/").send().await;
        assert_eq!((answer.header("content-length"), answer.text()), (Some("11"), ""));
    }
}

pub fn websocket_echo() -> Router {
    let talk = async |upgrade: WebSocketUpgrade| {
        upgrade.protocols(["chat"]).on_upgrade(async |mut socket| {
            let _ = socket.send("welcome".into()).await;
            while let Some(Ok(message)) = socket.recv().await {
                let _ = socket.send(message).await;
            }
        })
    };
    Router::new().route("/talk", get(talk))
}

#[tokio::test]
async fn a_websocket_carries_frames_both_ways() {
    let route = route_to(upstream(websocket_echo()).await);
    for rest in ["", "http2 = true", "[envelope]\n[compression]"] {
        let gateway = Gateway::start(&format!("{route}{rest}")).await;
        let mut request = format!("ws://{}/talk", gateway.address).into_client_request().unwrap();
        request.headers_mut().insert("connection", "keep-alive, Upgrade".parse().unwrap());
        request.headers_mut().insert("sec-websocket-protocol", "chat".parse().unwrap());
        let (mut socket, response) = tokio_tungstenite::connect_async(request).await.unwrap();
        assert_eq!(response.headers()["sec-websocket-protocol"], "chat");
        assert_eq!(soon("a greeting", socket.next()).await.unwrap().unwrap(), Message::text("welcome"));
        for message in [Message::text("héllo"), Message::binary(vec![7; 300_000])] {
            socket.send(message.clone()).await.unwrap();
            assert!(soon("the echo", socket.next()).await.unwrap().unwrap() == message);
        }
        socket.close(None).await.unwrap();
        assert!(soon("the close", socket.next()).await.unwrap().unwrap().is_close());
    }
}

const HANDSHAKE: &str = "GET /a HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: WebSocket\r\n\r\n";

#[tokio::test]
async fn bytes_sent_along_with_a_handshake_are_not_lost() {
    let eager = scripted(async |mut wire| {
        wire.head().await;
        wire.write("HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\nfrom the upstream.").await;
        let early = wire.until(".").await.unwrap();
        wire.write(early).await;
    });
    let gateway = Gateway::start(&route_to(eager.await)).await;
    let mut wire = Wire::connect(gateway.address).await;
    wire.write(format!("{HANDSHAKE}from the client.")).await;
    assert!(wire.head().await.unwrap().starts_with("HTTP/1.1 101"));
    assert_eq!(wire.rest().await, "from the upstream.from the client.");
}

#[tokio::test]
async fn a_handshake_that_the_upstream_declines_opens_no_tunnel() {
    let gateway = in_front_of(echo()).await;
    let mut wire = Wire::connect(gateway.address).await;
    wire.write(HANDSHAKE).await;
    assert!(wire.head().await.unwrap().starts_with("HTTP/1.1 200"));
    wire.write("GET /a/../admin HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n").await;
    assert!(wire.rest().await.contains("HTTP/1.1 400"));
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_gibibyte_goes_each_way_in_constant_memory() {
    static MEBIBYTE: [u8; 1 << 20] = [b'1'; 1 << 20];
    let gibibyte = || {
        Body::from_stream(futures_util::stream::repeat(Bytes::from_static(&MEBIBYTE)).take(1024).map(Ok::<_, String>))
    };
    let count = async |body: Body| body.into_data_stream().fold(0, async |sum, piece| sum + piece.unwrap().len()).await;
    let download = async move || ([("content-type", "application/json")], gibibyte());
    let router = Router::new().route("/", get(download).put(async move |body: Body| count(body).await.to_string()));
    let gateway = Gateway::start(&format!("workers = 1\n{}[envelope]", route_to(upstream(router).await))).await;
    assert_eq!(gateway.request("PUT", "/").body("warm").send().await.text(), "4");
    let before = gateway.status("VmHWM");

    assert_eq!(gateway.request("PUT", "/").body(gibibyte()).send().await.text(), (1 << 30).to_string());
    let body = gateway.get("/").open().await.unwrap().into_body();
    // Meanwhile the upstream sends all that the gateway will take.
    tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    assert!(count(Body::new(body)).await > 1 << 30);
    let growth = gateway.status("VmHWM") - before;
    assert!(growth < 16 * 1024, "the gateway grew by {growth} KiB");
}
