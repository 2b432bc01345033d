//! Requests after which a connection to an upstream is not fit for another client.

use crate::harness::{Gateway, Wire, route_to, scripted};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// An upstream that reads only heads, and never closes. It answers with the number of the connection and with the head.
async fn careless(more_headers: &'static str) -> SocketAddr {
    let mut number = 0;
    scripted(move |mut wire| {
        number += 1;
        async move {
            while let Some(head) = wire.head().await {
                let start = format!("HTTP/1.1 200 OK\r\nX-Connection: {number}\r\n{more_headers}");
                wire.write(format!("{start}Content-Length: {}\r\n\r\n{head}", head.len())).await;
            }
        }
    })
    .await
}

/// What the upstream saw of a request, and whether the next request went over the same connection.
async fn followed(upstream: SocketAddr, request: &str) -> (String, bool) {
    let gateway = Gateway::start(&format!("workers = 1\n{}", route_to(upstream))).await;
    let mut wire = Wire::connect(gateway.address).await;
    wire.write(request).await;
    let (head, seen) = (wire.head().await.unwrap(), wire.head().await.unwrap());
    let next = gateway.get("/next").send().await;
    (seen, head.contains(&format!("x-connection: {}\r\n", next.header("x-connection").unwrap())))
}

#[tokio::test]
async fn a_body_that_may_go_unread_and_a_login_of_the_connection_end_it() {
    let upstream = careless("").await;
    for (method, rest, is_shared) in [
        ("GET", "Authorization: Bearer a\r\n\r\n", true),
        ("DELETE", "Content-Length: 0\r\n\r\n", true),
        ("GET", "Content-Length: 1\r\n\r\nX", false),
        ("GET", "TE: trailers\r\nContent-Length: 1\r\n\r\nX", false),
        ("DELETE", "Content-Length: 1\r\n\r\nX", false),
        ("GET", "Authorization: NTLM a\r\n\r\n", false),
        ("GET", "Authorization: negotiate a\r\n\r\n", false),
    ] {
        let (seen, was_shared) = followed(upstream, &format!("{method} / HTTP/1.1\r\nHost: a\r\n{rest}")).await;
        assert_eq!((was_shared, seen.contains("connection: close\r\n")), (is_shared, !is_shared), "{method} {rest}");
    }
}

const HANDSHAKE: &str = "GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n";

#[tokio::test]
async fn a_handshake_that_is_declined_ends_it() {
    assert!(!followed(careless("").await, HANDSHAKE).await.1);
}

#[tokio::test]
async fn one_that_the_upstream_will_close_within_a_second_is_not_kept() {
    assert!(!followed(careless("Keep-Alive: timeout=1\r\n").await, "GET / HTTP/1.1\r\nHost: a\r\n\r\n").await.1);
}

#[tokio::test]
async fn a_switch_to_another_protocol_opens_no_tunnel() {
    for upgrade in ["", "Upgrade: h2c\r\n"] {
        let switching = scripted(move |mut wire| async move {
            wire.head().await;
            wire.write(format!("HTTP/1.1 101 OK\r\nConnection: upgrade\r\n{upgrade}\r\n")).await;
        });
        let gateway = Gateway::start(&route_to(switching.await)).await;
        let mut wire = Wire::connect(gateway.address).await;
        wire.write(HANDSHAKE).await;
        assert!(wire.head().await.unwrap().starts_with("HTTP/1.1 502"));
    }
}

#[tokio::test]
async fn a_request_that_kills_its_upstream_is_sent_again_once_however_many_there_are() {
    let (runs, mut addresses) = (Arc::new(AtomicUsize::new(0)), Vec::new());
    for _ in 0..3 {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        addresses.push(format!("http://{}", listener.local_addr().unwrap()));
        let runs = runs.clone();
        tokio::spawn(async move {
            let mut wire = Wire::new(listener.accept().await.unwrap().0);
            drop(listener);
            while wire.head().await.is_some_and(|head| !head.contains("/fatal")) {
                wire.write("HTTP/1.1 204 OK\r\n\r\n").await;
            }
            runs.fetch_add(1, SeqCst);
        });
    }
    let gateway = Gateway::start(&format!("workers = 1\n[[route]]\npath = '/**'\nupstream = {addresses:?}")).await;
    for _ in &addresses {
        assert_eq!(gateway.get("/warm").send().await.status, 204);
    }
    assert_eq!((gateway.get("/fatal").send().await.status.as_u16(), runs.load(SeqCst)), (502, 2));
}

#[tokio::test]
async fn the_time_out_starts_afresh_for_each_request_and_interim_responses_do_not_put_it_off() {
    let stalling = scripted(async |mut wire| {
        while wire.head().await.is_some_and(|head| !head.contains("/stall")) {
            wire.write("HTTP/1.1 204 OK\r\n\r\n").await;
        }
        while wire.write("HTTP/1.1 102 Processing\r\n\r\n".repeat(1000)).await {}
    });
    let gateway = Gateway::start(&format!("workers = 1\n{}timeout = '1s'", route_to(stalling.await))).await;
    assert_eq!(gateway.get("/").send().await.status, 204);
    tokio::time::sleep(std::time::Duration::from_millis(1100)).await;
    assert_eq!(gateway.get("/").send().await.status, 204);
    assert_eq!(gateway.get("/stall").send().await.status, 504);
}
