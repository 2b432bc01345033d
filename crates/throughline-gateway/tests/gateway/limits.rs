//! What clients are held to.

use crate::harness::{Client, Gateway, Wire, echo, eventually, route_to, scripted, soon, upstream};
use crate::streaming::websocket_echo;
use futures_util::{SinkExt, StreamExt};
use std::time::Duration;
use tokio::sync::mpsc;

const GET: &str = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";

async fn limited(limits: &str) -> Gateway {
    Gateway::start(&format!("{}[limits]\n{limits}", route_to(upstream(echo().merge(websocket_echo())).await))).await
}

/// Sends a byte of a header now and then, until the gateway hangs up.
async fn dribble(wire: &mut Wire) {
    wire.write("GET / HTTP/1.1\r\nHost: a\r\nX-Slow: ").await;
    soon("the gateway to hang up", async {
        while wire.write("a").await {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    })
    .await;
}

#[tokio::test]
async fn a_client_that_never_finishes_its_headers_is_dropped() {
    let gateway = limited("header_timeout = '300ms'\nidle_timeout = '1h'\nbody_timeout = '1h'").await;
    dribble(&mut Wire::connect(gateway.address).await).await;
    for start in ["", "P", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"] {
        let mut wire = Wire::connect(gateway.address).await;
        wire.write(start).await;
        assert!(!wire.rest().await.contains("HTTP/1.1"));
    }
}

#[tokio::test]
async fn a_connection_that_has_been_used_is_dropped_when_no_next_request_is_finished() {
    let gateway = limited("idle_timeout = '300ms'\nbody_timeout = '1h'").await;
    let (mut idle, mut slow) = (Wire::connect(gateway.address).await, Wire::connect(gateway.address).await);
    idle.write(GET).await;
    slow.write(GET).await;
    assert!(slow.head().await.unwrap().starts_with("HTTP/1.1 200"));
    slow.write("GET / HTTP/1.1\r\nHost: a\r\nX-Slow: ").await;
    assert!(!slow.rest().await.contains("HTTP/1.1 200"));
    assert!(idle.rest().await.starts_with("HTTP/1.1 200"));

    let mut client = Client::http2(gateway.address).await;
    assert_eq!(client.send(gateway.get("/")).await.status, 200);
    eventually("the close", async || matches!(&client, Client::Http2(sender) if sender.is_closed()).then_some(()))
        .await;
}

#[tokio::test]
async fn a_slow_answer_a_quiet_stream_and_a_quiet_websocket_outlast_the_time_limits() {
    let slow = scripted(async |mut wire| {
        wire.head().await;
        for piece in ["HTTP/1.1 200 OK\r\n\r\nslow", " but sure"] {
            tokio::time::sleep(Duration::from_millis(500)).await;
            wire.write(piece).await;
        }
    });
    let (slow, talking) = (slow.await, upstream(websocket_echo()).await);
    let routes = format!("{}[[route]]\npath = '/talk'\nupstream = 'http://{talking}'\n", route_to(slow));
    let gateway = Gateway::start(&format!("{routes}[limits]\nidle_timeout = '100ms'\nbody_timeout = '100ms'")).await;
    let (mut socket, _) = tokio_tungstenite::connect_async(format!("ws://{}/talk", gateway.address)).await.unwrap();
    assert_eq!(gateway.get("/").send().await.text(), "slow but sure");
    socket.send("still here".into()).await.unwrap();
    assert_eq!(socket.skip(1).next().await.unwrap().unwrap().to_text().unwrap(), "still here");
}

#[tokio::test]
async fn a_client_that_stops_reading_is_dropped() {
    let (report, mut released) = mpsc::unbounded_channel();
    let endless = scripted(move |mut wire| {
        let report = report.clone();
        async move {
            wire.head().await;
            wire.write("HTTP/1.1 200 OK\r\n\r\n").await;
            while wire.write([0; 16 * 1024]).await {}
            report.send(()).unwrap();
        }
    });
    let gateway = Gateway::start(&format!("{}[limits]\nbody_timeout = '300ms'", route_to(endless.await))).await;
    for mut client in [Client::http1(gateway.address).await, Client::http2(gateway.address).await] {
        let unread = client.open(gateway.get("/")).await.unwrap();
        assert_eq!(unread.status(), 200);
        soon("the upstream to be let go", released.recv()).await.unwrap();
    }
}

#[tokio::test]
async fn headers_past_the_limit_get_431() {
    let gateway = limited("header_size = '8KiB'").await;
    for (length, status) in [(7 * 1024, 200), (9 * 1024, 431)] {
        for mut client in [Client::http1(gateway.address).await, Client::http2(gateway.address).await] {
            assert_eq!(client.send(gateway.get("/").header("x-long", "a".repeat(length))).await.status, status);
        }
    }
    let many = (0..100).fold(gateway.get("/"), |call, _| call.header("x-many", "1"));
    assert_eq!(many.send().await.status, 431);
}

#[tokio::test]
async fn connections_past_the_limit_get_503_until_one_closes() {
    let gateway = limited("connections = 2").await;
    let mut kept = Client::http1(gateway.address).await;
    assert_eq!(kept.send(gateway.get("/")).await.status, 200);
    let websocket = tokio_tungstenite::connect_async(format!("ws://{}/talk", gateway.address)).await.unwrap();
    let status = async || {
        let mut wire = Wire::connect(gateway.address).await;
        wire.write(GET).await;
        wire.head().await.unwrap()[9..12].to_owned()
    };
    assert_eq!(status().await, "503");
    assert_eq!(kept.send(gateway.get("/")).await.status, 200);
    drop(websocket);
    eventually("room for another", async || (status().await == "200").then_some(())).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn idle_workers_take_little_memory() {
    let gateway = Gateway::start(&format!("workers = 16\n{}", route_to(upstream(echo()).await))).await;
    assert_eq!(gateway.get("/").send().await.status, 200);
    // The executable's own pages are left out, since a debug build has several times as many.
    let memory = gateway.status("RssAnon");
    assert!(memory < 12 * 1024, "{memory} KiB");
}
