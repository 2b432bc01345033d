use crate::support::{PASSWORD, Server, assert_contains, item_json, send};
use reqwest::Method;
use serde_json::json;

#[tokio::test]
async fn anyone_can_page_through_the_items_newest_first() {
    let server = Server::new(&[]);
    let ann = server.api_member("Ann").await;
    for number in 1..=13 {
        assert_eq!(ann.json("/api/items", item_json(&number.to_string())).await.status, 201);
    }
    let page = server.anonymous().get("/api/items").await.data();
    assert_eq!([&page["page"], &page["pages"], &page["total"]], [1, 2, 13]);
    assert_eq!(server.titles(&[]).await, (2..=13).rev().map(|it| it.to_string()).collect::<Vec<_>>());
    assert_eq!(server.titles(&[("page", "2")]).await, ["1"]);
    assert!(server.titles(&[("page", "4294967295")]).await.is_empty());
    assert!(server.titles(&[("show", "found")]).await.is_empty());
}

#[tokio::test]
async fn a_bad_request_is_named_in_the_envelope_even_to_a_browser() {
    let server = Server::new(&[]);
    let long = format!("?q={}", "a".repeat(201));
    for (rest, status, cause) in [
        ("?page=0", 400, "page"),
        ("?page=-1", 400, "page"),
        ("?page=99999999999999999999", 400, "page"),
        ("?show=stolen", 400, "show"),
        (&long, 400, "200 characters"),
        ("/abc", 400, "abc"),
        ("/1/nothing", 404, "not found"),
    ] {
        let answer = server.visitor().get(&format!("/api/items{rest}")).await;
        assert_eq!(answer.codes(), (status, status.into()), "{rest}");
        assert_contains(answer.json()["msg"].as_str().unwrap(), cause);
    }
}

#[tokio::test]
async fn each_broken_rule_has_its_business_code() {
    let server = Server::new(&[]);
    let (ann, bo) = (server.api_member("Ann").await, server.api_member("Bo").await);
    ann.json("/api/items", item_json("Hat")).await;
    let claim = || json!({ "message": "I have it", "contact": "room 12" });

    assert_eq!(bo.get("/api/items/2").await.codes(), (404, 1001));
    assert_eq!(bo.post("/api/items/1/close").await.codes(), (403, 1002));
    assert_eq!(ann.json("/api/items/1/claims", claim()).await.codes(), (409, 1004));
    assert_eq!(bo.json("/api/items/1/claims", claim()).await.codes(), (201, 200));
    assert_eq!(bo.json("/api/items/1/claims", claim()).await.codes(), (409, 1005));
    assert_eq!(ann.get("/api/items/1/claims").await.data()[0]["claimant"], "Bo");
    assert_eq!(ann.post("/api/items/1/close").await.data()["is_closed"], true);
    assert_eq!(bo.json("/api/items/1/claims", claim()).await.codes(), (409, 1003));
    let deleted = send(ann.request(Method::DELETE, "/api/items/1")).await;
    assert_eq!(deleted.json(), json!({ "code": 200, "msg": "", "data": null }));
}

#[tokio::test]
async fn writing_takes_a_token_which_can_be_refreshed_and_revoked() {
    let server = Server::new(&[]);
    let browser = server.member("Ann").await;
    assert_eq!(browser.json("/api/items", item_json("Hat")).await.codes(), (401, 401));

    let refresh = async |token: &serde_json::Value| {
        let fields = [("grant_type", "refresh_token"), ("refresh_token", token.as_str().unwrap())];
        server.anonymous().form("/api/tokens/refresh", &fields).await
    };
    let second = refresh(&server.tokens("Ann", PASSWORD).await.json()["refresh_token"]).await;
    assert_eq!(server.bearer(&second).json("/api/items", item_json("Hat")).await.data()["poster"], "Ann");

    let token = &second.json()["refresh_token"];
    assert_eq!(server.anonymous().json("/api/tokens/revoke", json!({ "token": token })).await.status, 200);
    assert_eq!(server.bearer(&second).json("/api/items", item_json("Hat")).await.status, 401);
    assert_eq!(refresh(token).await.json()["error"], "invalid_grant");
}
