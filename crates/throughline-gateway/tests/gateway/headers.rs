//! Hop-by-hop headers, forwarded headers, cookies, and the request's target.

use crate::harness::{Client, Gateway, Wire, canned, echo, in_front_of, route_to, upstream};
use serde_json::json;

#[tokio::test]
async fn a_request_reaches_the_upstream_with_its_method_headers_and_body() {
    let address = upstream(echo()).await;
    let gateway = Gateway::start(&route_to(address)).await;
    let call = gateway.request("PROPFIND", "/a?b").header("x-many", "1").header("x-many", "2").header("x-text", "中文");
    let seen = call.body("héllo").send().await.json();
    assert_eq!((&seen["method"], &seen["uri"], &seen["body"]), (&json!("PROPFIND"), &json!("/a?b"), &json!("héllo")));
    assert_eq!(seen["headers"]["x-many"], json!(["1", "2"]));
    assert_eq!(seen["headers"]["x-text"], json!(["中文"]));
    assert_eq!(seen["headers"]["content-length"], json!(["6"]));
    assert_eq!(seen["headers"]["host"], json!([address.to_string()]));
}

#[tokio::test]
async fn a_path_and_query_reach_the_upstream_byte_for_byte() {
    let address = upstream(echo()).await;
    let gateway = Gateway::start(&format!(
        "[[route]]\npath = '/api/**'\nupstream = 'http://{address}'\nstrip_prefix = '/api'\n\
         [[route]]\npath = '/kept/**'\nupstream = 'http://{address}'\n\
         [[route]]\npath = '/based/**'\nupstream = 'http://{address}/v2/'\nstrip_prefix = '/based/'\n"
    ))
    .await;
    for (sent, arrives) in [
        ("/api/a%2Fb?q=a+b%20c", "/a%2Fb?q=a+b%20c"),
        ("/kept/a%2fb;v=1//%E4%B8%AD/%ff?&q=%zz&q=", "/kept/a%2fb;v=1//%E4%B8%AD/%ff?&q=%zz&q="),
        ("/api", "/"),
        ("/api/", "/"),
        ("/api?x", "/?x"),
        ("/api/a?", "/a?"),
        ("/api//a", "//a"),
        ("/api/api/a", "/api/a"),
        ("/based/a", "/v2/a"),
        ("/based", "/v2"),
    ] {
        assert_eq!(gateway.get(sent).send().await.json()["uri"], arrives, "{sent}");
    }
}

#[tokio::test]
async fn a_request_id_goes_to_both_the_upstream_and_the_client() {
    let gateway = in_front_of(echo()).await;
    let answer = gateway.get("/").header("connection", "x-request-id").send().await;
    assert_eq!(answer.json()["headers"]["x-request-id"], json!([answer.header("x-request-id").unwrap()]));
}

#[tokio::test]
async fn hop_by_hop_headers_do_not_reach_the_upstream() {
    let gateway = in_front_of(echo()).await;
    let mut call = gateway.get("/").header("connection", "keep-alive, X-Named").header("connection", "x-also, upgrade");
    let hop = ["x-named", "x-also", "keep-alive", "proxy-authorization", "proxy-connection", "proxy", "te", "upgrade"];
    for name in hop.into_iter().chain(["http2-settings", "transfer_encoding", "content_length", "x-kept"]) {
        call = call.header(name, "h2c");
    }
    let seen = call.send().await.json();
    let names: Vec<_> =
        seen["headers"].as_object().unwrap().keys().filter(|name| !name.contains("forwarded")).collect();
    assert_eq!(names.len(), 3, "{names:?}");
    assert!(["host", "x-kept", "x-request-id"].iter().all(|name| seen["headers"][name].is_array()), "{names:?}");
}

#[tokio::test]
async fn hop_by_hop_headers_do_not_reach_the_client() {
    let response = "HTTP/1.1 200 OK\r\nX-Named: 1\r\nConnection: close, X-Named\r\nKeep-Alive: timeout=5\r\nUpgrade: h2\r\n\
        Proxy-Authenticate: Basic\r\nX-Kept: 1\r\nContent-Length: 2\r\n\r\nok";
    let gateway = Gateway::start(&route_to(canned([response]).await)).await;
    let mut client = Client::http1(gateway.address).await;
    // The second request shows that the upstream's `close` did not end the client's connection.
    for _ in 0..2 {
        let answer = client.send(gateway.get("/0")).await;
        let mut names: Vec<_> = answer.headers.keys().map(|name| name.as_str()).collect();
        names.sort_unstable();
        assert_eq!(names, ["content-length", "date", "x-kept", "x-request-id"]);
    }
}

#[tokio::test]
async fn a_clients_forwarded_headers_are_replaced() {
    let gateway = in_front_of(echo()).await;
    let dropped = ["x_forwarded_for", "x-forwarded-port", "x-forwarded-prefix", "x-real-ip", "x.real_ip"];
    let mut call = gateway.get("/").header("host", "shop.test:8443").header("forwarded", "for=192.0.2.1");
    for name in dropped.into_iter().chain(["x-forwarded-for", "x-forwarded-host", "x-forwarded-proto"]) {
        call = call.header(name, "192.0.2.1");
    }
    let seen = &call.send().await.json()["headers"];
    assert_eq!(seen["x-forwarded-for"], json!(["127.0.0.1"]));
    assert_eq!(seen["x-forwarded-proto"], json!(["http"]));
    assert_eq!(seen["x-forwarded-host"], json!(["shop.test:8443"]));
    assert_eq!(seen["forwarded"], json!([r#"for=127.0.0.1;proto=http;host="shop.test:8443""#]));
    assert!(!seen.to_string().contains("192.0.2.1"), "{seen}");
}

#[tokio::test]
async fn a_trusted_proxys_forwarded_headers_are_kept_and_added_to() {
    let route = route_to(upstream(echo()).await);
    let gateway =
        Gateway::start(&format!("access_log = true\ntrusted_proxies = ['127.0.0.1', '10.0.0.0/8']\n{route}")).await;
    let own_hop = r#"for=127.0.0.1;proto=http;host="inner""#;

    let call = gateway.get("/").header("host", "inner").header("x-forwarded-for", "198.51.100.9, 192.0.2.1");
    let call = call.header("x-forwarded-for", "10.1.1.1").header("x-forwarded-proto", "https");
    let call = call.header("x-forwarded-host", "shop.test").header("forwarded", "for=forged").header("x_real_ip", "1");
    let seen = &call.send().await.json()["headers"];
    assert_eq!(seen["x-forwarded-for"], json!(["198.51.100.9, 192.0.2.1, 10.1.1.1, 127.0.0.1"]));
    assert_eq!((&seen["x-forwarded-proto"], &seen["x-forwarded-host"]), (&json!(["https"]), &json!(["shop.test"])));
    assert_eq!(seen["forwarded"], json!([format!(r#"for=192.0.2.1;proto=https;host="shop.test", {own_hop}"#)]));
    assert!(seen["x_real_ip"].is_null());
    gateway.wait_for_log("192.0.2.1").await;

    let standard = r#"for="[2001:db8::1]";proto=https;host=shop.test"#;
    let seen = &gateway.get("/").header("host", "inner").header("forwarded", standard).send().await.json()["headers"];
    assert_eq!(seen["forwarded"], json!([format!("{standard}, {own_hop}")]));
    assert_eq!(seen["x-forwarded-for"], json!(["2001:db8::1, 127.0.0.1"]));
    assert_eq!((&seen["x-forwarded-proto"], &seen["x-forwarded-host"]), (&json!(["https"]), &json!(["shop.test"])));
}

#[tokio::test]
async fn the_clients_host_is_sent_when_the_route_says_so() {
    let gateway = Gateway::start(&(route_to(upstream(echo()).await) + "preserve_host = true")).await;
    for mut client in [Client::http1(gateway.address).await, Client::http2(gateway.address).await] {
        for host in ["shop.test", "other.test:81"] {
            let seen = &client.send(gateway.get("/").header("host", host)).await.json()["headers"];
            assert_eq!(seen["host"], json!([host]));
            assert_eq!(seen["forwarded"], json!([format!("for=127.0.0.1;proto=http;host=\"{host}\"")]));
        }
    }
}

#[tokio::test]
async fn only_the_policys_upstream_is_connected_to() {
    let other = upstream(axum::Router::new().fallback(async || "the wrong server")).await;
    let gateway = Gateway::start(&(route_to(upstream(echo()).await) + "preserve_host = true")).await;
    let seen = gateway.get(&format!("http://{other}/a?b")).send().await.json();
    assert_eq!((&seen["uri"], &seen["headers"]["host"]), (&json!("/a?b"), &json!([other.to_string()])));

    let mut wire = Wire::connect(gateway.address).await;
    wire.write(format!("CONNECT {other} HTTP/1.1\r\nHost: {other}\r\n\r\n")).await;
    assert!(wire.head().await.unwrap().starts_with("HTTP/1.1 501"));
}

#[tokio::test]
async fn a_malformed_request_is_refused_with_its_cause() {
    let gateway = in_front_of(echo()).await;
    for (request, status, cause) in [
        ("GET / HTTP/1.1\r\n", 400, "one Host"),
        ("GET / HTTP/1.1\r\nHost: a\r\nHost: b\r\n", 400, "one Host"),
        ("GET / HTTP/1.1\r\nHost: a\";for=192.0.2.1\r\n", 400, "not a host"),
        ("GET / HTTP/1.1\r\nHost: user@a\r\n", 400, "not a host"),
        ("GET http://a/ HTTP/1.1\r\n", 400, "one Host"),
        ("GET http://a/ HTTP/1.1\r\nHost: a\r\nHost: b\r\n", 400, "one Host"),
        ("TRACE / HTTP/1.1\r\nHost: a\r\n", 501, "TRACE"),
        ("POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked, chunked\r\n", 400, "only once"),
        ("OPTIONS * HTTP/1.1\r\nHost: a\r\n", 400, "not a path"),
        ("POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: gzip, chunked\r\n", 501, "chunked"),
        ("GET / HTTP/1.0\r\n", 200, "x-forwarded-for"),
    ] {
        let mut wire = Wire::connect(gateway.address).await;
        wire.write(format!("{request}Connection: close\r\n\r\n")).await;
        let answer = wire.rest().await;
        assert!(answer[9..].starts_with(&status.to_string()) && answer.contains(cause), "{request}{answer}");
    }
}

#[tokio::test]
async fn a_request_with_two_framings_reaches_the_upstream_with_one() {
    let gateway = in_front_of(echo()).await;
    let mut wire = Wire::connect(gateway.address).await;
    wire.write(
        "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n",
    )
    .await;
    wire.head().await.unwrap();
    let seen: serde_json::Value = serde_json::from_str(&wire.rest().await).unwrap();
    assert_eq!((&seen["body"], &seen["headers"]["content-length"]), (&json!("hi"), &json!(null)));
}

#[tokio::test]
async fn several_set_cookie_headers_stay_apart() {
    let cookies = ["a=1; Expires=Wed, 21 Oct 2093 07:28:00 GMT; Path=/", "b=2; HttpOnly"];
    let response = format!("HTTP/1.1 204 OK\r\nSet-Cookie: {}\r\nSet-Cookie: {}\r\n\r\n", cookies[0], cookies[1]);
    let gateway = Gateway::start(&route_to(canned([response]).await)).await;
    for mut client in [Client::http1(gateway.address).await, Client::http2(gateway.address).await] {
        assert_eq!(client.send(gateway.get("/0")).await.all("set-cookie"), cookies);
    }
}

#[tokio::test]
async fn cookies_split_over_http2_are_joined_for_an_http1_upstream() {
    let gateway = in_front_of(echo()).await;
    let call = gateway.get("/").header("cookie", "a=1").header("x-between", "1").header("cookie", "b=2; c=3");
    let seen = Client::http2(gateway.address).await.send(call.header("cookie", "d=4")).await.json();
    assert_eq!((&seen["version"], &seen["headers"]["cookie"]), (&json!("HTTP/1.1"), &json!(["a=1; b=2; c=3; d=4"])));
}

#[tokio::test]
async fn the_policys_cors_headers_replace_the_upstreams() {
    let response =
        "HTTP/1.1 204 OK\r\nAccess-Control-Allow-Origin: *\r\nAccess-Control-Allow-Credentials: true\r\n\r\n";
    let gateway = Gateway::start(&(route_to(canned([response]).await) + "[cors]\norigins = ['http://app.test']")).await;
    for (origin, allowed) in [("http://app.test", Some("http://app.test")), ("http://other.test", None)] {
        let answer = gateway.get("/0").header("origin", origin).send().await;
        assert_eq!(answer.header("access-control-allow-origin"), allowed);
        assert_eq!(answer.header("access-control-allow-credentials"), None);
    }
}
