use crate::support::{Server, assert_contains, item_form};

#[tokio::test]
async fn a_claim_is_read_by_the_poster_and_its_claimant_alone() {
    let server = Server::new(&[]);
    let (ann, bo, cy) = (server.member("Ann").await, server.member("Bo").await, server.member("Cy").await);
    let item = ann.post_item("Keys").await;
    assert_eq!(bo.claim(&item, "the tag is green").await.header("location"), item);

    for (viewer, can_read) in [(&ann, true), (&bo, true), (&cy, false), (&server.visitor(), false)] {
        assert_eq!(viewer.get(&item).await.text().contains("the tag is green"), can_read);
    }
    for (viewer, is_listed) in [(&ann, true), (&bo, true), (&cy, false)] {
        assert_eq!(viewer.get("/mine").await.text().contains("<bdi>Keys</bdi>"), is_listed);
    }
}

#[tokio::test]
async fn waiting_claims_are_counted_on_every_page_until_the_item_is_closed() {
    let server = Server::new(&[]);
    let ann = server.member("Ann").await;
    let item = ann.post_item("Keys").await;
    server.member("Bo").await.claim(&item, "mine").await;
    for path in ["/", "/items/new", "/nowhere"] {
        assert_contains(ann.get(path).await.text(), r#"<span class="count">1<"#);
    }
    ann.post(&format!("{item}/close")).await;
    assert!(!ann.get("/").await.text().contains(r#"class="count""#));
}

#[tokio::test]
async fn only_the_poster_closes_reopens_or_deletes_an_item() {
    let server = Server::new(&[]);
    let (ann, bo) = (server.member("Ann").await, server.member("Bo").await);
    let item = ann.post_item("Keys").await;
    for (action, open, closed) in [("close", 0, 1), ("reopen", 1, 0), ("delete", 0, 0)] {
        assert_eq!(bo.post(&format!("{item}/{action}")).await.status, 403);
        assert_eq!(ann.post(&format!("{item}/{action}")).await.status, 303);
        assert_eq!((server.titles(&[]).await.len(), server.titles(&[("show", "closed")]).await.len()), (open, closed));
    }
    assert_eq!((ann.get(&item).await.status, ann.get("/photos/1").await.status), (404, 404));
}

#[tokio::test]
async fn a_refused_item_comes_back_as_it_was_typed() {
    let server = Server::new(&[]);
    let form = item_form("  ", b"").text("description", "two\r\nlines");
    let answer = server.member("Ann").await.upload(form).await;
    assert_eq!(answer.status, 422);
    for wanted in ["Please fill this in.", r#"value="Library""#, "two\r\nlines</textarea>", r#"value="found" checked"#]
    {
        assert_contains(answer.text(), wanted);
    }
}

#[tokio::test]
async fn htmx_gets_the_results_or_a_notice_without_the_page() {
    let server = Server::new(&["--demo"]);
    let htmx = server.anonymous().with("hx-request", "true");
    let results = htmx.get("/?q=umbrella").await;
    assert_contains(results.text(), "Yellow umbrella");
    let refused = htmx.get("/?page=0").await;
    assert_contains(refused.text(), "notice error");
    assert!(!results.text().contains("<html") && !refused.text().contains("<html"));
}
