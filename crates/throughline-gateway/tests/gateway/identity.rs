//! What an upstream is told of the principal, and the paths that try to get round the rules.

use crate::harness::{Folder, Gateway, Wire, echo, upstream};
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};

const SECRET: &str = "a secret of at least thirty-two bytes";

async fn shop() -> Gateway {
    shop_with("").await
}

async fn shop_with(jwt_keys: &str) -> Gateway {
    let folder = Folder::new();
    folder.policy(&format!(
        r#"
        [[route]]
        path = "/api/**"
        upstream = "http://{}"
        strip_prefix = "/api"

        [auth]
        forward = {{ X-User = "name", X-Roles = "roles", X-Teams = "/org/teams", X-Level = "/level" }}
        jwt = {{ issuer = "shop", audience = "shop", secret = {{ env = "JWT_SECRET" }}, roles = "/roles"{jwt_keys} }}
        api_key = {{ on = ["POST /api/hooks/**"], header = "X-Hook-Key", keys = {{ billing = {{ env = "HOOK_KEY" }} }} }}

        [[access]]
        on = ["/api/**"]
        except = ["/api/health", "/api/open/**"]

        [[access]]
        on = ["/api/admin/**"]
        role = "admin"
        "#,
        upstream(echo()).await
    ));
    Gateway::start_in(folder, &[("JWT_SECRET", SECRET), ("HOOK_KEY", SECRET)]).await
}

fn bearer(mut claims: Value) -> String {
    (claims["iss"], claims["aud"], claims["exp"]) = ("shop".into(), "shop".into(), 4_000_000_000_u64.into());
    let token =
        jsonwebtoken::encode(&Header::default(), &claims, &EncodingKey::from_secret(SECRET.as_bytes()).unwrap());
    format!("Bearer {}", token.unwrap())
}

#[tokio::test]
async fn the_upstream_is_told_the_name_roles_and_claims() {
    let gateway = shop().await;
    let token =
        bearer(json!({ "sub": "ann", "roles": ["buyer", "editor"], "org": { "teams": ["a", "b"] }, "level": 3 }));
    let seen = &gateway.get("/api/me").header("authorization", token).send().await.json()["headers"];
    assert_eq!((&seen["x-user"], &seen["x-roles"]), (&json!(["ann"]), &json!(["buyer,editor"])));
    assert_eq!((&seen["x-teams"], &seen["x-level"]), (&json!(["a,b"]), &json!(["3"])));
}

#[tokio::test]
async fn a_clients_own_identity_headers_change_nothing() {
    let gateway = shop().await;
    let token = bearer(json!({ "sub": "ann" }));
    for (path, token, user) in [("/api/me", &*token, json!(["ann"])), ("/api/health", "none", json!(null))] {
        for connection in ["keep-alive", "X-User"] {
            let mut call = gateway.get(path).header("authorization", token).header("connection", connection);
            for name in ["X-User", "x_user", "X.User", "x-roles", "X_ROLES"] {
                call = call.header(name, "forged");
            }
            let answer = call.send().await;
            assert_eq!((answer.status.as_u16(), &answer.json()["headers"]["x-user"]), (200, &user));
            assert!(!answer.text().contains("forged"), "{}", answer.text());
        }
    }
}

#[tokio::test]
async fn a_trailer_cannot_stand_in_for_a_header_that_the_gateway_sets() {
    let gateway = shop().await;
    for announced in ["x-user", "x_user, x-sum", "x-sum", "x-forwarded-for"] {
        let mut wire = Wire::connect(gateway.address).await;
        wire.write(format!(
            "POST /api/health HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\
             Trailer: {announced}\r\n\r\n0\r\nX-User: forged\r\nx_user: forged\r\nX-Forwarded-For: forged\r\n\r\n"
        ))
        .await;
        let answer = wire.rest().await;
        assert!(answer.starts_with("HTTP/1.1 200") && !answer.contains("forged"), "{answer}");
    }
}

#[tokio::test]
async fn what_a_header_cannot_carry_is_percent_encoded() {
    let gateway = shop().await;
    for (name, sent) in [
        ("Zoë 张三", "Zo%C3%AB %E5%BC%A0%E4%B8%89"),
        ("ann@shop.test", "ann@shop.test"),
        ("100%\r\nX-Roles: admin", "100%25%0D%0AX-Roles: admin"),
        (" root ", "%20root%20"),
    ] {
        let token = bearer(json!({ "sub": name, "roles": ["x,admin"] }));
        let seen = &gateway.get("/api/me").header("authorization", token).send().await.json()["headers"];
        assert_eq!((&seen["x-user"], &seen["x-roles"]), (&json!([sent]), &json!(["x%2Cadmin"])));
    }
}

#[tokio::test]
async fn no_spelling_of_a_path_gets_past_the_admin_rule() {
    let gateway = shop().await;
    let (buyer, admin) = (bearer(json!({ "sub": "ann" })), bearer(json!({ "sub": "root", "roles": ["admin"] })));
    for (path, status) in [
        ("/api/admin/x", 403),
        ("/api/health/../admin", 400),
        ("/api/health/%2e%2e/admin", 400),
        ("/api/open/..;/admin", 400),
        ("/api/open/..%2Fadmin", 400),
        ("/api/ADMIN/x", 403),
        ("/api//admin/x", 403),
        ("/api/admin;v=1/x", 403),
        ("/api/;/admin/x", 403),
        ("/api/%61dmin/x", 403),
        ("/api/admin%2Fx", 403),
        ("/api/administrator", 200),
    ] {
        assert_eq!(gateway.get(path).header("authorization", &buyer).send().await.status, status, "{path}");
    }
    assert_eq!(gateway.get("/api/admin/x").header("authorization", admin).send().await.status, 200);
}

#[tokio::test]
async fn a_key_opens_only_the_plain_spelling_of_its_path() {
    let gateway = shop().await;
    for (path, status) in [("/api/hooks/x", 200), ("/api/hooks%2Fx", 401), ("/api/HOOKS/x", 401), ("/api/me", 401)] {
        assert_eq!(gateway.request("POST", path).header("x-hook-key", SECRET).send().await.status, status, "{path}");
    }
}

#[tokio::test]
async fn a_page_on_another_site_cannot_open_a_websocket_with_the_users_cookie() {
    let gateway = shop_with(", cookie = 'token'").await;
    let cookie = bearer(json!({ "sub": "ann" })).replace("Bearer ", "token=");
    for (origin, status) in [("http://shop.test", 200), ("http://other.test", 403)] {
        let call =
            gateway.get("/api/talk").header("host", "shop.test").header("cookie", &cookie).header("origin", origin);
        let answer = call.header("connection", "upgrade").header("upgrade", "websocket").send().await;
        assert_eq!(answer.status, status, "{origin}");
    }
}
