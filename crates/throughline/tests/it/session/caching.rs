use super::shop::{Browser, open_shop, shop};
use crate::support::serve;
use throughline::session::{Session, Sessions};
use throughline::{Headers, IntoHook, Route};

#[tokio::test]
async fn a_signed_in_users_answers_are_private_and_a_strangers_are_left_alone() {
    let server = open_shop().await;
    let ada = Browser::new(&server);
    assert_eq!(ada.get("/open").await.header("cache-control"), None);
    assert_eq!(ada.post("/login/ada").await.header("cache-control"), Some("private"));
    for target in ["/open", "/me", "/missing"] {
        assert_eq!(ada.get(target).await.header("cache-control"), Some("private"), "{target}");
    }
}

#[tokio::test]
async fn a_handlers_own_cache_header_stands_unless_the_answer_sets_the_cookie() {
    for (own, with_cookie) in [
        ("public, max-age=60, s-maxage=600", "private, max-age=60"),
        ("max-age=60", "private, max-age=60"),
        (r#"private="a, b""#, "private"),
        ("no-store", "no-store"),
    ] {
        let prices = async move |session: Session| {
            ([("cache-control", own), ("cdn-cache-control", "max-age=9")], session.insert("seen", true))
        };
        let server = serve(shop(Sessions::memory()).route(Route::get("/prices", prices))).await;
        let visitor = Browser::new(&server);
        let first = visitor.get("/prices").await;
        assert_eq!((first.header("cache-control"), first.header("cdn-cache-control")), (Some(with_cookie), None));
        assert_eq!(visitor.get("/prices").await.header("cache-control"), Some(own));
    }
}

#[tokio::test]
async fn a_header_rule_shares_a_users_answer_only_by_saying_public_and_never_their_cookie() {
    let pipeline = shop(Sessions::memory())
        .with(Headers::new().set("cache-control", "public, max-age=60").except("/me"))
        .with(Headers::new().set_if_absent("cache-control", "max-age=15"));
    let server = serve(pipeline).await;
    let ada = Browser::new(&server);
    assert_eq!(ada.post("/login/ada").await.header("cache-control"), Some("private, max-age=60"));
    assert_eq!(ada.get("/me").await.header("cache-control"), Some("private, max-age=15"));
    assert_eq!(ada.get("/open").await.header("cache-control"), Some("public, max-age=60"));
}
