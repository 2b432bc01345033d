//! Upstreams that are down, slow, odd or broken.

use crate::harness::{Client, Gateway, Refusing, Wire, canned, route_to, scripted, soon};
use http_body_util::BodyExt;
use serde_json::json;
use tokio::sync::mpsc;

#[tokio::test]
async fn an_upstream_that_is_down_gives_502_in_the_error_shape() {
    let down = Refusing::new();
    let gateway = Gateway::start(&(route_to(down.address()) + "[envelope]\non = ['/api/**']")).await;
    let answer = gateway.get("/api/a").send().await;
    assert_eq!(answer.status, 502);
    assert_eq!(answer.json(), json!({ "code": 502, "msg": "the upstream could not be reached", "data": null }));
    assert_eq!(gateway.get("/a").send().await.header("content-type"), Some("application/problem+json"));
    gateway.wait_for_log(&format!("http://{}: Connection refused", down.address())).await;
    gateway.wait_for_log(answer.header("x-request-id").unwrap()).await;
}

#[tokio::test]
async fn a_slow_upstream_gives_504() {
    let silent = scripted(async |mut wire| drop(wire.rest().await)).await;
    for http2 in [false, true] {
        let gateway = Gateway::start(&format!("{}timeout = '200ms'\nhttp2 = {http2}", route_to(silent))).await;
        assert_eq!(gateway.get("/").send().await.status, 504);
        assert_eq!(gateway.request("POST", "/").body("order").send().await.status, 504);
    }
}

#[tokio::test]
async fn a_body_that_breaks_off_never_looks_whole() {
    let start = "HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n";
    let responses = [
        format!("{start}Content-Length: 100\r\n\r\n[1,2,3]"),
        format!("{start}Transfer-Encoding: chunked\r\n\r\n7\r\n[1,2,3]\r\n"),
        format!("{start}Transfer-Encoding: chunked\r\n\r\n7\r\n[1,2,3]\r\n0\r\n"),
        format!("{start}Transfer-Encoding: chunked\r\n\r\n5\r\n[1,2,3]\r\n0\r\n\r\n"),
        format!("{start}Transfer-Encoding: chunked\r\n\r\n7\r\n[1,2,3]\r\n\r\n\r\n"),
        format!("{start}Transfer-Encoding: chunked\r\n\r\n7;a\n[4,5,6]\r\n[1,2,3]\r\n0\r\n\r\n"),
        format!("{start}Transfer-Encoding: chunked\r\n\r\n1\r\n1\r\n0\r\nX-Long: {}\r\n\r\n", "a".repeat(65 * 1024)),
        format!("{start}Transfer-Encoding: chunked\r\n\r\nfffffffffffffffff\r\n[1,2,3]\r\n0\r\n\r\n"),
    ];
    let gateway = Gateway::start(&(route_to(canned(responses.clone()).await) + "[envelope]\non = ['/api/**']")).await;
    for path in (0..responses.len()).flat_map(|number| [format!("/{number}"), format!("/api/{number}")]) {
        for mut client in [Client::http1(gateway.address).await, Client::http2(gateway.address).await] {
            let Ok(response) = client.open(gateway.get(&path)).await else { continue };
            assert!(response.into_body().collect().await.is_err(), "{path}");
        }
    }
}

#[tokio::test]
async fn a_body_of_known_length_that_stalls_is_broken_off() {
    let stalling = scripted(async |mut wire| {
        wire.head().await;
        wire.write("HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\nstart").await;
        wire.rest().await;
    });
    let gateway = Gateway::start(&(route_to(stalling.await) + "timeout = '1s'")).await;
    let response = gateway.get("/").open().await.unwrap();
    assert!(soon("the body to break", response.into_body().collect()).await.is_err());
}

#[tokio::test]
async fn a_malformed_response_gives_502() {
    let responses = [
        String::new(),
        "SSH-2.0-OpenSSH\r\n".into(),
        "HTTP/1.1 200 OK\r\nContent-Le".into(),
        "HTTP/1.1 099 Low\r\n\r\n".into(),
        "HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n".into(),
        "HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\nabc".into(),
        "HTTP/1.1 200 OK\r\nContent-Length: 2, 3\r\n\r\nabc".into(),
        "HTTP/1.1 200 OK\r\nContent-Length:\r\n\r\n".into(),
        "HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n".into(),
        "HTTP/1.1 200 OK\r\nContent-Length: +2\r\n\r\nab".into(),
        "HTTP/1.1 200 OK\r\nContent-Length: 18446744073709551615\r\n\r\nab".into(),
        "HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n".into(),
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip\r\n\r\n".into(),
        format!("HTTP/1.1 200 OK\r\nX-Long: {}\r\n\r\n", "a".repeat(64 * 1024)),
        format!("HTTP/1.1 200 OK\r\n{}\r\n", "X-Many: 1\r\n".repeat(129)),
    ];
    let gateway = Gateway::start(&route_to(canned(responses.clone()).await)).await;
    for number in 0..responses.len() {
        assert_eq!(gateway.get(&format!("/{number}")).send().await.status, 502, "response {number}");
    }
}

#[tokio::test]
async fn an_unusual_but_sound_response_passes() {
    let responses = [
        "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\n\r\nok".into(),
        "HTTP/1.1 200\nContent-Length: 2\nX-Empty:\n\nok".into(),
        "HTTP/1.1 200 \r\nContent-Length: 2\r\nContent-Length: 2\r\nX-Folded : a\r\n b\r\n\r\nok".into(),
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n1;note=a\r\no\r\n01 \r\nk\r\n0\r\n\r\n".into(),
        "HTTP/1.1 200 OK\r\nContent-Length: 2, 2\r\n\r\nok".into(),
        format!("HTTP/1.1 200 OK\r\nX-Long: {}\r\n\r\nok", "a".repeat(60 * 1024)),
    ];
    let gateway = Gateway::start(&route_to(canned(responses.clone()).await)).await;
    for number in 0..responses.len() {
        let answer = gateway.get(&format!("/{number}")).send().await;
        assert_eq!((answer.status.as_u16(), answer.text()), (200, "ok"), "response {number}");
    }
    assert_eq!(gateway.get("/2").send().await.header("x-folded"), Some("a   b"));
    assert_eq!(gateway.request("HEAD", "/4").send().await.header("content-length"), Some("2"));
}

#[tokio::test]
async fn a_response_reads_alike_when_it_comes_a_byte_at_a_time() {
    let dripping = scripted(async |mut wire| {
        while wire.head().await.is_some() {
            let response = b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n\
                a;x\r\n0123456789\r\n2\r\n\r\n\r\n0\r\nX-Sum: 45\r\n\r\n";
            for byte in response {
                wire.write([*byte]).await;
                tokio::time::sleep(std::time::Duration::from_millis(1)).await;
            }
        }
    });
    let gateway = Gateway::start(&route_to(dripping.await)).await;
    let mut client = Client::http2(gateway.address).await;
    for _ in 0..2 {
        let answer = client.send(gateway.request("POST", "/")).await;
        assert_eq!((answer.text(), answer.trailers["x-sum"].to_str().unwrap()), ("0123456789\r\n", "45"));
    }
}

#[tokio::test]
async fn the_upstream_learns_that_the_client_left() {
    let (report, mut events) = mpsc::unbounded_channel();
    let waiting = scripted(move |mut wire| {
        let report = report.clone();
        async move {
            if wire.head().await.unwrap().starts_with("GET /stream") {
                wire.write("HTTP/1.1 200 OK\r\n\r\nfirst").await;
            }
            report.send("asked").unwrap();
            wire.rest().await;
            report.send("closed").unwrap();
        }
    });
    let gateway = Gateway::start(&(route_to(waiting.await) + "timeout = '1h'")).await;
    for path in ["/slow", "/stream"] {
        let mut client = Wire::connect(gateway.address).await;
        client.write(format!("GET {path} HTTP/1.1\r\nHost: a\r\n\r\n")).await;
        assert_eq!(soon("the request", events.recv()).await, Some("asked"));
        drop(client);
        assert_eq!(soon("the close", events.recv()).await, Some("closed"));
    }
}
