use super::{FILES, JWT_SECRET, KEY, admin_address, bearer, check, received, run};
use crate::harness::{Call, Folder, Gateway, echo, eventually, route_to, upstream};
use serde_json::json;

#[test]
fn no_mistake_prints_a_secret_wherever_it_was_written() {
    let slips = [
        "[auth.jwt]\nsecret = \"hunter2\"",
        "[auth.jwt]\nsecret = 'hunter2' # hunter2",
        "[auth.jwt]\nsecret = [\"hunter2\"]",
        "[auth.jwt]\nsecret = hunter2",
        "[auth.jwt]\nsecret = \"hunter2",
        "[auth.jwt]\nsecret = \"\"\"\nhunter2\nhunter2",
        "[auth.jwt]\nsecret: hunter2",
        "[auth.jwt]\nsecret =\nhunter2",
        "[auth.jwt]\nhunter2==",
        "[auth.jwt]\nsecert = \"hunter2\"",
        "[auth.jwt]\nsecret = { env = \"hunter2\" }",
        "[auth.jwt]\nsecret = { value = \"hunter2\" }",
        "[auth.jwt]\nsecret = \"a\"\nsecret = \"hunter2\"",
        "[auth.jwt]\nissuer = 5 # the secret is hunter2",
        "[auth.jwt]\nissuer = { secret = \"hunter2\" }",
        "[auth.jwt]\njwks = \"ftp://ann:hunter2@id.test/\"",
        "[auth.jtw]\nsecret = \"hunter2\"",
        "[auth]\njwt = \"hunter2\"",
        "[auth]\njwt = { issuer = 5, secret = \"hunter2\" }",
        "[auth]\njwt = { issuer = 'shop, secret = \"hunter2\" }",
        "[auth.oidc]\nclient_secret = \"hunter2\"",
        "[auth.api_key]\nkeys = [\"hunter2\"]",
        "[auth.api_key]\nkeys = { ann = \"hunter2\" }",
        "[auth.api_key.keys]\nann = \"\\hunter2\"",
        "[auth.basic]\nhtpasswd = \"ann:$2y$hunter2\"",
        "[tls]\nkey = \"-----BEGIN PRIVATE KEY----- hunter2\"",
        "[tls]\nkey = '''\nhunter2\n'''",
        "[sessions.redis]\nurl = \"redis://:hunter2@cache\"",
        "[sessions.redis]\ncluster = [\"redis://a\", \"redis://ann:hunter2@b\"]",
        "[sessions]\nredis = \"redis://:hunter2@cache\"",
        "[[route]]\npath = \"/a\"\nupstream = \"http://ann:hunter2@shop\"",
        "[[route]]\npath = \"/a\"\nupstream = \"ann:hunter2@shop\"",
        "[[route]]\npath = \"/a\"\nupstream = \"http://shop\"\nsecret_headers = { X-Key = \"hunter2\" }",
        "[[request_headers]]\nset = { \"Bad Name\" = \"hunter2\", X-Custom = \"hunter2\\nx\" }",
        "[[request_headers]]\nsett = { Authorization = \"hunter2\" }",
        "[envelope]\nsuccess = '''{\n[auth.jwt]\nsecret = \"hunter2\"",
    ];
    let fails_quietly = |slip: &&str| {
        let checked = check(&format!("{FILES}{slip}\n"));
        checked.code == 1 && !checked.stderr.contains("hunter2")
    };
    assert_eq!(slips.into_iter().filter(|slip| !fails_quietly(slip)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn no_mistake_prints_what_a_secret_file_holds() {
    let folder = Folder::new();
    folder.write("secret", "hunter2\nann:hunter2\n");
    folder.policy(&format!(
        r#"{FILES}
        [tls]
        certificate = "secret"
        key = "secret"
        [auth]
        jwt = {{ issuer = "a", audience = "a", secret = {{ file = "secret" }} }}
        api_key.keys.ann.file = "secret"
        basic.htpasswd = "secret"
        [sessions]
        redis.url.file = "secret"
        "#
    ));
    let report = run(&folder, &["check"]).stderr;
    assert!(report.ends_with("\n6 mistakes\n") && !report.contains("hunter2"), "{report}");
}

#[test]
fn an_empty_secret_is_a_mistake() {
    let folder = Folder::new();
    folder.write("key", " \n");
    folder.policy(&format!("{FILES}[auth.api_key]\nkeys.ann.file = \"key\""));
    assert!(run(&folder, &["check"]).stderr.contains("`auth.api_key.keys.ann` is empty"));
}

#[tokio::test]
async fn secrets_in_use_reach_neither_the_log_nor_explain_nor_the_inspector() {
    let folder = Folder::new();
    folder.write("upstream-key", "for-the-upstream-alone\r\n");
    folder.policy(&format!(
        r#"access_log = true
        {}secret_headers = {{ X-From-Gateway = {{ file = "upstream-key" }} }}
        [auth]
        jwt = {{ issuer = "shop", audience = "shop", secret = {{ env = "JWT_SECRET" }} }}
        api_key = {{ header = "X-Door", keys = {{ ann = {{ env = "HOOK_KEY" }} }} }}
        [[access]]
        [admin]
        listen = "127.0.0.1:0"
        inspector = true
        "#,
        route_to(upstream(echo()).await)
    ));
    let explained = run(&folder, &["explain"]).stdout;
    assert!(explained.contains("x-from-gateway"), "{explained}");

    let gateway = Gateway::debugging(folder, &[("JWT_SECRET", JWT_SECRET), ("HOOK_KEY", KEY)]).await;
    let token = bearer(json!({ "sub": "ann" }));
    let call = gateway.get("/seen").header("authorization", &token).header("x-door", KEY);
    let answer = call.header("x-from-gateway", "forged").header("x_from_gateway", "forged").send().await;
    assert!(!answer.text().contains("forged"), "{answer:?}");
    assert_eq!(received(&answer, "x-from-gateway"), ["for-the-upstream-alone"]);

    gateway.wait_for_log("/seen").await;
    let admin = admin_address(&gateway).await;
    let page = eventually("the record", async || {
        let page = Call::new(admin, "GET", "/_throughline?request=1").send().await;
        page.text().contains("x-door").then(|| page.text().to_owned())
    });
    let printed = [explained, gateway.log(), page.await].concat();
    for secret in [JWT_SECRET, KEY, "for-the-upstream-alone", token.rsplit('.').next().unwrap()] {
        assert!(!printed.contains(secret), "{secret} in {printed}");
    }
}
