//! Requests' bodies: `100-continue`, early answers, and limits.

use crate::harness::{
    Client, Gateway, Wire, echo, in_front_of, next_piece, piecemeal, route_to, scripted, soon, upstream,
};
use axum::body::{Body, Bytes};
use http_body::Frame;
use http_body_util::BodyExt;
use std::time::Duration;
use tokio::sync::mpsc;

const EXPECTING: &str =
    "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nExpect: 100-continue\r\nContent-Length: 5\r\n\r\n";

async fn upload_when_told(gateway: &Gateway) -> String {
    let mut wire = Wire::connect(gateway.address).await;
    wire.write(EXPECTING).await;
    assert_eq!(wire.head().await.unwrap(), "HTTP/1.1 100 Continue\r\n\r\n");
    wire.write("data!").await;
    wire.rest().await
}

#[tokio::test]
async fn a_client_is_told_to_continue_when_the_upstream_says_so() {
    let answer = upload_when_told(&in_front_of(echo()).await).await;
    assert!(answer.contains(r#""body":"data!""#) && answer.contains(r#""expect":["100-continue"]"#), "{answer}");
}

#[tokio::test]
async fn an_upstream_that_ignores_expect_still_gets_the_body() {
    let old = scripted(async |mut wire| {
        wire.head().await;
        let body = wire.until("!").await.unwrap();
        wire.write(format!("HTTP/1.0 200 OK\r\nContent-Length: 5\r\n\r\n{body}")).await;
    });
    assert!(upload_when_told(&Gateway::start(&route_to(old.await)).await).await.ends_with("data!"));
}

#[tokio::test]
async fn a_refusal_comes_instead_of_continue() {
    let refusing = scripted(async |mut wire| {
        wire.head().await;
        wire.write("HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n").await;
        wire.rest().await;
    });
    let route = route_to(refusing.await);
    for (keys, status) in [("", "403"), ("body_limit = 4", "413")] {
        let gateway = Gateway::start(&format!("{route}{keys}")).await;
        let mut wire = Wire::connect(gateway.address).await;
        wire.write(EXPECTING).await;
        assert_eq!(&wire.head().await.unwrap()[9..12], status);
    }
}

#[tokio::test]
async fn an_upstream_may_refuse_in_the_middle_of_an_upload() {
    let refusing = scripted(async |mut wire| {
        wire.until("start").await;
        wire.write("HTTP/1.1 413 Too Large\r\nContent-Length: 2\r\n\r\nno").await;
    });
    let gateway = Gateway::start(&route_to(refusing.await)).await;
    let (upload, body) = piecemeal();
    upload.send(Frame::data("start".into())).await.unwrap();
    let answer = gateway.request("POST", "/").body(body).send().await;
    assert_eq!((answer.status.as_u16(), answer.text()), (413, "no"));
}

#[tokio::test]
async fn a_client_that_reads_only_after_sending_still_gets_its_refusal() {
    let gateway = Gateway::start(&(route_to(upstream(echo()).await) + "body_limit = '1KiB'\n[envelope]")).await;
    let mut wire = Wire::connect(gateway.address).await;
    let body = "a".repeat(16 << 20);
    assert!(wire.write(format!("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: {}\r\n\r\n{body}", body.len())).await);
    assert!(wire.rest().await.ends_with(r#"{"code":413,"msg":"the body is over 1024 bytes","data":null}"#));
}

#[tokio::test]
async fn a_body_of_unknown_length_is_held_to_the_limit_too() {
    let address = upstream(echo()).await;
    for http2 in [false, true] {
        let gateway = Gateway::start(&format!("{}body_limit = 10\nhttp2 = {http2}", route_to(address))).await;
        for (pieces, status) in [(["12345", "67890"], 200), (["12345", "678901"], 413)] {
            let body = Body::from_stream(futures_util::stream::iter(pieces.map(Ok::<_, String>)));
            assert_eq!(gateway.request("POST", "/").body(body).send().await.status, status);
        }
    }
}

#[tokio::test]
async fn an_upload_that_breaks_off_does_not_look_whole_to_the_upstream() {
    let (report, mut results) = mpsc::unbounded_channel();
    let read = async move |mut body: Body| {
        report.send(next_piece(&mut body).await).unwrap();
        tokio::spawn(async move { report.send(body.collect().await.is_ok().to_string()) }).await.ok();
    };
    let address = upstream(axum::Router::new().fallback(read)).await;
    for http2 in [false, true] {
        let gateway = Gateway::start(&format!("{}http2 = {http2}", route_to(address))).await;
        let mut wire = Wire::connect(gateway.address).await;
        wire.write("POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n").await;
        assert_eq!(soon("the start", results.recv()).await.unwrap(), "half");
        drop(wire);
        assert_eq!(soon("the end", results.recv()).await.unwrap(), "false");
    }
}

#[tokio::test]
async fn a_client_that_stops_sending_its_body_gets_408() {
    let address = upstream(echo()).await;
    for http2 in [false, true] {
        let policy = format!("{}http2 = {http2}\n[limits]\nbody_timeout = '300ms'", route_to(address));
        let gateway = Gateway::start(&policy).await;
        for method in ["POST", "PUT"] {
            let mut wire = Wire::connect(gateway.address).await;
            wire.write(format!("{method} / HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\nhalf")).await;
            assert!(wire.rest().await.starts_with("HTTP/1.1 408"));
        }
    }
}

#[tokio::test]
async fn a_slow_upload_is_not_held_against_the_upstream() {
    let address = upstream(echo()).await;
    let upload = async |http2: bool| {
        let gateway = Gateway::start(&format!("{}timeout = '1s'\nhttp2 = {http2}", route_to(address))).await;
        let (pieces, body) = piecemeal();
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(1300)).await;
            pieces.send(Frame::data("late".into())).await
        });
        let answer = Client::http2(gateway.address).await.send(gateway.request("POST", "/").body(body)).await;
        assert_eq!(answer.json()["body"], "late");
    };
    tokio::join!(upload(false), upload(true));
}

#[tokio::test]
async fn an_upstream_that_stops_reading_an_upload_gives_504() {
    let stuck = scripted(async |_wire| std::future::pending().await).await;
    let gateway = Gateway::start(&(route_to(stuck) + "timeout = '300ms'")).await;
    let endless = futures_util::stream::repeat(Ok::<_, String>(Bytes::from(vec![0; 1 << 16])));
    let call = gateway.request("POST", "/").body(Body::from_stream(endless));
    assert_eq!(Client::http2(gateway.address).await.open(call).await.unwrap().status(), 504);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_body_that_comes_a_byte_at_a_time_takes_no_more_memory_than_its_size() {
    let gateway = Gateway::start(&format!("workers = 1\n{}", route_to(upstream(echo()).await))).await;
    assert_eq!(gateway.request("PUT", "/").body("warm").send().await.status, 200);
    let before = gateway.status("RssAnon");
    let mut wires = Vec::new();
    for _ in 0..16 {
        let mut wire = Wire::connect(gateway.address).await;
        wire.write("PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 60000\r\n\r\n").await;
        wires.push(wire);
    }
    for _ in 0..400 {
        for wire in &mut wires {
            wire.write("a").await;
        }
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    let growth = gateway.status("RssAnon").saturating_sub(before);
    assert!(growth < 4 * 1024, "the gateway grew by {growth} KiB");
}
