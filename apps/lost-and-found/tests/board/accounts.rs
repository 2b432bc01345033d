use crate::support::{PASSWORD, Server, assert_contains};

#[tokio::test]
async fn a_visitor_is_sent_to_sign_in_for_guarded_pages_but_not_for_unknown_ones() {
    let server = Server::new(&[]);
    for path in ["/items/new", "/mine", "/account", "/admin", "/admin/hidden", "/items/1/claim"] {
        assert_eq!(server.visitor().get(path).await.header("location"), "/login", "{path}");
    }
    let missing = server.visitor().get("/nowhere").await;
    assert_eq!(missing.status, 404);
    assert_contains(missing.text(), "There is no page at this address.");
    assert_contains(missing.header("content-security-policy"), "default-src 'self'");
}

#[tokio::test]
async fn a_name_is_one_name_in_any_case_width_or_accent() {
    let server = Server::new(&[]);
    server.member("José").await;
    for name in ["JOSE", "jose\u{301}", "ＪＯＳＥ", " jo\u{200B}sé ", "Admin"] {
        let answer = server.visitor().form("/register", &[("name", name), ("password", PASSWORD)]).await;
        assert_eq!(answer.status, 409, "{name}");
        assert_contains(answer.text(), "That name is taken.");
    }
    assert_contains(server.enter("/login", "jose", PASSWORD).await.get("/account").await.text(), "<bdi>José</bdi>");
}

#[tokio::test]
async fn a_refused_form_comes_back_with_the_name_and_without_the_password() {
    let server = Server::new(&[]);
    for (path, status, message) in [("/register", 422, "10 to 200 characters"), ("/login", 401, "password is wrong")] {
        let answer = server.visitor().form(path, &[("name", "Ann"), ("password", "hunter2")]).await;
        assert_eq!(answer.status, status);
        assert_contains(answer.text(), message);
        assert_contains(answer.text(), r#"value="Ann""#);
        assert!(!answer.text().contains("hunter2"));
    }
}

#[tokio::test]
async fn repeated_wrong_passwords_are_slowed_however_the_name_is_spelled() {
    let server = Server::new(&[]);
    server.member("Ann").await;
    for attempt in 0..30 {
        let answer = server.tokens(&format!("ann{}", "\u{301}".repeat(attempt)), "wrong").await;
        if answer.status == 429 {
            assert!(answer.header("retry-after").parse::<u32>().unwrap() > 0);
            return;
        }
    }
    panic!("thirty wrong passwords were all checked");
}

#[tokio::test]
async fn signing_out_ends_the_session() {
    let server = Server::new(&[]);
    let ann = server.member("Ann").await;
    let flash = ann.post("/logout").await.cookie("flash");
    assert_eq!(ann.get("/mine").await.status, 303);
    assert_contains(server.visitor().with("cookie", &flash).get("/").await.text(), "You are signed out.");
}

#[tokio::test]
async fn a_new_password_ends_every_session_and_token() {
    let server = Server::new(&[]);
    let (laptop, phone) = (server.member("Ann").await, server.enter("/login", "Ann", PASSWORD).await);
    let script = server.bearer(&server.tokens("Ann", PASSWORD).await);
    let change = async |current| laptop.form("/account", &[("current", current), ("password", "a new password")]).await;

    assert_contains(change("not this one").await.text(), "That is not your current password.");
    assert_eq!(change(PASSWORD).await.header("location"), "/login");
    assert_eq!((phone.get("/mine").await.status, script.post("/api/items/1/close").await.status), (303, 401));
    assert_eq!(server.tokens("Ann", PASSWORD).await.status, 401);
    assert_eq!(server.tokens("Ann", "a new password").await.status, 200);
}

#[tokio::test]
async fn a_form_on_another_site_cannot_act_for_a_member() {
    let server = Server::new(&[]);
    let ann = server.member("Ann").await;
    let item = ann.post_item("Keys").await;
    assert_eq!(ann.with("sec-fetch-site", "cross-site").post(&format!("{item}/delete")).await.status, 403);
    assert_eq!(server.titles(&[]).await, ["Keys"]);
}
