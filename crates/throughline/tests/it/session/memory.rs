use super::conformance::{create, exists, new_key};
use super::shop::{Browser, MINUTE, shop, skip};
use crate::support::serve;
use throughline::session::{Change, Key, Lifetime, MemoryStore, Record, Sessions, Store};

async fn flood(store: &MemoryStore, name: Option<&str>, count: usize) -> Vec<Key> {
    let mut keys = Vec::new();
    for _ in 0..count {
        keys.push(create(store, name).await);
    }
    keys
}

async fn survivors(store: &MemoryStore, keys: &[Key]) -> usize {
    futures_util::future::join_all(keys.iter().map(|&key| exists(store, key))).await.iter().filter(|it| **it).count()
}

#[tokio::test]
async fn a_flood_of_anonymous_sessions_stays_in_bounds_and_signs_nobody_out() {
    let store = MemoryStore::with_capacity(51_200, 51_200);
    let users = flood(&store, Some("ada"), 50).await;
    let visitors = flood(&store, None, 5_000).await;
    assert_eq!(survivors(&store, &users).await, 50);
    assert_eq!(survivors(&store, &visitors).await, 100);
    assert!(exists(&store, visitors[4_999]).await, "a new session is never the one to go");
}

#[tokio::test]
async fn the_bound_holds_across_shards() {
    let store = MemoryStore::with_capacity(2 << 20, 2 << 20);
    let visitors = flood(&store, None, 8_000).await;
    assert_eq!(survivors(&store, &visitors).await, (2 << 20) / 512);
}

#[tokio::test]
async fn a_full_store_lets_go_of_the_session_that_was_idle_longest() {
    let store = MemoryStore::with_capacity(0, 1_024);
    let [busy, idle] = [create(&store, None).await, create(&store, None).await];
    skip(MINUTE).await;
    assert!(exists(&store, busy).await);
    create(&store, None).await;
    assert_eq!((exists(&store, busy).await, exists(&store, idle).await), (true, false));
}

#[tokio::test]
async fn a_growing_session_counts_against_the_bound() {
    let store = MemoryStore::with_capacity(0, 5_120);
    let keys = flood(&store, None, 10).await;
    assert!(store.update(keys[0], &[Change::set("a", "x".repeat(2_400))]).await.unwrap());
    assert_eq!((exists(&store, keys[0]).await, survivors(&store, &keys).await), (true, 5));
}

#[tokio::test]
async fn a_session_that_could_never_fit_is_refused_and_displaces_nothing() {
    let store = MemoryStore::with_capacity(0, 5_120);
    let key = create(&store, None).await;
    let huge = Change::set("a", "x".repeat(5_000));
    let mut record = Record::new(None);
    record.apply(&huge);
    assert!(store.create(new_key(), record, Lifetime::new(MINUTE, MINUTE)).await.is_err());
    assert!(store.update(key, &[huge]).await.unwrap_err().to_string().contains("too large"));
    assert_eq!(store.load(key).await.unwrap().unwrap().get("a"), None);
}

#[tokio::test]
async fn a_rebuilt_pipeline_keeps_the_sessions_of_its_store() {
    let store = MemoryStore::new();
    let before = serve(shop(Sessions::new(store.clone()))).await;
    let ada = Browser::signed_in(&before, "ada").await;
    let after = serve(shop(Sessions::new(store))).await;
    assert_eq!(ada.copy_to(&after).get("/me").await.brief(), (200, "ada"));
}
