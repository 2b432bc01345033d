use crate::support::{PASSWORD, Server, assert_contains, item_json};

#[tokio::test]
async fn a_member_cannot_moderate_and_is_told_so_on_a_page_that_knows_them() {
    let server = Server::new(&[]);
    let ann = server.member("Ann").await;
    for path in ["/admin/items/1/hide", "/admin/members/1/suspend"] {
        assert_eq!(ann.post(path).await.status, 403);
    }
    let refused = ann.get("/admin").await;
    assert_eq!(refused.status, 403);
    assert_contains(refused.text(), "<span>Account</span>");
}

#[tokio::test]
async fn a_hidden_item_and_its_photo_are_seen_only_by_its_poster_and_administrators() {
    let server = Server::new(&[]);
    let (admin, ann, bo) = (server.admin().await, server.member("Ann").await, server.member("Bo").await);
    let item = ann.post_item("Spam").await;
    admin.post(&format!("/admin{item}/hide")).await;

    for (viewer, status) in [(&admin, 200), (&ann, 200), (&bo, 404), (&server.visitor(), 404)] {
        assert_eq!([viewer.get(&item).await.status, viewer.get("/photos/1").await.status], [status; 2]);
    }
    assert_eq!(bo.claim(&item, "mine").await.status, 404);
    assert!(server.titles(&[]).await.is_empty());
    assert_contains(admin.get("/admin/hidden").await.text(), "Spam");

    admin.post(&format!("/admin{item}/restore")).await;
    assert_eq!(server.titles(&[]).await, ["Spam"]);
}

#[tokio::test]
async fn a_suspension_takes_hold_at_once_and_can_be_lifted() {
    let server = Server::new(&[]);
    let (admin, ann) = (server.admin().await, server.member("Ann").await);
    let script = server.bearer(&server.tokens("Ann", PASSWORD).await);
    ann.post_item("Spam").await;
    let item = admin.post_item("Keys").await;
    ann.claim(&item, "buy now").await;

    assert_eq!(admin.post("/admin/members/2/suspend").await.status, 303);
    assert_eq!(ann.get("/mine").await.status, 403);
    assert_eq!(script.json("/api/items", item_json("More")).await.codes(), (403, 2003));
    assert_eq!(server.tokens("Ann", PASSWORD).await.codes(), (403, 2003));
    assert_eq!(server.titles(&[]).await, ["Keys"]);
    assert!(!admin.get(&item).await.text().contains("buy now"));

    admin.post("/admin/members/2/reinstate").await;
    assert_eq!(server.titles(&[]).await, ["Keys", "Spam"]);
    assert_eq!(admin.post("/admin/members/1/suspend").await.status, 404, "an administrator is never suspended");
}
