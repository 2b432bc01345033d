//! `sample/throughline.toml`, with only its upstream's port changed.

use super::{JWT_SECRET, KEY, bearer, crate_file};
use crate::harness::{Folder, Gateway, echo, upstream};
use serde_json::json;

async fn start() -> Gateway {
    let (folder, address) = (Folder::new(), upstream(echo()).await.to_string());
    for name in ["throughline.toml", "response-headers.xml", "public/index.html"] {
        folder.write(name, crate_file(&format!("sample/{name}")).replace("127.0.0.1:9000", &address));
    }
    folder.write("public/app.js", "start()");
    Gateway::start_in(folder, &[("JWT_SECRET", JWT_SECRET), ("HOOK_KEY", KEY)]).await
}

#[tokio::test]
async fn it_serves_files_and_public_paths_to_anyone() {
    let gateway = start().await;
    let page = gateway.get("/").send().await;
    assert_eq!(
        (page.text(), page.header("cache-control")),
        (&*crate_file("sample/public/index.html"), Some("private"))
    );
    assert_eq!(gateway.get("/app.js").send().await.header("cache-control"), Some("public, max-age=604800"));

    assert_eq!(gateway.get("/api/health").send().await.json()["uri"], "/health");
    let listed = gateway.get("/api/catalogue/7?a=b").header("x-user", "root").send().await.json();
    assert_eq!((&listed["code"], &listed["data"]["uri"]), (&json!(200), &json!("/catalogue/7?a=b")));
    assert_eq!(listed["data"]["headers"].get("x-user"), None);
    gateway.wait_for_log(r#"path="/api/catalogue/7" status=200"#).await;
}

#[tokio::test]
async fn it_refuses_in_the_envelope_with_the_edges_headers() {
    let gateway = start().await;
    let refused = gateway.request("POST", "/api/catalogue/7").header("origin", "http://app.test").send().await;
    assert_eq!(refused.json(), json!({ "code": 401, "msg": "credentials are missing", "data": null }));
    assert_eq!(refused.header("cache-control"), Some("no-store"));
    assert_eq!(refused.header("x-content-type-options"), Some("nosniff"));
    assert_eq!(refused.header("access-control-allow-origin"), Some("http://app.test"));

    let preflight = gateway.request("OPTIONS", "/api/orders").header("origin", "http://app.test");
    let preflight = preflight.header("access-control-request-method", "PUT").send().await;
    assert_eq!((preflight.status.as_u16(), preflight.header("access-control-max-age")), (204, Some("86400")));
}

#[tokio::test]
async fn a_token_enters_as_far_as_its_roles_go() {
    let gateway = start().await;
    let send = async |path, role: &str| {
        let token = bearer(json!({ "sub": "ann", "realm_access": { "roles": [role] } }));
        gateway.get(path).header("authorization", token).send().await
    };
    let headers = &send("/api/orders", "clerk").await.json()["data"]["headers"];
    assert_eq!((&headers["x-user"], &headers["x-roles"]), (&json!(["ann"]), &json!(["clerk"])));
    assert_eq!(send("/api/admin/users", "clerk").await.status, 403);
    assert_eq!(send("/api/admin/users", "admin").await.status, 200);
}

#[tokio::test]
async fn the_key_opens_only_its_own_path() {
    let gateway = start().await;
    let send = async |method, path, key| gateway.request(method, path).header("x-hook-key", key).send().await;
    assert_eq!(send("POST", "/api/hooks/paid", KEY).await.json()["data"]["headers"]["x-user"], json!(["billing"]));
    assert_eq!(send("POST", "/api/hooks/paid", "wrong").await.status, 401);
    assert_eq!(send("GET", "/api/hooks/paid", KEY).await.status, 401);
    assert_eq!(send("POST", "/api/orders", KEY).await.status, 401);
}
