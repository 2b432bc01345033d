//! Bodies that are cut short where their framing alone would not show it.

use crate::harness::{Gateway, Wire, canned, next_piece, route_to, scripted, soon, upstream};
use axum::body::{Body, Bytes};
use axum::http::{Request, Response};
use h2::Reason;
use http_body_util::BodyExt;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::sync::mpsc;

const GENTLE_RESETS: [Reason; 2] = [Reason::NO_ERROR, Reason::CANCEL];

#[tokio::test]
async fn an_http10_client_gets_a_reset_where_a_close_would_look_like_the_end() {
    let start = "HTTP/1.1 200 OK\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n";
    let gateway = Gateway::start(&route_to(canned([start.to_owned(), format!("{start}0\r\n\r\n")]).await)).await;
    for (path, is_whole) in [("/0", false), ("/1", true)] {
        let mut wire = Wire::connect(gateway.address).await;
        wire.write(format!("GET {path} HTTP/1.0\r\n\r\n")).await;
        assert_eq!(soon("the end", wire.stream.read_to_end(&mut Vec::new())).await.is_ok(), is_whole, "{path}");
    }
}

#[tokio::test]
async fn an_upload_that_an_http2_client_resets_does_not_look_whole() {
    let (report, mut results) = mpsc::unbounded_channel();
    let read = async move |mut body: Body| {
        report.send(next_piece(&mut body).await).unwrap();
        tokio::spawn(async move { report.send(body.collect().await.is_ok().to_string()) }).await.ok();
    };
    let gateway = Gateway::start(&route_to(upstream(axum::Router::new().fallback(read)).await)).await;
    for reason in GENTLE_RESETS {
        let (mut client, connection) =
            h2::client::handshake(TcpStream::connect(gateway.address).await.unwrap()).await.unwrap();
        tokio::spawn(connection);
        let (_response, mut upload) = client.send_request(Request::post("http://a/").body(()).unwrap(), false).unwrap();
        upload.send_data("half".into(), false).unwrap();
        assert_eq!(soon("the start", results.recv()).await.unwrap(), "half");
        upload.send_reset(reason);
        assert_eq!(soon("the end", results.recv()).await.unwrap(), "false", "{reason}");
    }
}

#[tokio::test]
async fn a_download_that_an_http2_upstream_resets_does_not_look_whole() {
    let (report, mut downloads) = mpsc::unbounded_channel();
    let address = scripted(move |wire| {
        let report = report.clone();
        async move {
            let mut connection = h2::server::handshake(wire.stream).await.unwrap();
            while let Some(Ok((_, mut respond))) = connection.accept().await {
                let mut download = respond.send_response(Response::new(()), false).unwrap();
                download.send_data(Bytes::from("half"), false).unwrap();
                report.send(download).unwrap();
            }
        }
    });
    let gateway = Gateway::start(&(route_to(address.await) + "http2 = true")).await;
    for reason in GENTLE_RESETS {
        let mut body = gateway.get("/").open().await.unwrap().into_body();
        assert_eq!(next_piece(&mut body).await, "half");
        downloads.recv().await.unwrap().send_reset(reason);
        assert!(soon("the body to break", body.collect()).await.is_err(), "{reason}");
    }
}
