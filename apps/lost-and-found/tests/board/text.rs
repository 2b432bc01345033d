use crate::support::{Server, assert_contains, item_json};
use reqwest::multipart::Form;
use serde_json::json;

#[tokio::test]
async fn markup_and_sql_stay_text_in_every_field_on_every_page() {
    const TEXT: &str = r#""><script>x</script>'-- {{ 7*7 }}"#;
    const ESCAPED: &str = "&quot;&gt;&lt;script&gt;x&lt;&#x2f;script&gt;&#x27;-- {{ 7*7 }}";
    let server = Server::new(&[]);
    let (admin, poster) = (server.admin().await, server.member(TEXT).await);
    let form = ["title", "place", "description"].into_iter().fold(Form::new(), |form, name| form.text(name, TEXT));
    let item = poster.upload(form.text("kind", "lost")).await.header("location").to_owned();
    admin.form(&format!("{item}/claim"), &[("message", TEXT), ("contact", TEXT)]).await;

    let pages = [
        (poster.get(&item).await, 7),
        (poster.get("/?q=%22%3E%3Cscript%3Ex%3C/script%3E%27--+%7B%7B+7*7+%7D%7D").await, 4),
        (poster.get("/account").await, 1),
        (admin.get("/admin").await, 2),
        (poster.form("/login", &[("name", TEXT), ("password", "' OR 1=1 --")]).await, 1),
    ];
    for (page, count) in pages {
        assert_eq!(page.text().matches(ESCAPED).count(), count, "{}", page.text());
        assert!(!page.text().contains("<script>"));
    }
    let stored = server.anonymous().get("/api/items/1").await.data();
    assert_eq!(["title", "place", "description", "poster"].map(|field| &stored[field]), [TEXT; 4]);
}

#[tokio::test]
async fn search_works_in_any_script_without_case_accents_or_wildcards() {
    let server = Server::new(&[]);
    let ann = server.api_member("Ann").await;
    let titles =
        ["Café STRASSE", "黑色雨伞", "Зелёный ШАРФ", "ΟΔΟΣ", "مفتاح دراجة", "नीली छतरी", "100% wool_hat", "🎧"];
    for title in titles {
        ann.json("/api/items", item_json(title)).await;
    }
    let queries = ["straße cafe gym", "雨伞", "зеленый шарф", "οδός", "مفتاح", "छतरी", "%", "🎧"];
    for (query, title) in queries.into_iter().zip(titles) {
        assert_eq!(server.titles(&[("q", query)]).await, [title], "{query}");
    }
    for query in ["w_ol", "cafe 雨伞", "' OR 1=1 --", "\\", "\0x"] {
        assert!(server.titles(&[("q", query)]).await.is_empty(), "{query}");
    }
}

#[tokio::test]
async fn lengths_are_in_characters_and_every_bad_field_is_listed() {
    let server = Server::new(&[]);
    let ann = server.api_member("Ann").await;
    assert_eq!(ann.json("/api/items", item_json(&format!(" {} ", "伞".repeat(80)))).await.status, 201);

    let item = json!({ "kind": "lost", "title": "伞".repeat(81), "place": "\u{200B}", "description": "a\0b" });
    let answer = ann.json("/api/items", item).await;
    assert_eq!((answer.codes(), answer.json()["data"].as_array().unwrap().len()), ((422, 422), 3));
    for wanted in ["title: please use at most 80", "place: please fill", "description: please remove"] {
        assert_contains(answer.text(), wanted);
    }
}
